"""Model-labelled beats of PTB-XL.

A record's statements tell which classes it holds, and its twelve leads which beat is which. A network that is trained
on a hundred Holter patients knows too few shapes; these add thousands.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgdl.code_digest import digest, file_digest
from ecgdl.data.cache import cached_json
from ecgdl.data.database import Segment
from ecgdl.data.databases import ptbxl
from ecgdl.progress import track
from ecgdl.recipes.voted_beats import votes
from ecgdl.records.record import Record

_VENTRICULAR = {"PVC"}
_ATRIAL = {"PAC"}
_NOT_ONLY_NORMAL = _VENTRICULAR | _ATRIAL | {"PACE"}
_UNCLEAR = {"BIGU", "TRIGU", "PRC(S)", "SVARR", "PSVT", "SVTAC"}  # ten seconds do not show how a tachycardia began
# Wide, irregular or fast, yet of class N.
_MISLEADING = {"CLBBB", "CRBBB", "IVCD", "WPW", "AFIB", "AFLT", "SARRH", "STACH"}
_QRS_S = 0.1  # on either side of a beat
_SAME = 0.93  # a correlation with the record's usual complex above this means the same shape
_OTHER = 0.7  # and one below this another
_EARLY = 0.82  # a beat before this share of the usual interval is early
_ON_TIME = 0.93  # and one after this is not
_STEADY = 0.04  # the most that the intervals of a wholly paced record differ by


def _likeness(record: Record, times_s: np.ndarray) -> np.ndarray:
    """Each beat's correlation with the usual complex: the median of the beats that are not early."""
    intervals = np.diff(times_s)
    reach = round(_QRS_S * record.fs)
    around = np.round(times_s * record.fs).astype(int)[:, None] + np.arange(-reach, reach + 1)
    complexes = record.signal[:, around.clip(0, record.signal.shape[1] - 1)].transpose(1, 0, 2)
    complexes = (complexes - complexes.mean(-1, keepdims=True)).reshape(len(times_s), -1)
    usual = np.median(complexes[1:][intervals >= np.median(intervals)], 0)
    return np.corrcoef(usual, complexes)[0, 1:]


def beat_classes(record: Record, times_s: np.ndarray, statements: set[str]) -> list[str]:
    """The class of each beat, N, S, V or Q, given the record's statements; '' where it is in doubt."""
    intervals = np.diff(times_s)
    if "PACE" in statements:
        is_steady = np.ptp(np.log(intervals)) < _STEADY
        return ["Q" if is_steady else ""] * len(times_s)
    likeness = _likeness(record, times_s)
    is_same = likeness > _SAME
    timing = np.r_[np.nan, intervals / np.median(intervals)]
    classes = np.where(is_same, "N", "")
    if statements & (_VENTRICULAR | _ATRIAL) and "AFIB" not in statements:
        classes[~(timing > _ON_TIME)] = ""
    if statements & _VENTRICULAR and is_same.mean() >= 0.5:
        classes[(likeness < _OTHER) & (timing < 1)] = "V"
    elif statements & _ATRIAL:
        classes[(likeness > _OTHER) & (timing < _EARLY)] = "S"
    return classes.tolist()


def _labelled(segments: list[Segment]) -> list[list[tuple[float, str]]]:
    """The time and class of each segment's beats, from the cache if they were found before."""

    def label() -> list[list[tuple[float, str]]]:
        found = []
        for segment, spans in zip(track(segments, "Classing the beats"), votes(segments), strict=True):
            times_s = np.array([(start + end) / 2 for start, end, kind in spans if kind == "beat"])
            is_whole = len(times_s) >= 5 and len(times_s) == len(spans) - 1  # no beat is in doubt
            classes = beat_classes(segment.open().load(), times_s, set(segment.labels)) if is_whole else []
            found.append(list(zip(times_s.tolist(), classes, strict=False)))
        return found

    key = file_digest(Path(__file__)), digest([segment.source for segment in segments])
    return cached_json(key, label, "classed beats")


def resting_beats(root: str | None, ordinary: int, seed: int = 0) -> list[Segment]:
    """Single leads of PTB-XL with their beats: six of a record with ectopic or paced beats, and of others one or three.

    Args:
        root: `data_root`.
        ordinary: How many of the others are taken. Those that could mislead are drawn more often.
        seed: Decides the records and leads.
    """
    rng = np.random.default_rng(seed)
    records = [record for record in ptbxl.database(root, labels="statements").segments if record.part != "val"]
    odd = [record for record in records if _NOT_ONLY_NORMAL & set(record.labels)]
    plain = [record for record in records if not (_NOT_ONLY_NORMAL | _UNCLEAR) & set(record.labels)]
    weights = np.array([6.0 if _MISLEADING & set(record.labels) else 1.0 for record in plain])
    drawn = rng.choice(len(plain), min(ordinary, len(plain)), replace=False, p=weights / weights.sum())
    chosen = odd + [plain[i] for i in drawn]

    segments = []
    for record, found in zip(chosen, _labelled(chosen), strict=True):
        beats = tuple((time_s, name) for time_s, name in found)
        classes = {name for _, name in beats if name}
        n_leads = len(classes)
        if classes - {"N"}:
            n_leads = 6
        elif classes and {"AFIB", "STACH"} & set(record.labels):
            n_leads = 3
        labelled = replace(record, subject=f"ptb-xl/{record.subject}", label="", beats=beats)
        segments += [replace(labelled, channels=(lead,)) for lead in rng.permutation(12)[:n_leads].tolist()]
    return segments
