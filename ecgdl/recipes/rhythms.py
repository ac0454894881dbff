"""What the shipped `af` learns from: fibrillation against every other rhythm, with much ectopy among the others."""

from dataclasses import replace

import numpy as np

from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import challenge2017, ptbxl
from ecgdl.data.databases.rhythms import CLASSES, beat_times
from ecgdl.data.spans import UNKNOWN

_IRREGULAR = {"AFIB", "PAC", "PVC", "BIGU", "TRIGU", "SARRH", "SVARR", "PRC(S)", "2AVB", "SVTAC", "PSVT"}
_DOUBTFUL = {"AFLT", "PACE"}
_HAND_HELD = {"A": ("AF", None), "O": ("other", 3), "N": ("other", 1)}  # a label's class, and a record's most windows


def _thinned(segment: Segment, count: int, window_s: float, rng: np.random.Generator) -> Segment:
    """Keeps the labels of about `count` windows, above all of those that are irregular without AF, or near a change."""
    assert segment.beats_s is not None
    beats_s = segment.beats_s
    n_windows = int(beats_s[-1] // window_s)
    jumps = np.abs(np.diff(np.log(np.diff(beats_s).clip(0.1)))) > 0.1
    unrest = np.bincount((beats_s[2:] // window_s).astype(int), jumps, n_windows + 1)[:n_windows]
    is_af = np.zeros(n_windows, bool)
    for start, end, label in segment.spans:
        is_af[round(start / window_s) : round(end / window_s)] = label == "AF"
    near_change = np.convolve(np.diff(is_af, prepend=is_af[0]), np.ones(7), "same") > 0
    weights = np.where(is_af, 2.0, 1 + unrest.clip(max=8))
    weights[near_change] += 8
    dropped = np.flatnonzero(rng.random(n_windows) > count * weights / weights.sum())
    masks = [((k + 0.4) * window_s, (k + 0.6) * window_s, UNKNOWN) for k in dropped.tolist()]
    return replace(segment, spans=(*segment.spans, *masks))


def _hand_held(root: str | None) -> list[Segment]:
    segments = []
    for segment in challenge2017.database(root, list(_HAND_HELD)).segments:
        label, most = _HAND_HELD[segment.label]
        segments.append(replace(segment, label=label, max_windows=most, attributes={"source": "challenge-2017"}))
    return segments


def _resting(root: str | None, ordinary: int, rng: np.random.Generator) -> list[Segment]:
    """Single leads of PTB-XL: ten of a record with fibrillation, five of another irregular one, one of the rest."""
    records = ptbxl.database(root, labels="statements").segments
    clear = [record for record in records if not _DOUBTFUL & set(record.labels)]
    irregular = [record for record in clear if _IRREGULAR & set(record.labels)]
    regular = [record for record in clear if not _IRREGULAR & set(record.labels)]
    drawn = [regular[i] for i in rng.permutation(len(regular))[:ordinary]]
    segments = []
    for record in irregular + drawn:
        label = "AF" if "AFIB" in record.labels else "other"
        if label == "AF":
            n_leads = 10
        elif _IRREGULAR & set(record.labels):
            n_leads = 5
        else:
            n_leads = 1
        for lead in rng.choice(12, n_leads, replace=False).tolist():
            segments.append(replace(record, label=label, channels=(lead,), attributes={"source": "ptb-xl"}))
    return segments


def database(
    window_s: float, root: str | None = None, per_day: int = 900, ordinary: int = 7000, seed: int = 0
) -> Database:
    """The beat times of ltafdb (Petrutiu et al.), Challenge 2017, and single leads of PTB-XL.

    Args:
        window_s: The length of a window in seconds.
        root: `data_root`.
        per_day: The windows of each ltafdb record.
        ordinary: The PTB-XL records with a regular rhythm, beside all with an irregular one.
        seed: Decides the windows, records and leads.
    """
    rng = np.random.default_rng(seed)
    days, notes = beat_times(root, "ltafdb", beats_from="atr")
    segments = []
    for number, day in enumerate(days):
        part = {0: "test", 4: "val"}.get(number % 8, "train")
        thinned = _thinned(day, per_day, window_s, rng)
        segments.append(replace(thinned, part=part, attributes={"source": "ltafdb"}))
    segments += _hand_held(root)
    segments += _resting(root, ordinary, rng)
    return Database("rhythms", CLASSES, segments, notes)
