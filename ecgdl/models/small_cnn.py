"""A scalogram CNN that trains quickly on a CPU."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from ecgdl.errors import require_count
from ecgdl.models.base import Network, fastest_layout
from ecgdl.models.head import Head


def _layer(n_in: int, n_out: int, stride: int) -> nn.Sequential:
    return nn.Sequential(nn.Conv2d(n_in, n_out, 3, stride, 1, bias=False), nn.BatchNorm2d(n_out), nn.ReLU(inplace=True))


class SmallCnn(Network):
    """Four halving stages. It pools over time but keeps `bands` frequency ranges apart: height has a meaning here."""

    takes = "image"

    def __init__(
        self, in_channels: int, n_classes: int, n_side: int = 0, dropout: float = 0.2, width: int = 16, bands: int = 2
    ) -> None:
        super().__init__()
        require_count("model.width", width)
        widths = [in_channels, width, 2 * width, 4 * width, 4 * width]
        stages = [_layer(n_in, n_out, 2) for n_in, n_out in pairwise(widths)]
        self.features = nn.Sequential(*stages, _layer(widths[-1], widths[-1], 1))
        self.features.to(memory_format=torch.channels_last)
        self.bands, self.head = bands, Head(bands * widths[-1], n_classes, n_side, dropout)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        maps = self.features(fastest_layout(x))
        height = maps.shape[2]
        rows = [maps[:, :, i * height // self.bands : -(-(i + 1) * height // self.bands)] for i in range(self.bands)]
        return self.head(torch.cat([band.mean(2) for band in rows], 1), side)
