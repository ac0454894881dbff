"""Codes what the prediction leaves, exactly: linear prediction from the samples before, then the errors.

The taps weigh differences, so the baseline does not count and they can be coarse. Further taps weigh the prediction's
own slopes, since a beat that is a little larger or later than its template differs by those.
"""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgdl.codec.format.channel import Channel
from ecgdl.codec.format.dwt import FRACTION
from ecgdl.codec.format.noise import code_noise
from ecgdl.codec.format.tap_sets import KINDS, code_sets, zones_of
from ecgdl.codec.format.track import Track

LONG = 50_000  # samples, from which several sets of taps pay
_LAGS = np.array([*range(1, 18), 19, 22, 26, 32, 42, 58, 84, 128])  # a tap weighs the change between two of them
_FEWEST_BITS, _MORE_BITS = 8, 7  # of a tap's fraction
_SLOPES = 12
_ONE, _HALF = 1 << FRACTION, 1 << FRACTION - 1
_RIDGE = 30  # in typical squared errors. Without it the slopes, which are much alike, get huge taps.
_FITTED_ROWS = 20_000
_CACHED_RUNS = 4  # so many fit into the processor's cache


def run_length(n: int) -> int:
    """The predictor starts afresh this often, so that the decoder can work on all runs at once."""
    return min(max(n // 64, 1280), 4096)


def by_runs(values: np.ndarray, run: int) -> np.ndarray:
    """`[runs, run]`, filled up with 0."""
    length = min(run, len(values))
    return np.pad(values, (0, -len(values) % length)).reshape(-1, length)


def slopes_of(prediction: np.ndarray, count: int = _SLOPES) -> np.ndarray:
    """`[samples, count]`: the prediction's differences about each sample. A short lead has none."""
    count = count if len(prediction) >= LONG and prediction.any() else 0
    differences = np.diff(np.pad(prediction, (count // 2 + 1, count // 2), "edge"))
    return sliding_window_view(differences, count)[: len(prediction)]


def weighted(columns: Iterable[np.ndarray], taps: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """The sum of the columns, each value times its own set's tap."""
    total = np.zeros(sets.shape, np.int64)
    for column, own in zip(columns, taps.T, strict=True):
        total += column * (own[0] if len(taps) == 1 else own.take(sets))
    return total


def _fit_taps(left: np.ndarray, slopes: np.ndarray, rows: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, float]:
    """For those rows: the taps of the changes, of the oldest value, and of the slopes; and the bits that they need.

    A row counts for less the larger its error, which is closer to the cost in bits than least squares is.
    """
    rows, width = rows[rows >= lags[-1]], len(lags) + slopes.shape[1]
    rows = rows[:: 1 + len(rows) // _FITTED_ROWS]
    if len(rows) <= 4 * width:
        return np.zeros(width), 0.0
    columns = np.empty((width, len(rows)))
    columns[: len(lags)], columns[len(lags) :] = left.take(rows - lags[:, None]), slopes[rows].T
    columns[: len(lags) - 1] -= columns[1 : len(lags)]
    wanted, trust, typical_error = (left[rows] - left[rows - 1]).astype(float), np.ones(len(rows)), 0.0
    for _ in range(2):
        trusted = columns * trust
        gram = trusted @ trusted.T
        ridge = 1e-10 * gram.diagonal() + _RIDGE * typical_error**2 + 1e-3
        taps = np.linalg.solve(gram + np.diag(ridge), trusted @ (wanted * trust))
        errors = np.abs(wanted - taps @ columns)
        trust = (errors / (errors.mean() + 0.1) + 2) ** -0.5
        typical_error = float(np.median(errors * trust))
    # Rounding the taps then adds a few thousandths to the errors' variance.
    needed_bits = 2 + np.log2((gram.trace() / len(rows)) ** 0.5 / (typical_error + _ONE / 16) + 1)
    return taps.clip(-15, 15), float(needed_bits)


def _code_taps(
    channel: Channel, n_sets: int, width: int, fits: list[tuple[np.ndarray, float]] | None
) -> tuple[np.ndarray, int]:
    """`[sets, width]`, and the bits of their fraction."""
    more = None if fits is None else round(np.median([needed for _, needed in fits])) - _FEWEST_BITS
    bits = _FEWEST_BITS + channel.choice(more and min(max(more, 0), _MORE_BITS), _MORE_BITS + 1)
    whole = None if fits is None else np.round(np.concatenate([taps for taps, _ in fits]) * 2**bits).astype(np.int64)
    return code_noise(channel, np.tile(np.arange(width), n_sets), whole).reshape(n_sets, width), bits


def _turn(guess: np.ndarray) -> np.ndarray:
    """−1 where the guess is rounded up, else 1. Times an error, it makes the likelier neighbour +1."""
    return 1 - (guess >> FRACTION - 2 & 2)


def _on_values(taps: np.ndarray, bits: int) -> np.ndarray:
    """The taps that give the same guess from the earlier values themselves."""
    direct = np.diff(taps, prepend=0)
    direct[:, 0] += 1 << bits
    return direct


def _cells(n: int, track: Track | None, sets: np.ndarray) -> np.ndarray:
    """Errors of one cell are of a similar size."""
    if not track:
        return sets
    if n < LONG:
        return track.phase(np.arange(n), max(1, track.length // 24))
    phases = track.phase(np.arange(n), max(1, track.length // 96))
    return np.where(sets < KINDS, (phases >> 4) * KINDS + sets, phases + ((phases.max() >> 4) + 1) * KINDS)


class _Filter:
    """The linear prediction of a lead, on all its runs at once."""

    def __init__(
        self,
        prediction: np.ndarray,
        slopes: np.ndarray,
        starts: np.ndarray,
        lags: np.ndarray,
        taps: np.ndarray,
        bits: int,
        sets: np.ndarray,
    ) -> None:
        self.n, self.run, self.bits = len(prediction), run_length(len(prediction)), bits
        self.starts, self.lags, self.taps = starts << FRACTION, lags, _on_values(taps[:, : len(lags)], bits)
        known = weighted(slopes.T, taps[:, len(lags) :], sets)
        self.prediction, self.sets, self.known = (by_runs(values, self.run) for values in (prediction, sets, known))

    def errors(self, samples: np.ndarray) -> np.ndarray:
        samples, reach = by_runs(samples, self.run), self.lags[-1]
        history = np.hstack([self.starts[:, None].repeat(reach, 1), (samples << FRACTION) - self.prediction])
        errors = np.empty_like(samples)
        for first in range(0, len(samples), _CACHED_RUNS):
            own = slice(first, first + _CACHED_RUNS)
            past = (history[own, reach - lag : -lag] for lag in self.lags)
            guess = self.prediction[own] + (weighted(past, self.taps, self.sets[own]) + self.known[own] >> self.bits)
            errors[own] = (samples[own] - (guess + _HALF >> FRACTION)) * _turn(guess)
        return errors.ravel()[: self.n]

    def samples(self, errors: np.ndarray) -> np.ndarray:
        by_time = by_runs(errors, self.run), self.prediction, self.sets, self.known
        result, prediction, sets, known = (values.T.copy() for values in by_time)
        reach = self.lags[-1]
        history = np.tile(self.starts, (reach + len(result), 1))
        for t, rows in enumerate(np.arange(len(result))[:, None] + reach - self.lags):
            past = history.take(rows, 0)
            total = self.taps[0] @ past if len(self.taps) == 1 else np.einsum("lk,kl->l", self.taps[sets[t]], past)
            guess = prediction[t] + (total + known[t] >> self.bits)
            result[t] = (guess + _HALF >> FRACTION) + result[t] * _turn(guess)
            history[reach + t] = (result[t] << FRACTION) - prediction[t]
        return result.T.ravel()[: self.n]


def code_exactly(
    channel: Channel,
    prediction: np.ndarray,
    hum: np.ndarray | int,
    track: Track | None,
    fs: float,
    samples: np.ndarray | None,
) -> np.ndarray:
    """Returns the samples. `prediction`, and the `hum` that is part of it, are in units of 2^-FRACTION."""
    n, left = len(prediction), None if samples is None else (samples << FRACTION) - prediction
    lags, slopes, sets = _LAGS[: max(n // 300, 1)], slopes_of(prediction - hum), np.zeros(n, np.intp)
    if n >= LONG:
        changes = None if left is None else np.diff(left, prepend=left[0]) / _ONE
        sets = code_sets(channel, zones_of(n, track, fs), changes)
    n_sets, width = sets.max() + 1, len(lags) + slopes.shape[1]
    fits = starts = None
    if left is not None:
        fits = [_fit_taps(left, slopes, np.flatnonzero(sets == k), lags) for k in range(n_sets)]
        starts = left[:: run_length(n)] + _HALF >> FRACTION
    taps, bits = _code_taps(channel, n_sets, width, fits)
    starts = code_noise(channel, np.zeros(-(-n // run_length(n)), np.intp), starts)

    linear = _Filter(prediction, slopes, starts, lags, taps, bits, sets)
    errors = None if samples is None else linear.errors(samples)
    errors = code_noise(channel, _cells(n, track, sets), errors, warm_up=n >= LONG)
    return linear.samples(errors) if samples is None else samples
