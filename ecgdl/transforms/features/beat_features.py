"""What the feature sets that start from R peaks share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from scipy.signal import butter, sosfiltfilt
from torch import Tensor

from ecgdl.records.beats import r_peaks
from ecgdl.records.resample import bridge
from ecgdl.transforms.base import Features

FEWEST_BEATS = 5


class BeatFeatures(Features):
    """Features of the beats in the first lead, of either polarity. They are computed on the CPU.

    With fewer than five whole beats every feature is NaN. A subclass sets `names` and defines `measure`.
    """

    exportable = False
    span_s = 0.0, 0.0  # how far a beat must be from the window's ends

    def __init__(self, fs: float) -> None:
        super().__init__()
        self.fs = fs

    def measure(self, lead: np.ndarray, peaks: np.ndarray) -> Sequence[Any]:
        """The features of a lead in mV, whose beats are at the samples `peaks`."""
        raise NotImplementedError

    def band_passed(self, lead: np.ndarray, top_hz: float) -> np.ndarray:
        band_pass = butter(2, (1, min(top_hz, 0.4 * self.fs)), "bandpass", fs=self.fs, output="sos")
        return sosfiltfilt(band_pass, lead)

    def around(self, lead: np.ndarray, peaks: np.ndarray, span_s: tuple[float, float]) -> np.ndarray:
        """The stretch `span_s` about each peak, `[peaks, samples]`."""
        start_s, end_s = span_s
        return lead[peaks[:, None] + np.arange(round(start_s * self.fs), round(end_s * self.fs))]

    def forward(self, signal: Tensor) -> Tensor:
        features = np.full((len(signal), len(self.names)), np.nan, np.float32)
        for row, padded in zip(features, signal[:, 0].cpu().numpy(), strict=True):
            length = np.flatnonzero(np.isfinite(padded)).max(initial=0) + 1
            lead = bridge(padded[:length].astype(float))
            peaks = r_peaks(lead, self.fs)
            earliest = round(-self.span_s[0] * self.fs)
            latest = len(lead) - round(self.span_s[1] * self.fs)
            peaks = peaks[(peaks >= earliest) & (peaks <= latest)]
            if len(peaks) >= FEWEST_BEATS:
                row[:] = self.measure(lead, peaks)
        return torch.from_numpy(features).to(signal.device)


def likeness(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median wave without its slope, and each wave's correlation with it."""
    line = np.linalg.qr(np.vander(np.arange(waves.shape[1]), 2))[0]
    waves = waves - waves @ line @ line.T
    typical = np.median(waves, 0)
    return typical, waves @ typical / (np.linalg.norm(waves, axis=1) * np.linalg.norm(typical) + 1e-12)
