"""A class for each sample, after Ronneberger, Fischer and Brox, "U-Net: Convolutional Networks for Biomedical Image
Segmentation"."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgdl.errors import require, require_count
from ecgdl.models.base import Network, fastest_layout
from ecgdl.models.resnet1d import convolution


class _Down(nn.Module):
    def __init__(self, n_in: int, n_out: int, kernel: int) -> None:
        super().__init__()
        self.halve = convolution(n_in, n_out, kernel, 2)
        self.refine = convolution(n_out, n_out, kernel)

    def forward(self, x: Tensor) -> Tensor:
        x = self.halve(x).relu_()
        return torch.relu_(x + self.refine(x))


class _Up(nn.Module):
    def __init__(self, n_in: int, n_out: int, kernel: int) -> None:
        super().__init__()
        self.narrow = nn.Conv2d(n_in, n_out, 1, bias=False) if n_in != n_out else nn.Identity()
        self.join = convolution(n_out, n_out, kernel)

    def forward(self, coarse: Tensor, fine: Tensor) -> Tensor:
        doubled = functional.interpolate(self.narrow(coarse), scale_factor=(1, 2))
        return self.join(doubled[..., : fine.shape[-1]] + fine).relu_()


class UNet1d(Network):
    """A U-Net: signals `[batch, in_channels, samples]` of any length → logits `[batch, n_classes, samples]`.

    Its finest level has half the signal's rate and answers for two samples at once, which halves the work.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of classes that a sample can have; the pipeline gives it.
        widths: The channels of each level. Each has half the rate of the one before, and so sees twice as far.
        kernel: The length of the convolutions; an even one is raised by 1.
    """

    takes = "signal"
    task = "segmentation"

    def __init__(
        self, in_channels: int, n_classes: int, widths: Sequence[int] = (32, 32, 32, 64, 64, 64), kernel: int = 5
    ) -> None:
        super().__init__()
        require(isinstance(widths, list | tuple) and len(widths) > 1, "model.widths is a list of two or more counts")
        require_count("model.kernel", kernel)
        for width in widths:
            require_count("model.widths", width)
        kernel |= 1
        self.stem = convolution(in_channels, widths[0], kernel=9, stride=2)
        self.down = nn.ModuleList(_Down(fine, coarse, kernel) for fine, coarse in pairwise(widths))
        self.up = nn.ModuleList(_Up(coarse, fine, kernel) for fine, coarse in pairwise(widths))
        self.to(memory_format=torch.channels_last)
        self.out = nn.Linear(widths[0], 2 * n_classes)

    def forward(self, x: Tensor) -> Tensor:
        levels = [self.stem(fastest_layout(x[:, :, None])).relu_()]
        for down in self.down:
            levels.append(down(levels[-1]))
        maps = levels.pop()
        for up in reversed(self.up):
            maps = up(maps, levels.pop())
        pairs = self.out(maps[:, :, 0].transpose(1, 2))
        per_sample = pairs.unflatten(2, (2, -1)).flatten(1, 2)
        return per_sample[:, : x.shape[-1]].transpose(1, 2)
