"""Stores the wavelet network of Kadambe and Srinivasan, "Wavelet Based Neural Network Architecture for ECG Signal
Compression": a shift, a scale and a weight for each neuron and beat, packed in a fixed number of bits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import final

import numpy as np

from ecgdl.codec.format.channel import Channel, expect
from ecgdl.codec.format.contexts import Hints, Magnitudes, code_sequence
from ecgdl.codec.format.dwt import FRACTION
from ecgdl.errors import require
from ecgdl.records.beat_frames import FRAME_FS, FRAME_TICKS, R_TICK, frames_at

MAX_NEURONS = 32
_GRID, _REACH, _UNIT_BITS = 256, 5, 14
_T = np.arange(_GRID * _REACH) / _GRID
# No entry is near a tie in rounding, so every machine's cos and exp give this same table.
MORLET = np.append(np.round(np.cos(1.75 * _T) * np.exp(-(_T**2) / 2) * (1 << _UNIT_BITS)), 0).astype(np.int64)
_LONGEST_S = 2.0
_CHUNK = 1 << 16


def scale_table(bits: int, wide: bool) -> np.ndarray:
    """In 2^-24 ticks: even steps up to 16 ticks as in the paper, or five octaves from 1.5 to 48."""
    codes = np.arange(1 << bits)
    if not wide:
        return codes + 1 << 28 - bits
    octave, rest = np.divmod(codes * (5 << 16) // codes[-1], 1 << 16)
    return 3 * ((1 << 16) + rest) << octave + 7


@dataclass(frozen=True)
class WaveletCoder:
    """`fit` takes beats `[beats, FRAME_TICKS]` in mV, NaN past their end, and gives `[beats, neurons, 3]`: weight,
    scale and shift. `bits` are those of a shift, a scale and a weight."""

    fit: Callable[[np.ndarray], np.ndarray]
    bits: tuple[int, int, int] = (8, 4, 10)
    wide: bool = False

    def __post_init__(self) -> None:
        require(
            len(self.bits) == 3 and all(2 <= b <= 16 for b in self.bits),
            "bits are three numbers from 2 to 16, as in 8,4,10",
        )


@final
@dataclass(frozen=True)
class Network:
    """`codes` is `[segments, neurons, 3]`: shift, scale and weight as unsigned numbers of `bits`."""

    starts: np.ndarray
    levels: np.ndarray  # each segment's baseline, in steps
    codes: np.ndarray
    bits: tuple[int, ...]
    wide: bool
    step: int  # of weights and levels, in units of 2^-FRACTION
    tick: int  # the length of a sample in 2^-24 ticks

    def predict(self, n: int) -> np.ndarray:
        """In units of 2^-FRACTION."""
        shifts, scales = (
            self.codes[..., 0] << 32 - self.bits[0],
            scale_table(self.bits[1], self.wide)[self.codes[..., 1]],
        )
        weights, parts = self.codes[..., 2] - (1 << self.bits[2] - 1), []
        for first in range(0, n, _CHUNK):
            t = np.arange(first, min(first + _CHUNK, n))
            segment = np.searchsorted(self.starts, t, "right") - 1
            distance = np.abs(((t - self.starts[segment]) * self.tick)[:, None] - shifts[segment])
            index = np.minimum((distance * _GRID + scales[segment] // 2) // scales[segment], len(MORLET) - 1)
            waves = (weights[segment] * MORLET[index]).sum(1) * self.step >> _UNIT_BITS
            parts.append(waves + self.levels[segment] * self.step)
        return np.concatenate(parts)

    def packed(self) -> bytes:
        fields = [self.codes[..., i, None] >> np.arange(width)[::-1] & 1 for i, width in enumerate(self.bits)]
        return np.packbits(np.concatenate(fields, -1).astype(np.uint8)).tobytes()


def fit_network(lead: np.ndarray, fs: float, gain: float, peaks: np.ndarray, coder: WaveletCoder) -> Network:
    """A segment starts 0.3 s before each R peak; a stretch without beats is cut into segments of two seconds."""
    starts = np.unique(np.r_[0, (peaks - round(R_TICK * fs / FRAME_FS)).clip(0)])
    longest = max(1, round(_LONGEST_S * fs))
    starts = np.concatenate([np.arange(a, b, longest) for a, b in zip(starts, [*starts[1:], len(lead)], strict=True)])
    frames = frames_at(lead, fs, starts)
    medians = np.nanmedian(frames, 1, keepdims=True)
    frames -= medians
    _, scale, shift = np.moveaxis(coder.fit(frames / gain), -1, 0)
    shift_unit, scales = FRAME_TICKS / 2 ** coder.bits[0], scale_table(coder.bits[1], coder.wide) / 2**24
    shift = np.round(shift / shift_unit).clip(0, 2 ** coder.bits[0] - 1)
    scale = np.searchsorted((scales[1:] + scales[:-1]) / 2, scale)

    # For the rounded shifts and scales, the best weights and baseline are a linear problem. The ridge keeps a neuron
    # that barely reaches into its segment from taking a huge weight, and with it the range of all others.
    u = (np.arange(FRAME_TICKS) - shift[..., None] * shift_unit) / scales[scale][..., None]
    waves = np.cos(1.75 * u) * np.exp(-(u.clip(-9, 9) ** 2) / 2)
    waves = np.concatenate([waves, np.ones_like(waves[:, :1])], 1) * np.isfinite(frames)[:, None]
    solved = np.linalg.solve(waves @ waves.mT + 0.02 * np.eye(waves.shape[1]), waves @ np.nan_to_num(frames)[..., None])
    weight, levels, half = solved[:, :-1, 0], solved[:, -1, 0] + medians[:, 0], 1 << coder.bits[2] - 1
    step = max(1 << FRACTION - 4, int(np.abs(weight).max() / (half - 1) * (1 << FRACTION)) + 1)
    weight, levels = (np.round(values * (1 << FRACTION) / step) for values in (weight, levels))
    codes = np.stack([shift, scale, weight + half], -1).astype(np.int64)
    return Network(starts, levels.astype(np.int64), codes, coder.bits, coder.wide, step, round(2**24 * FRAME_FS / fs))


def code_network(channel: Channel, n: int, packed: bytes, network: Network | None) -> Network:
    """The side information that the paper does not count: where segments start, and their baselines."""
    count = channel.number(network and len(network.starts), n)
    neurons = channel.number(network and network.codes.shape[1], MAX_NEURONS)
    bits = tuple(channel.number(network and network.bits[i], 16) for i in range(3))
    wide = bool(channel.number(network and int(network.wide), 1))
    step, tick = channel.number(network and network.step), channel.number(network and network.tick)
    expect(
        count and neurons and min(bits) > 1 and len(packed) == -(-count * neurons * sum(bits) // 8),
        "the neurons do not fit",
    )
    hints = Hints(np.zeros(count, np.int64))
    changes = network and np.diff(network.starts, 2, prepend=[0, 0])
    starts = code_sequence(channel, Magnitudes(), hints, changes).cumsum().cumsum()
    expect(starts[0] == 0 and (np.diff(starts) > 0).all(), "the segments are out of order")
    levels = code_sequence(channel, Magnitudes(), hints, network and np.diff(network.levels, prepend=0)).cumsum()
    flags = np.unpackbits(np.frombuffer(packed, np.uint8), count=count * neurons * sum(bits)).reshape(
        count, neurons, -1
    )
    fields = np.split(flags, np.cumsum(bits)[:2], -1)
    codes = np.stack([field @ (1 << np.arange(field.shape[-1])[::-1]) for field in fields], -1)
    return Network(starts, levels, codes, bits, wide, step, tick)
