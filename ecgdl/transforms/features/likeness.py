"""How like the typical beat of its recording a beat's QRS is. These figures carry over to other patients better than
what a network finds by itself."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgdl.errors import require
from ecgdl.transforms.base import Features, fill_missing

_NARROW_S, _WIDE_S, _SLOPE_S, _SHIFT_S = 0.07, 0.125, 0.08, 0.04  # on either side of the beat


class Likeness(Features):
    """For one lead with `data.typical_beat`, and the beat in the middle of the window.

    It gives the unlikeness (by the best correlation within a small shift) and the relative size of the complex, of a
    wider stretch and of its slope; and the widths of both complexes. All are logarithms.
    """

    def __init__(self, n_samples: int, fs: float) -> None:
        super().__init__()
        require(n_samples >= 2 * (_WIDE_S + _SHIFT_S) * fs + 4, "this feature set needs data.window_s of 0.4 or more")
        self.fs = fs
        self.names = [f"{part} {what}" for part in ("QRS", "beat", "slope") for what in ("unlikeness", "size")]
        self.names += ["width", "typical width"]

    def _about_middle(self, signal: Tensor, reach: int) -> Tensor:
        middle = signal.shape[-1] // 2
        return signal[..., middle - reach : middle + reach + 1]

    def _compared(self, pair: Tensor, reach_s: float) -> list[Tensor]:
        reach, shift = round(reach_s * self.fs), round(_SHIFT_S * self.fs)
        own = self._about_middle(pair[:, 0], reach + shift).unfold(1, 2 * reach + 1, 1)
        typical = self._about_middle(pair[:, 1:], reach)
        own, typical = (part - part.mean(-1, keepdim=True) for part in (own, typical))
        correlation = functional.cosine_similarity(own, typical, -1).amax(1)
        sizes = [part.square().sum(-1).sqrt() + 1e-3 for part in (own[:, shift], typical[:, 0])]
        return [(1.002 - correlation).log(), (sizes[0] / sizes[1]).log()]

    def forward(self, signal: Tensor) -> Tensor:
        require(signal.shape[1] == 2, "this feature set needs one lead and data.typical_beat=true")
        pair = fill_missing(signal)
        pair = pair / pair[:, 1:].std(-1, keepdim=True).clamp_min(1e-4)
        slopes = pair.diff()
        steep = self._about_middle(slopes, round(_WIDE_S * self.fs)).abs()
        widths = ((steep.sum(-1).square() + 1e-6) / (steep.square().sum(-1) + 1e-6)).log()
        compared = [*self._compared(pair, _NARROW_S), *self._compared(pair, _WIDE_S), *self._compared(slopes, _SLOPE_S)]
        return torch.cat([torch.stack(compared, 1), widths], 1)
