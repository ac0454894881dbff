"""What is stored of a lead in a block, beside its predictor and its residual."""

import zlib
from dataclasses import dataclass
from enum import IntEnum
from typing import final

import numpy as np

from ecgdl.codec.format.channel import Channel
from ecgdl.codec.format.container import VERSION
from ecgdl.codec.format.contexts import Hints, Magnitudes, code_sequence
from ecgdl.codec.format.dwt import FRACTION

MIX_BITS = 12
MIXED_LEADS = 11
_HUM_COUNTS = np.array([[15, 1]])


class PredictorKind(IntEnum):
    NONE = 0
    TEMPLATES = 1
    NETWORK = 2


class Residual(IntEnum):
    NONE = 0
    DWT = 1
    EXACT = 2


@final
@dataclass(frozen=True)
class Outline:
    """A lead is `centre`, plus a `mix` of the leads before it, plus its hum, its predictor and its residual."""

    predictor: int
    residual: int
    limits: tuple[int, int] | None  # the lowest and highest sample
    centre: int
    mix: dict[int, int]  # weights in 2^-MIX_BITS; 0 is the lead that was coded last
    gap_edges: np.ndarray  # where a gap starts, ends, starts…
    has_hum: bool = False

    def base(self, earlier: list[np.ndarray], n: int) -> np.ndarray:
        """In units of 2^-FRACTION; `earlier` are without their centres."""
        total = np.zeros(n, np.int64)
        for back, weight in self.mix.items():
            total += weight * earlier[-1 - back]
        return total >> MIX_BITS - FRACTION

    def rounded(self, value: np.ndarray) -> np.ndarray:
        whole = value + (1 << FRACTION - 1) >> FRACTION
        return whole.clip(*(limit - self.centre for limit in self.limits)) if self.limits else whole

    def samples(self, centred: np.ndarray) -> np.ndarray:
        """As floats, with NaN in the gaps."""
        samples = (centred + self.centre).astype(float)
        if len(self.gap_edges):
            samples[np.searchsorted(self.gap_edges, np.arange(len(centred)), "right") % 2 == 1] = np.nan
        return samples


def code_gaps(channel: Channel, count: int, edges: np.ndarray | None) -> np.ndarray:
    distances = None if edges is None else np.diff(edges, prepend=0)
    return code_sequence(channel, Magnitudes(), Hints(np.arange(count) % 2), distances).cumsum()


def _code_mix(channel: Channel, n_earlier: int, mix: dict[int, int] | None) -> dict[int, int]:
    """The weights have only as many bits as the encoder has left them."""
    free, found = list(range(min(n_earlier, MIXED_LEADS))), {}
    count = channel.choice(None if mix is None else len(mix), len(free) + 1)
    zeros = None if not mix else min(MIX_BITS, *((weight & -weight).bit_length() - 1 for weight in mix.values()))
    shift = channel.choice(zeros, MIX_BITS + 1) if count else 0
    for given in list(mix.items()) if mix else [None] * count:
        back = free.pop(channel.choice(given and free.index(given[0]), len(free)))
        found[back] = channel.signed(given and given[1] >> shift, (1 << 16 - shift) - 1) << shift
    return found


def code_outline(channel: Channel, n: int, n_earlier: int, given: Outline | None, version: int = VERSION) -> Outline:
    predictor, residual = channel.choice(given and given.predictor, 3), channel.choice(given and given.residual, 3)
    centre, limits, edges = channel.signed(given and given.centre, 2**31), None, np.zeros(0, np.int64)
    if channel.choice(given and int(given.limits is not None), 2):
        below, above = (channel.number(given and given.limits and abs(given.limits[k] - centre), 2**32) for k in (0, 1))
        limits = centre - below, centre + above
    if channel.choice(given and int(len(given.gap_edges) > 0), 2):
        edges = code_gaps(channel, channel.number(given and len(given.gap_edges), n), given and given.gap_edges)
    mix = _code_mix(channel, n_earlier, given and given.mix)
    has_hum = version > 2 and channel.symbols(_HUM_COUNTS, given and np.array([given.has_hum]))[0]
    return Outline(predictor, residual, limits, centre, mix, edges, bool(has_hum))


def samples_checksum(leads: list[np.ndarray]) -> bytes:
    """Of the decoded samples: a decoder that differs from the encoder in any way fails, and gives no wrong signal."""
    checksum = 0
    for lead in leads:
        checksum = zlib.crc32(lead.astype("<i8").tobytes(), checksum)
    return checksum.to_bytes(4, "little")
