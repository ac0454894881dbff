"""Scores detected episodes against annotated ones, by episode and by duration, as ANSI/AAMI EC57 does."""

import numpy as np

from ecgdl.evaluation.intervals import FEWEST_SUBJECTS, Draws, ratio, with_intervals

LASTING_S = 30.0  # the usual length from which an episode makes a diagnosis
FIGURES = (
    *("episode_sensitivity", "episode_precision", "lasting_episode_sensitivity", "lasting_episode_precision"),
    *("duration_sensitivity", "duration_precision", "duration_specificity"),
)


def _episodes(own: np.ndarray, other: np.ndarray, least: float) -> tuple[int, int]:
    """Of the runs of `own` with that many steps: how many overlap `other` at all, and how many there are."""
    starts, ends = np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2).T
    overlap, is_long = np.r_[0, np.cumsum(other)], ends - starts >= least
    return int((overlap[ends] > overlap[starts])[is_long].sum()), int(is_long.sum())


def episode_counts(true: np.ndarray, detected: np.ndarray, known: np.ndarray, step_s: float) -> np.ndarray:
    """`[FIGURES, 2]`: the top and bottom of each, from booleans for each step of time. Only `known` steps count."""
    true, detected, quiet = true & known, detected & known, known & ~true
    counts = [
        _episodes(own, other, least)
        for least in (1, LASTING_S / step_s - 1e-6)
        for own, other in ((true, detected), (detected, true))
    ]
    both = (true & detected).sum()
    return np.array([*counts, (both, true.sum()), (both, detected.sum()), ((quiet & ~detected).sum(), quiet.sum())])


def score(counts: np.ndarray, seed: int = 0) -> dict[str, float]:
    """The gross figures, from the `episode_counts` of each subject."""
    found = ratio(counts[..., 0].astype(float), counts[..., 1].astype(float), Draws.random(len(counts), seed))
    without = {name for c, name in enumerate(FIGURES) if (counts[:, c, 1] > 0).sum() < FEWEST_SUBJECTS}
    return with_intervals({name: found[c] for c, name in enumerate(FIGURES)}, without)
