"""Model-labelled beats of PTB-XL. A record's statements tell which classes it holds, and its twelve leads which beat is
which. A network that has met a hundred Holter patients has met too few shapes; here it meets thousands."""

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

_VENTRICULAR, _ATRIAL, _RAPID = {"PVC"}, {"PAC"}, {"PSVT", "SVTAC"}
_UNCLEAR = {"BIGU", "TRIGU", "PRC(S)", "SVARR"}
_MISLEADING = {
    "CLBBB",
    "CRBBB",
    "IVCD",
    "WPW",
    "AFIB",
    "AFLT",
    "SARRH",
    "STACH",
}  # wide, irregular or fast, yet of class N
_QRS_S = 0.1  # on either side of a beat
_SAME, _OTHER = 0.93, 0.7  # correlations with the record's usual complex
_EARLY, _ON_TIME = 0.82, 0.93  # of the usual interval
_STEADY = 0.04  # the most that the intervals of a wholly paced record differ by


def beat_classes(record: Record, times_s: np.ndarray, statements: set[str]) -> list[str]:
    """An empty class where it is in doubt."""
    intervals = np.diff(times_s)
    if "PACE" in statements:
        return ["Q" if np.ptp(np.log(intervals)) < _STEADY else ""] * len(times_s)
    reach = round(_QRS_S * record.fs)
    around = np.round(times_s * record.fs).astype(int)[:, None] + np.arange(-reach, reach + 1)
    complexes = record.signal[:, around.clip(0, record.signal.shape[1] - 1)].transpose(1, 0, 2)
    complexes = (complexes - complexes.mean(-1, keepdims=True)).reshape(len(times_s), -1)
    usual = np.median(complexes[1:][intervals >= np.median(intervals)], 0)
    likeness = np.corrcoef(usual, complexes)[0, 1:]
    is_same, timing = likeness > _SAME, np.r_[np.nan, intervals / np.median(intervals)]

    classes = np.where(is_same, "N", "")
    if statements & _RAPID:
        return np.where(is_same & (np.r_[intervals[0], intervals] < 0.45), "S", "").tolist()
    if statements & (_VENTRICULAR | _ATRIAL) and "AFIB" not in statements:
        classes[~(timing > _ON_TIME)] = ""
    if statements & _VENTRICULAR and is_same.mean() >= 0.5:
        classes[(likeness < _OTHER) & (timing < 1)] = "V"
    elif statements & _ATRIAL:
        classes[(likeness > _OTHER) & (timing < _EARLY)] = "S"
    return classes.tolist()


def _labelled(segments: list[Segment]) -> list[list[tuple[float, str]]]:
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
    """Single leads: six of each record with ectopic or paced beats, and one of `ordinary` others."""
    rng, special = np.random.default_rng(seed), _VENTRICULAR | _ATRIAL | _RAPID | {"PACE"}
    source = [segment for segment in ptbxl.database(root, labels="statements").segments if segment.part != "val"]
    odd = [segment for segment in source if special & set(segment.labels)]
    plain = [segment for segment in source if not (special | _UNCLEAR) & set(segment.labels)]
    weights = np.array([6.0 if _MISLEADING & set(segment.labels) else 1.0 for segment in plain])
    drawn = rng.choice(len(plain), min(ordinary, len(plain)), replace=False, p=weights / weights.sum())
    chosen, segments = odd + [plain[i] for i in drawn], []
    for segment, found in zip(chosen, _labelled(chosen), strict=True):
        beats, classes = tuple((time_s, name) for time_s, name in found), {name for _, name in found} - {""}
        own = replace(segment, subject=f"ptb-xl/{segment.subject}", label="", beats=beats)
        count = 6 if classes - {"N"} else len(classes)
        segments += [replace(own, channels=(lead,)) for lead in rng.permutation(12)[:count].tolist()]
    return segments
