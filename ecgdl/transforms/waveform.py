"""The raw signal, made ready for a 1-D network."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgdl.errors import require
from ecgdl.transforms.base import Transform, fill_missing, known_length

_DEAD_MV = 1e-5


class Waveform(Transform):
    """Takes out the baseline: a moving average over `baseline_s`, or else the mean. A short recording is repeated to
    fill its window. `standardise` divides by the window's deviation, for recorders whose gain says nothing.

    `relative` is for `data.typical_beat`: it gives a beat's difference from the recording's typical beat, in units of
    that beat's size. A network that sees the beat itself learns who the training patients are.

    `compress` divides by a size that a short artefact hardly changes, and shrinks large values (asinh).
    """

    gives = "signal"

    def __init__(
        self,
        fs: float,
        baseline_s: float | None = 1.0,
        standardise: bool = False,
        relative: bool = False,
        compress: bool = False,
    ) -> None:
        super().__init__()
        self.reach, self.standardise, self.relative = round((baseline_s or 0) * fs / 2), standardise, relative
        self.compress = compress

    def channels(self, n_leads: int) -> int:
        require(not self.relative or n_leads % 2 == 0, "transform.relative needs data.typical_beat=true")
        return n_leads // 2 if self.relative else n_leads

    def forward(self, signal: Tensor) -> Tensor:
        index = torch.arange(signal.shape[-1], device=signal.device) % known_length(signal)
        signal = fill_missing(signal.gather(-1, index.expand_as(signal)))
        signal = signal - signal.mean(-1, keepdim=True)
        if self.reach:
            sums = functional.pad(signal, (self.reach + 1, self.reach), "replicate").cumsum(-1)
            signal = signal - (sums[..., 2 * self.reach + 1 :] - sums[..., : signal.shape[-1]]) / (2 * self.reach + 1)
        if self.relative:
            own, typical = signal.chunk(2, 1)
            return (own - typical) / _size(typical)
        if self.compress:
            alive = (signal.abs() > _DEAD_MV).sum((1, 2), keepdim=True).clamp_min(1)  # a bridged gap has no size
            usual = (signal.abs().sqrt().sum((1, 2), keepdim=True) / alive).square()
            return torch.asinh(signal / (3 * usual).clamp_min(1e-4))
        return signal / _size(signal) if self.standardise else signal


def _size(signal: Tensor) -> Tensor:
    return signal.square().mean((1, 2), keepdim=True).sqrt().clamp_min(0.01)
