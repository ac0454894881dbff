"""Where the beats of a block are, and which shape each has. All leads share it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgdl.codec.format.channel import Channel, expect
from ecgdl.codec.format.container import VERSION
from ecgdl.codec.format.contexts import Hints, Magnitudes, code_sequence
from ecgdl.codec.format.noise import code_noise

MAX_SHAPES = 15
LARGEST_TAP = 63  # in sixteenths
_MAX_ORDER = 12
_ORDER_OF_VERSION_1 = 3

# The encoder's choice of taps, from `[beats, order]` earlier deviations and the deviations that followed them.
FitTaps = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _count_up_to(edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each time, the edges up to it. Both rise, and the edges are far fewer, so it is they that are looked up."""
    lengths = np.diff(np.searchsorted(times, edges), prepend=0, append=len(times))
    return np.arange(len(lengths)).repeat(lengths)


@final
@dataclass(frozen=True)
class Track:
    """The beats of a block.

    `shapes` is 0 for the commonest. A beat's window runs from `before` samples ahead of it for `length` samples.
    """

    positions: np.ndarray
    shapes: np.ndarray
    before: int
    length: int

    def windows(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """`[beats, length]`: indices into a signal that `pad` has extended."""
        return self.positions[chosen, None] + np.arange(self.length)

    def pad(self, signal: np.ndarray) -> np.ndarray:
        """The signal between enough zeros for every window."""
        return np.concatenate([np.zeros(self.before, signal.dtype), signal, np.zeros(self.length, signal.dtype)])

    def overlap_add(self, beats: np.ndarray, n: int) -> np.ndarray:
        """The `n` samples that `[beats, length]` come to, each added at its window."""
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
        """The samples from the nearest beat to each of the rising times."""
        midpoints = (self.positions[:-1] + self.positions[1:]) >> 1
        nearest = _count_up_to(midpoints + 1, times)
        return times - self.positions[nearest]


def _code_shapes(channel: Channel, count: int, shapes: np.ndarray | None) -> np.ndarray:
    n_shapes = channel.number(None if shapes is None else shapes.max(), MAX_SHAPES) + 1
    result = np.zeros(count, np.int64)
    if n_shapes == 1:
        return result
    counts = np.ones((9, n_shapes), np.int64)
    context = 0  # the last two shapes, each limited to 2
    for i in range(count):
        shape = channel.symbols(counts[context, None], None if shapes is None else shapes[i, None])[0]
        result[i] = shape
        counts[context, shape] += 3
        context = context % 3 * 3 + min(shape, 2)
    return result


def _undo_prediction(rest: np.ndarray, taps: list[int], n: int) -> list[int]:
    """The deviations of the intervals from their means."""
    history = [0] * len(taps)
    for value in rest.tolist():
        total = sum(tap * history[-1 - lag] for lag, tap in enumerate(taps))
        history.append(value + ((total + 8) >> 4))
        expect(abs(history[-1]) <= n, "a beat lies outside its block")
    return history[len(taps) :]


def code_track(
    channel: Channel, n: int, track: Track | None, version: int = VERSION, fit_taps: FitTaps | None = None
) -> Track:
    """Codes the beats of a block of `n` samples. To write them, give `fit_taps` too.

    An RR interval is the mean for its pair of shapes, a linear prediction from earlier ones, and a coded rest.
    """
    count = channel.number(track and len(track.positions), n)
    length = channel.number(track and track.length, 2**17)
    before = channel.number(track and track.before, length)
    expect(count and length and count * length <= 8 * n, "the beats do not fit")
    shapes = _code_shapes(channel, count, track and track.shapes)
    previous_shapes = np.r_[0, shapes[:-1]]
    pairs = 2 * (previous_shapes > 0) + (shapes > 0)
    intervals = None if track is None else np.diff(track.positions, prepend=0)
    means = np.zeros(4, np.int64)
    for pair in np.unique(pairs):
        given_mean = None if intervals is None else int(np.median(intervals[pairs == pair]))
        means[pair] = channel.number(given_mean, n)

    order = _ORDER_OF_VERSION_1 if version == 1 else min(count // 100, _MAX_ORDER)
    given_taps = None
    given_rest = None
    if intervals is not None:
        assert fit_taps
        deviations = intervals - means[pairs]
        past = sliding_window_view(np.pad(deviations, (order, 0)), order)[:count, ::-1]
        given_taps = fit_taps(past, deviations)
        given_rest = deviations - ((past @ given_taps + 8) >> 4)
    taps = [channel.signed(None if given_taps is None else int(given_taps[lag]), LARGEST_TAP) for lag in range(order)]
    if version == 1:
        rest = code_sequence(channel, Magnitudes(), Hints(pairs), given_rest)
    else:
        rest = code_noise(channel, pairs, given_rest)
    positions = np.cumsum(means[pairs] + _undo_prediction(rest, taps, n))
    expect(positions[0] >= 0 and positions[-1] < n and (np.diff(positions) > 0).all(), "the beats are out of order")
    return Track(positions, shapes, before, length)
