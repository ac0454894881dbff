"""A beat beside the typical beat of its recording."""

import torch
from torch import Tensor

from ecgdl.errors import require
from ecgdl.transforms.base import Transform, fill_missing


class BeatPair(Transform):
    """Gives a beat and its difference from the typical beat: `[batch, 2, samples]` in mV → the same shape.

    It needs one lead and `data.typical_beat`. Both outputs are without their slope and in units of the typical beat's
    size, and large values are shrunk (asinh).

    Args:
        difference_only: Gives only the difference, `[batch, 1, samples]`. A network then cannot tell who the patient
            is, nor whether the typical beat is itself paced.
    """

    gives = "signal"

    def __init__(self, difference_only: bool = False) -> None:
        super().__init__()
        self.difference_only = difference_only

    def channels(self, n_leads: int) -> int:
        require(n_leads == 2, "transform=beat_pair needs one lead and data.typical_beat=true")
        return 1 if self.difference_only else 2

    def forward(self, signal: Tensor) -> Tensor:
        signal = fill_missing(signal)
        ramp = torch.linspace(-1, 1, signal.shape[-1], device=signal.device)
        slope = (signal * ramp).sum(-1, keepdim=True) / ramp.square().sum()
        level = signal - signal.mean(-1, keepdim=True) - slope * ramp
        beat, typical = level.chunk(2, 1)
        size = typical.square().mean(-1, keepdim=True).sqrt().clamp_min(1e-3)
        parts = [beat - typical] if self.difference_only else [beat, beat - typical]
        return torch.asinh(torch.cat(parts, 1) / size)
