"""A network that predicts a beat's wavelet parameters, so that few or no fitting steps are left to do."""

import torch
from torch import Tensor, nn

from ecgdl.errors import require_choice
from ecgdl.models.base import Network
from ecgdl.models.wavelet_network import fit_beats, initial_parameters
from ecgdl.records.beat_frames import FRAME_TICKS, MAX_SCALE, WIDE_SCALE


class WaveletEncoder(Network):
    """Beats `[beats, FRAME_TICKS]` → parameters `[beats, neurons, 3]`. `bits` say how the codec stores them."""

    takes = "beats"
    task = "compression"
    start: Tensor

    def __init__(
        self,
        neurons: int = 4,
        width: int = 256,
        refine_steps: int = 5,
        optimizer: str = "lm",
        restarts: int = 0,
        wide: bool = True,
        bits: tuple[int, int, int] = (8, 4, 10),
    ) -> None:
        super().__init__()
        require_choice("model.optimizer", optimizer, ("cg", "lm"))
        self.refine_steps, self.optimizer, self.bits = refine_steps, optimizer, bits
        self.restarts, self.wide, self.scale_range = restarts, wide, (WIDE_SCALE if wide else MAX_SCALE) - 1
        self.register_buffer("start", initial_parameters(neurons), persistent=False)
        hidden = [layer for size in (FRAME_TICKS + 1, width, width) for layer in (nn.Linear(size, width), nn.GELU())]
        self.hidden, self.out = nn.Sequential(*hidden), nn.Linear(width, 3 * neurons)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, beats: Tensor, side: Tensor | None = None) -> Tensor:
        values, length = beats.nan_to_num(), beats.isfinite().float().mean(1, keepdim=True)
        # Size and sign are taken out and put back, so the network learns shape alone.
        qrs = values[:, 60:90]
        size = values.square().mean(1, keepdim=True).sqrt().clamp_min(1e-4)
        size = torch.where(qrs.amax(1, keepdim=True) < -qrs.amin(1, keepdim=True), -size, size)
        weight, scale, shift = (
            self.out(self.hidden(torch.cat([values / size, length], 1))).float().unflatten(1, (3, -1)).unbind(1)
        )
        scale = 1 + self.scale_range * torch.sigmoid(scale + torch.logit((self.start[:, 1] - 1) / self.scale_range))
        shift = (self.start[:, 2] + 2 * self.start[:, 1] * shift).clamp(0, FRAME_TICKS - 1)
        return torch.stack([3 * weight * size, scale, shift], -1)

    @torch.no_grad()
    def encode(self, beats: Tensor) -> Tensor:
        """The prediction, refined."""
        return fit_beats(beats, self(beats), self.refine_steps, self.optimizer, self.restarts, self.wide)
