"""How the encoder rounds wavelet coefficients, and guesses what they will cost. Nothing here is part of the format."""

from functools import lru_cache

import numpy as np

from ecgdl.codec.format import dwt

FINEST_STEP = 0.4
# In steps: a value is kept from _LOWEST among large neighbours, and from _LOWEST + _LONELY among zeros.
_LOWEST, _LONELY, _FADING, _ROUNDING = 0.55, 0.35, 0.8, 0.41
_MOST_SORTED = 100_000  # of more values, a sample is taken
_USUAL_THRESHOLD, _USUAL_ERROR = 0.72, 0.09


@lru_cache(maxsize=16)
def _parents(n: int, levels: int) -> np.ndarray:
    """The place of each value's parent, among bands that lie end to end; the first two bands are their own."""
    lengths = dwt.band_lengths(n, levels)
    starts = np.cumsum([0, *lengths])
    return np.concatenate(
        [
            starts[b - 1] + np.arange(size) // 2 if b > 1 else starts[b] + np.arange(size)
            for b, size in enumerate(lengths)
        ]
    )


def quantise(values: np.ndarray, step: float, n: int, levels: int) -> np.ndarray:
    """A value among zeros costs many bits, so it must be larger to be kept than one among others."""
    result = np.zeros(len(values), np.int64)
    where = np.flatnonzero(np.abs(values) > _LOWEST * step)
    sizes, present = np.abs(values[where]) / step, np.zeros(len(values) + 4, np.float32)
    present[where + 2] = np.minimum(sizes, 2)
    company = present[where + 1] + present[where + 3] + 0.5 * (present[where] + present[where + 4])
    company += present[_parents(n, levels)[where] + 2]
    is_kept = sizes > _LOWEST + _LONELY * np.exp(-_FADING * company)
    result[where] = np.copysign(np.maximum(np.floor(sizes + _ROUNDING), 1) * is_kept, values[where])
    return result


def rough_bits(sizes: np.ndarray) -> float:
    """Of the magnitudes that are not rounded to 0, in steps."""
    return float((4.6 + 1.3 * np.log2(sizes)).sum())


def rough_step(values: np.ndarray, budget: float) -> tuple[float, float]:
    """The step at which the squared errors come to `budget`, and the bits that it takes."""
    sizes = np.abs(values)
    sizes = sizes[sizes > (budget / len(values)) ** 0.5]  # a smaller one is dropped at any such step
    always_dropped, each = values @ values - sizes @ sizes, 1 + len(sizes) // _MOST_SORTED | 1
    sizes = np.sort(np.r_[0, sizes[::each]])
    dropped = each * np.cumsum(sizes**2) + always_dropped
    if dropped[-1] <= budget:
        return float(sizes[-1]) + 1, 0.0
    low, high = FINEST_STEP, 2 * float(sizes[-1]) + 1
    for _ in range(14):
        step = (low * high) ** 0.5
        count = int(sizes.searchsorted(_USUAL_THRESHOLD * step))
        error = dropped[count - 1] + each * (len(sizes) - count) * _USUAL_ERROR * step**2
        low, high = (step, high) if error < budget else (low, step)
    return low, each * rough_bits(sizes[count:] / low)
