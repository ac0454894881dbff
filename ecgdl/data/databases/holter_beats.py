"""What the shipped `beats` learns from: both leads of mitdb and svdb, and ordinary and paced beats from PTB-XL."""

from dataclasses import replace

import numpy as np

from ecgdl.data.database import Database, Segment, each_lead
from ecgdl.data.databases import mitdb, ptbxl, svdb
from ecgdl.data.databases.voted_beats import votes

_ECTOPIC = {"PVC", "PAC", "BIGU", "TRIGU", "PRC(S)", "SVARR", "SVTAC", "PSVT"}
_MISLEADING = {"CLBBB", "CRBBB", "IVCD", "WPW", "AFIB", "SARRH"}  # wide or irregular, and yet of class N
_STEADY = 0.04  # the most that the intervals of a wholly paced record differ by


def _resting(root: str | None, count: int, rng: np.random.Generator) -> list[Segment]:
    """Records whose statements tell the class of every beat. Four paced patients alone would be learnt by heart."""
    source = ptbxl.database(root, labels="statements").segments
    plain = [segment for segment in source if segment.part == "train" and not _ECTOPIC & set(segment.labels)]
    paced = [segment for segment in plain if "PACE" in segment.labels]
    others = [segment for segment in plain if "PACE" not in segment.labels]
    weights = np.array([6.0 if _MISLEADING & set(segment.labels) else 1.0 for segment in others])
    drawn = rng.choice(len(others), min(count, len(others)), replace=False, p=weights / weights.sum())
    chosen, segments = paced + [others[i] for i in drawn], []
    for segment, spans in zip(chosen, votes(chosen), strict=True):
        times = [(start + end) / 2 for start, end, label in spans if label == "beat"]
        is_paced = "PACE" in segment.labels
        if len(times) < 5 or (is_paced and np.ptp(np.log(np.diff(times))) > _STEADY):
            continue
        beats = tuple((time, "Q" if is_paced else "N") for time in times)
        for lead in rng.permutation(12)[: 4 if is_paced else 1].tolist():
            name = f"ptb-xl/{segment.subject}"
            segments.append(replace(segment, subject=name, label="", channels=(lead,), beats=beats, attributes={}))
    return segments


def database(root: str | None = None, resting: int = 3000, seed: int = 0) -> Database:
    """In the AAMI classes. All but svdb is marked for training, so that `split.keep_train` tests svdb's subjects.

    Args:
        resting: The PTB-XL records without ectopic beats, beside the paced ones.
    """
    first, second = mitdb.beats(root, paced=True), svdb.beats(root)
    holters = [replace(segment, part="train", attributes={}) for segment in first.segments] + second.segments
    segments = [one for segment in holters for one in each_lead(segment)]
    notes = first.notes[1:] + second.notes
    if resting:
        segments += _resting(root, resting, np.random.default_rng(seed))
        notes.append(
            "The beats of PTB-XL are model-labelled: found by a detector, and classed by the record's statements."
        )
    return Database("holter beats", first.classes, segments, notes)
