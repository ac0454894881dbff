"""Simulated subjects with a normal or a hyperacute T wave: data that needs no files."""

from functools import partial

import numpy as np

from ecgdl.data.database import Database, Segment
from ecgdl.errors import require_count, require_positive
from ecgdl.records.synthetic import dipole_heart

REAL_DATA_HINT = "For real ECGs (downloaded from PhysioNet), add experiment=cwt_alexnet"


def database(
    subjects_per_class: int = 50,
    duration_s: float = 20.0,
    source_fs: float = 256.0,
    t_wave_gain: float = 2.0,
    variation: float = 0.08,
    noise_mv: float = 0.02,
    repetitions: int = 1,
    seed: int = 0,
) -> Database:
    require_count("data.subjects_per_class", subjects_per_class)
    require_positive("data.duration_s", duration_s)
    require_count("data.repetitions", repetitions)
    gains = {"normal": 1.0, "hyperacute": t_wave_gain}
    n_samples = round(duration_s * source_fs)
    segments = []
    for repetition, group, index in np.ndindex(repetitions, 2, subjects_per_class):
        (label, gain), number = list(gains.items())[group], repetition * subjects_per_class + index
        heart = partial(dipole_heart, (seed, group, number), n_samples, source_fs, gain, variation, noise_mv)
        segments.append(Segment(f"{label}{number:03d}", f"{label}{number:03d}", label, heart, population=repetition))
    notes = [f"The data is synthetic: a simulated dipole heart, not patients. {REAL_DATA_HINT}"]
    identity = n_samples, source_fs, t_wave_gain, variation, noise_mv, seed
    return Database("synthetic", list(gains), segments, notes, identity)
