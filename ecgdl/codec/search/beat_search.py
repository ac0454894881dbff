"""The encoder's search for beats: it finds them, sorts them by shape, and aligns each with its shape's mean."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgdl.codec.format.track import LARGEST_TAP, MAX_SHAPES, Track
from ecgdl.records.beats import r_peaks

_FEWEST = 4
_SMALLEST_GROUP = 12  # fewer beats do not pay for a template
_SIMILAR = 0.18  # squared distance, as a share of the energy


def high_pass(signal: np.ndarray, width: float) -> np.ndarray:
    """Takes out a triangular moving average, twice `width` samples wide."""
    size = max(3, int(width) | 1)
    return signal - uniform_filter1d(uniform_filter1d(signal, size, mode="nearest"), size, mode="nearest")


def _distances(beats: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The squared distance of each beat from each mean."""
    return (beats**2).sum(-1)[..., None] - 2 * beats @ means.T + (means**2).sum(1)


def _leaders(beats: np.ndarray) -> np.ndarray:
    """Mean shapes: each time, the largest group of similar beats among those that are left."""
    left = beats
    means: list[np.ndarray] = []
    while len(means) < MAX_SHAPES and len(left) >= _FEWEST:
        candidates = left[:: 1 + len(left) // 200]
        close = _distances(left, candidates) < _SIMILAR * (candidates**2).sum(1)
        members = close[:, close.sum(0).argmax()]
        if members.sum() < (_SMALLEST_GROUP if means else _FEWEST):
            break
        means.append(left[members].mean(0))
        is_far = _distances(left, means[-1][None])[:, 0] > _SIMILAR * (means[-1] ** 2).sum()
        left = left[~members & is_far]
    return np.array(means)


def find_track(lead: np.ndarray, fs: float) -> Track | None:
    """The beats of a lead in mV, or None if it has none that resemble each other."""
    positions = r_peaks(lead, fs) if fs >= 50 else np.empty(0, int)
    if len(positions) < _FEWEST:
        return None
    reach = round(0.06 * fs)  # how far a beat may move in one round
    offsets = np.arange(-round(0.08 * fs), round(0.2 * fs))
    wider_offsets = np.arange(offsets[0] - reach, offsets[-1] + reach + 1)
    margin = 4 * reach + len(offsets)
    sharp = np.pad(high_pass(lead.astype(np.float32), 0.25 * fs), margin)
    means = _leaders(sharp[margin + positions[:, None] + offsets])
    if not len(means):
        return None
    for _ in range(3):
        stretches = sharp[margin + positions[:, None] + wider_offsets]
        shifted = [stretches[:, first : first + len(offsets)] for first in range(2 * reach + 1)]
        gains = np.stack([2 * beats @ means.T - (means**2).sum(1) for beats in shifted], 1)
        shifts, shapes = np.divmod(gains.reshape(len(positions), -1).argmax(1), len(means))
        helps = gains.max((1, 2)) > 0
        moved = (positions + shifts - reach)[helps].clip(0, len(lead) - 1)
        positions, distinct = np.unique(moved, return_index=True)
        shapes = shapes[helps][distinct]
        if len(positions) < _FEWEST:
            return None
        sizes = np.bincount(shapes)
        fewest = min(_SMALLEST_GROUP, sizes.max())
        kept = [shape for shape in np.argsort(-sizes, kind="stable") if sizes[shape] >= fewest]
        means = np.stack([sharp[margin + positions[shapes == shape, None] + offsets].mean(0) for shape in kept])
    shapes = _distances(sharp[margin + positions[:, None] + offsets], means).argmin(1)
    _, shapes = np.unique(shapes, return_inverse=True)  # numbered without holes
    rr = np.median(np.diff(positions))
    before = int(min(0.3 * fs, 0.36 * rr))
    after = int(min(0.55 * fs, 0.64 * rr))
    if before < 2 or len(positions) * (before + after) > 8 * len(lead):
        return None
    return Track(positions, shapes, before=before, length=before + after)


def fit_interval_taps(past: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The taps, in sixteenths, that predict each RR interval's deviation from the `[beats, order]` before it.

    They have the least absolute error: missed and early beats must not steer the prediction.
    """
    trust = np.ones(len(deviations))
    for _ in range(6):
        taps = np.linalg.lstsq(past * trust[:, None], deviations * trust, rcond=None)[0]
        trust = (np.abs(deviations - past @ taps) + 2) ** -0.5
    return np.round(16 * taps).clip(-LARGEST_TAP, LARGEST_TAP).astype(np.int64)
