"""Beat windows as the wavelet network takes them."""

import torch
from torch import Tensor

from ecgdl.errors import require
from ecgdl.records.beat_frames import FRAME_FS, FRAME_TICKS
from ecgdl.transforms.base import Transform


class BeatFrame(Transform):
    """Prepares beats for the wavelet network: `[batch, 1, 256]` → `[batch, 256]`, in mV about each beat's median.

    `forward` also takes the seconds to the next beat, `[batch, 1]`. A frame is NaN where that beat's has begun.

    Args:
        n_samples: The length of a window, which must be 256.
        fs: The sampling rate, which must be 250 Hz.
    """

    gives = "beats"

    def __init__(self, n_samples: int, fs: float) -> None:
        super().__init__()
        fits = n_samples == FRAME_TICKS and fs == FRAME_FS
        require(fits, "the wavelet network needs data.fs=250 and data.window_s=1.024")

    def forward(self, signal: Tensor, next_beat_s: Tensor) -> Tensor:
        inside = torch.arange(FRAME_TICKS, device=signal.device) < next_beat_s * FRAME_FS
        beats = torch.where(inside, signal[:, 0], torch.nan)
        return beats - beats.nanmedian(1, keepdim=True).values

    def of_batch(self, batch: dict[str, Tensor]) -> Tensor:
        require(batch["side"].shape[1] == 1, "the wavelet network needs data.before_s=0.3 and data.rr=[post]")
        return self(batch["signal"], batch["side"])
