"""How alike the beats are, and whether a P wave comes before them."""

from typing import Any

import numpy as np

from ecgdl.transforms.features.beat_features import BeatFeatures, likeness

_P_WAVE_S = (-0.26, -0.07)
_QRS_S = (-0.08, 0.1)


class BeatShape(BeatFeatures):
    """How alike the P waves and the QRS complexes are: `[batch, leads, samples]` in mV → `[batch, 5]`.

    In fibrillation no P wave repeats from beat to beat. It uses the first lead, and gives NaN below five beats.

    Args:
        fs: The sampling rate in Hz; the pipeline gives it.
    """

    span_s = _P_WAVE_S[0], _QRS_S[1]

    def __init__(self, fs: float) -> None:
        super().__init__(fs)
        self.names = ["P likeness", "P likeness, upper quartile", "P size", "QRS likeness", "odd QRS share"]

    def measure(self, lead: np.ndarray, peaks: np.ndarray) -> list[Any]:
        clean = self.band_passed(lead, 25)
        p_wave, p_alike = likeness(self.around(clean, peaks, _P_WAVE_S))
        qrs, qrs_alike = likeness(self.around(clean, peaks, _QRS_S))
        size = np.log((np.ptp(p_wave) + 1e-4) / (np.ptp(qrs) + 1e-4))
        return [
            np.median(p_alike),
            np.percentile(p_alike, 75),
            size,
            np.log(1.01 - np.median(qrs_alike)),
            np.mean(qrs_alike < 0.7),
        ]
