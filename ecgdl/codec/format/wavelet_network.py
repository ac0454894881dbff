"""Stores the wavelet network of Kadambe and Srinivasan, "Wavelet Based Neural Network Architecture for ECG Signal
Compression": a shift, a scale and a weight for each neuron and beat, packed in a fixed number of bits."""

from dataclasses import dataclass
from typing import final

import numpy as np

from ecgdl.aliases import old_names
from ecgdl.codec.format.channel import Channel, expect
from ecgdl.codec.format.contexts import Hints, Magnitudes, code_sequence

MAX_NEURONS = 32
_GRID = 256  # entries of the table for each unit of time
_REACH = 5
_UNIT_BITS = 14
_T = np.arange(_GRID * _REACH) / _GRID
# No entry is near a tie in rounding, so every machine's cos and exp give this same table.
MORLET = np.append(np.round(np.cos(1.75 * _T) * np.exp(-(_T**2) / 2) * (1 << _UNIT_BITS)), 0).astype(np.int64)
_CHUNK = 1 << 16


def scale_table(bits: int, wide: bool) -> np.ndarray:
    """The scale of each code, in 2^-24 ticks: even steps up to 16 ticks as in the paper, or from 1.5 to 48."""
    codes = np.arange(1 << bits)
    if not wide:
        return (codes + 1) << (28 - bits)
    octave, rest = np.divmod(codes * (5 << 16) // codes[-1], 1 << 16)
    return (3 * ((1 << 16) + rest)) << (octave + 7)


@final
@dataclass(frozen=True)
class Network:
    """The neurons of a lead. `codes` is `[segments, neurons, 3]`: shift, scale and weight, as numbers of `bits`."""

    starts: np.ndarray
    levels: np.ndarray  # each segment's baseline, in steps
    codes: np.ndarray
    bits: tuple[int, ...]
    wide: bool
    step: int  # of weights and levels, in units of 2^-FRACTION
    tick: int  # the length of a sample in 2^-24 ticks

    def predict(self, n: int) -> np.ndarray:
        """The `n` samples that the neurons come to, in units of 2^-FRACTION."""
        shift_bits, scale_bits, weight_bits = self.bits
        shifts = self.codes[..., 0] << (32 - shift_bits)
        scales = scale_table(scale_bits, self.wide)[self.codes[..., 1]]
        weights = self.codes[..., 2] - (1 << (weight_bits - 1))
        parts = []
        for first in range(0, n, _CHUNK):
            t = np.arange(first, min(first + _CHUNK, n))
            segment = np.searchsorted(self.starts, t, "right") - 1
            ticks = (t - self.starts[segment]) * self.tick
            distance = np.abs(ticks[:, None] - shifts[segment])
            index = np.minimum((distance * _GRID + scales[segment] // 2) // scales[segment], len(MORLET) - 1)
            waves = (weights[segment] * MORLET[index]).sum(1)
            parts.append(((waves * self.step) >> _UNIT_BITS) + self.levels[segment] * self.step)
        return np.concatenate(parts)

    def packed(self) -> bytes:
        """The codes end to end, the highest bit of each first."""
        fields = [(self.codes[..., i, None] >> np.arange(width)[::-1]) & 1 for i, width in enumerate(self.bits)]
        return np.packbits(np.concatenate(fields, -1).astype(np.uint8)).tobytes()


def _unpacked(packed: bytes, n_segments: int, n_neurons: int, bits: tuple[int, ...]) -> np.ndarray:
    """Undoes `Network.packed`."""
    flags = np.unpackbits(np.frombuffer(packed, np.uint8), count=n_segments * n_neurons * sum(bits))
    fields = np.split(flags.reshape(n_segments, n_neurons, -1), np.cumsum(bits)[:2], -1)
    return np.stack([field @ (1 << np.arange(field.shape[-1])[::-1]) for field in fields], -1)


def code_network(channel: Channel, n: int, packed: bytes, network: Network | None) -> Network:
    """Codes the side information that the paper does not count: where segments start, and their baselines."""
    count = channel.number(network and len(network.starts), n)
    neurons = channel.number(network and network.codes.shape[1], MAX_NEURONS)
    bits = tuple(channel.number(network and network.bits[i], 16) for i in range(3))
    wide = bool(channel.number(network and int(network.wide), 1))
    step = channel.number(network and network.step)
    tick = channel.number(network and network.tick)
    n_bytes = -(-count * neurons * sum(bits) // 8)
    expect(count and neurons and min(bits) > 1 and len(packed) == n_bytes, "the neurons do not fit")
    hints = Hints(np.zeros(count, np.int64))
    length_changes = network and np.diff(network.starts, 2, prepend=[0, 0])
    starts = code_sequence(channel, Magnitudes(), hints, length_changes).cumsum().cumsum()
    expect(starts[0] == 0 and (np.diff(starts) > 0).all(), "the segments are out of order")
    level_changes = network and np.diff(network.levels, prepend=0)
    levels = code_sequence(channel, Magnitudes(), hints, level_changes).cumsum()
    codes = _unpacked(packed, count, neurons, bits)
    return Network(starts=starts, levels=levels, codes=codes, bits=bits, wide=wide, step=step, tick=tick)


__getattr__ = old_names(__name__)
