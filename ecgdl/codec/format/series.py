"""Codes the quantised wavelet bands of a series, with the probabilities of the context network."""

from collections import defaultdict, deque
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
_FEWEST_ODDS = -72  # in quarters of an octave
_MOST_ODDS = 40
_SEEN = 16  # what an observation adds to a count
_TRUST = 64  # how many observations of the rarer kind the network's word is worth
_MEAN_OF_ONE = 27  # the class of `Magnitudes` with that mean


@cache
def _odds() -> np.ndarray:
    """`[classes, 2]`: the counts of no and yes before anything has been seen."""
    quarters = np.arange(_FEWEST_ODDS, _MOST_ODDS + 1)
    no_is_likelier = quarters < 0
    distance = np.where(no_is_likelier, -1 - quarters, quarters)
    likelier = np.array([1117, 1328, 1579, 1878])[distance % 4] << (distance // 4)
    no = np.where(no_is_likelier, likelier, 1024)
    yes = np.where(no_is_likelier, 1024, likelier)
    counts = np.column_stack([no, yes])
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


class Stream:
    """The series of a block. All go through one range coder, and share their statistics.

    Which earlier series a new one leans on is the encoder's choice: it overrides `choose_companion`.
    """

    def __init__(self, channel: Channel, fs: float) -> None:
        self.channel = channel
        self.octave = int(fs).bit_length()
        self.zeros = _Flags()
        self.signs = _Flags()
        self.magnitudes = Magnitudes(trust=8)
        self.earlier: dict[tuple[Role, int, int], deque[np.ndarray]] = defaultdict(lambda: deque(maxlen=_KEPT))

    def choose_companion(self, levels: np.ndarray, earlier: deque[np.ndarray]) -> int:
        """Twice the place of the companion among `earlier`, plus 1 to turn its sign. Any choice can be decoded."""
        return 0

    def code_pass(self, features: np.ndarray, top: int, values: np.ndarray | None) -> np.ndarray:
        """Codes which values of a pass are not 0, then their magnitudes, then their signs."""
        if features.shape[1] < _MANY:
            odds = log_odds(features)
        else:  # most values of a long band lie among zeros, and so share their features
            distinct, which = distinct_features(features)
            odds = log_odds(distinct).take(which, 1)
        result = self.zeros.code(self.channel, odds[0], None if values is None else values != 0)
        where = np.flatnonzero(result)
        if not len(where):
            return result
        given = None if values is None else values[where]
        rows = ((odds[1, where] + 2) >> 2) + _MEAN_OF_ONE
        rows = np.minimum(np.maximum(rows, 0), len(self.magnitudes.counts) - 1)
        sizes = 1 + self.magnitudes.code(self.channel, rows, top, None if given is None else np.abs(given) - 1)
        negative = self.signs.code(self.channel, odds[2, where], None if given is None else given < 0)
        result[where] = sizes * (1 - 2 * negative)
        return result

    def _code_surroundings(
        self, role: Role, track: Track | None, earlier: deque[np.ndarray], edges: np.ndarray, values: np.ndarray | None
    ) -> Surroundings:
        if not earlier:
            return Surroundings(role, self.octave, track, companion=None, activity=None)
        given = None if values is None else self.choose_companion(signed_level(values), earlier)
        place, is_turned = divmod(self.channel.choice(given, 2 * len(earlier)), 2)
        companion = -earlier[place] if is_turned else earlier[place]
        activity = sum(np.abs(other) for other in earlier) // len(earlier)
        return Surroundings(
            role,
            self.octave,
            track,
            companion=np.split(companion, edges[1:-1]),
            activity=np.split(activity, edges[1:-1]),
        )

    def series(self, role: Role, n: int, levels: int, track: Track | None, values: np.ndarray | None) -> np.ndarray:
        """Codes the bands of a series of `n` samples, which lie end to end. The first goes as its differences."""
        edges = np.cumsum([0, *dwt.band_lengths(n, levels)])
        given_bands = None
        if values is not None:
            if levels:
                values = np.r_[np.diff(values[: edges[1]], prepend=0), values[edges[1] :]]
            last_nonzero = np.flatnonzero(values).max(initial=-1)
            given_bands = int(np.searchsorted(edges, last_nonzero, "right"))
        n_bands = self.channel.choice(given_bands, levels + 2)
        result = np.zeros(edges[-1], np.int64)
        if not n_bands:
            return result
        top = code_top(self.channel, None if values is None else np.abs(values).max() - 1)

        earlier = self.earlier[role, n, levels]
        around = self._code_surroundings(role, track, earlier, edges, values)
        known = np.zeros(edges[-1], np.int16)
        bands = np.split(known, edges[1:-1])
        for b in range(n_bands):
            span = slice(edges[b], edges[b + 1])
            for at, features in passes(around, known=bands[:b], band=bands[b], levels=levels, last=n_bands - 1):
                coded = self.code_pass(features, top, None if values is None else values[span][at])
                result[span][at] = coded
                bands[b][at] = signed_level(coded)
        earlier.append(known)
        if levels:
            result[: edges[1]] = result[: edges[1]].cumsum()
        return result
