"""Codes what the prediction leaves, exactly: linear prediction from the samples before, then the errors.

A long lead has a set of taps for each part of the QRS, and between beats for each level of noise. Further taps weigh
the prediction's own slopes, since a beat that is a little larger or later than its template differs by those.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgdl.codec.channel import Channel
from ecgdl.codec.dwt import FRACTION
from ecgdl.codec.noise import code_noise
from ecgdl.codec.track import Track

_MAX_ORDER = 48
_TAP_BITS = 11
_HALF = 1 << FRACTION - 1
_SLOPES = 8
_LONG = 50_000  # samples, from which several sets of taps pay
_ZONES_MS = np.array([-50, -22, -8, 6, 19, 39, 78])
_LEVELS, _LEVEL_SAMPLES = 4, 256
_FITTED_ROWS = 25_000


def _run_length(n: int) -> int:
    """The predictor starts afresh this often, so that the decoder can work on all runs at once."""
    return min(max(n // 64, 1280), 4096)


def _runs(values: np.ndarray, run: int, history: int = 0) -> np.ndarray:
    length = min(run, len(values))
    return np.pad(np.pad(values, (0, -len(values) % length)).reshape(-1, length), ((0, 0), (history, 0)))


def _slopes(prediction: np.ndarray, count: int) -> np.ndarray:
    """`[samples, count]`: the prediction's differences about each sample."""
    differences = np.diff(np.pad(prediction, (count // 2 + 1, count // 2), "edge"))
    return sliding_window_view(differences, count)[: len(prediction)]


def _weighted(columns: np.ndarray, taps: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """Each row of `columns` times its own set of `taps`."""
    total = np.zeros(sets.shape, np.int64)
    for k in range(taps.shape[1]):
        total += columns[..., k] * (taps[0, k] if len(taps) == 1 else taps[:, k].take(sets))
    return total


def _sets(channel: Channel, n: int, track: Track | None, fs: int, left: np.ndarray | None) -> np.ndarray:
    """Which set of taps each sample has."""
    if n < _LONG:
        return np.zeros(n, np.intp)
    starts, levels = np.arange(0, n, _LEVEL_SAMPLES), None
    if left is not None:
        sizes = np.add.reduceat(np.sqrt(np.abs(np.diff(left, 2, prepend=[0, 0]))), starts)
        levels = np.digitize(sizes, np.quantile(sizes, [0.3, 0.7, 0.93]))
    sets = channel.symbols(np.tile([30, 40, 23, 7], (len(starts), 1)), levels).repeat(_LEVEL_SAMPLES)[:n]
    if track:
        zones = np.searchsorted(_ZONES_MS * fs // 1000, track.offset(np.arange(n)), "right") % len(_ZONES_MS)
        sets = np.where(zones > 0, _LEVELS - 1 + zones, sets)
    return sets


def _fit_taps(left: np.ndarray, slopes: np.ndarray, rows: np.ndarray, order: int) -> np.ndarray:
    """For those rows: the taps of the past, oldest first, and then of the slopes. A row counts for less the larger its
    error, which is closer to the cost in bits than least squares is."""
    rows = rows[rows >= order]
    rows = rows[:: 1 + len(rows) // _FITTED_ROWS]
    if len(rows) < 4 * (order + slopes.shape[1]) + 1:
        return np.r_[np.zeros(order - 1), 1 << _TAP_BITS, np.zeros(slopes.shape[1])].astype(np.int64)
    columns = np.hstack([sliding_window_view(left, order)[rows - order], slopes[rows]]) / (1 << FRACTION)
    wanted, trust = left[rows] / (1 << FRACTION), np.ones(len(rows))
    for _ in range(3):
        weighted = columns.T * trust
        gram = weighted @ columns
        taps = np.linalg.solve(gram + (1e-10 * gram.trace() + 1e-6) * np.eye(len(gram)), weighted @ wanted)
        errors = np.abs(wanted - columns @ taps)
        trust = 1 / (errors + 2 * errors.mean() + 1e-3)
    return np.round(taps.clip(-15, 15) * (1 << _TAP_BITS)).astype(np.int64)


def undo_prediction(
    errors: np.ndarray, prediction: np.ndarray, taps: np.ndarray, sets: np.ndarray, known: np.ndarray, run: int
) -> np.ndarray:
    """The samples. `known` is what the taps of the slopes come to."""
    order = taps.shape[1]
    predicted, result, sets, known = (_runs(values, run).T.copy() for values in (prediction, errors, sets, known))
    history = np.zeros((order + len(result), result.shape[1]), np.int64)
    for t in range(len(result)):
        past = history[t : t + order]
        guess = taps[0] @ past if len(taps) == 1 else np.einsum("lk,kl->l", taps[sets[t]], past)
        result[t] += predicted[t] + (guess + known[t] >> _TAP_BITS) + _HALF >> FRACTION
        history[t + order] = (result[t] << FRACTION) - predicted[t]
    return result.T.ravel()[: len(errors)]


def code_exactly(
    channel: Channel, prediction: np.ndarray, track: Track | None, fs: float, samples: np.ndarray | None
) -> np.ndarray:
    """Returns the samples. `prediction` is in units of 2^-FRACTION."""
    n, left = len(prediction), None if samples is None else (samples << FRACTION) - prediction
    order, run = min(max(n // 300, 1), _MAX_ORDER), _run_length(n)
    slopes = _slopes(prediction, _SLOPES if n >= _LONG and prediction.any() else 0)
    sets, width = _sets(channel, n, track, int(fs), left), order + slopes.shape[1]
    taps = None
    if left is not None:
        taps = np.concatenate(
            [_fit_taps(left, slopes, np.flatnonzero(sets == k), order) for k in range(sets.max() + 1)]
        )
    taps = code_noise(channel, np.tile(np.arange(width), sets.max() + 1), taps).reshape(-1, width)

    known, errors = _weighted(slopes, taps[:, order:], sets), None
    if left is not None:
        past = sliding_window_view(_runs(left, run, order)[:, :-1], order, 1)
        guess = _weighted(past, taps[:, :order], _runs(sets, run)).ravel()[:n] + known >> _TAP_BITS
        errors = samples - (prediction + guess + _HALF >> FRACTION)
    cells = (
        track.phase(np.arange(n), max(1, track.length // (96 if n >= _LONG else 24))) if track else np.zeros(n, np.intp)
    )
    errors = code_noise(channel, cells, errors)
    return undo_prediction(errors, prediction, taps[:, :order], sets, known, run) if samples is None else samples
