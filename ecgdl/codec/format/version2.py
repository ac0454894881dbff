"""Decodes the exact residual of format version 2, whose taps weigh the samples themselves and not their differences."""

import numpy as np

from ecgdl.codec.format.channel import Channel
from ecgdl.codec.format.dwt import FRACTION
from ecgdl.codec.format.lossless import LONG, by_runs, run_length, slopes_of, weighted
from ecgdl.codec.format.noise import code_noise
from ecgdl.codec.format.tap_sets import zones_of
from ecgdl.codec.format.track import Track

_MAX_ORDER = 48
_TAP_BITS = 11
_ZONES_MS = (-50, -22, -8, 6, 19, 39, 78)
_SLOPES = 8
_HALF = 1 << (FRACTION - 1)
_LEVEL_COUNTS = (30, 40, 23, 7)
_LEVEL_SAMPLES = 256


def _read_sets(channel: Channel, n: int, track: Track | None, fs: float) -> np.ndarray:
    if n < LONG:
        return np.zeros(n, np.intp)
    counts = np.tile(_LEVEL_COUNTS, (-(-n // _LEVEL_SAMPLES), 1))
    levels = channel.symbols(counts, None).repeat(_LEVEL_SAMPLES)[:n]
    zones = zones_of(n, track, fs, _ZONES_MS)
    return np.where(zones > 0, len(_LEVEL_COUNTS) - 1 + zones, levels)


def undo_prediction(
    errors: np.ndarray, prediction: np.ndarray, taps: np.ndarray, sets: np.ndarray, of_slopes: np.ndarray, run: int
) -> np.ndarray:
    """The samples of those errors. `of_slopes` is what the slopes' taps come to; version 1 has none, and one set."""
    order = taps.shape[1]
    predicted = by_runs(prediction, run).T.copy()
    result = by_runs(errors, run).T.copy()
    sets = by_runs(sets, run).T.copy()
    of_slopes = by_runs(of_slopes, run).T.copy()
    history = np.zeros((order + len(result), result.shape[1]), np.int64)
    for t in range(len(result)):
        past = history[t : t + order]
        total = taps[0] @ past if len(taps) == 1 else np.einsum("lk,kl->l", taps[sets[t]], past)
        guess = predicted[t] + ((total + of_slopes[t]) >> _TAP_BITS)
        result[t] += (guess + _HALF) >> FRACTION
        history[t + order] = (result[t] << FRACTION) - predicted[t]
    return result.T.ravel()[: len(errors)]


def read_exactly(channel: Channel, prediction: np.ndarray, track: Track | None, fs: float) -> np.ndarray:
    """Reads the samples of an exact lead."""
    n = len(prediction)
    order = min(max(n // 300, 1), _MAX_ORDER)
    slopes = slopes_of(prediction, _SLOPES)
    sets = _read_sets(channel, n, track, fs)
    width = order + slopes.shape[1]
    taps = code_noise(channel, np.tile(np.arange(width), sets.max() + 1), None).reshape(-1, width)
    cells = np.zeros(n, np.intp)
    if track:
        cells = track.phase(np.arange(n), max(1, track.length // (96 if n >= LONG else 24)))
    errors = code_noise(channel, cells, None)
    of_slopes = weighted(slopes.T, taps[:, order:], sets)
    return undo_prediction(errors, prediction, taps[:, :order], sets=sets, of_slopes=of_slopes, run=run_length(n))
