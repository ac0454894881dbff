"""Attention and adaptive pooling whose gradients are the same in every run.

Torch's CUDA kernels for both add up gradients in no fixed order. In its deterministic mode they are matrix products
here. On the CPU torch's own are repeatable already, and are used.
"""

import math

import torch
from torch import Tensor, nn


def _needs_products(x: Tensor) -> bool:
    return x.is_cuda and x.requires_grad and torch.are_deterministic_algorithms_enabled()


def attend(query: Tensor, key: Tensor, value: Tensor) -> Tensor:
    """Scaled dot-product attention. All are `[batch, heads, time, channels]`."""
    if not _needs_products(query):
        return nn.functional.scaled_dot_product_attention(query, key, value)
    scores = query @ key.mT / math.sqrt(query.shape[-1])
    return scores.softmax(-1) @ value


class AdaptiveMean(nn.Module):
    """Adaptive average pooling: `[..., height, width]` → `[..., size, size]`."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size

    def forward(self, maps: Tensor) -> Tensor:
        if not _needs_products(maps):
            return nn.functional.adaptive_avg_pool2d(maps, self.size)
        down = self._averaging(maps.shape[-2]).to(maps)
        across = self._averaging(maps.shape[-1]).to(maps)
        return down @ maps @ across.T

    def _averaging(self, length: int) -> Tensor:
        """The matrix `[size, length]` that pools one axis."""
        return nn.functional.adaptive_avg_pool1d(torch.eye(length), self.size).T
