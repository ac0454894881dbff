"""Predicts a lead from a codebook of beats that is stored with it.

Each shape has a mean beat and a few principal components, and each beat has a weight for each component.
"""

from typing import Protocol

import numpy as np

from ecgdl.codec import dwt
from ecgdl.codec.channel import Channel
from ecgdl.codec.contexts import BIT_PRICE, Hints, Magnitudes, code_sequence
from ecgdl.codec.track import Track

MAX_COMPONENTS = 24
UNIT_BITS = 14  # components have unit length, in units of 2^-14
WEIGHT_LEVELS = 4
_CURVE_LEVELS = 5


class Codebook(Protocol):
    """What the encoder supplies, stage by stage. The decoder has none."""

    @property
    def weight_step(self) -> int: ...

    def means(self) -> tuple[np.ndarray, np.ndarray]: ...

    def components(self, beats: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    def weights(self, basis: np.ndarray) -> tuple[np.ndarray, list[int]]: ...


def _code_rows(
    channel: Channel, model: Magnitudes, n: int, levels: list[int], steps: list[int], rows: np.ndarray | None
) -> np.ndarray:
    """Series of one length, each through its own number of DWT levels and with its own step, as one sequence."""
    lengths = [dwt.band_lengths(n, depth) for depth in levels]
    flat = [size for row in lengths for size in row]
    values = None
    if rows is not None:
        series = zip(rows, steps, levels, strict=True)
        values = np.concatenate([band for row, step, depth in series for band in dwt.analyse(row / step, depth)])
    coded = code_sequence(channel, model, Hints(np.repeat(np.arange(len(flat)), flat)), values, BIT_PRICE)
    bands = iter(np.split(coded, np.cumsum(flat)))
    return np.stack(
        [dwt.synthesise([next(bands) * step for _ in row], n) for row, step in zip(lengths, steps, strict=True)]
    )


def _code_curves(
    channel: Channel, model: Magnitudes, count: int, n: int, given: tuple[np.ndarray, np.ndarray] | None
) -> np.ndarray:
    """`given` is the curves and the step for each."""
    steps = [channel.number(given and max(1, round(given[1][k]))) for k in range(count)]
    return _code_rows(channel, model, n, [_CURVE_LEVELS] * count, steps, given and given[0])


def code_templates(channel: Channel, track: Track, n: int, fit: Codebook | None) -> np.ndarray:
    """The prediction, in units of 2^-FRACTION. The encoder fits each stage to what the decoder has of the last."""
    curve_model, weight_model, n_shapes = Magnitudes(), Magnitudes(), int(track.shapes.max()) + 1
    beats = _code_curves(channel, curve_model, n_shapes, track.length, fit.means() if fit else None)[track.shapes]
    step = channel.number(fit.weight_step if fit else None)
    for shape in range(n_shapes):
        members = track.shapes == shape
        components = fit.components(beats, members) if fit else None
        if count := channel.number(components and len(components[0]), MAX_COMPONENTS):
            basis = _code_curves(channel, curve_model, count, track.length, components)
            given = fit.weights(basis) if fit else None
            levels = [WEIGHT_LEVELS * channel.number(given and given[1][k], 1) for k in range(count)]
            weights = _code_rows(channel, weight_model, int(members.sum()), levels, [step] * count, given and given[0])
            beats[members] += weights.T @ basis >> UNIT_BITS
    return track.overlap_add(beats, n)
