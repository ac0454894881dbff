"""Knows a recording by its samples, whatever its name, format, unit or order of leads."""

import hashlib

import numpy as np

from ecgdl.records.record import RecordStream

_SAMPLES = 512
_FEWEST_TURNS = 16  # a lead with fewer could be anyone's
_DIGEST_BYTES = 6


def content_ids(stream: RecordStream) -> list[str]:
    """A short digest of the start of each lead. It is empty for a lead that is too plain to be told from others.

    Only the direction of each step from one sample to the next counts, so a copy with another gain or offset has the
    same digest. A resampled or filtered copy has another, and so has a later stretch of the recording.
    """
    if not stream.has_signal:
        return []
    start = stream.read(0, min(_SAMPLES, stream.n_samples)).astype(np.float32)
    directions = np.sign(np.nan_to_num(np.diff(start))).astype(np.int8)
    ids = []
    for lead in directions:
        turns = np.count_nonzero(np.diff(lead))
        digest = hashlib.blake2b(lead.tobytes(), digest_size=_DIGEST_BYTES).hexdigest()
        ids.append(digest if turns >= _FEWEST_TURNS else "")
    return ids
