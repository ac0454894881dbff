"""Draws the usual leads of a heart whose beats are given. As in `synthetic`, it is a dipole of Gaussian waves.

Here the waves are timed in seconds and not by the phase of the cycle, so that they keep their widths at any rate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgdl.records.leads import TWELVE_LEADS, other_limb_leads

# What each lead sees of x (left), y (down) and z (back): Dower, Machado and Osborne, "On Deriving the
# Electrocardiogram from Vectorcardiographic Leads".
_DOWER = {
    "I": (0.632, -0.235, 0.059),
    "II": (0.235, 1.066, -0.132),
    "V1": (-0.515, 0.157, -0.917),
    "V2": (0.044, 0.164, -1.387),
    "V3": (0.882, 0.098, -1.277),
    "V4": (1.213, 0.127, -0.601),
    "V5": (1.125, 0.127, -0.086),
    "V6": (0.831, 0.076, 0.230),
}
_REACH = 4  # widths, beyond which a wave is nothing


class _Wave(NamedTuple):
    time_s: float  # from the beat
    width_s: float
    dipole_mv: tuple[float, float, float]


_SINUS_P = (_Wave(-0.160, 0.016, (0.04, 0.08, -0.04)), _Wave(-0.130, 0.016, (0.07, 0.07, 0.02)))
_ECTOPIC_P = (_Wave(-0.125, 0.018, (0.04, -0.10, -0.04)),)
_QRS = (
    _Wave(-0.024, 0.008, (-0.14, -0.08, -0.22)),
    _Wave(0.000, 0.010, (1.40, 0.78, 0.05)),
    _Wave(0.020, 0.010, (-0.22, -0.10, 0.72)),
)
_T = (_Wave(0.205, 0.055, (0.14, 0.08, -0.12)), _Wave(0.262, 0.033, (0.24, 0.17, -0.12)))  # at 60 a minute
_WIDE_QRS = (_Wave(-0.012, 0.017, (-0.80, -1.25, -0.80)), _Wave(0.032, 0.022, (-0.40, -0.60, -0.40)))
_WIDE_T = (_Wave(0.270, 0.055, (0.24, 0.36, 0.24)),)

SINUS = "sinus"
ATRIAL = "atrial"  # with an ectopic P wave
CONDUCTED = "conducted"  # without a P wave, as in atrial fibrillation
VENTRICULAR = "ventricular"
_SHAPES = {
    SINUS: (_SINUS_P + _QRS, _T),
    ATRIAL: (_ECTOPIC_P + _QRS, _T),
    CONDUCTED: (_QRS, _T),
    VENTRICULAR: (_WIDE_QRS, _WIDE_T),
}


def draw_dipole(beats_s: np.ndarray, kinds: Sequence[str], n_samples: int, fs: float) -> np.ndarray:
    """Draws a heart's dipole. The QT interval follows the rate, by Fridericia's cube root.

    Args:
        beats_s: The time of each beat.
        kinds: `SINUS`, `ATRIAL`, `CONDUCTED` or `VENTRICULAR`, for each.
        n_samples: The length.
        fs: The sampling rate in Hz.

    Returns:
        `[3, n_samples]` in mV: x, y and z.
    """
    dipole = np.zeros((3, n_samples))
    intervals_s = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    recent_s = intervals_s[0]
    for beat_s, kind, interval_s in zip(beats_s, kinds, intervals_s, strict=True):
        recent_s = 0.7 * recent_s + 0.3 * min(interval_s, 1.5)
        scale = np.cbrt(recent_s)
        fixed, t_waves = _SHAPES[kind]
        scaled = [_Wave(wave.time_s * scale, wave.width_s * scale, wave.dipole_mv) for wave in t_waves]
        for wave in *fixed, *scaled:
            middle_s = beat_s + wave.time_s
            first = max(0, round((middle_s - _REACH * wave.width_s) * fs))
            samples = np.arange(first, min(n_samples, round((middle_s + _REACH * wave.width_s) * fs)))
            bell = np.exp(-0.5 * ((samples / fs - middle_s) / wave.width_s) ** 2)
            dipole[:, samples] += np.outer(wave.dipole_mv, bell)
    return dipole


def leads_of(dipole: np.ndarray, names: Sequence[str] = TWELVE_LEADS) -> np.ndarray:
    """`[leads, samples]`: what those of the twelve leads see of a dipole of `[3, samples]`."""
    vectors = {name: np.array(vector) for name, vector in _DOWER.items()}
    vectors |= other_limb_leads(vectors["I"], vectors["II"])
    return np.array([vectors[name] for name in names]) @ dipole
