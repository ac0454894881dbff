"""Windows of readable ECGs, ventricular fibrillation, and all that is neither."""

from dataclasses import replace
from functools import partial

import numpy as np

from ecgdl.data.database import Database, Segment, each_lead
from ecgdl.data.databases import challenge2017, ptbxl
from ecgdl.data.databases.nstdb import recorded_noise
from ecgdl.data.spans import BACKGROUND
from ecgdl.recipes import monitor, not_ecg
from ecgdl.recipes.heart_scenes import SCENE_S
from ecgdl.recipes.monitor import VF_RHYTHMS, VFDB_TEST
from ecgdl.recipes.voted_beats import ODD
from ecgdl.records.physionet import PhysioNet
from ecgdl.records.synthetic import dipole_heart

CLASSES = ["ECG", "VF", "noise"]
_UNSURE_RHYTHMS = ("NOISE", "ASYS")
_SETTLING_S = 8.0  # a hand-held recording starts with artefacts
_PER_SOURCE = 100


def _resting(root: str | None, count: int, rng: np.random.Generator) -> list[Segment]:
    """One lead each of `count` records of PTB-XL, and two more of each with wide, early or very fast beats."""
    segments = ptbxl.database(root, labels="statements").segments
    odd = [segment for segment in segments if set(segment.labels) & set(ODD)]
    drawn = [segments[i] for i in rng.permutation(len(segments))[:count]]
    chosen = odd + odd + drawn
    return [replace(segment, label="ECG", channels=(int(rng.integers(12)),), attributes={}) for segment in chosen]


def _hand_held(root: str | None) -> list[Segment]:
    """One window of each readable record of Challenge 2017, and up to three of each that is too noisy.

    Only half of the normal ones are taken: some have noisy stretches that no label tells of. The few that are too noisy
    count four times in training.
    """
    segments = []
    for number, segment in enumerate(challenge2017.database(root).segments):
        if segment.label == "~":
            repeats = 4 if segment.part == "train" else 1
            segments += [replace(segment, label="noise", max_windows=3)] * repeats
        elif segment.label != "N" or number % 2:
            segments.append(replace(segment, label="ECG", start_s=_SETTLING_S))
    return segments


def _ventricular(root: str | None) -> list[Segment]:
    """Each lead of vfdb, with its rhythms as VF or ECG."""
    source = PhysioNet(root, "vfdb")
    names = source.records()
    source.fetch_records(names, annotations=True)
    segments = []
    for name in names:
        rhythms = [rhythm for rhythm in source.annotations(name).rhythms if rhythm[0] not in _UNSURE_RHYTHMS]
        spans = tuple((start, end, "VF" if rhythm in VF_RHYTHMS else "ECG") for rhythm, start, end in rhythms)
        record = f"vfdb/{name}"
        path, _ = source.record(name)
        part = "test" if name in VFDB_TEST else "train"
        segments += each_lead(Segment(record, record, "", path, part=part, spans=spans))
    return segments


def _simulated(root: str | None, count: int, window_s: float, seed: int) -> list[Segment]:
    """Noise, other signals and synthetic hearts. Of every ten sources one is for testing, and one for validation."""
    segments = []
    noise = {part: recorded_noise(root, not_ecg.FS, for_training=part != "test") for part in ("train", "val", "test")}
    for k in range(count // _PER_SOURCE):
        part = {0: "test", 1: "val"}.get(k % 10, "train")
        sources = {
            "other": partial(not_ecg.other_signals, seed=(seed, k), count=_PER_SOURCE // 2, each_s=window_s),
            "noise": partial(not_ecg.noises, seed=seed + k, recorded=noise[part], count=_PER_SOURCE, each_s=window_s),
        }
        segments += [
            Segment(f"{kind}{k}", f"{kind}{k}", "noise", source, part=part) for kind, source in sources.items()
        ]
        heart = partial(dipole_heart, seed=(seed, k), n_samples=5000, fs=250, variation=0.15)
        segments.append(Segment(f"heart{k}", f"heart{k}", "ECG", heart, channels=(k % 3,), part=part))
    return segments


def _scenes(root: str | None, count: int, window_s: float) -> list[Segment]:
    """The first window of each of the detector's scenes, if it is all of one class."""
    segments = []
    for scenes in monitor.database(root, scenes=count).segments:
        marked = [span for span in scenes.spans if span[2] not in (BACKGROUND, "beat")]
        spans = []
        for start_s in range(0, round(scenes.spans[0][1]), SCENE_S):
            end_s = start_s + window_s
            touched = [span for span in marked if span[0] < end_s and span[1] > start_s]
            covering = [label for first_s, last_s, label in touched if first_s <= start_s and last_s >= end_s]
            if covering or not touched:
                spans.append((start_s, end_s, covering[0] if covering else "ECG"))
        known = [span for span in spans if span[2] in CLASSES]
        segments += [
            replace(scenes, label=label, start_s=start_s, end_s=end_s, spans=()) for start_s, end_s, label in known
        ]
    return segments


def database(
    window_s: float,
    root: str | None = None,
    resting: int = 9000,
    simulated: int = 9000,
    seed: int = 0,
    scenes: int = 0,
) -> Database:
    """Windows of the classes ECG, VF and noise, from PTB-XL, Challenge 2017, vfdb, nstdb and simulations.

    Args:
        window_s: The length of a window in seconds.
        root: `data_root`.
        resting: The PTB-XL records, beside those with wide, early or very fast beats. Each gives one lead.
        simulated: The windows of noise. Other signals get half as many.
        seed: Decides the records, the leads and the simulations.
        scenes: How many of the scenes of `experiment=monitor` are drawn for it too. They bring pauses, slow hearts,
            clipping, cudb's fibrillation and recorded pulse waves.
    """
    segments = [
        *_resting(root, resting, np.random.default_rng(seed)),
        *_hand_held(root),
        *_ventricular(root),
        *_simulated(root, simulated, window_s, seed),
        *(_scenes(root, scenes, window_s) if scenes else []),
    ]
    notes = ["Most of the class noise is simulated, or made of nstdb's noise. Fibrillation rests on few people."]
    return Database("readable or not", CLASSES, segments, notes)
