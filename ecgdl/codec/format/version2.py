"""Decodes the exact residual of format version 2, whose taps weigh the samples themselves and not their differences."""

import numpy as np

from ecgdl.codec.format.channel import Channel
from ecgdl.codec.format.dwt import FRACTION
from ecgdl.codec.format.lossless import LONG, by_runs, run_length, slopes_of, weighted
from ecgdl.codec.format.noise import code_noise
from ecgdl.codec.format.tap_sets import zones_of
from ecgdl.codec.format.track import Track

_MAX_ORDER, _TAP_BITS = 48, 11
_ZONES_MS, _SLOPES = (-50, -22, -8, 6, 19, 39, 78), 8
_HALF = 1 << FRACTION - 1
_LEVEL_COUNTS, _LEVEL_SAMPLES = (30, 40, 23, 7), 256


def _read_sets(channel: Channel, n: int, track: Track | None, fs: float) -> np.ndarray:
    if n < LONG:
        return np.zeros(n, np.intp)
    counts = np.tile(_LEVEL_COUNTS, (-(-n // _LEVEL_SAMPLES), 1))
    levels, zones = channel.symbols(counts, None).repeat(_LEVEL_SAMPLES)[:n], zones_of(n, track, fs, _ZONES_MS)
    return np.where(zones > 0, len(_LEVEL_COUNTS) - 1 + zones, levels)


def undo_prediction(
    errors: np.ndarray, prediction: np.ndarray, taps: np.ndarray, sets: np.ndarray, known: np.ndarray, run: int
) -> np.ndarray:
    """The samples. `known` is what the taps of the slopes come to. Version 1 has one set and no slopes."""
    order = taps.shape[1]
    predicted, result, sets, known = (by_runs(values, run).T.copy() for values in (prediction, errors, sets, known))
    history = np.zeros((order + len(result), result.shape[1]), np.int64)
    for t in range(len(result)):
        past = history[t : t + order]
        guess = taps[0] @ past if len(taps) == 1 else np.einsum("lk,kl->l", taps[sets[t]], past)
        result[t] += predicted[t] + (guess + known[t] >> _TAP_BITS) + _HALF >> FRACTION
        history[t + order] = (result[t] << FRACTION) - predicted[t]
    return result.T.ravel()[: len(errors)]


def read_exactly(channel: Channel, prediction: np.ndarray, track: Track | None, fs: float) -> np.ndarray:
    n = len(prediction)
    order, slopes = min(max(n // 300, 1), _MAX_ORDER), slopes_of(prediction, _SLOPES)
    sets = _read_sets(channel, n, track, fs)
    width = order + slopes.shape[1]
    taps = code_noise(channel, np.tile(np.arange(width), sets.max() + 1), None).reshape(-1, width)
    cells = np.zeros(n, np.intp)
    if track:
        cells = track.phase(np.arange(n), max(1, track.length // (96 if n >= LONG else 24)))
    errors, known = code_noise(channel, cells, None), weighted(slopes.T, taps[:, order:], sets)
    return undo_prediction(errors, prediction, taps[:, :order], sets, known, run_length(n))
