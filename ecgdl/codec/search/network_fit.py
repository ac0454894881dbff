"""How the encoder fits the wavelet network to a lead, and rounds its neurons."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecgdl.codec.format.dwt import FRACTION
from ecgdl.codec.format.wavelet_network import MAX_NEURONS, Network, scale_table
from ecgdl.errors import require
from ecgdl.records.beat_frames import FRAME_FS, FRAME_TICKS, R_TICK, frames_at

_ONE = 1 << FRACTION
_LONGEST_S = 2.0
# It keeps a neuron that barely reaches into its segment from taking a huge weight, and so the range of all others.
_RIDGE = 0.02


@dataclass(frozen=True)
class WaveletCoder:
    """A way to find the neurons of beats, and the bits to store them in.

    Args:
        fit: Takes beats `[beats, FRAME_TICKS]` in mV, NaN past their end, and gives `[beats, neurons, 3]`: weight,
            scale and shift.
        bits: Those of a shift, a scale and a weight.
        wide: Scales reach 48 ticks, not 16.
    """

    fit: Callable[[np.ndarray], np.ndarray]
    bits: tuple[int, int, int] = (8, 4, 10)
    wide: bool = False

    def __post_init__(self) -> None:
        require(
            len(self.bits) == 3 and all(2 <= width <= 16 for width in self.bits),
            "bits are three numbers from 2 to 16, as in 8,4,10",
        )


def _segment_starts(n: int, fs: float, peaks: np.ndarray) -> np.ndarray:
    """A segment starts 0.3 s before each R peak; a stretch without beats is cut into segments of two seconds."""
    before_peaks = (peaks - round(R_TICK * fs / FRAME_FS)).clip(0)
    starts = np.unique(np.r_[0, before_peaks])
    ends = [*starts[1:], n]
    longest = max(1, round(_LONGEST_S * fs))
    return np.concatenate([np.arange(start, end, longest) for start, end in zip(starts, ends, strict=True)])


def _linear_part(frames: np.ndarray, shifts: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best weights and baselines for given shifts and scales, which are `[beats, neurons]` in ticks."""
    u = (np.arange(FRAME_TICKS) - shifts[..., None]) / scales[..., None]
    morlets = np.cos(1.75 * u) * np.exp(-(u.clip(-9, 9) ** 2) / 2)
    constant = np.ones_like(morlets[:, :1])
    waves = np.concatenate([morlets, constant], 1) * np.isfinite(frames)[:, None]
    gram = waves @ waves.mT + _RIDGE * np.eye(waves.shape[1])
    solved = np.linalg.solve(gram, waves @ np.nan_to_num(frames)[..., None])
    return solved[:, :-1, 0], solved[:, -1, 0]


def fit_network(lead: np.ndarray, fs: float, gain: float, peaks: np.ndarray, coder: WaveletCoder) -> Network:
    """The rounded neurons of a lead in converter steps, whose R peaks are at the samples `peaks`."""
    shift_bits, scale_bits, weight_bits = coder.bits
    starts = _segment_starts(len(lead), fs, peaks)
    frames = frames_at(lead, fs, starts)
    medians = np.nanmedian(frames, 1, keepdims=True)
    frames -= medians
    _, scales, shifts = np.moveaxis(coder.fit(frames / gain), -1, 0)
    require(scales.shape[1] <= MAX_NEURONS, f"a file holds at most {MAX_NEURONS} neurons a beat: use fewer")

    shift_unit = FRAME_TICKS / 2**shift_bits
    shift_codes = np.round(shifts / shift_unit).clip(0, 2**shift_bits - 1)
    known_scales = scale_table(scale_bits, coder.wide) / 2**24
    scale_codes = np.searchsorted((known_scales[1:] + known_scales[:-1]) / 2, scales)
    weights, baselines = _linear_part(frames, shift_codes * shift_unit, known_scales[scale_codes])

    zero_code = 1 << (weight_bits - 1)
    step = max(_ONE // 16, int(np.abs(weights).max() / (zero_code - 1) * _ONE) + 1)
    weight_codes = np.round(weights * _ONE / step) + zero_code
    levels = np.round((baselines + medians[:, 0]) * _ONE / step)
    return Network(
        starts=starts,
        levels=levels.astype(np.int64),
        codes=np.stack([shift_codes, scale_codes, weight_codes], -1).astype(np.int64),
        bits=coder.bits,
        wide=coder.wide,
        step=step,
        tick=round(2**24 * FRAME_FS / fs),
    )
