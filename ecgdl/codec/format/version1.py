"""Decodes the blocks of format version 1, which has a stream for each part and adaptive probabilities."""

import numpy as np

from ecgdl.codec.format import dwt
from ecgdl.codec.format.channel import Channel, Decoder, expect
from ecgdl.codec.format.container import split
from ecgdl.codec.format.contexts import Hints, Magnitudes, code_sequence
from ecgdl.codec.format.neighbourhood import Role
from ecgdl.codec.format.outline import MIXED_LEADS, Outline, PredictorKind, Residual, code_gaps, samples_checksum
from ecgdl.codec.format.templates import code_templates
from ecgdl.codec.format.track import Track, code_track
from ecgdl.codec.format.version2 import undo_prediction
from ecgdl.codec.format.wavelet_network import code_network

_PARTS_PER_LEAD = 4  # outline, predictor, packed neurons, residual
_CELLS = 48
_RUN = 4096
_MAX_ORDER = 32


class _Rows:
    """The `RowCoder` of version 1."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.models = {Role.CURVE: Magnitudes(), Role.WEIGHTS: Magnitudes()}

    def count(self, value: int | None, most: int) -> int:
        return self.channel.number(None, most)

    def step(self, value: float | None) -> int:
        return self.channel.number(None)

    def rows(self, role: Role, n: int, levels: list[int], steps: list[int], rows: np.ndarray | None) -> np.ndarray:
        lengths = [dwt.band_lengths(n, depth) for depth in levels]
        flat = [size for row in lengths for size in row]
        band_numbers = np.repeat(np.arange(len(flat)), flat)
        coded = code_sequence(self.channel, self.models[role], Hints(band_numbers), None)
        bands = iter(np.split(coded, np.cumsum(flat)))
        decoded = []
        for row, step in zip(lengths, steps, strict=True):
            row_bands = [next(bands) * step for _ in row]
            decoded.append(dwt.synthesise(row_bands, n))
        return np.stack(decoded)


def _read_outline(channel: Channel, n: int, lead: int) -> Outline:
    predictor = channel.number(None, 2)
    residual = channel.number(None, 2)
    low = channel.signed(None, 2**31)
    high = low + channel.number(None, 2**32)
    centre = low + channel.number(None, 2**32)
    weights = [channel.signed(None, 2**16) for _ in range(channel.number(None, MIXED_LEADS))]
    mix = dict(enumerate(weights[:lead]))
    edges = code_gaps(channel, channel.number(None, n), None)
    return Outline(predictor, residual, limits=(low, high), centre=centre, mix=mix, gap_edges=edges)


def _read_residual(channel: Channel, n: int, track: Track | None) -> np.ndarray:
    step = channel.number(None, 2**40)
    levels = dwt.levels_for(n)
    model = Magnitudes()
    coded: list[np.ndarray] = []
    for b, size in enumerate(dwt.band_lengths(n, levels)):
        spacing = 1 << (levels - max(b - 1, 0))
        index = np.arange(size)
        kind = np.zeros(size, np.int64)
        if track and 2 * spacing < track.length:
            kind = track.phase(index * spacing + spacing // 2, max(spacing // 2, track.length // _CELLS, 1))
        hints = Hints(kind)
        if b > 1:
            magnitudes = np.pad(np.abs(coded[-1]), 1)
            around = magnitudes[:-2] + magnitudes[2:]
            hints = Hints(kind, parent=coded[-1][index // 2], around=around[index // 2])
        coded.append(code_sequence(channel, model, hints, None))
    return dwt.synthesise([band * step for band in coded], n)


def _read_exactly(channel: Channel, prediction: np.ndarray, track: Track | None) -> np.ndarray:
    n = len(prediction)
    order = channel.number(None, _MAX_ORDER)
    taps = np.array([[channel.signed(None, 2**15) for _ in range(order)]], np.int64)
    kind = track.phase(np.arange(n), max(1, track.length // 64)) if track else np.zeros(n, np.int64)
    errors = code_sequence(channel, Magnitudes(), Hints(kind), None, steady=True)
    return undo_prediction(
        errors, prediction, taps, sets=np.zeros(n, np.intp), of_slopes=np.zeros(n, np.int64), run=_RUN
    )


def decode_block(payload: bytes, n_leads: int, n: int) -> np.ndarray:
    """Decodes a block to `[leads, n]` in converter steps."""
    parts = split(payload)
    expect(len(parts) == 2 + _PARTS_PER_LEAD * n_leads, "a block has the wrong parts")
    track: Track | None = code_track(Decoder(parts[1]), n, None, version=1) if parts[1] else None
    centred: list[np.ndarray] = []
    leads = []
    for first in range(2, len(parts), _PARTS_PER_LEAD):
        outline_part, predictor, packed, residual = parts[first : first + _PARTS_PER_LEAD]
        outline = _read_outline(Decoder(outline_part), n, len(centred))
        prediction = outline.base(centred, n)
        lead_track = track if outline.predictor == PredictorKind.TEMPLATES else None
        if lead_track:
            prediction += code_templates(_Rows(Decoder(predictor)), lead_track, n, None)
        elif outline.predictor == PredictorKind.NETWORK:
            prediction += code_network(Decoder(predictor), n, packed, None).predict(n)
        if outline.residual == Residual.EXACT:
            centred.append(_read_exactly(Decoder(residual), prediction, lead_track))
        elif outline.residual == Residual.DWT:
            centred.append(outline.rounded(prediction + _read_residual(Decoder(residual), n, lead_track)))
        else:
            centred.append(outline.rounded(prediction))
        leads.append(outline.samples(centred[-1]))
    expect(samples_checksum(centred) == parts[0], "its samples do not match their checksum")
    return np.stack(leads)
