"""Where the beats of a block are, and which shape each has. All leads share it."""

from dataclasses import dataclass
from typing import final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgdl.codec.format.channel import Channel, expect
from ecgdl.codec.format.container import VERSION
from ecgdl.codec.format.contexts import Hints, Magnitudes, code_sequence
from ecgdl.codec.format.noise import code_noise

MAX_SHAPES = 15
_MAX_ORDER, _ORDER_OF_VERSION_1 = 12, 3


def _count_up_to(edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each time, the edges up to it. Both rise, and the edges are far fewer, so it is they that are looked up."""
    lengths = np.diff(np.searchsorted(times, edges), prepend=0, append=len(times))
    return np.arange(len(lengths)).repeat(lengths)


@final
@dataclass(frozen=True)
class Track:
    """`shapes` is 0 for the commonest. A beat's window runs from `before` samples ahead of it for `length` samples."""

    positions: np.ndarray
    shapes: np.ndarray
    before: int
    length: int

    def windows(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """`[beats, length]`: indices into a signal that `pad` has extended."""
        return self.positions[chosen, None] + np.arange(self.length)

    def pad(self, signal: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros(self.before, signal.dtype), signal, np.zeros(self.length, signal.dtype)])

    def overlap_add(self, beats: np.ndarray, n: int) -> np.ndarray:
        total = np.zeros(self.before + n + self.length, beats.dtype)
        np.add.at(total, self.windows().ravel(), beats.ravel())
        return total[self.before : self.before + n]

    def phase(self, times: np.ndarray, cell: int) -> np.ndarray:
        """Where each rising time falls in its beat, in cells of that many samples; uncommon shapes count apart."""
        beat = _count_up_to(self.positions - self.before, times) - 1
        offset = times + self.before - self.positions[beat]
        inside = (beat >= 0) & (offset < self.length)
        return np.where(inside, 1 + 2 * (offset // cell) + (self.shapes[beat] > 0), 0)

    def offset(self, times: np.ndarray) -> np.ndarray:
        """From the nearest beat to each of the rising times, in samples."""
        nearest = _count_up_to((self.positions[:-1] + self.positions[1:] >> 1) + 1, times)
        return times - self.positions[nearest]


def _code_shapes(channel: Channel, count: int, shapes: np.ndarray | None) -> np.ndarray:
    n_shapes = channel.number(None if shapes is None else shapes.max(), MAX_SHAPES) + 1
    counts, result, context = np.ones((9, n_shapes), np.int64), np.zeros(count, np.int64), 0
    for i in range(count if n_shapes > 1 else 0):
        result[i] = shape = channel.symbols(counts[context, None], None if shapes is None else shapes[i, None])[0]
        counts[context, shape] += 3
        context = context % 3 * 3 + min(shape, 2)
    return result


def code_track(channel: Channel, n: int, track: Track | None, version: int = VERSION) -> Track:
    """An RR interval is the mean for its pair of shapes, a linear prediction from earlier ones, and a coded rest."""
    count = channel.number(track and len(track.positions), n)
    length = channel.number(track and track.length, 2**17)
    before = channel.number(track and track.before, length)
    expect(count and length and count * length <= 8 * n, "the beats do not fit")
    shapes = _code_shapes(channel, count, track and track.shapes)
    pairs = 2 * (np.r_[0, shapes[:-1]] > 0) + (shapes > 0)
    intervals = None if track is None else np.diff(track.positions, prepend=0)
    means = np.zeros(4, np.int64)
    for pair in np.unique(pairs):
        means[pair] = channel.number(None if intervals is None else int(np.median(intervals[pairs == pair])), n)

    order = _ORDER_OF_VERSION_1 if version == 1 else min(count // 100, _MAX_ORDER)
    weights = rest = None
    if intervals is not None:
        deviations = intervals - means[pairs]
        past = sliding_window_view(np.pad(deviations, (order, 0)), order)[:count, ::-1]
        fitted, trust = np.zeros(order), np.ones(count)
        for _ in range(6):  # least absolute error: missed and early beats must not steer the prediction
            fitted = np.linalg.lstsq(past * trust[:, None], deviations * trust, rcond=None)[0]
            trust = (np.abs(deviations - past @ fitted) + 2) ** -0.5
        weights = np.round(16 * fitted).clip(-63, 63).astype(np.int64)
        rest = deviations - ((past @ weights + 8) >> 4)
    taps = [channel.signed(None if weights is None else int(weights[lag]), 63) for lag in range(order)]
    history = [0] * order
    rest = (
        code_sequence(channel, Magnitudes(), Hints(pairs), rest) if version == 1 else code_noise(channel, pairs, rest)
    )
    for value in rest.tolist():
        history.append(value + (sum(tap * history[-1 - lag] for lag, tap in enumerate(taps)) + 8 >> 4))
        expect(abs(history[-1]) <= n, "a beat lies outside its block")
    positions = np.cumsum(means[pairs] + history[order:])
    expect(positions[0] >= 0 and positions[-1] < n and (np.diff(positions) > 0).all(), "the beats are out of order")
    return Track(positions, shapes, before, length)
