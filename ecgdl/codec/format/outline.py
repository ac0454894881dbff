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
        """The mix of the earlier leads, in units of 2^-FRACTION. `earlier` are without their centres."""
        total = np.zeros(n, np.int64)
        for back, weight in self.mix.items():
            total += weight * earlier[-1 - back]
        return total >> (MIX_BITS - FRACTION)

    def rounded(self, value: np.ndarray) -> np.ndarray:
        """Values in 2^-FRACTION as whole converter steps within the limits."""
        whole = (value + (1 << (FRACTION - 1))) >> FRACTION
        if not self.limits:
            return whole
        low, high = self.limits
        return whole.clip(low - self.centre, high - self.centre)

    def samples(self, centred: np.ndarray) -> np.ndarray:
        """The samples with their centre, as floats with NaN in the gaps."""
        samples = (centred + self.centre).astype(float)
        if len(self.gap_edges):
            edges_passed = np.searchsorted(self.gap_edges, np.arange(len(centred)), "right")
            samples[edges_passed % 2 == 1] = np.nan
        return samples


def code_gaps(channel: Channel, count: int, edges: np.ndarray | None) -> np.ndarray:
    """Codes the `count` edges of a lead's gaps."""
    distances = None if edges is None else np.diff(edges, prepend=0)
    return code_sequence(channel, Magnitudes(), Hints(np.arange(count) % 2), distances).cumsum()


def _code_mix(channel: Channel, n_earlier: int, mix: dict[int, int] | None) -> dict[int, int]:
    """Codes the weights of earlier leads, with only as many bits as the encoder has left them."""
    free = list(range(min(n_earlier, MIXED_LEADS)))
    count = channel.choice(None if mix is None else len(mix), len(free) + 1)
    if not count:
        return {}
    zero_bits = None
    if mix:
        trailing_zeros = [(weight & -weight).bit_length() - 1 for weight in mix.values()]
        zero_bits = min(MIX_BITS, *trailing_zeros)
    shift = channel.choice(zero_bits, MIX_BITS + 1)
    largest = (1 << (16 - shift)) - 1
    coded = {}
    for number in range(count):
        place = free.index(list(mix)[number]) if mix else None
        back = free.pop(channel.choice(place, len(free)))
        coded[back] = channel.signed(mix[back] >> shift if mix else None, largest) << shift
    return coded


def code_outline(channel: Channel, n: int, n_earlier: int, given: Outline | None, version: int = VERSION) -> Outline:
    """Codes the outline of a lead of `n` samples, which comes after `n_earlier` others."""
    predictor = channel.choice(given and given.predictor, len(PredictorKind))
    residual = channel.choice(given and given.residual, len(Residual))
    centre = channel.signed(given and given.centre, 2**31)
    limits = None
    if channel.choice(given and int(given.limits is not None), 2):
        given_limits = given and given.limits
        below = channel.number(given_limits and abs(given_limits[0] - centre), 2**32)
        above = channel.number(given_limits and abs(given_limits[1] - centre), 2**32)
        limits = (centre - below, centre + above)
    edges = np.zeros(0, np.int64)
    if channel.choice(given and int(len(given.gap_edges) > 0), 2):
        n_edges = channel.number(given and len(given.gap_edges), n)
        edges = code_gaps(channel, n_edges, given and given.gap_edges)
    mix = _code_mix(channel, n_earlier, given and given.mix)
    has_hum = False
    if version > 2:
        has_hum = bool(channel.symbols(_HUM_COUNTS, given and np.array([given.has_hum]))[0])
    return Outline(predictor, residual, limits=limits, centre=centre, mix=mix, gap_edges=edges, has_hum=has_hum)


def samples_checksum(leads: list[np.ndarray]) -> bytes:
    """The CRC-32 of decoded samples: a decoder that differs from the encoder fails, and gives no wrong signal."""
    checksum = 0
    for lead in leads:
        checksum = zlib.crc32(lead.astype("<i8").tobytes(), checksum)
    return checksum.to_bytes(4, "little")
