"""One lead at two scales, for a network that must tell a small beat from a quiet line."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgdl.transforms.base import Transform, known_length

_HIGHEST_HZ = 40  # below the mains
_BASELINE_S = 0.5
_COMPLEX_S = 0.12
_NEARBY_S = 2.5
_LEAST_SIZE = 0.05  # of the window's: a quiet stretch is not enlarged further
_DEAD_MV = 1e-6


def _moving_mean(signal: Tensor, reach: int) -> Tensor:
    width = 2 * reach + 1
    exact = torch.float32 if signal.device.type == "mps" else torch.float64  # Apple's GPUs have no float64
    sums = functional.pad(signal, (reach + 1, reach), "replicate").to(exact).cumsum(-1)
    return ((sums[..., width:] - sums[..., :-width]) / width).float()


def _usual_size(signal: Tensor) -> Tensor:
    """A size of each window that neither a short artefact nor a dead stretch changes much."""
    alive = (signal.abs() > _DEAD_MV).sum(-1, keepdim=True).clamp_min(1)
    return (signal.abs().sqrt().sum(-1, keepdim=True) / alive).square().clamp_min(_DEAD_MV)


class TwoScales(Transform):
    """Gives each lead twice: `[batch, leads, samples]` at any gain → `[batch, 2 × leads, samples]`.

    First come the leads without their baseline, in units of the window's size, so that a pause stays quiet. Then come
    their quick parts in units of the size nearby, so that beats stand out next to a large artefact. Large values are
    shrunk (asinh), and the mains are filtered out.

    Args:
        fs: The sampling rate in Hz; the pipeline gives it.
    """

    gives = "signal"
    taps: Tensor

    def __init__(self, fs: float) -> None:
        super().__init__()
        self.fs = fs
        offsets = torch.arange(-round(0.1 * fs), round(0.1 * fs) + 1)
        cutoff = min(1.0, 2 * _HIGHEST_HZ / fs)
        taps = torch.sinc(cutoff * offsets) * torch.hann_window(len(offsets) + 2, periodic=False)[1:-1]
        self.register_buffer("taps", taps / taps.sum(), persistent=False)

    def channels(self, n_leads: int) -> int:
        return 2 * n_leads

    def _low_passed(self, signal: Tensor) -> Tensor:
        reach = len(self.taps) // 2
        padded = functional.pad(signal, (reach, reach), "reflect")
        total = torch.zeros_like(signal)
        for offset, tap in enumerate(self.taps):  # quicker on a CPU than a convolution of one channel
            total = torch.addcmul(total, padded[..., offset : offset + signal.shape[-1]], tap)
        return total

    def forward(self, signal: Tensor) -> Tensor:
        index = torch.arange(signal.shape[-1], device=signal.device).minimum(known_length(signal) - 1)
        held = signal.gather(-1, index.expand_as(signal)).nan_to_num()  # a short recording's last value fills the rest
        smooth = self._low_passed(held - held[..., :1])

        reach = round(_BASELINE_S * self.fs / 2)
        level = smooth - _moving_mean(_moving_mean(smooth, reach), reach)
        quick = level - _moving_mean(level, round(_COMPLEX_S * self.fs / 2))
        nearby = _moving_mean(quick.abs().sqrt(), round(_NEARBY_S * self.fs / 2)).square()
        sizes = [_usual_size(level), nearby + _LEAST_SIZE * _usual_size(quick)]
        return torch.cat([torch.asinh(level / (3 * sizes[0])), torch.asinh(quick / (4 * sizes[1]))], 1)
