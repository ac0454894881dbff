"""Samples that are stored one after another, put at their places in time."""

from collections.abc import Callable

import numpy as np

Read = Callable[[int, int], np.ndarray]


def with_gaps(stored: Read, n_leads: int, edges: np.ndarray, starts: np.ndarray) -> tuple[int, Read]:
    """The length with the gaps, and a function that reads it with NaN in them.

    Run k is the stored samples from `edges[k]` to `edges[k + 1]`, and begins at sample `starts[k]`.
    """

    def read(start: int, stop: int) -> np.ndarray:
        signal = np.full((n_leads, stop - start), np.nan)
        for run in range(np.searchsorted(starts, start, "right") - 1, np.searchsorted(starts, stop)):
            shift = int(edges[run] - starts[run])
            first = max(start, int(starts[run]))
            last = min(stop, int(edges[run + 1]) - shift)
            if first < last:
                signal[:, first - start : last - start] = stored(first + shift, last + shift)
        return signal

    return int(starts[-1] + edges[-1] - edges[-2]), read
