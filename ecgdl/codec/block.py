"""One block of all leads: what is stored of each, and how it is decoded."""

import zlib
from dataclasses import dataclass
from enum import IntEnum
from typing import final

import numpy as np

from ecgdl.codec.channel import Channel, Decoder, expect
from ecgdl.codec.container import split
from ecgdl.codec.contexts import Hints, Magnitudes, code_sequence
from ecgdl.codec.dwt import FRACTION
from ecgdl.codec.lossless import code_exactly
from ecgdl.codec.residual import code_residual
from ecgdl.codec.templates import code_templates
from ecgdl.codec.track import Track, code_track
from ecgdl.codec.wavelet_network import code_network

MIX_BITS = 12
MIXED_LEADS = 11
PARTS_PER_LEAD = 4  # outline, predictor, packed neurons, residual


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
    """A lead is `centre`, plus a `mix` of the leads before it, plus its predictor, plus its residual."""

    predictor: int
    residual: int
    low: int
    high: int
    centre: int
    mix: list[int]
    gap_edges: np.ndarray  # where a gap starts, ends, starts…

    def base(self, earlier: list[np.ndarray], n: int) -> np.ndarray:
        """In units of 2^-FRACTION; `earlier` are without their centres."""
        total = np.zeros(n, np.int64)
        for weight, lead in zip(self.mix, earlier[::-1], strict=False):
            total += weight * lead
        return total >> MIX_BITS - FRACTION

    def rounded(self, value: np.ndarray) -> np.ndarray:
        return (value + (1 << FRACTION - 1) >> FRACTION).clip(self.low - self.centre, self.high - self.centre)

    def samples(self, centred: np.ndarray) -> np.ndarray:
        """As floats, with NaN in the gaps."""
        missing = np.searchsorted(self.gap_edges, np.arange(len(centred)), "right") % 2 == 1
        return np.where(missing, np.nan, centred + self.centre)


def code_outline(channel: Channel, n: int, given: Outline | None) -> Outline:
    predictor, residual = channel.number(given and given.predictor, 2), channel.number(given and given.residual, 2)
    low = channel.signed(given and given.low, 2**31)
    high, centre = (low + channel.number(given and getattr(given, name) - low, 2**32) for name in ("high", "centre"))
    mix = [
        channel.signed(given and given.mix[k], 2**16)
        for k in range(channel.number(given and len(given.mix), MIXED_LEADS))
    ]
    hints = Hints(np.arange(channel.number(given and len(given.gap_edges), n)) % 2)
    edges = code_sequence(channel, Magnitudes(), hints, given and np.diff(given.gap_edges, prepend=0)).cumsum()
    return Outline(predictor, residual, low, high, centre, mix, edges)


def samples_checksum(leads: list[np.ndarray]) -> bytes:
    """Of the decoded samples: a decoder that differs from the encoder in any way fails, and gives no wrong signal."""
    checksum = 0
    for lead in leads:
        checksum = zlib.crc32(lead.astype("<i8").tobytes(), checksum)
    return checksum.to_bytes(4, "little")


def decode_block(payload: bytes, n_leads: int, n: int) -> np.ndarray:
    """`[leads, n]` in converter steps."""
    parts = split(payload)
    expect(len(parts) == 2 + PARTS_PER_LEAD * n_leads, "a block has the wrong parts")
    track: Track | None = code_track(Decoder(parts[1]), n, None) if parts[1] else None
    centred: list[np.ndarray] = []
    leads = []
    for first in range(2, len(parts), PARTS_PER_LEAD):
        outline_part, predictor, packed, residual = parts[first : first + PARTS_PER_LEAD]
        outline = code_outline(Decoder(outline_part), n, None)
        prediction, own_track = (
            outline.base(centred, n),
            track if outline.predictor == PredictorKind.TEMPLATES else None,
        )
        if own_track:
            prediction += code_templates(Decoder(predictor), own_track, n, None)
        elif outline.predictor == PredictorKind.NETWORK:
            prediction += code_network(Decoder(predictor), n, packed, None).predict(n)
        if outline.residual == Residual.EXACT:
            centred.append(code_exactly(Decoder(residual), prediction, own_track, None))
        elif outline.residual == Residual.DWT:
            centred.append(outline.rounded(prediction + code_residual(Decoder(residual), n, own_track)))
        else:
            centred.append(outline.rounded(prediction))
        leads.append(outline.samples(centred[-1]))
    expect(samples_checksum(centred) == parts[0], "its samples do not match their checksum")
    return np.stack(leads)
