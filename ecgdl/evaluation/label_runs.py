"""The runs of one class in a row of labels."""

from collections.abc import Iterator

import numpy as np

SHORTEST_S = 0.02  # a shorter run is a flicker between two classes


def merged_runs(starts: np.ndarray, kinds: np.ndarray, end: int, shortest: int) -> tuple[np.ndarray, np.ndarray]:
    """Joins neighbours of one class. A run below `shortest` joins the one before it."""
    for least in 0, shortest, 0:  # dropping a short run can make neighbours of one class
        lengths = np.diff(starts, append=end)
        is_new = kinds[1:] != kinds[:-1]
        is_kept = np.r_[True, is_new & (lengths[1:] >= least)]
        starts = starts[is_kept]
        kinds = kinds[is_kept]
    return starts, kinds


def runs(labels: np.ndarray, shortest: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of one class starts, and its class."""
    starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
    return merged_runs(starts, labels[starts], len(labels), shortest)


def stretches(is_in: np.ndarray) -> Iterator[tuple[int, int]]:
    """Where each run of true values starts, and where it ends."""
    starts, kinds = runs(is_in)
    ends = np.r_[starts[1:], len(is_in)]
    return zip(starts[kinds].tolist(), ends[kinds].tolist(), strict=True)
