"""Several feature sets side by side."""

import torch
from torch import Tensor, nn

from ecgdl.errors import require
from ecgdl.transforms.base import Features


class Joined(Features):
    """Several feature sets side by side: `[batch, leads, samples]` in mV → `[batch, the features of all]`.

    Args:
        parts: The feature sets by name, in the order of their features.
    """

    def __init__(self, parts: dict[str, Features]) -> None:
        super().__init__()
        require(parts and all(isinstance(part, Features) for part in parts.values()), "only feature sets can be joined")
        self.parts = nn.ModuleList(parts.values())
        self.names = [name for part in parts.values() for name in part.names]
        self.exportable = all(part.exportable for part in parts.values())

    def forward(self, signal: Tensor) -> Tensor:
        return torch.cat([part(signal) for part in self.parts], 1)
