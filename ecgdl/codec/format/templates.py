"""Predicts a lead from a codebook of beats that is stored with it.

Each shape has a mean beat and a few principal components, and each beat has a weight for each component.
"""

from typing import Protocol

import numpy as np

from ecgdl.codec.format.neighbourhood import Role
from ecgdl.codec.format.track import Track

MAX_COMPONENTS = 24
UNIT_BITS = 14  # components have unit length, in units of 2^-14
WEIGHT_LEVELS = 4
_CURVE_LEVELS = 5


class Codebook(Protocol):
    """What the encoder supplies, stage by stage. The decoder has none."""

    @property
    def weight_step(self) -> int:
        """The quantiser's step of all weights."""

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean beat of each shape, and a step for each."""

    def components(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The components of the beats of one shape, and a step for each."""

    def weights(self, basis: np.ndarray) -> tuple[np.ndarray, list[int]]:
        """Those beats' weights for the decoded components, and for each row 1 if it goes through a DWT."""


class RowCoder(Protocol):
    """How a version of the format stores the numbers of a codebook. Given None, it reads them."""

    def count(self, value: int | None, most: int) -> int: ...

    def step(self, value: float | None) -> int: ...

    def rows(self, role: Role, n: int, levels: list[int], steps: list[int], rows: np.ndarray | None) -> np.ndarray:
        """Series of one length, each through its own number of DWT levels and with its own step, as they decode."""


def _code_curves(coder: RowCoder, count: int, n: int, given: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
    """Codes `count` curves of `n` samples. `given` is the curves and the step for each."""
    steps = [coder.step(given and given[1][k]) for k in range(count)]
    return coder.rows(Role.CURVE, n, levels=[_CURVE_LEVELS] * count, steps=steps, rows=given and given[0])


def code_templates(coder: RowCoder, track: Track, n: int, fit: Codebook | None) -> np.ndarray:
    """Codes a codebook and its weights, and returns their prediction in units of 2^-FRACTION."""
    n_shapes = int(track.shapes.max()) + 1
    means = _code_curves(coder, n_shapes, track.length, fit.means() if fit else None)
    beats = means[track.shapes]
    step = coder.step(fit.weight_step if fit else None)
    for shape in range(n_shapes):
        members = track.shapes == shape
        components = fit.components(members) if fit else None
        count = coder.count(components and len(components[0]), MAX_COMPONENTS)
        if not count:
            continue
        basis = _code_curves(coder, count, track.length, components)
        given = fit.weights(basis) if fit else None  # fitted to the components as they decode
        levels = [WEIGHT_LEVELS * coder.count(given and given[1][k], 1) for k in range(count)]
        n_members = int(members.sum())
        weights = coder.rows(Role.WEIGHTS, n_members, levels=levels, steps=[step] * count, rows=given and given[0])
        beats[members] += (weights.T @ basis) >> UNIT_BITS
    return track.overlap_add(beats, n)
