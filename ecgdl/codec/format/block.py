"""One block of all leads, and how it is decoded."""

import numpy as np

from ecgdl.codec.format import dwt, version2
from ecgdl.codec.format.channel import Channel, Decoder, expect
from ecgdl.codec.format.container import VERSION, split
from ecgdl.codec.format.hum import code_hum
from ecgdl.codec.format.lossless import code_exactly
from ecgdl.codec.format.neighbourhood import Role
from ecgdl.codec.format.outline import PredictorKind, Residual, code_outline, samples_checksum
from ecgdl.codec.format.series import Stream
from ecgdl.codec.format.templates import code_templates
from ecgdl.codec.format.track import code_track
from ecgdl.codec.format.wavelet_network import code_network

_MANTISSA = 1 << 7
_OCTAVES = 34
_GAP = 2**40


def stored_step(step: float) -> int:
    """The nearest step that a file can hold: one with eight significant bits."""
    shift = min(max(round(step).bit_length() - 8, 0), _OCTAVES - 2)
    return min(max(round(step / (1 << shift)), 1), 2 * _MANTISSA - 1) << shift


def code_step(channel: Channel, step: int | None) -> int:
    """Codes a quantiser's step as an octave and a mantissa."""
    octave = channel.choice(step and max(step.bit_length() - 7, 0), _OCTAVES)
    shift = max(octave - 1, 0)
    lowest = _MANTISSA if octave > 0 else 0
    mantissa = channel.choice(step and (step >> shift) - lowest, _MANTISSA)
    return (lowest + mantissa) << shift


def block_checksum(samples: np.ndarray) -> bytes:
    """The checksum of a block's decoded samples, gaps included."""
    return samples_checksum(list(np.nan_to_num(samples, nan=_GAP)))


class _RowReader:
    """The decoder's `RowCoder`."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream

    def count(self, value: int | None, most: int) -> int:
        return self.stream.channel.choice(None, most + 1)

    def step(self, value: float | None) -> int:
        return code_step(self.stream.channel, None)

    def rows(self, role: Role, n: int, levels: list[int], steps: list[int], rows: np.ndarray | None) -> np.ndarray:
        decoded = []
        for depth, step in zip(levels, steps, strict=True):
            values = self.stream.series(role, n, depth, track=None, values=None)
            decoded.append(dwt.synthesise_flat(values * step, n, depth))
        return np.stack(decoded)


def decode_block(payload: bytes, n_leads: int, n: int, fs: float, version: int = VERSION) -> np.ndarray:
    """Decodes a block of version 2 or later to `[leads, n]` in converter steps."""
    parts = split(payload)
    expect(len(parts) >= 2, "a block has the wrong parts")
    checksum, coded, *packed_neurons = parts
    channel = Decoder(coded)
    stream = Stream(channel, fs)
    has_track = channel.choice(None, 2)
    track = code_track(channel, n, None) if has_track else None
    levels = dwt.levels_for(n)
    centred: list[np.ndarray] = []
    samples = np.empty((n_leads, n))
    waiting = list(range(n_leads))
    while waiting:
        lead = waiting.pop(channel.choice(None, len(waiting)))
        outline = code_outline(channel, n, len(centred), None, version)
        hum = code_hum(_RowReader(stream), n, fs, None) if outline.has_hum else 0
        prediction = outline.base(centred, n) + hum
        if outline.predictor == PredictorKind.TEMPLATES:
            expect(track, "a lead has templates and no beats")
            assert track
            prediction += code_templates(_RowReader(stream), track, n, None)
        elif outline.predictor == PredictorKind.NETWORK:
            prediction += code_network(channel, n, packed_neurons.pop(0), None).predict(n)
        if outline.residual == Residual.EXACT and version == 2:
            centred.append(version2.read_exactly(channel, prediction, track, fs))
        elif outline.residual == Residual.EXACT:
            centred.append(code_exactly(channel, prediction, hum, track, fs, fit=None))
        else:
            if outline.residual == Residual.DWT:
                step = code_step(channel, None)
                values = stream.series(Role.RESIDUAL, n, levels, track, values=None)
                prediction += dwt.synthesise_flat(values * step, n, levels)
            centred.append(outline.rounded(prediction))
        samples[lead] = outline.samples(centred[-1])
    expect(block_checksum(samples) == checksum, "its samples do not match their checksum")
    return samples
