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
    """Simulated subjects of the classes normal and hyperacute, each with the leads vx, vy and vz.

    Args:
        subjects_per_class: The subjects of a class, in each repetition.
        duration_s: The length of a recording in seconds.
        source_fs: The rate in Hz at which it is simulated.
        t_wave_gain: How many times as tall a hyperacute T wave is.
        variation: How much the waves differ between subjects, as a share of their size.
        noise_mv: The standard deviation of the noise.
        repetitions: So many populations are drawn, and each is split and fitted apart.
        seed: Decides the subjects.
    """
    require_count("data.subjects_per_class", subjects_per_class)
    require_positive("data.duration_s", duration_s)
    require_count("data.repetitions", repetitions)
    gains = {"normal": 1.0, "hyperacute": t_wave_gain}
    n_samples = round(duration_s * source_fs)
    segments = []
    for repetition, group, index in np.ndindex(repetitions, 2, subjects_per_class):
        label = list(gains)[group]
        number = repetition * subjects_per_class + index
        heart = partial(
            dipole_heart,
            seed=(seed, group, number),
            n_samples=n_samples,
            fs=source_fs,
            t_wave_gain=gains[label],
            variation=variation,
            noise_mv=noise_mv,
        )
        name = f"{label}{number:03d}"
        segments.append(Segment(name, name, label, heart, population=repetition))
    notes = [f"The data is synthetic: a simulated dipole heart, not patients. {REAL_DATA_HINT}"]
    identity = n_samples, source_fs, t_wave_gain, variation, noise_mv, seed
    return Database("synthetic", list(gains), segments, notes=notes, identity=identity)
