"""The bivariate VAR(1) and VARMA(1,1) series of Maharaj and Alonso, section 5. They are no ECGs; `fs` is 1."""

from functools import partial

import numpy as np
from scipy.signal import lfilter

from ecgdl.data.database import Database, Segment
from ecgdl.errors import require_choice, require_count
from ecgdl.records.record import Record

PHI = np.array([[0.5, 0.1], [0.7, 0.5]])
THETA = np.array([[-0.2, 0.1], [0.3, 0.1]])
CORRELATIONS = {1: (0.0, 0.0), 2: (0.5, 0.5), 3: (0.5, 0.75)}  # of the noise, in the VAR and in the VARMA
_WARM_UP = 100


def series(seed: tuple[int, ...], n_samples: int, moving_average: bool, correlation: float, stationary: bool) -> Record:
    """One series. If it is not `stationary`, a bell about sample 500 scales it."""
    white = np.random.default_rng(seed).normal(size=(2, _WARM_UP + n_samples))
    drive = np.linalg.cholesky([[1, correlation], [correlation, 1]]) @ white
    if moving_average:
        drive[:, 1:] += THETA @ drive[:, :-1]
    # Along the eigenvectors of Φ the recursion is two scalar filters.
    rates, axes = np.linalg.eig(PHI)
    modes = [lfilter([1], [1, -rate], mode) for rate, mode in zip(rates, np.linalg.solve(axes, drive), strict=True)]
    signal = (axes @ np.array(modes))[:, _WARM_UP:]
    if not stationary:
        signal *= np.exp(-((np.arange(1, n_samples + 1) - 500) ** 2) / (2 * 200**2))
    return Record(signal, 1.0, ["x1", "x2"])


def database(
    n_samples: int = 512,
    noise: int = 1,
    stationary: bool = True,
    series_per_class: int = 50,
    repetitions: int = 1,
    seed: int = 0,
) -> Database:
    """Simulated series of the classes VAR and VARMA, each with the leads x1 and x2.

    Args:
        n_samples: The length of a series.
        noise: The paper's correlation of the noise: 1 for none, 2 for the same in both classes, 3 for another in each.
        stationary: If False, the size of a series rises and falls.
        series_per_class: The series of a class, in each repetition.
        repetitions: So many populations are drawn, and each is split and fitted apart.
        seed: Decides the series.
    """
    require_choice("data.noise", noise, CORRELATIONS)
    require_count("data.repetitions", repetitions)
    segments = []
    for repetition, group, index in np.ndindex(repetitions, 2, series_per_class):
        label = ("VAR", "VARMA")[group]
        make = partial(
            series,
            seed=(seed, repetition, group, index),
            n_samples=n_samples,
            moving_average=bool(group),
            correlation=CORRELATIONS[noise][group],
            stationary=stationary,
        )
        name = f"{label}{repetition}_{index}"
        segments.append(Segment(name, name, label, make, population=repetition))
    notes = ["The data is synthetic: VAR and VARMA series, not ECGs."]
    return Database("VAR/VARMA", ["VAR", "VARMA"], segments, notes=notes, identity=(n_samples, noise, stationary, seed))
