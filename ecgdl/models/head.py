"""The last layers of our own networks."""

import torch
from torch import Tensor, nn

_SIDE_WIDTH = 32


class Head(nn.Module):
    """Pools maps `[batch, channels, time]`, and turns them and any side features into logits.

    The mean sees what lasts, and the maximum what happens once.
    """

    def __init__(self, channels: int, n_classes: int, n_side: int, dropout: float, with_maximum: bool = True) -> None:
        super().__init__()
        self.with_maximum = with_maximum
        n_features = 2 * channels if with_maximum else channels
        self.side = None
        if n_side:
            self.side = nn.Sequential(
                nn.BatchNorm1d(n_side),
                nn.Linear(n_side, _SIDE_WIDTH),
                nn.ReLU(),
                nn.Linear(_SIDE_WIDTH, _SIDE_WIDTH),
                nn.ReLU(),
            )
            n_features += _SIDE_WIDTH
        self.dropout = nn.Dropout(dropout)
        self.out = nn.Linear(n_features, n_classes)

    def forward(self, maps: Tensor, side: Tensor | None) -> Tensor:
        pooled = torch.cat([maps.mean(-1), maps.amax(-1)], 1) if self.with_maximum else maps.mean(-1)
        parts = [self.dropout(pooled)]
        if self.side is not None:
            parts.append(self.side(side))
        return self.out(torch.cat(parts, 1))
