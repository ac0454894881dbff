"""Adaptive probability models for integers whose size can be guessed from their surroundings.

A sequence is cut into lanes that advance together. Within a lane every value sees those before it, as in a serial
coder; across lanes NumPy works on whole columns.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ecgdl.codec.format.channel import Channel

ONE = 1 << 12  # expected magnitudes are in these fixed-point units
_SEEN = 1 << 10  # what one observation adds to a count
_PRIOR = 12 * _SEEN

# A magnitude is a token and plain bits: 0 to 15 stand for themselves, then two tokens an octave.
_FIRST = np.array([*range(16), *(base << shift for shift in range(3, 39) for base in (2, 3))])
_EXTRA = np.array([0] * 16 + [shift for shift in range(3, 39) for _ in (2, 3)])
# Three classes of expected magnitude an octave.
_EDGES = np.array([base << shift >> 2 for shift in range(2, 46) for base in (8, 10, 13)])


@cache
def _prior() -> np.ndarray:
    """`[classes, tokens]`: the counts before anything has been seen."""
    rows = []
    for mean in map(int, _EDGES):
        spread = 6 * mean + 2 * ONE
        above = [_PRIOR]
        for least in map(int, _FIRST[1:]):
            denominator = (mean + ONE * 2 // 3) * (spread + (least - 1) * ONE) ** 7
            above.append(_PRIOR * mean * spread**7 // denominator)
        rows.append(-np.diff(above, append=0) + 1)
    return np.array(rows)


def _token(magnitudes: np.ndarray) -> np.ndarray:
    tokens = magnitudes.copy()
    large = np.flatnonzero(tokens > 16)
    tokens[large] = np.searchsorted(_FIRST, tokens[large], "right") - 1
    return tokens


class Magnitudes:
    """Counts of tokens per class of expected magnitude."""

    def __init__(self, trust: int = 1) -> None:
        self.counts = (_prior() - 1) * trust + 1

    def rows(self, expected: np.ndarray) -> np.ndarray:
        """The class of each expected magnitude."""
        return np.searchsorted(_EDGES[:-1], expected)

    def code(self, channel: Channel, rows: np.ndarray, top: int, magnitudes: np.ndarray | None) -> np.ndarray:
        """Codes magnitudes of the classes `rows`, and learns from them. `top` is the highest token that can occur."""
        given_tokens = None if magnitudes is None else _token(magnitudes)
        tokens = channel.symbols(self.counts[rows, : top + 1], given_tokens)
        np.add.at(self.counts.ravel(), rows * len(_FIRST) + tokens, _SEEN)
        if top < 16:
            return tokens
        given_bits = None if magnitudes is None else magnitudes - _FIRST[tokens]
        return _FIRST[tokens] + channel.bits(_EXTRA[tokens], given_bits)


def code_top(channel: Channel, largest: int | None) -> int:
    """Codes the token of the largest magnitude."""
    token = None if largest is None else int(_token(np.array([largest], np.int64))[0])
    return channel.number(token, len(_FIRST) - 1)


def code_signs(channel: Channel, counts: np.ndarray, contexts: np.ndarray, negative: np.ndarray | None) -> np.ndarray:
    """Codes a sign, −1 or 1, for each context. `counts` is `[contexts, 2]`, and learns."""
    bits = channel.symbols(counts[contexts], negative)
    np.add.at(counts, (contexts, bits), 1)
    return 1 - 2 * bits


@dataclass(frozen=True)
class Hints:
    """What the decoder knows of each value of a sequence before it reads it."""

    kind: np.ndarray  # values of one kind are of similar size; numbered from 0
    parent: np.ndarray | None = None  # the value at the same time in the next coarser band
    around: np.ndarray | None = None  # the sum of the magnitudes of the parent's two neighbours


def code_sequence(
    channel: Channel,
    model: Magnitudes,
    hints: Hints,
    values: np.ndarray | None,
    steady: bool = False,
) -> np.ndarray:
    """Codes a sequence of integers. Version 3 uses it for a few short ones.

    `steady`, and the hints of a parent, are for reading version 1. `steady` is for noise, whose size changes slowly:
    lanes are longer, and the last two values count for less.
    """
    n = len(hints.kind)
    largest = 0 if values is None else int(np.abs(values).max(initial=0))
    top = code_top(channel, largest)
    result = np.zeros(n, np.int64)
    if not top:
        return result
    typical_class = None if values is None else int(model.rows(np.floor(np.abs(values) + 0.35).mean() * ONE))
    typical = int(_EDGES[channel.number(typical_class, len(_EDGES) - 1)])
    steps = min(512 if steady else 64, 4 + n // 8, n)
    lanes = -(-n // steps)
    n_kinds = hints.kind.max() + 1
    totals = np.full(n_kinds, 2 * typical)
    seen = np.full(n_kinds, 2)
    # For each lane: its last value, the one before that, and a running mean of its magnitudes.
    last = np.zeros(lanes, np.int64)
    before = np.zeros(lanes, np.int64)
    recent = np.full(lanes, typical)
    sign_counts = np.full((54, 2), 4)
    for step in range(steps):
        at = slice(step, n, steps)
        kind = hints.kind[at]
        last = last[: len(kind)]  # the last lane may have ended
        before = before[: len(kind)]
        recent = recent[: len(kind)]
        usual = totals[kind] // seen[kind]
        near = 3 * np.abs(last) + 2 * np.abs(before)
        context = 3 * np.sign(last) + np.sign(before) + 4
        if steady:
            expected = (near * ONE + 32 * recent + 27 * usual) >> 6
        elif hints.parent is None or hints.around is None:
            expected = (near * ONE + 3 * recent + 8 * usual) >> 4
        else:
            near += np.abs(hints.parent[at]) + hints.around[at] // 2
            expected = (near * ONE + 3 * recent + 5 * usual) >> 4
            context += 9 * (np.sign(hints.parent[at]) + 1) + 27 * (np.arange(step, n, steps) & 1)
        rows = model.rows(expected)
        wanted = None if values is None else np.abs(values[at])
        magnitudes = model.code(channel, rows, top, wanted)
        nonzero = np.flatnonzero(magnitudes)
        np.add.at(totals, kind[nonzero], magnitudes[nonzero] * ONE)
        seen += np.bincount(kind, minlength=len(seen))
        recent += (magnitudes * ONE - recent) >> 3
        negative = None if values is None else values[at][nonzero] < 0
        magnitudes[nonzero] *= code_signs(channel, sign_counts, context[nonzero], negative)
        result[at] = magnitudes
        before = last
        last = magnitudes
    return result
