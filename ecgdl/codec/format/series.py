"""Codes the quantised wavelet bands of a series, with the probabilities of the context network."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import cache

import numpy as np

from ecgdl.codec.format import dwt
from ecgdl.codec.format.channel import Channel
from ecgdl.codec.format.context_network import log_odds
from ecgdl.codec.format.contexts import Magnitudes, code_top
from ecgdl.codec.format.neighbourhood import Role, Surroundings, distinct_features, passes, signed_level
from ecgdl.codec.format.track import Track

_MANY = 4000
_KEPT = 11  # the earlier series of a kind that a later one can lean on
_FEWEST_ODDS, _MOST_ODDS = -72, 40  # in quarters of an octave
_SEEN, _TRUST = (
    16,
    64,
)  # what an observation adds to a count; and how many of the rarer kind the network's word is worth
_MEAN_OF_ONE = 27  # the class of `Magnitudes` with that mean

Observer = Callable[[np.ndarray, np.ndarray], None]  # gets the features and values of each pass


@cache
def _odds() -> np.ndarray:
    quarters = np.arange(_FEWEST_ODDS, _MOST_ODDS + 1)
    likelier = np.array([1117, 1328, 1579, 1878])[np.where(quarters < 0, -1 - quarters, quarters) % 4]
    likelier = likelier << np.where(quarters < 0, -1 - quarters, quarters) // 4
    counts = np.column_stack([np.where(quarters < 0, likelier, 1024), np.where(quarters < 0, 1024, likelier)])
    return counts * _SEEN * _TRUST // 1024


class _Flags:
    """Counts of no and yes for each class of odds. They start at those odds, and adapt on a long recording."""

    def __init__(self) -> None:
        self.counts = _odds().copy()

    def code(self, channel: Channel, twelfths: np.ndarray, flags: np.ndarray | None) -> np.ndarray:
        rows = np.minimum(np.maximum(twelfths // 3, _FEWEST_ODDS), _MOST_ODDS) - _FEWEST_ODDS
        flags = channel.symbols(self.counts[rows], flags)
        self.counts += _SEEN * np.bincount(2 * rows + flags, minlength=self.counts.size).reshape(-1, 2)
        return flags


def _most_similar(own: np.ndarray, earlier: deque[np.ndarray]) -> int:
    """Twice its place among them, plus 1 if it has the opposite sign."""
    where = np.flatnonzero(own)
    products = np.array([other[where].astype(float) @ own[where] for other in earlier])
    best = int(np.argmax(np.abs(products) / [np.linalg.norm(other) + 1 for other in earlier]))
    return 2 * best + int(products[best] < 0)


class Stream:
    """All of a block goes through one range coder, and its series share their statistics."""

    def __init__(self, channel: Channel, fs: float, observer: Observer | None = None) -> None:
        self.channel, self.octave, self.observer = channel, int(fs).bit_length(), observer
        self.zeros, self.signs, self.magnitudes = _Flags(), _Flags(), Magnitudes(trust=8)
        self.earlier: dict[tuple[Role, int, int], deque[np.ndarray]] = defaultdict(lambda: deque(maxlen=_KEPT))

    def _code_pass(self, features: np.ndarray, top: int, values: np.ndarray | None) -> np.ndarray:
        if self.observer and values is not None:
            self.observer(features, values)
            return values
        if features.shape[1] < _MANY:
            odds = log_odds(features)
        else:  # most values of a long band lie among zeros, and so share their features
            distinct, which = distinct_features(features)
            odds = log_odds(distinct).take(which, 1)
        result = self.zeros.code(self.channel, odds[0], None if values is None else values != 0)
        where = np.flatnonzero(result)
        if len(where):
            own = None if values is None else values[where]
            rows = np.minimum(np.maximum((odds[1, where] + 2 >> 2) + _MEAN_OF_ONE, 0), len(self.magnitudes.counts) - 1)
            sizes = 1 + self.magnitudes.code(self.channel, rows, top, None if own is None else np.abs(own) - 1)
            result[where] = sizes * (
                1 - 2 * self.signs.code(self.channel, odds[2, where], None if own is None else own < 0)
            )
        return result

    def series(self, role: Role, n: int, levels: int, track: Track | None, values: np.ndarray | None) -> np.ndarray:
        """`values` are the bands of a series of `n` samples, end to end. The first band goes as its differences."""
        channel, edges = self.channel, np.cumsum([0, *dwt.band_lengths(n, levels)])
        if values is not None and levels:
            values = np.r_[np.diff(values[: edges[1]], prepend=0), values[edges[1] :]]
        used = None if values is None else int(np.searchsorted(edges, np.flatnonzero(values).max(initial=-1), "right"))
        used, result = channel.choice(used, levels + 2), np.zeros(edges[-1], np.int64)
        if not used:
            return result
        top = code_top(channel, None if values is None else np.abs(values).max() - 1)

        earlier, companion, activity = self.earlier[role, n, levels], None, None
        if earlier:
            choice = channel.choice(
                None if values is None else _most_similar(signed_level(values), earlier), 2 * len(earlier)
            )
            companion = np.split(earlier[choice // 2] * (1 - 2 * (choice % 2)), edges[1:-1])
            activity = np.split(sum(np.abs(other) for other in earlier) // len(earlier), edges[1:-1])
        around = Surroundings(role, self.octave, track, companion, activity)
        known = np.zeros(edges[-1], np.int16)
        bands = np.split(known, edges[1:-1])
        for b in range(used):
            own = slice(edges[b], edges[b + 1])
            for at, features in passes(around, bands[:b], bands[b], levels, used - 1):
                result[own][at] = found = self._code_pass(features, top, None if values is None else values[own][at])
                bands[b][at] = signed_level(found)
        earlier.append(known)
        if levels:
            result[: edges[1]] = result[: edges[1]].cumsum()
        return result
