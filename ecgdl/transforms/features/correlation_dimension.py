"""The correlation dimension of Grassberger and Procaccia, with the automatic scaling region of Owis et al., "Study of
Features Based on Nonlinear Dynamical Modeling in ECG Arrhythmia Detection and Classification"."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from ecgdl.transforms.base import FLAT_MV
from ecgdl.transforms.features.embedding import embed

STEP = 0.2  # between radii, in ln r
_FEWEST_PAIRS = 100
_HIGHEST_C = 0.1
_SHORTEST = 3
_BLOCK_ROWS = 128
_SHIFT = 18  # what is left of a float32 is its exponent and 5 bits: 32 bins an octave of squared distance
_BINS = 0x7F800000 >> _SHIFT
_UPPER_EDGES = (np.arange(1, _BINS, dtype=np.int32) << _SHIFT).view(np.float32).astype(float)


@dataclass(frozen=True)
class Dimension:
    """A correlation dimension, and how it was found.

    `outcome` is 'ok', 'flat', 'too few points' or 'no plateau'; unless it is 'ok', `value` is NaN.
    `region` is the part of the curve, ln C(r) against ln r, whose slope `value` is.
    """

    outcome: str
    value: float = math.nan
    log_r: np.ndarray = field(default_factory=lambda: np.empty(0))
    log_c: np.ndarray = field(default_factory=lambda: np.empty(0))
    region: slice = field(default_factory=lambda: slice(0, 0))


def pair_counts(points: Tensor, theiler: int = 0) -> np.ndarray:
    """How many pairs, more than `theiler` samples apart, lie below each of the squared distances `_UPPER_EDGES`.

    A block of rows at a time keeps memory bounded. A float's leading bits are its logarithmic bin, so the distances
    need neither a root, a logarithm nor a search.
    """
    n = len(points)
    squares = points.square().sum(1, keepdim=True)
    left = torch.cat([-2 * points, squares, torch.ones_like(squares)], 1)
    right = torch.cat([points, torch.ones_like(squares), squares], 1)
    counts = torch.zeros(_BINS, dtype=torch.int64, device=points.device)
    for first in range(0, n - 1 - theiler, _BLOCK_ROWS):
        block = (left[first : first + _BLOCK_ROWS] @ right[first + 1 + theiler :].T).float().abs_()
        bins = block.view(torch.int32).bitwise_right_shift_(_SHIFT)
        corner = bins[:, :_BLOCK_ROWS]  # below its diagonal are pairs that are too close in time, or counted already
        corner += torch.full_like(corner, _BINS).tril_(-1)
        counts += torch.bincount(bins.flatten(), minlength=_BINS)[:_BINS]  # NaN falls beyond the bins too
    return counts.cumsum(0).cpu().numpy()[:-1]


def scaling_region(log_r: np.ndarray, log_c: np.ndarray, threshold: float = 0.1) -> slice:
    """The longest stretch where the slope changes by less than `threshold` from one radius to the next.

    Of equally long ones it is the steepest. It is empty if there is none of `_SHORTEST` radii.
    """
    slopes = np.diff(log_c) / np.diff(log_r)
    straight = (np.abs(np.diff(slopes)) < threshold) & (slopes[1:] > 0) & (slopes[:-1] > 0)
    edges = np.flatnonzero(np.diff(straight, prepend=False, append=False))
    runs = [slice(int(a), int(b) + 2) for a, b in zip(edges[::2], edges[1::2], strict=True) if b + 2 - a >= _SHORTEST]

    def length_and_rise(run: slice) -> tuple[int, float]:
        return run.stop - run.start, log_c[run.stop - 1] - log_c[run.start]

    return max(runs, key=length_and_rise, default=slice(0, 0))


def correlation_dimension(
    signal: Tensor, dimension: int = 8, lag: int = 30, theiler: int = 0, threshold: float = 0.1
) -> Dimension:
    """D2 of one series; `lag` and `theiler` are in samples. Points with a missing sample are left out."""
    known = signal[signal.isfinite()].double()
    if len(known) > 1 and known.max() - known.min() < FLAT_MV:
        return Dimension("flat")
    counts = pair_counts(embed(signal.double() - known.mean(), dimension, lag), theiler)
    if counts[-1] * _HIGHEST_C < 2 * _FEWEST_PAIRS:
        return Dimension("too few points")
    # From where enough pairs make the count steady, and rounding no longer matters, to where it starts to saturate.
    top = _UPPER_EDGES[np.searchsorted(counts, _HIGHEST_C * counts[-1])]
    bottom = max(_UPPER_EDGES[np.searchsorted(counts, _FEWEST_PAIRS)], 1e-8 * top)
    log_r = np.arange(math.log(top) / 2, math.log(bottom) / 2, -STEP)[::-1]
    log_c = np.log(np.interp(np.exp(2 * log_r), _UPPER_EDGES, counts) / counts[-1])
    region = scaling_region(log_r, log_c, threshold)
    if region.stop == 0:
        return Dimension("no plateau", log_r=log_r, log_c=log_c)
    slope, _ = np.polyfit(log_r[region], log_c[region], 1)
    return Dimension("ok", value=float(slope), log_r=log_r, log_c=log_c, region=region)


def plateau_lengths(signals: Iterable[Tensor], dimension: int, lags: list[int]) -> np.ndarray:
    """The scaling region's mean length, in ln r, at each lag. The paper takes the lag with the longest."""
    regions = [[correlation_dimension(signal, dimension, lag).region for lag in lags] for signal in signals]
    return STEP * np.mean([[max(region.stop - region.start - 1, 0) for region in row] for row in regions], 0)
