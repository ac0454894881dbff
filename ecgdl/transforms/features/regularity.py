"""The rate and regularity of a short resting ECG, from all its leads, as side features of a network.

A network that learns from crops of a few beats cannot see what takes ten seconds to show, such as sinus arrhythmia.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from ecgdl.transforms.base import Features, known_length

_QRS_S = 0.07
_SMOOTHING_S = 0.05
_REFRACTORY_S = 0.22
_LONGEST_RR_S = 2.0
_THRESHOLD = 0.6  # of the usual height of a complex
_USUAL_RR_S = 0.8
_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)
_LAGS = (1, 2, 3)  # bigeminy repeats after two beats, and trigeminy after three
_SMALL = 0.05  # relative differences are linear below this, and logarithmic above


def _quantiles(values: Tensor, is_known: Tensor, shares: Tensor) -> Tensor:
    """Quantiles `[batch, shares]` of the known values of each row; 0 if it has none. ONNX has no `nanquantile`."""
    count = is_known.sum(1, keepdim=True)
    ordered = torch.where(is_known, values, 1e6).sort(1).values
    places = shares * (count - 1).clamp_min(0)
    below = ordered.gather(1, places.floor().long())
    above = ordered.gather(1, places.ceil().long())
    return torch.where(count > 0, below + (above - below) * (places - places.floor()), 0)


class Regularity(Features):
    """The rate and its regularity, from all leads: `[batch, leads, samples]` in mV → `[batch, 21]`.

    The features are the logarithm of the median RR interval, and quantiles of how the intervals differ from it and from
    the three before. Without an interval all are 0. Blank leads and the padding of a short recording do not count. It
    runs on the model's device and exports to ONNX.

    Args:
        fs: The sampling rate in Hz; the pipeline gives it.
    """

    shares: Tensor

    def __init__(self, fs: float) -> None:
        super().__init__()
        self.fs = fs
        self.register_buffer("shares", torch.tensor(_SHARES), persistent=False)
        kinds = "RR against the median", *(f"RR change over {lag}" for lag in _LAGS)
        self.names = ["log RR", *(f"{kind}, quantile {share:g}" for kind in kinds for share in _SHARES)]

    def _moving(self, pool: Callable[..., Tensor], values: Tensor, duration_s: float) -> Tensor:
        """Pools over a window about each sample."""
        reach = int(duration_s * self.fs / 2)
        return pool(values, kernel_size=2 * reach + 1, stride=1, padding=reach)

    def _envelope(self, signal: Tensor) -> Tensor:
        """A curve `[batch, 1, samples]` that is high in a QRS. Each lead counts alike, whatever its size."""
        lag = max(round(0.02 * self.fs), 1)
        energy = (signal[..., lag:] - signal[..., :-lag]).square()
        energy = self._moving(functional.avg_pool1d, torch.where(energy.isfinite(), energy, 0), _QRS_S)
        sizes = (energy / (energy.mean(-1, keepdim=True) + 1e-6)).sqrt()
        return self._moving(functional.avg_pool1d, sizes.mean(1, keepdim=True), _SMOOTHING_S)

    def beat_times(self, signal: Tensor) -> Tensor:
        """The beats `[batch, most beats]` in samples, rising and filled up with infinity. All have one small delay."""
        envelope = self._envelope(signal)
        index = torch.arange(envelope.shape[-1], device=signal.device)
        is_inside = index < known_length(signal)
        heights = self._moving(functional.max_pool1d, envelope, _LONGEST_RR_S)
        usual = (heights * is_inside).sum(-1, keepdim=True) / is_inside.sum(-1, keepdim=True)
        is_highest = envelope == self._moving(functional.max_pool1d, envelope, 2 * _REFRACTORY_S)
        before = envelope[..., :-2]
        here = envelope[..., 1:-1]
        after = envelope[..., 2:]
        is_beat = is_highest[..., 1:-1] & (here > before) & (here > _THRESHOLD * usual)
        vertex = index[1:-1] + (after - before) / (2 * (2 * here - before - after)).clamp_min(1e-9)
        most = min(math.ceil(len(index) / self.fs / _REFRACTORY_S), here.shape[-1])
        return torch.where(is_beat, vertex, torch.inf)[:, 0].topk(most, largest=False).values

    def forward(self, signal: Tensor) -> Tensor:
        times = self.beat_times(signal)
        times = functional.pad(times, (0, max(_LAGS) + 2), value=torch.inf)  # so that a short window has every lag
        is_known = times[:, 1:].isfinite()
        intervals = torch.where(is_known, times[:, 1:] - times[:, :-1], 1).clamp_min(1)
        log_rr = (intervals / (_USUAL_RR_S * self.fs)).log()
        median = _quantiles(log_rr, is_known, self.shares[2:3])
        differences = [_quantiles(log_rr - median, is_known, self.shares)]
        for lag in _LAGS:
            changes = (log_rr[:, lag:] - log_rr[:, :-lag]).abs()
            differences.append(_quantiles(changes, is_known[:, lag:], self.shares))
        return torch.cat([median, torch.asinh(torch.cat(differences, 1) / _SMALL)], 1)
