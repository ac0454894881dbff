"""Predicts steady tones, such as mains hum and its harmonics: each has a frequency, and a slowly changing amplitude.

Linear prediction would need hundreds of taps to follow them as closely, and a DWT pays for every cycle.
"""

from dataclasses import dataclass
from functools import cache
from typing import final

import numpy as np

from ecgdl.codec.format.neighbourhood import Role
from ecgdl.codec.format.templates import RowCoder

MAX_TONES = 12
CYCLE = 1 << 24  # frequencies and phases are in these parts of a cycle
_DIGIT = 1 << 12  # half of a frequency's bits, and the length of the table
_UNIT_BITS = 14


@final
@dataclass(frozen=True)
class Tone:
    """A steady tone.

    `amplitudes` is `[2, knots]`: those of the cosine and the sine. They and their `step` are in 2^-FRACTION.
    """

    frequency: int
    amplitudes: np.ndarray
    step: float


def hop_for(fs: float) -> int:
    """The samples from one knot of the amplitudes to the next: under a second."""
    return 1 << min(max(int(fs).bit_length() - 1, 4), 12)


def levels_for(knots: int) -> int:
    """The DWT levels of a row of amplitudes."""
    return min(max(knots.bit_length() - 3, 0), 9)


@cache
def cosines() -> np.ndarray:
    """A table of one cycle. No value lies near a half, so every machine rounds them alike."""
    return np.round(np.cos(2 * np.pi * np.arange(_DIGIT) / _DIGIT) * (1 << _UNIT_BITS)).astype(np.int64)


def _carrier(frequency: int, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cosine and the sine of a tone at those samples."""
    places = frequency * times // (CYCLE // _DIGIT)
    return cosines()[places % _DIGIT], cosines()[(places - _DIGIT // 4) % _DIGIT]


def code_hum(coder: RowCoder, n: int, fs: float, tones: list[Tone] | None) -> np.ndarray:
    """Codes the tones, and returns their sum in 2^-FRACTION. Each hop is a weighted sum of the same few curves."""
    hop = hop_for(fs)
    knots = -(-n // hop) + 1
    offsets = np.arange(hop)
    n_tones = 1 + coder.count(len(tones) - 1 if tones else None, MAX_TONES - 1)
    weights = []
    curves = []
    for number in range(n_tones):
        tone = tones[number] if tones else None
        high = coder.count(tone and tone.frequency // _DIGIT, _DIGIT - 1)
        low = coder.count(tone and tone.frequency % _DIGIT, _DIGIT - 1)
        frequency = high * _DIGIT + low
        step = coder.step(tone and tone.step)
        amplitudes = coder.rows(
            Role.WEIGHTS, knots, levels=[levels_for(knots)] * 2, steps=[step] * 2, rows=tone and tone.amplitudes
        )
        cosine, sine = _carrier(frequency, hop * np.arange(knots - 1))
        # Over a hop, the knot at its start fades out and the one at its end fades in.
        for (a, b), ramp in [(amplitudes[:, :-1], hop - offsets), (amplitudes[:, 1:], offsets)]:
            weights.append((a * cosine + b * sine) >> _UNIT_BITS)
            weights.append((b * cosine - a * sine) >> _UNIT_BITS)
            curves += [wave * ramp // hop for wave in _carrier(frequency, offsets)]
    by_hop = np.column_stack(weights) @ np.array(curves, order="F")
    return by_hop.ravel()[:n] >> _UNIT_BITS
