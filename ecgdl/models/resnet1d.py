"""A compact residual network (He et al., "Deep Residual Learning for Image Recognition") on the raw signal."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from ecgdl.errors import require_count
from ecgdl.models.base import Network, fastest_layout
from ecgdl.models.head import Head


def convolution(n_in: int, n_out: int, kernel: int, stride: int = 1) -> nn.Sequential:
    # An image one pixel high: only 2-D convolutions have the fast channels-last kernels.
    return nn.Sequential(
        nn.Conv2d(n_in, n_out, (1, kernel), (1, stride), (0, kernel // 2), bias=False), nn.BatchNorm2d(n_out)
    )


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
    """`depth` blocks, each halving the rate. It pools over time, so it takes windows of any length."""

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
        for name, value in ("width", width), ("depth", depth), ("kernel", kernel):
            require_count(f"model.{name}", value)
        widths = [width * min(k + 1, 4) for k in range(depth + 1)]
        blocks = [_Block(n_in, n_out, kernel | 1) for n_in, n_out in pairwise(widths)]
        self.features = nn.Sequential(convolution(in_channels, width, kernel | 1), nn.ReLU(inplace=True), *blocks)
        self.features.to(memory_format=torch.channels_last)
        self.head = Head(widths[-1], n_classes, n_side, dropout)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        maps = self.features(fastest_layout(x[:, :, None]))
        return self.head(maps[:, :, 0], side)
