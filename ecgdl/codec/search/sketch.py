"""A predictor as the encoder drafts it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ecgdl.codec.format import dwt
from ecgdl.codec.format.block import code_step, stored_step
from ecgdl.codec.format.neighbourhood import Role
from ecgdl.codec.format.series import Stream
from ecgdl.codec.search.quantiser import quantise, rough_bits


@dataclass
class Sketch:
    """A predictor that is rounded and not yet written. It is the `RowCoder` of a draft."""

    bits: float = 0.0
    writes: list[Callable[[Stream], object]] = field(default_factory=list)
    packed: bytes | None = None

    def count(self, value: int | None, most: int) -> int:
        self.writes.append(lambda stream: stream.channel.choice(value, most + 1))
        self.bits += np.log2(most + 1)
        return value or 0

    def step(self, value: float | None) -> int:
        step = stored_step(value or 1)
        self.writes.append(lambda stream: code_step(stream.channel, step))
        self.bits += 12
        return step

    def _row(self, role: Role, levels: int, step: int, row: np.ndarray) -> np.ndarray:
        values = quantise(dwt.analyse_flat(row, levels), step, len(row), levels)
        self.writes.append(lambda stream: stream.series(role, len(row), levels, track=None, values=values))
        self.bits += 12 + rough_bits(np.abs(values[values != 0]))
        return dwt.synthesise_flat(values * step, len(row), levels)

    def rows(self, role: Role, n: int, levels: list[int], steps: list[int], rows: np.ndarray | None) -> np.ndarray:
        assert rows is not None
        decoded = [self._row(role, depth, step, row) for depth, step, row in zip(levels, steps, rows, strict=True)]
        return np.stack(decoded)
