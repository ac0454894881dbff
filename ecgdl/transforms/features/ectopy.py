"""What marks a rhythm as neither normal nor fibrillation: early beats, pauses, a wide QRS; and noise, its mimic."""

from typing import Any

import numpy as np
from scipy.stats import kurtosis

from ecgdl.transforms.features.beat_features import BeatFeatures, likeness

_BEFORE_S = (-0.3, -0.08)
_P_WAVE_S = (-0.27, -0.06)
_QRS_S = (-0.08, 0.11)
_T_WAVE_S = (0.14, 0.41)
_EARLY = 0.85  # of the median interval


class Ectopy(BeatFeatures):
    """Early beats, pauses, the shape of the QRS, and noise: `[batch, leads, samples]` in mV → `[batch, 21]`.

    It uses the first lead, and gives NaN below five beats. Sizes and counts are logarithms. A 'clean' interval lies
    between two beats of the usual shape.

    Args:
        fs: The sampling rate in Hz; the pipeline gives it.
    """

    span_s = _BEFORE_S[0], _T_WAVE_S[1]

    def __init__(self, fs: float) -> None:
        super().__init__(fs)
        self.names = [
            "short RR", "long RR", "shortest RR", "longest RR", "shortest clean RR", "longest clean RR",
            "largest clean step", "early with a pause", "early in quiet", "early and usual", "early and odd",
            "QRS width", "QRS smoothness", "QRS size", "QRS size spread", "noise", "worst noise", "activity",
            "kurtosis", "P position", "T size",
        ]  # fmt: skip

    def measure(self, lead: np.ndarray, peaks: np.ndarray) -> list[Any]:
        clean = self.band_passed(lead, 40)
        rr_s = np.diff(peaks) / self.fs
        before = self.around(clean, peaks, _BEFORE_S)
        p_waves = self.around(clean, peaks, _P_WAVE_S)
        complexes = self.around(clean, peaks, _QRS_S)
        t_waves = self.around(clean, peaks, _T_WAVE_S)
        qrs = np.median(complexes, 0)
        alike = likeness(complexes)[1]
        size = np.ptp(qrs) + 1e-6
        sign = np.sign(qrs[np.abs(qrs).argmax()])
        noise = (before - np.median(before, 0)).std(1) / size

        rr = rr_s / np.median(rr_s)
        early = rr < _EARLY
        quiet = noise[1:] < 2 * np.median(noise)
        usual = (alike[1:] > 0.9) & (alike[:-1] > 0.9)
        clean_rr = rr[usual] if usual.sum() > 3 else rr
        timing = [
            *np.percentile(rr_s, [10, 90]),
            rr.min(),
            rr.max(),
            clean_rr.min(),
            clean_rr.max(),
            np.abs(np.diff(clean_rr)).max() + 0.01,
        ]
        kinds = (
            early[:-1] & (rr[1:] > 1.03),
            early & quiet,
            early & (alike[1:] > 0.9),
            early & quiet & (alike[1:] < 0.8),
        )

        energy = np.cumsum(np.diff(qrs) ** 2 + 1e-12)
        onset, offset = np.interp([0.03, 0.97], energy / energy[-1], np.arange(len(energy)))
        width_s = (offset - onset) / self.fs
        shape = [width_s, qrs.std() / (np.diff(qrs).std() + 1e-9), size, np.ptp(complexes, axis=1).std() / size + 0.01]
        quality = [np.median(noise), np.percentile(noise, 90), clean.std() / size, kurtosis(clean, fisher=False)]
        p_position_s = (sign * likeness(p_waves)[0]).argmax() / self.fs
        t_size = sign * np.median(t_waves, 0).mean() / size
        counts = [1 + kind.sum() for kind in kinds]
        logarithms = np.log(np.array([*timing, *counts, *shape, *quality]) + 1e-3)
        return [*logarithms, p_position_s, t_size]
