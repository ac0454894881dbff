"""A network that predicts a beat's wavelet parameters, so that few or no fitting steps are left to do."""

import torch
from torch import Tensor, nn

from ecgdl.errors import require_choice
from ecgdl.models.base import Network
from ecgdl.models.wavelet_network import fit_beats, initial_parameters
from ecgdl.records.beat_frames import FRAME_TICKS, MAX_SCALE, WIDE_SCALE


class WaveletEncoder(Network):
    """Predicts the wavelets of beats: `[beats, FRAME_TICKS]` in mV → parameters `[beats, neurons, 3]`.

    The parameters are a weight in mV, and a scale and a shift in ticks of 4 ms. A beat is NaN past its end.

    Args:
        neurons: The wavelets of a beat; at most 32.
        width: The size of each of its three hidden layers.
        refine_steps: The steps of fitting that `encode` adds to the prediction.
        optimizer: That of those steps: 'lm' for Levenberg-Marquardt, or 'cg' for conjugate gradients.
        restarts: The rounds in which `encode` lets each neuron move elsewhere.
        wide: Allows scales of up to 48 ticks, where the paper stops at 16.
        bits: Those with which the codec stores a shift, a scale and a weight.
    """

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
        self.refine_steps = refine_steps
        self.optimizer = optimizer
        self.bits = bits
        self.restarts = restarts
        self.wide = wide
        self.scale_range = (WIDE_SCALE if wide else MAX_SCALE) - 1
        self.register_buffer("start", initial_parameters(neurons), persistent=False)
        layers: list[nn.Module] = []
        for n_inputs in FRAME_TICKS + 1, width, width:
            layers += [nn.Linear(n_inputs, width), nn.GELU()]
        self.hidden = nn.Sequential(*layers)
        self.out = nn.Linear(width, 3 * neurons)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def forward(self, beats: Tensor, side: Tensor | None = None) -> Tensor:
        values = beats.nan_to_num()
        length = beats.isfinite().float().mean(1, keepdim=True)
        # Size and sign are taken out and put back, so the network learns shape alone.
        qrs = values[:, 60:90]
        size = values.square().mean(1, keepdim=True).sqrt().clamp_min(1e-4)
        size = torch.where(qrs.amax(1, keepdim=True) < -qrs.amin(1, keepdim=True), -size, size)
        hidden = self.hidden(torch.cat([values / size, length], 1))
        weight, scale, shift = self.out(hidden).float().unflatten(1, (3, -1)).unbind(1)
        _, start_scale, start_shift = self.start.unbind(1)
        scale = 1 + self.scale_range * torch.sigmoid(scale + torch.logit((start_scale - 1) / self.scale_range))
        shift = (start_shift + 2 * start_scale * shift).clamp(0, FRAME_TICKS - 1)
        return torch.stack([3 * weight * size, scale, shift], -1)

    @torch.no_grad()
    def encode(self, beats: Tensor) -> Tensor:
        """Predicts the parameters of beats, and refines them by fitting."""
        return fit_beats(
            beats,
            start=self(beats),
            steps=self.refine_steps,
            optimizer=self.optimizer,
            restarts=self.restarts,
            wide=self.wide,
        )
