"""What the decoder knows of a wavelet coefficient before it reads it: the inputs of the context network.

A series is coded band by band from coarse to fine, and a band in up to three passes, so that most values come after
both of their neighbours and NumPy can work on a whole pass.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ecgdl.codec.format.track import Track

N_FEATURES = 28
_LARGEST = 1 << 12
# 16·log2(1 + m), rounded down, in whole numbers.
_LOG = np.array([((1 + m) ** 16).bit_length() - 1 for m in range(_LARGEST + 1)], np.int16)
_CELLS = 48  # the parts of a beat that have their own statistics
_MARGIN = 6
# Where the magnitudes in `_LOCAL` are 0, so are the signed features, and only those of `_OF_PHASE` vary within a pass.
_LOCAL = [8, 9, 10, 13, 15, 16, 17, 20, 21, 22]
_OF_PHASE = [5, 12, 24]


class Role(IntEnum):
    """What a series holds."""

    RESIDUAL = 0
    CURVE = 1  # a mean beat, or a component
    WEIGHTS = 2


def level(values: np.ndarray) -> np.ndarray:
    """The magnitudes on a logarithmic scale."""
    return _LOG[np.minimum(np.abs(values), _LARGEST)]


def signed_level(values: np.ndarray) -> np.ndarray:
    """`level` with the values' signs."""
    return np.where(values < 0, -level(values), level(values))


@dataclass(frozen=True)
class Surroundings:
    """What is known around a series. `companion` and `activity` are bands like its own, from earlier series."""

    role: Role
    octave: int  # the bit length of the sampling rate
    track: Track | None
    companion: list[np.ndarray] | None  # the signed levels of the most similar one
    activity: list[np.ndarray] | None  # the mean of the levels of all


def _smoothed(levels: np.ndarray) -> np.ndarray:
    """Twice the mean of five."""
    padded = np.concatenate([levels[:1], levels[:1], levels, levels[-1:], levels[-1:]])
    return (padded[:-4] + padded[1:-3] + levels + padded[3:-1] + padded[4:]) * 2 // 5


def _mean_by(cells: np.ndarray, levels: np.ndarray, n_cells: int) -> np.ndarray:
    """Twice the mean level of each cell."""
    sums = np.bincount(cells, levels, n_cells).astype(np.int64)  # whole numbers, far below 2^53
    return np.minimum(2 * sums // np.bincount(cells, minlength=n_cells).clip(1), 255)


def _of_band(
    around: Surroundings, known: list[np.ndarray], size: int, levels: int, last: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """The features that do not change within a band, and each value's cell of the beat. `known` has signed levels."""
    b = len(known)  # the band's number
    features = np.zeros((N_FEATURES, size), np.int16)
    index = np.arange(size)
    depth = levels - max(b - 1, 0)
    constants = (
        around.role == Role.CURVE,
        around.role == Role.WEIGHTS,
        b == 0,
        min(last - b, 4),
        around.octave - depth - 3,
    )
    features[:5] = 16 * np.clip(constants, -8, 8)[:, None]
    cells = None
    if around.track and (2 << depth) < around.track.length:
        half_spacing = (1 << depth) >> 1
        times = (index << depth) + half_spacing
        cells = around.track.phase(times, max(half_spacing, around.track.length // _CELLS, 1))
        features[5] = 64 - np.minimum(level(np.abs(around.track.offset(times)) >> depth), 64)
    if b > 1:
        parent = known[-1]
        above = index >> 1
        sizes = np.abs(parent)
        features[6] = parent[above]
        features[7] = parent.take(above + 2 * (index & 1) - 1, mode="clip")
        features[8:10] = np.abs(features[6:8])
        features[10] = np.minimum(_smoothed(sizes), 255)[above]
        features[11] = min(4 * int(sizes.sum(dtype=np.int64)) // len(sizes), 255)
        if cells is not None:
            features[12] = _mean_by(cells, features[8], cells.max() + 1)[cells]
    if b > 2:
        features[13] = np.abs(known[-2])[index >> 2]
    if around.companion and around.activity:
        features[14] = around.companion[b]
        features[15] = np.abs(around.companion[b])
        features[16] = np.minimum(2 * around.activity[b], 255)
        features[17] = np.minimum(_smoothed(around.activity[b]), 255)
    return features, cells


def passes(
    around: Surroundings, known: list[np.ndarray], band: np.ndarray, levels: int, last: int
) -> Iterator[tuple[slice, np.ndarray]]:
    """Each pass's places in the band, and their features.

    The caller fills `band` with the signed levels of a pass before it asks for the next; `known` has those of the
    earlier bands.
    """
    size = len(band)
    features, cells = _of_band(around, known, size, levels, last)
    padded = np.zeros(size + 2 * _MARGIN, np.int16)
    is_done = np.zeros(size, bool)
    starts_and_strides = [(0, 4), (2, 4), (1, 2)] if size > 48 else [(0, 2), (1, 2)]
    for start, stride in starts_and_strides:
        at = slice(start, size, stride)
        of_pass = features[:, at]
        count = of_pass.shape[1]
        if not count:
            continue
        if start:  # also the distance to the nearest known neighbours
            padded[_MARGIN:-_MARGIN] = band
            first = _MARGIN + start
            left = padded[first - start :: stride][:count]
            right = padded[first + start :: stride][:count]
            far_left = padded[first - 3 * start :: stride][:count]
            far_right = padded[first + 3 * start :: stride][:count]
            of_pass[18] = left
            of_pass[19] = right
            of_pass[20] = np.abs(left)
            of_pass[21] = np.abs(right)
            of_pass[22] = np.minimum(np.abs(far_left) + np.abs(far_right), 255)
            sizes = np.abs(band[is_done])
            of_pass[23] = min(4 * int(sizes.sum(dtype=np.int64)) // len(sizes), 255)
            if cells is not None:
                of_pass[24] = _mean_by(cells[is_done], sizes, cells.max() + 1)[cells[at]]
            of_pass[24 + start] = 16
            of_pass[27] = (far_left + far_right) >> 1
        yield at, of_pass
        is_done[at] = True


def is_busy(features: np.ndarray) -> np.ndarray:
    """Whether anything near each value is not 0."""
    return np.any(features[_LOCAL], axis=0)


def distinct_features(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns without most of their repeats, and for each of a pass's values which of them it has."""
    has_company = is_busy(features)
    busy = np.flatnonzero(has_company)
    quiet = np.flatnonzero(~has_company)
    keys = np.ravel_multi_index(tuple(features[_OF_PHASE].take(quiet, 1)), (65, 256, 256))
    kinds = np.unique(keys)
    which = np.empty(len(has_company), np.intp)
    which[busy] = np.arange(len(busy))
    which[quiet] = len(busy) + np.searchsorted(kinds, keys)
    sample = np.empty(len(busy) + len(kinds), np.intp)
    sample[which] = np.arange(len(which))
    return features.take(sample, 1), which
