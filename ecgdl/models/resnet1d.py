"""A compact residual network (He et al., "Deep Residual Learning for Image Recognition") on the raw signal."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from ecgdl.errors import require_count
from ecgdl.models.base import Network, fastest_layout
from ecgdl.models.head import Head


def convolution(n_in: int, n_out: int, kernel: int, stride: int = 1) -> nn.Sequential:
    """A convolution along time with batch normalisation, for `[batch, channels, 1, time]`.

    The signal is an image one pixel high because only 2-D convolutions have the fast channels-last kernels.
    """
    layer = nn.Conv2d(n_in, n_out, kernel_size=(1, kernel), stride=(1, stride), padding=(0, kernel // 2), bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(n_out))


class _Block(nn.Module):
    def __init__(self, n_in: int, n_out: int, kernel: int) -> None:
        super().__init__()
        self.shortcut = convolution(n_in, n_out, 1)
        self.path = nn.Sequential(
            convolution(n_in, n_out, kernel, 2), nn.ReLU(inplace=True), convolution(n_out, n_out, kernel)
        )

    def forward(self, x: Tensor) -> Tensor:
        # The same as a stride of 2, whose 1×1 kernel in oneDNN corrupts memory when there are few channels.
        return torch.relu(self.shortcut(x[..., ::2]) + self.path(x))


class ResNet1d(Network):
    """A compact residual network: signals `[batch, in_channels, samples]` of any length → logits.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        n_side: The number of side features, which come as `[batch, n_side]`; the pipeline gives it.
        dropout: The chance that a pooled feature is dropped in training.
        width: The channels of the first convolution. Each block has that many more, up to four times as many.
        depth: The number of blocks, each of which halves the rate.
        kernel: The length of the convolutions; an even one is raised by 1.
    """

    takes = "signal"

    def __init__(
        self,
        in_channels: int,
        n_classes: int,
        n_side: int = 0,
        dropout: float = 0.2,
        width: int = 16,
        depth: int = 4,
        kernel: int = 7,
    ) -> None:
        super().__init__()
        require_count("model.width", width)
        require_count("model.depth", depth)
        require_count("model.kernel", kernel)
        kernel |= 1
        widths = [width * min(k + 1, 4) for k in range(depth + 1)]
        blocks = [_Block(n_in, n_out, kernel) for n_in, n_out in pairwise(widths)]
        self.features = nn.Sequential(convolution(in_channels, width, kernel), nn.ReLU(inplace=True), *blocks)
        self.features.to(memory_format=torch.channels_last)
        self.head = Head(widths[-1], n_classes, n_side=n_side, dropout=dropout)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        maps = self.features(fastest_layout(x[:, :, None]))
        return self.head(maps[:, :, 0], side)
