"""How like the typical beat of its recording a beat's QRS is. These features carry over to other patients better than
what a network finds by itself."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgdl.errors import require
from ecgdl.transforms.base import Features, fill_missing

# On either side of the beat.
_NARROW_S = 0.07
_WIDE_S = 0.125
_SLOPE_S = 0.08
_SHIFT_S = 0.04


class Likeness(Features):
    """Compares a beat with the typical beat of its recording: `[batch, 2, samples]` in mV → `[batch, 8]`.

    It needs one lead with `data.typical_beat`, and the beat in the middle of the window. It gives the unlikeness (by
    the best correlation within a small shift) and the relative size of the complex, of a wider stretch and of its
    slope; and the widths of both complexes. All are logarithms.

    Args:
        n_samples: The length of a window, of 0.4 s or more; the pipeline gives it.
        fs: The sampling rate in Hz; the pipeline gives it.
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
        """The unlikeness and the relative size of the beat, within `reach_s` of the middle."""
        reach = round(reach_s * self.fs)
        shift = round(_SHIFT_S * self.fs)
        shifted = self._about_middle(pair[:, 0], reach + shift).unfold(1, 2 * reach + 1, 1)
        shifted = shifted - shifted.mean(-1, keepdim=True)
        typical = self._about_middle(pair[:, 1:], reach)
        typical = typical - typical.mean(-1, keepdim=True)
        correlation = functional.cosine_similarity(shifted, typical, -1).amax(1)
        size = shifted[:, shift].square().sum(-1).sqrt() + 1e-3
        typical_size = typical[:, 0].square().sum(-1).sqrt() + 1e-3
        return [(1.002 - correlation).log(), (size / typical_size).log()]

    def forward(self, signal: Tensor) -> Tensor:
        require(signal.shape[1] == 2, "this feature set needs one lead and data.typical_beat=true")
        pair = fill_missing(signal)
        pair = pair / pair[:, 1:].std(-1, keepdim=True).clamp_min(1e-4)
        slopes = pair.diff()
        steep = self._about_middle(slopes, round(_WIDE_S * self.fs)).abs()
        widths = ((steep.sum(-1).square() + 1e-6) / (steep.square().sum(-1) + 1e-6)).log()
        compared = [*self._compared(pair, _NARROW_S), *self._compared(pair, _WIDE_S), *self._compared(slopes, _SLOPE_S)]
        return torch.cat([torch.stack(compared, 1), widths], 1)
