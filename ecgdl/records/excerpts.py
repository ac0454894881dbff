"""A stretch of a WFDB record as a record of its own, so that a long recording need not be downloaded whole."""

import math
import re
from pathlib import Path

from ecgdl.records.formats.wfdb_header import Header
from ecgdl.records.formats.wfdb_samples import BITS_STORED

EXCERPT_MARK = "ecgdl excerpt"  # in a comment of its header
_MARGIN_S = 2.0  # the resampling filter looks past the last sample that is used


def frames_to_fetch(header: Header, start_s: float, end_s: float | None) -> tuple[int, int]:
    """The range of frames that covers a span of time; all frames, unless the signal files can be cut."""
    storages = [signal.storage for signal in header.signals]
    can_cut = all(s.format in BITS_STORED and s.format != "8" and not s.byte_offset for s in storages)
    if not (can_cut and header.fs and header.n_frames):
        return 0, header.n_frames
    # Even frame numbers fall on byte boundaries in format 212.
    first = max(0, int((start_s - _MARGIN_S) * header.fs)) // 2 * 2
    last = header.n_frames if end_s is None else 2 * math.ceil((end_s + _MARGIN_S) * header.fs / 2)
    return first, min(last, header.n_frames)


def byte_span(header: Header, file: str, first: int, last: int) -> tuple[int, int]:
    """The range of bytes that holds frames `first:last` in one of a record's signal files."""
    storages = [signal.storage for signal in header.signals if signal.file == file]
    frame_bytes = sum(BITS_STORED[storage.format] * storage.per_frame for storage in storages) / 8
    return int(first * frame_bytes), math.ceil(last * frame_bytes)


def local_name(file: str, excerpt: str, first: int) -> str:
    """The name of an excerpt's signal file. One that starts at frame 0 has the original's, and can grow into it."""
    return excerpt + Path(file).suffix if first else file


def excerpt_header(header: Header, excerpt: str, first: int, last: int) -> str:
    """The text of a header for frames `first:last` of a record, under the name `excerpt`."""
    text = header.path.read_text(encoding="latin-1")
    for file in dict.fromkeys(signal.file for signal in header.signals):
        text = re.sub(rf"(?m)^{re.escape(file)}(?=\s)", local_name(file, excerpt, first), text)
    record_line = f"{excerpt} {len(header.signals)} {header.fs:g} {last - first}"
    text = re.sub(r"(?m)^[^#\s].*", record_line, text, count=1).rstrip()
    return f"{text}\n# {EXCERPT_MARK}: frames {first} to {last} of {header.n_frames}\n"
