"""A scalogram CNN that trains quickly on a CPU."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from ecgdl.errors import require_count
from ecgdl.models.base import Network, fastest_layout
from ecgdl.models.head import Head


def _layer(n_in: int, n_out: int, stride: int) -> nn.Sequential:
    layer = nn.Conv2d(n_in, n_out, kernel_size=3, stride=stride, padding=1, bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(n_out), nn.ReLU(inplace=True))


class SmallCnn(Network):
    """A small CNN of four halving stages: scalograms `[batch, in_channels, height, width]` → logits.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        n_side: The number of side features, which come as `[batch, n_side]`; the pipeline gives it.
        dropout: The chance that a pooled feature is dropped in training.
        width: The channels of the first stage. The last have four times as many.
        bands: The ranges of frequency that stay apart when it pools, since height has a meaning here.
    """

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
        self.bands = bands
        self.head = Head(bands * widths[-1], n_classes, n_side=n_side, dropout=dropout)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        maps = self.features(fastest_layout(x))
        height = maps.shape[2]
        pooled = []
        for band in range(self.bands):
            top = band * height // self.bands
            bottom = -(-(band + 1) * height // self.bands)  # rounded up, so that no band is empty
            pooled.append(maps[:, :, top:bottom].mean(2))
        return self.head(torch.cat(pooled, 1), side)
