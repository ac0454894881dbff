"""Scores detected episodes against annotated ones, by episode and by duration, over whole recordings."""

import numpy as np

from ecgdl.evaluation.intervals import named_ratios

LASTING_S = 30.0  # the usual length from which an episode makes a diagnosis
METRICS = (
    "episode_sensitivity",
    "episode_precision",
    "lasting_episode_sensitivity",
    "lasting_episode_precision",
    "duration_sensitivity",
    "duration_precision",
    "duration_specificity",
)


def _overlapped(episodes: np.ndarray, others: np.ndarray, least_steps: float) -> tuple[int, int]:
    """Of the runs of `episodes` with that many steps: how many overlap `others` at all, and how many there are."""
    edges = np.flatnonzero(np.diff(episodes, prepend=False, append=False))
    starts = edges[::2]
    ends = edges[1::2]
    others_before = np.r_[0, np.cumsum(others)]
    overlaps = others_before[ends] > others_before[starts]
    is_long = ends - starts >= least_steps
    return int(overlaps[is_long].sum()), int(is_long.sum())


def episode_counts(true: np.ndarray, detected: np.ndarray, known: np.ndarray, step_s: float) -> np.ndarray:
    """Counts the episodes of one recording, and the time in them.

    Args:
        true: Whether each step of time lies in an annotated episode.
        detected: Whether it lies in a detected one.
        known: Whether it is annotated at all. The other steps do not count.
        step_s: The length of a step.

    Returns:
        `[METRICS, 2]`: the numerator and the denominator of each metric.
    """
    true = true & known
    detected = detected & known
    quiet = known & ~true
    lasting_steps = LASTING_S / step_s - 1e-6
    both = (true & detected).sum()
    neither = (quiet & ~detected).sum()
    return np.array(
        [
            _overlapped(true, detected, 1),
            _overlapped(detected, true, 1),
            _overlapped(true, detected, lasting_steps),
            _overlapped(detected, true, lasting_steps),
            (both, true.sum()),
            (both, detected.sum()),
            (neither, quiet.sum()),
        ]
    )


def score(counts: np.ndarray, seed: int = 0) -> dict[str, float]:
    """The gross metrics with their intervals, from the `episode_counts` of each subject."""
    fractions = {name: (counts[:, row, 0], counts[:, row, 1]) for row, name in enumerate(METRICS)}
    return named_ratios(fractions, seed)
