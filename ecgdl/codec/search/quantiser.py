"""How the encoder rounds wavelet coefficients, and guesses what they will cost. Nothing here is part of the format."""

from functools import lru_cache

import numpy as np

from ecgdl.codec.format import dwt

FINEST_STEP = 0.4
# In steps: a value is kept from _LOWEST among large neighbours, and from _LOWEST + _LONELY among zeros.
_LOWEST = 0.55
_LONELY = 0.35
_FADING = 0.8
_ROUNDING = 0.41
_MOST_SORTED = 100_000  # of more values, a sample is taken
_USUAL_THRESHOLD = 0.72  # in steps
_USUAL_ERROR = 0.09  # of a value that is kept, in squared steps


@lru_cache(maxsize=16)
def _parents(n: int, levels: int) -> np.ndarray:
    """The place of each value's parent, among bands that lie end to end; the first two bands are their own."""
    lengths = dwt.band_lengths(n, levels)
    starts = np.cumsum([0, *lengths])
    parents = []
    for band, size in enumerate(lengths):
        if band > 1:
            parents.append(starts[band - 1] + np.arange(size) // 2)
        else:
            parents.append(starts[band] + np.arange(size))
    return np.concatenate(parents)


def quantise(values: np.ndarray, step: float, n: int, levels: int) -> np.ndarray:
    """Rounds the bands of a series of `n` samples to whole steps.

    A value among zeros costs many bits, so it must be larger to be kept than one among others.
    """
    result = np.zeros(len(values), np.int64)
    where = np.flatnonzero(np.abs(values) > _LOWEST * step)
    sizes = np.abs(values[where]) / step
    present = np.zeros(len(values) + 4, np.float32)  # with a margin of two a side
    present[where + 2] = np.minimum(sizes, 2)
    company = present[where + 1] + present[where + 3] + 0.5 * (present[where] + present[where + 4])
    company += present[_parents(n, levels)[where] + 2]
    is_kept = sizes > _LOWEST + _LONELY * np.exp(-_FADING * company)
    rounded = np.maximum(np.floor(sizes + _ROUNDING), 1)
    result[where] = np.copysign(rounded * is_kept, values[where])
    return result


def rough_bits(sizes: np.ndarray) -> float:
    """A guess at the bits of the magnitudes that are not rounded to 0, in steps."""
    return float((4.6 + 1.3 * np.log2(sizes)).sum())


def rough_step(values: np.ndarray, budget: float) -> tuple[float, float]:
    """The step at which the squared errors come to `budget`, and the bits that it takes."""
    sizes = np.abs(values)
    sizes = sizes[sizes > (budget / len(values)) ** 0.5]  # a smaller one is dropped at any such step
    always_dropped = values @ values - sizes @ sizes
    each = (1 + len(sizes) // _MOST_SORTED) | 1  # how many values one of the sample stands for
    sizes = np.sort(np.r_[0, sizes[::each]])
    dropped = each * np.cumsum(sizes**2) + always_dropped
    if dropped[-1] <= budget:
        return float(sizes[-1]) + 1, 0.0
    low = FINEST_STEP
    high = 2 * float(sizes[-1]) + 1
    for _ in range(14):
        step = (low * high) ** 0.5
        count = int(sizes.searchsorted(_USUAL_THRESHOLD * step))
        error = dropped[count - 1] + each * (len(sizes) - count) * _USUAL_ERROR * step**2
        if error < budget:
            low = step
        else:
            high = step
    return low, each * rough_bits(sizes[count:] / low)
