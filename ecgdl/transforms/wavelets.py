"""Analytic wavelets in the frequency domain, with MATLAB's choice of scales."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecgdl.errors import require, require_choice, require_count

_GAMMA = 3
_BETA = 20


def _amor(omega: np.ndarray) -> np.ndarray:
    return 2 * np.exp(-((omega - 6) ** 2) / 2)


def _morse(omega: np.ndarray) -> np.ndarray:
    return 2 * np.exp(_BETA / _GAMMA * math.log(math.e * _GAMMA / _BETA) + _BETA * np.log(omega) - omega**_GAMMA)


@dataclass(frozen=True)
class Wavelet:
    """An analytic wavelet, and what sets the range of its scales."""

    response: Callable[[np.ndarray], np.ndarray]  # at ω > 0; its peak is 2, so a unit cosine has magnitude 1
    peak: float  # radians a sample, at scale 1
    smallest_scale: float  # where the response at Nyquist is 10% (amor) or 50% (morse) of the peak
    time_spread: float

    def scales(self, n_samples: int, voices: int) -> np.ndarray:
        require_count("voices", voices)
        shortest = math.ceil(2 * self.time_spread * self.smallest_scale)
        require(n_samples >= shortest, f"a CWT needs at least {shortest} samples, not {n_samples}")
        octaves = math.log2(n_samples / (2 * self.time_spread) / self.smallest_scale)
        return self.smallest_scale * 2 ** (np.arange(int(octaves * voices) + 1) / voices)


WAVELETS = {
    "amor": Wavelet(_amor, 6.0, 2.592942, math.sqrt(2)),
    "morse": Wavelet(_morse, (_BETA / _GAMMA) ** (1 / _GAMMA), 0.689989, 5.500774),
}


def wavelet_named(name: str) -> Wavelet:
    require_choice("wavelet", name, WAVELETS)
    return WAVELETS[name]
