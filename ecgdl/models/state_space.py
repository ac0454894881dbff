"""Diagonal state-space layers, after Gu et al., "On the Parameterization and Initialization of Diagonal State Space
Models". Mehari and Strodthoff, "Advancing the State-of-the-Art for ECG Analysis through Structured State Space Models",
found such a network ahead of the convolutional ones on PTB-XL."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgdl.errors import require_count
from ecgdl.models.base import Network
from ecgdl.models.head import Head

_FINEST_STEP = 0.004
_COARSEST_STEP = 0.4
_LONGEST_DECAY = 30  # beyond this, products become subnormal floats, which are slow


class StateSpaceFilter(nn.Module):
    """Filters `[channels, batch, time]`: each channel drives a few damped oscillators, forwards and backwards.

    The parameters of their pace are offsets, so that weight decay draws them to where they started and not to 0.
    """

    def __init__(self, channels: int, modes: int) -> None:
        super().__init__()
        self.log_step = nn.Parameter(torch.zeros(channels))
        self.log_damping = nn.Parameter(torch.zeros(channels, modes, 1))
        self.detuning = nn.Parameter(torch.zeros(channels, modes, 1))
        self.direct = nn.Parameter(torch.randn(channels))
        self.readout = nn.Parameter(0.7 * torch.randn(channels, 2, 2 * modes))

    def response(self, length: int) -> Tensor:
        """The response to an impulse in the middle, `[channels, 2 * length - 1]`."""
        channels, modes, _ = self.detuning.shape
        device = self.detuning.device
        usual = torch.linspace(math.log(_FINEST_STEP), math.log(_COARSEST_STEP), channels, device=device)
        step = (usual + self.log_step).exp()[:, None, None]
        damping = 0.5 * self.log_damping.exp()
        frequency = math.pi * torch.arange(modes, device=device)[:, None] + self.detuning
        times = step * torch.arange(length, device=device)
        decay = (-(damping * times).clamp_max(_LONGEST_DECAY)).exp()
        phase = frequency * times
        waves = torch.cat([decay * phase.cos(), decay * phase.sin()], 1)
        with torch.autocast(device.type, enabled=False):
            before, after = (2 * step * (self.readout @ waves)).unbind(1)
        middle = before[:, :1] + after[:, :1] + self.direct[:, None]
        return torch.cat([before[:, 1:].flip(1), middle, after[:, 1:]], 1)

    def forward(self, x: Tensor) -> Tensor:
        # On so short a stretch, a product with the matrix of shifted responses is faster than an FFT.
        length = x.shape[-1]
        shifted = self.response(length).unfold(1, length, 1).to(x.dtype).flip(1)
        return x @ shifted


class _Layer(nn.Module):
    def __init__(self, channels: int, modes: int, dropout: float) -> None:
        super().__init__()
        self.filter = StateSpaceFilter(channels, modes)
        self.dropout = dropout
        self.mix = nn.Linear(channels, 2 * channels)
        self.norm = nn.BatchNorm1d(channels)

    def forward(self, x: Tensor) -> Tensor:
        filtered = functional.dropout1d(functional.gelu(self.filter(x)), self.dropout, self.training)
        mixed = torch.addmm(self.mix.bias[:, None], self.mix.weight, filtered.flatten(1))
        return self.norm((x.flatten(1) + functional.glu(mixed, 0))[None]).view_as(x)


class StateSpace1d(Network):
    """A network of state-space layers: signals `[batch, in_channels, samples]` of any length → logits.

    It sees `span` steps at a time. A longer window is cut into such stretches, which overlap, and gets their mean.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        n_side: The number of side features, which come as `[batch, n_side]`; the pipeline gives it.
        dropout: The chance that a channel of a layer is dropped in training.
        width: The channels of each layer.
        depth: The number of layers.
        stride: The samples that make a step.
        span: The steps of a stretch. Set `augment.crop` so that a training window is one stretch.
        modes: The oscillators of each channel.
    """

    takes = "signal"

    def __init__(
        self,
        in_channels: int,
        n_classes: int,
        n_side: int = 0,
        dropout: float = 0.1,
        width: int = 160,
        depth: int = 4,
        stride: int = 4,
        span: int = 64,
        modes: int = 8,
    ) -> None:
        super().__init__()
        require_count("model.width", width)
        require_count("model.depth", depth)
        require_count("model.stride", stride)
        require_count("model.span", span)
        require_count("model.modes", modes)
        self.span = span
        to_steps = nn.Conv1d(in_channels, width, kernel_size=2 * stride + 1, stride=stride, padding=stride)
        self.stem = nn.Sequential(to_steps, nn.BatchNorm1d(width))
        self.layers = nn.Sequential(*(_Layer(width, modes, dropout) for _ in range(depth)))
        self.head = Head(width, n_classes, n_side=n_side, dropout=0.0, with_maximum=False)

    def start_at(self, logits: Tensor) -> None:
        self.head.out.bias.data.copy_(logits)

    def _stretches(self, steps: Tensor) -> Tensor:
        """Cuts `[channels, batch, time]` into overlapping `[channels, batch, stretches, time]`."""
        spare = steps.shape[-1] - self.span
        if spare <= 0:
            return steps[:, :, None]
        gaps = math.ceil(2 * spare / self.span)
        starts = [spare * k // gaps for k in range(gaps + 1)]
        return torch.stack([steps[..., start : start + self.span] for start in starts], 2)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        stretches = self._stretches(self.stem(x).transpose(0, 1)).contiguous()
        maps = self.layers(stretches.flatten(1, 2)).view_as(stretches)
        return self.head(maps.flatten(2).transpose(0, 1), side)
