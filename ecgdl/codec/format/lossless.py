"""Codes what the prediction leaves, exactly: linear prediction from the samples before, then the errors.

The taps weigh differences, so the baseline does not count and they can be coarse. Further taps weigh the prediction's
own slopes, since a beat that is a little larger or later than its template differs by those.
"""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgdl.codec.format.channel import Channel
from ecgdl.codec.format.dwt import FRACTION
from ecgdl.codec.format.noise import code_noise
from ecgdl.codec.format.tap_sets import KINDS, code_sets, zones_of
from ecgdl.codec.format.track import Track

LONG = 50_000  # samples, from which several sets of taps pay
_LAGS = np.array([*range(1, 18), 19, 22, 26, 32, 42, 58, 84, 128])  # a tap weighs the change between two of them
FEWEST_TAP_BITS = 8  # of a tap's fraction
MOST_TAP_BITS = 15
_SLOPES = 12
_HALF = 1 << (FRACTION - 1)
_CACHED_RUNS = 4  # so many fit into the processor's cache


class ExactFit(Protocol):
    """What the encoder supplies, stage by stage. The decoder has none.

    Attributes:
        samples: The lead, without its centre.
        left: What the prediction leaves of it, in units of 2^-FRACTION.
    """

    samples: np.ndarray
    left: np.ndarray

    def kinds(self, zones: np.ndarray) -> np.ndarray:
        """The kind of noise of each stretch of a long lead."""

    def taps(self, sets: np.ndarray, lags: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, int]:
        """The taps of all sets end to end, as whole numbers, and the bits of their fraction."""


def run_length(n: int) -> int:
    """The samples after which the predictor starts afresh, so that the decoder can work on all runs at once."""
    return min(max(n // 64, 1280), 4096)


def by_runs(values: np.ndarray, run: int) -> np.ndarray:
    """The values as `[runs, run]`, filled up with 0."""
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
    for column, column_taps in zip(columns, taps.T, strict=True):
        total += column * (column_taps[0] if len(taps) == 1 else column_taps.take(sets))
    return total


def _turn(guess: np.ndarray) -> np.ndarray:
    """−1 where the guess is rounded up, else 1. Times an error, it makes the likelier neighbour +1."""
    return 1 - ((guess >> (FRACTION - 2)) & 2)


def _on_values(taps: np.ndarray, bits: int) -> np.ndarray:
    """The taps that give the same guess from the earlier values themselves."""
    direct = np.diff(taps, prepend=0)
    direct[:, 0] += 1 << bits
    return direct


def _cells(n: int, track: Track | None, sets: np.ndarray) -> np.ndarray:
    """The cell of each sample. Errors of one cell are of a similar size."""
    if not track:
        return sets
    if n < LONG:
        return track.phase(np.arange(n), max(1, track.length // 24))
    phases = track.phase(np.arange(n), max(1, track.length // 96))
    coarse_phases = phases >> 4
    n_between_beats = (coarse_phases.max() + 1) * KINDS
    return np.where(sets < KINDS, coarse_phases * KINDS + sets, n_between_beats + phases)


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
        self.n = len(prediction)
        self.run = run_length(self.n)
        self.bits = bits
        self.starts = starts << FRACTION
        self.lags = lags
        self.taps = _on_values(taps[:, : len(lags)], bits)
        self.prediction = by_runs(prediction, self.run)
        self.sets = by_runs(sets, self.run)
        self.of_slopes = by_runs(weighted(slopes.T, taps[:, len(lags) :], sets), self.run)

    def errors(self, samples: np.ndarray) -> np.ndarray:
        """How far each sample is from its guess."""
        samples = by_runs(samples, self.run)
        reach = self.lags[-1]
        left = (samples << FRACTION) - self.prediction
        history = np.hstack([self.starts[:, None].repeat(reach, 1), left])
        errors = np.empty_like(samples)
        for first in range(0, len(samples), _CACHED_RUNS):
            runs = slice(first, first + _CACHED_RUNS)
            past = (history[runs, reach - lag : -lag] for lag in self.lags)
            total = weighted(past, self.taps, self.sets[runs]) + self.of_slopes[runs]
            guess = self.prediction[runs] + (total >> self.bits)
            errors[runs] = (samples[runs] - ((guess + _HALF) >> FRACTION)) * _turn(guess)
        return errors.ravel()[: self.n]

    def samples(self, errors: np.ndarray) -> np.ndarray:
        """Undoes `errors`, a sample of every run at a time."""
        result = by_runs(errors, self.run).T.copy()
        prediction = self.prediction.T.copy()
        sets = self.sets.T.copy()
        of_slopes = self.of_slopes.T.copy()
        reach = self.lags[-1]
        history = np.tile(self.starts, (reach + len(result), 1))
        for t, rows in enumerate(np.arange(len(result))[:, None] + reach - self.lags):
            past = history.take(rows, 0)
            total = self.taps[0] @ past if len(self.taps) == 1 else np.einsum("lk,kl->l", self.taps[sets[t]], past)
            guess = prediction[t] + ((total + of_slopes[t]) >> self.bits)
            result[t] = ((guess + _HALF) >> FRACTION) + result[t] * _turn(guess)
            history[reach + t] = (result[t] << FRACTION) - prediction[t]
        return result.T.ravel()[: self.n]


def _code_taps(
    channel: Channel, sets: np.ndarray, lags: np.ndarray, slopes: np.ndarray, fit: ExactFit | None
) -> tuple[np.ndarray, int]:
    """Codes the taps. Returns them as `[sets, lags + slopes]`, and the bits of their fraction."""
    given_taps = None
    extra_bits = None
    if fit:
        given_taps, given_bits = fit.taps(sets, lags, slopes)
        extra_bits = given_bits - FEWEST_TAP_BITS
    bits = FEWEST_TAP_BITS + channel.choice(extra_bits, MOST_TAP_BITS - FEWEST_TAP_BITS + 1)
    n_sets = sets.max() + 1
    width = len(lags) + slopes.shape[1]
    taps = code_noise(channel, np.tile(np.arange(width), n_sets), given_taps)
    return taps.reshape(n_sets, width), bits


def code_exactly(
    channel: Channel,
    prediction: np.ndarray,
    hum: np.ndarray | int,
    track: Track | None,
    fs: float,
    fit: ExactFit | None,
) -> np.ndarray:
    """Codes a lead's samples, and returns them. `prediction`, and the `hum` in it, are in units of 2^-FRACTION."""
    n = len(prediction)
    lags = _LAGS[: max(n // 300, 1)]
    slopes = slopes_of(prediction - hum)
    sets = np.zeros(n, np.intp)
    if n >= LONG:
        zones = zones_of(n, track, fs)
        sets = code_sets(channel, zones, fit.kinds(zones) if fit else None)
    taps, bits = _code_taps(channel, sets, lags, slopes, fit)
    run = run_length(n)
    given_starts = (fit.left[::run] + _HALF) >> FRACTION if fit else None
    starts = code_noise(channel, np.zeros(-(-n // run), np.intp), given_starts)

    linear = _Filter(prediction, slopes=slopes, starts=starts, lags=lags, taps=taps, bits=bits, sets=sets)
    given_errors = linear.errors(fit.samples) if fit else None
    errors = code_noise(channel, _cells(n, track, sets), given_errors, warm_up=n >= LONG)
    return fit.samples if fit else linear.samples(errors)
