"""The raw signal, made ready for a 1-D network."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgdl.errors import require
from ecgdl.transforms.base import Transform, fill_missing, known_length

_DEAD_MV = 1e-5


class Waveform(Transform):
    """Takes the baseline out of windows `[batch, leads, samples]` in mV, and may scale them.

    A short recording is repeated to fill its window. Of the three ways to scale, `relative` goes before `compress`,
    and that before `standardise`.

    Args:
        fs: The sampling rate in Hz; the pipeline gives it.
        baseline_s: The length of the moving average that is subtracted; None subtracts only the mean.
        standardise: Divides by the window's deviation, for recorders whose gain says nothing.
        relative: For `data.typical_beat`: gives a beat's difference from the recording's typical beat, in units of
            that beat's size, and so half the channels. A network that sees the beat itself learns who the training
            patients are.
        compress: Divides by a size that a short artefact hardly changes, and shrinks large values (asinh).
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
        self.reach = round((baseline_s or 0) * fs / 2)
        self.standardise = standardise
        self.relative = relative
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
            width = 2 * self.reach + 1
            baseline = (sums[..., width:] - sums[..., : signal.shape[-1]]) / width
            signal = signal - baseline
        if self.relative:
            beat, typical = signal.chunk(2, 1)
            return (beat - typical) / _size(typical)
        if self.compress:
            alive = (signal.abs() > _DEAD_MV).sum((1, 2), keepdim=True).clamp_min(1)  # a bridged gap has no size
            usual = (signal.abs().sqrt().sum((1, 2), keepdim=True) / alive).square()
            return torch.asinh(signal / (3 * usual).clamp_min(1e-4))
        return signal / _size(signal) if self.standardise else signal


def _size(signal: Tensor) -> Tensor:
    return signal.square().mean((1, 2), keepdim=True).sqrt().clamp_min(0.01)
