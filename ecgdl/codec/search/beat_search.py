"""The encoder's search for beats: it finds them, sorts them by shape, and aligns each with its shape's mean."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgdl.codec.format.track import MAX_SHAPES, Track
from ecgdl.records.beats import r_peaks

_FEWEST = 4
_SMALLEST_GROUP = 12  # fewer beats do not pay for a template
_SIMILAR = 0.18  # squared distance, as a share of the energy


def high_pass(signal: np.ndarray, width: float) -> np.ndarray:
    """Takes out a triangular moving average, twice `width` samples wide."""
    size = max(3, int(width) | 1)
    return signal - uniform_filter1d(uniform_filter1d(signal, size, mode="nearest"), size, mode="nearest")


def _distances(beats: np.ndarray, means: np.ndarray) -> np.ndarray:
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
        left = left[~members & (_distances(left, means[-1][None])[:, 0] > _SIMILAR * (means[-1] ** 2).sum())]
    return np.array(means)


def find_track(lead: np.ndarray, fs: float) -> Track | None:
    """None if the lead has no beats that resemble each other."""
    positions = r_peaks(lead, fs) if fs >= 50 else np.empty(0, int)
    if len(positions) < _FEWEST:
        return None
    reach, offsets = round(0.06 * fs), np.arange(-round(0.08 * fs), round(0.2 * fs))
    margin = 4 * reach + len(offsets)
    sharp = np.pad(high_pass(lead.astype(np.float32), 0.25 * fs), margin)
    means = _leaders(sharp[margin + positions[:, None] + offsets])
    if not len(means):
        return None
    for _ in range(3):
        stretches = sharp[margin + positions[:, None] + np.arange(offsets[0] - reach, offsets[-1] + reach + 1)]
        shifted = [stretches[:, s : s + len(offsets)] for s in range(2 * reach + 1)]
        gains = np.stack([2 * beats @ means.T - (means**2).sum(1) for beats in shifted], 1)
        shift, shapes = np.divmod(gains.reshape(len(positions), -1).argmax(1), len(means))
        helps = gains.max((1, 2)) > 0
        positions, first = np.unique((positions + shift - reach)[helps].clip(0, len(lead) - 1), return_index=True)
        shapes = shapes[helps][first]
        if len(positions) < _FEWEST:
            return None
        sizes = np.bincount(shapes)
        kept = [s for s in np.argsort(-sizes, kind="stable") if sizes[s] >= min(_SMALLEST_GROUP, sizes.max())]
        means = np.stack([sharp[margin + positions[shapes == s, None] + offsets].mean(0) for s in kept])
    shapes = _distances(sharp[margin + positions[:, None] + offsets], means).argmin(1)
    rr = np.median(np.diff(positions))
    before, after = int(min(0.3 * fs, 0.36 * rr)), int(min(0.55 * fs, 0.64 * rr))
    if before < 2 or len(positions) * (before + after) > 8 * len(lead):
        return None
    return Track(positions, np.unique(shapes, return_inverse=True)[1], before, before + after)
