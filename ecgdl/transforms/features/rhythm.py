"""How irregular the heartbeat is. These features know only when the beats came, so no recorder shows in them."""

from typing import Any

import numpy as np
import torch
from scipy.ndimage import median_filter, uniform_filter1d

from ecgdl.transforms.cwt import CWT
from ecgdl.transforms.features.beat_features import BeatFeatures

LF_HF_S = 120.0  # five cycles of the slowest LF wave
_TACHOGRAM_FS = 4
_NAMES = ("log RR", "RR deviation", "RR quartile range", "RR far from median", "RMSSD", "median step", "lower step",
          "smallest lagged step", "pNN50", "steps over 4%", "autocorrelation", "turning points", "Shannon entropy",
          "sample entropy")  # fmt: skip


def sample_entropy(values: np.ndarray, tolerance: float) -> float:
    """With templates of one value (Richman and Moorman); half a match is added, so that it is always finite."""
    pairs = singles = 0
    for first in range(0, len(values) - 1, 1024):
        close = np.abs(values[first : first + 1025, None] - values) <= tolerance
        singles += close[:-1, :-1].sum() - (len(close) - 1)
        pairs += (close[:-1, :-1] & close[1:, 1:]).sum() - (len(close) - 1)
    return float(np.log((singles + 2) / (pairs + 1)))


def irregularity(rr_s: np.ndarray) -> list[Any]:
    """In the order of `_NAMES`. Sizes are relative to the median interval, and as logarithms.

    Medians and shares count for more than means, so that an early or missed beat does not pass for fibrillation.
    """
    rr = rr_s / np.median(rr_s)
    steps, centred = np.diff(rr), rr - rr.mean()
    lagged = min(np.median(np.abs(rr[lag:] - rr[:-lag])) for lag in (1, 2, 3))  # small in bigeminy and trigeminy too
    sizes = (
        rr.std(), np.subtract(*np.percentile(rr, [75, 25])), np.sqrt(np.mean(steps**2)), np.median(np.abs(steps)),
        np.percentile(np.abs(steps), 30), lagged,
    )  # fmt: skip
    deviation, quartiles, rmssd, median_step, lower_step, lagged_step = np.log(np.array(sizes) + 0.01)
    shares = np.unique(np.round(np.log(rr) / 0.05), return_counts=True)[1] / len(rr)
    return [
        np.log(np.median(rr_s)), deviation, quartiles, np.mean(np.abs(rr - 1) > 0.07), rmssd, median_step, lower_step,
        lagged_step, np.mean(np.abs(np.diff(rr_s)) > 0.05), np.mean(np.abs(steps) > 0.04),
        centred[1:] @ centred[:-1] / (centred @ centred + 1e-6), np.mean(steps[1:] * steps[:-1] < 0),
        -(shares * np.log(shares)).sum() / np.log(min(len(rr), 20)), sample_entropy(rr, 0.04),
    ]  # fmt: skip


def lf_hf_ratio(beats_s: np.ndarray) -> np.ndarray:
    """The ratio of the RR series' wavelet power at 0.04–0.15 Hz to that at 0.15–0.4 Hz, four times a second."""
    rr = np.diff(beats_s)
    usual = median_filter(rr, 9)
    times = np.arange(beats_s[1], beats_s[-1], 1 / _TACHOGRAM_FS)
    tachogram = np.interp(times, beats_s[1:], np.where(np.abs(rr / usual - 1) > 0.3, usual, rr))
    cwt = CWT(len(times))
    power, hz = cwt(torch.from_numpy(tachogram)).square().numpy(), cwt.frequencies.numpy() * _TACHOGRAM_FS
    bands = (power[(hz >= low) & (hz < high)].sum(0) for low, high in ((0.04, 0.15), (0.15, 0.4)))
    low, high = (uniform_filter1d(band.astype(float), 25 * _TACHOGRAM_FS).clip(1e-12) for band in bands)
    return low / high


class Rhythm(BeatFeatures):
    """RR irregularity and entropy; for windows of two minutes or more, also the mean and spread of log LF/HF."""

    def __init__(self, n_samples: int, fs: float) -> None:
        super().__init__(fs)
        self.long = n_samples >= LF_HF_S * fs
        self.names = [*_NAMES, *(("LF/HF mean", "LF/HF spread") if self.long else ())]

    def measure(self, lead: np.ndarray, peaks: np.ndarray) -> list[Any]:
        beats_s = peaks / self.fs
        features = irregularity(np.diff(beats_s))
        if self.long:
            ratio = np.log(lf_hf_ratio(beats_s)) if beats_s[-1] - beats_s[1] >= 0.9 * LF_HF_S else np.array(np.nan)
            features += [ratio.mean(), ratio.std()]
        return features
