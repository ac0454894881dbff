"""A residual network on the signal, after He et al., "Bag of Tricks for Image Classification with Convolutional Neural
Networks": shortcuts average instead of skipping samples, and each block starts as the identity."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from ecgdl.errors import require, require_count
from ecgdl.models.attention import SelfAttention
from ecgdl.models.base import Network, fastest_layout
from ecgdl.models.head import Head
from ecgdl.models.resnet1d import convolution


class _Block(nn.Module):
    def __init__(self, n_in: int, n_out: int, kernel: int, stride: int) -> None:
        super().__init__()
        first = convolution(n_in, n_out, kernel, stride)
        second = convolution(n_out, n_out, 3)
        nn.init.zeros_(second.get_parameter("1.weight"))
        self.path = nn.Sequential(first, nn.ReLU(inplace=True), second)
        self.pool = nn.AvgPool2d((1, stride), ceil_mode=True) if stride > 1 else nn.Identity()
        self.shortcut = convolution(n_in, n_out, 1) if n_in != n_out else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        return torch.relu_(self.shortcut(self.pool(x)) + self.path(x))


class XResNet1d(Network):
    """A residual network with averaging shortcuts: signals `[batch, in_channels, samples]` of any length → logits.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        n_side: The number of side features, which come as `[batch, n_side]`; the pipeline gives it.
        dropout: The chance that a pooled feature is dropped in training.
        widths: The channels of the first convolution, and then of each block.
        strides: By how much each of those lowers the rate.
        kernel: The length of a block's first convolution; an even one is raised by 1.
        attention: Layers of self-attention after the blocks, which relate beats however far apart they are.
    """

    takes = "signal"

    def __init__(
        self,
        in_channels: int,
        n_classes: int,
        n_side: int = 0,
        dropout: float = 0.2,
        widths: Sequence[int] = (48, 64, 96, 128, 128, 128),
        strides: Sequence[int] = (2, 2, 2, 2, 1, 1),
        kernel: int = 5,
        attention: int = 0,
    ) -> None:
        super().__init__()
        are_lists = isinstance(widths, list | tuple) and isinstance(strides, list | tuple)
        require(are_lists and len(widths) == len(strides) > 0, "model.widths and model.strides are lists of one length")
        for width in widths:
            require_count("model.widths", width)
        for stride in strides:
            require_count("model.strides", stride)
        require_count("model.kernel", kernel)
        require_count("model.attention", attention, 0)
        steps = zip(pairwise(widths), strides[1:], strict=True)
        blocks = [_Block(n_in, n_out, kernel | 1, stride) for (n_in, n_out), stride in steps]
        stem = convolution(in_channels, widths[0], kernel=7, stride=strides[0])  # after the blocks, as seeds expect
        self.features = nn.Sequential(stem, nn.ReLU(inplace=True), *blocks)
        self.features.to(memory_format=torch.channels_last)
        self.attention = nn.Sequential(*(SelfAttention(widths[-1]) for _ in range(attention)))
        self.head = Head(widths[-1], n_classes, n_side=n_side, dropout=dropout)

    def start_at(self, logits: Tensor) -> None:
        self.head.out.bias.data.copy_(logits)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        maps = self.features(fastest_layout(x[:, :, None]))
        return self.head(self.attention(maps[:, :, 0]), side)
