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
    """Richman and Moorman's entropy, with templates of one value. Half a match is added, so that it is finite."""
    pairs = 0
    singles = 0
    for first in range(0, len(values) - 1, 1024):
        close = np.abs(values[first : first + 1025, None] - values) <= tolerance
        singles += close[:-1, :-1].sum() - (len(close) - 1)
        pairs += (close[:-1, :-1] & close[1:, 1:]).sum() - (len(close) - 1)
    return float(np.log((singles + 2) / (pairs + 1)))


def irregularity(rr_s: np.ndarray) -> list[Any]:
    """The features of RR intervals, in the order of `_NAMES`. Sizes are logarithms, relative to the median interval.

    Medians and shares count for more than means, so that an early or missed beat does not pass for fibrillation.
    """
    rr = rr_s / np.median(rr_s)
    steps = np.diff(rr)
    centred = rr - rr.mean()
    lagged = min(np.median(np.abs(rr[lag:] - rr[:-lag])) for lag in (1, 2, 3))  # small in bigeminy and trigeminy too
    upper_quartile, lower_quartile = np.percentile(rr, [75, 25])
    _, counts = np.unique(np.round(np.log(rr) / 0.05), return_counts=True)
    shares = counts / len(rr)

    def log_size(size: float) -> float:
        return np.log(size + 0.01)

    features = {
        "log RR": np.log(np.median(rr_s)),
        "RR deviation": log_size(rr.std()),
        "RR quartile range": log_size(upper_quartile - lower_quartile),
        "RR far from median": np.mean(np.abs(rr - 1) > 0.07),
        "RMSSD": log_size(np.sqrt(np.mean(steps**2))),
        "median step": log_size(np.median(np.abs(steps))),
        "lower step": log_size(np.percentile(np.abs(steps), 30)),
        "smallest lagged step": log_size(lagged),
        "pNN50": np.mean(np.abs(np.diff(rr_s)) > 0.05),
        "steps over 4%": np.mean(np.abs(steps) > 0.04),
        "autocorrelation": centred[1:] @ centred[:-1] / (centred @ centred + 1e-6),
        "turning points": np.mean(steps[1:] * steps[:-1] < 0),
        "Shannon entropy": -(shares * np.log(shares)).sum() / np.log(min(len(rr), 20)),
        "sample entropy": sample_entropy(rr, 0.04),
    }
    return [features[name] for name in _NAMES]


def lf_hf_ratio(beats_s: np.ndarray) -> np.ndarray:
    """The ratio of the RR series' wavelet power at 0.04–0.15 Hz to that at 0.15–0.4 Hz, four times a second."""
    rr = np.diff(beats_s)
    usual = median_filter(rr, 9)
    times = np.arange(beats_s[1], beats_s[-1], 1 / _TACHOGRAM_FS)
    tachogram = np.interp(times, beats_s[1:], np.where(np.abs(rr / usual - 1) > 0.3, usual, rr))
    cwt = CWT(len(times))
    power = cwt(torch.from_numpy(tachogram)).square().numpy()
    hz = cwt.frequencies.numpy() * _TACHOGRAM_FS

    def smoothed_power(low_hz: float, high_hz: float) -> np.ndarray:
        in_band = power[(hz >= low_hz) & (hz < high_hz)].sum(0)
        return uniform_filter1d(in_band.astype(float), 25 * _TACHOGRAM_FS).clip(1e-12)

    return smoothed_power(0.04, 0.15) / smoothed_power(0.15, 0.4)


class Rhythm(BeatFeatures):
    """The irregularity and entropy of the RR intervals: `[batch, leads, samples]` in mV → `[batch, 14]`.

    It uses the first lead, and gives NaN below five beats. A window of two minutes or more gets two further features:
    the mean and spread of log LF/HF.

    Args:
        n_samples: The length of a window; the pipeline gives it.
        fs: The sampling rate in Hz; the pipeline gives it.
    """

    def __init__(self, n_samples: int, fs: float) -> None:
        super().__init__(fs)
        self.long = n_samples >= LF_HF_S * fs
        self.names = list(_NAMES)
        if self.long:
            self.names += ["LF/HF mean", "LF/HF spread"]

    def measure(self, lead: np.ndarray, peaks: np.ndarray) -> list[Any]:
        beats_s = peaks / self.fs
        features = irregularity(np.diff(beats_s))
        if self.long:
            ratio = np.log(lf_hf_ratio(beats_s)) if beats_s[-1] - beats_s[1] >= 0.9 * LF_HF_S else np.array(np.nan)
            features += [ratio.mean(), ratio.std()]
        return features
