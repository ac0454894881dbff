"""Codes the errors of a lossless prediction: noise, whose size changes with time and with the place in the beat.

The values go in sixteen interleaved passes, so that most have known ones on both sides.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from ecgdl.codec.format.channel import Channel
from ecgdl.codec.format.contexts import ONE, Magnitudes, code_top

_STARTS = (0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15)
_STRIDE = len(_STARTS)
_WINDOWS = (3, 24), (12, 20), (48, 8), (256, 1)  # how far each reaches, and what a known value in it weighs
_USUAL_WEIGHT = 200  # of the usual size against the windows
_USUAL_COUNT = 4  # of the usual size against a cell's own values
_UNIT = 64  # a value of its cell's usual size
_LARGEST = 1 << 32


@cache
def _known(done: int, half: int) -> int:
    """How many values within `half` of one are known, after so many passes and away from the ends."""
    return sum((_STARTS[done] + k) % _STRIDE in _STARTS[:done] for k in range(-half, half + 1))


def _pieces(count: int, done: int, warm_up: bool) -> list[slice]:
    """The pieces of a pass's values. The statistics learn after each piece."""
    if done or not warm_up:
        return [slice(None)]
    ends = [count >> k for k in range(6, -1, -1)]
    return [slice(first, last) for first, last in pairwise([0, *ends])]


def code_noise(channel: Channel, cells: np.ndarray, errors: np.ndarray | None, warm_up: bool = False) -> np.ndarray:
    """Codes errors, each e as 2|e| − (e > 0). `cells` has each one's part of the beat.

    `warm_up` is for many values: the first pass then goes in growing pieces.
    """
    n = len(cells)
    n_cells = cells.max() + 1
    folded = None if errors is None else 2 * np.abs(errors) - (errors > 0)
    top = code_top(channel, None if folded is None else folded.max())
    result = np.zeros(n, np.int64)
    if not top:
        return result
    usual = 1 + channel.number(None if folded is None else int(_UNIT * np.minimum(folded, _LARGEST).mean()))
    model = Magnitudes()
    sums = np.full(n_cells, _USUAL_COUNT * usual)
    counts = np.full(n_cells, _USUAL_COUNT)
    reach = _WINDOWS[-1][0]
    relative = np.zeros(n + 2 * reach + 1, np.int64)  # to the usual size, less _UNIT; 0 while unknown
    for done, start in enumerate(_STARTS):
        at = slice(start, n, _STRIDE)
        running = np.cumsum(relative)
        excess = np.zeros(1, np.int64)
        weight = _USUAL_WEIGHT
        for half, factor in _WINDOWS:
            in_window = running[reach + 1 + half :][at] - running[reach - half :][at]
            excess = excess + factor * in_window
            weight += factor * _known(done, half)
        for piece in _pieces(len(excess), done, warm_up):
            piece_cells = cells[at][piece]
            size = (sums // counts + 1)[piece_cells]
            expected = size * (excess[piece] + _UNIT * weight) // weight * (ONE // _UNIT) // _UNIT
            given = None if folded is None else folded[at][piece]
            magnitudes = model.code(channel, model.rows(expected), top, given)
            result[at][piece] = magnitudes
            scaled = np.minimum(magnitudes, _LARGEST) * _UNIT
            relative[reach + 1 :][at][piece] = np.minimum(scaled * _UNIT // size, 16 * _UNIT) - _UNIT
            np.add.at(sums, piece_cells, scaled)
            counts += np.bincount(piece_cells, minlength=n_cells)
    return np.where(result % 2, result + 1, -result) >> 1
