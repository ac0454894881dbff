"""What the shipped `quality` learns from: readable ECGs, ventricular fibrillation, and all that is neither."""

from dataclasses import replace
from functools import partial

import numpy as np

from ecgdl.data.database import Database, Segment, each_lead
from ecgdl.data.databases import challenge2017, ptbxl
from ecgdl.data.databases.nstdb import recorded_noise
from ecgdl.recipes import not_ecg
from ecgdl.recipes.voted_beats import ODD
from ecgdl.records.physionet import PhysioNet
from ecgdl.records.synthetic import dipole_heart

CLASSES = ["ECG", "VF", "noise"]
VF_RHYTHMS = ("VF", "VFIB", "VFL", "VT")  # vfdb's tachycardias are so fast that they look like flutter
VFDB_TEST = ("419", "426")
_UNSURE_RHYTHMS = ("NOISE", "ASYS")
_SETTLING_S = 8.0  # a hand-held recording starts with artefacts
_PER_SOURCE = 100


def _resting(root: str | None, count: int, rng: np.random.Generator) -> list[Segment]:
    segments = ptbxl.database(root, labels="statements").segments
    odd = [segment for segment in segments if set(segment.labels) & set(ODD)]
    chosen = 2 * odd + [segments[i] for i in rng.permutation(len(segments))[:count]]
    return [replace(segment, label="ECG", channels=(int(rng.integers(12)),), attributes={}) for segment in chosen]


def _hand_held(root: str | None) -> list[Segment]:
    """One window of each readable record, and of only half of the normal ones: some have noisy stretches that no label
    tells of. The few that are too noisy count several times."""
    segments = []
    for number, segment in enumerate(challenge2017.database(root).segments):
        if segment.label == "~":
            segments += [replace(segment, label="noise", max_windows=3)] * (4 if segment.part == "train" else 1)
        elif segment.label != "N" or number % 2:
            segments.append(replace(segment, label="ECG", start_s=_SETTLING_S))
    return segments


def _ventricular(root: str | None) -> list[Segment]:
    source, segments = PhysioNet(root, "vfdb"), []
    names = source.records()
    source.fetch_records(names, annotations=True)
    for name in names:
        rhythms = [rhythm for rhythm in source.annotations(name).rhythms if rhythm[0] not in _UNSURE_RHYTHMS]
        spans = tuple((start, end, "VF" if rhythm in VF_RHYTHMS else "ECG") for rhythm, start, end in rhythms)
        record, part = f"vfdb/{name}", "test" if name in VFDB_TEST else "train"
        segments += each_lead(Segment(record, record, "", source.record(name)[0], part=part, spans=spans))
    return segments


def _simulated(root: str | None, count: int, window_s: float, seed: int) -> list[Segment]:
    segments = []
    noise = {part: recorded_noise(root, not_ecg.FS, part != "test") for part in ("train", "val", "test")}
    for k in range(count // _PER_SOURCE):
        part = {0: "test", 1: "val"}.get(k % 10, "train")
        sources = {
            "other": partial(not_ecg.other_signals, (seed, k), _PER_SOURCE // 2, window_s),
            "noise": partial(not_ecg.noises, seed + k, noise[part], _PER_SOURCE, window_s),
        }
        segments += [
            Segment(f"{kind}{k}", f"{kind}{k}", "noise", source, part=part) for kind, source in sources.items()
        ]
        heart = partial(dipole_heart, (seed, k), 5000, 250, variation=0.15)
        segments.append(Segment(f"heart{k}", f"heart{k}", "ECG", heart, channels=(k % 3,), part=part))
    return segments


def database(
    window_s: float, root: str | None = None, resting: int = 9000, simulated: int = 9000, seed: int = 0
) -> Database:
    """From PTB-XL, Challenge 2017, vfdb, nstdb and simulations.

    Args:
        resting: The PTB-XL records, beside those with wide, early or very fast beats. Each gives one lead.
        simulated: The windows of noise. Other signals get half as many.
    """
    segments = [
        *_resting(root, resting, np.random.default_rng(seed)),
        *_hand_held(root),
        *_ventricular(root),
        *_simulated(root, simulated, window_s, seed),
    ]
    notes = [
        "Most of the class noise is simulated, or made of nstdb's noise. Fibrillation rests on the few people of vfdb."
    ]
    return Database("readable or not", CLASSES, segments, notes)
