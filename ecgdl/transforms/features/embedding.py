"""Delay embedding, and false nearest neighbours to choose its dimension."""

import torch
from torch import Tensor

from ecgdl.errors import require

_BLOCK_ROWS = 512


def embed(signal: Tensor, dimension: int, lag: int) -> Tensor:
    """The delay embedding: `[..., N]` → `[..., N − (dimension − 1)·lag, dimension]`, with `lag` in samples."""
    span = (dimension - 1) * lag + 1
    require(dimension >= 1 and lag >= 1, "the embedding's dimension and lag must be at least 1 (sample)")
    length = signal.shape[-1]
    require(span < length - 1, f"an embedding of {span} samples needs a longer window than {length}")
    return signal.unfold(-1, span, 1)[..., ::lag]


def false_neighbours(signal: Tensor, lag: int, dimensions: int = 10, ratio: float = 15.0, size: float = 2.0) -> Tensor:
    """For each dimension from 1, the share of nearest neighbours in one series that part in the next dimension.

    By the two tests of Kennel, Brown and Abarbanel: the distance grows `ratio` times, or to `size` deviations.
    """
    shares = []
    for m in range(1, dimensions + 1):
        points = embed(signal.double(), m + 1, lag)
        points = points[points.isfinite().all(1)]
        false = []
        for block in points.split(_BLOCK_ROWS):
            distances = torch.cdist(block[:, :m], points[:, :m], compute_mode="donot_use_mm_for_euclid_dist")
            near, index = distances.masked_fill_(distances == 0, torch.inf).min(1)
            added = (block[:, m] - points[index, m]).abs()
            grows = added > ratio * near
            ends_far = added.hypot(near) > size * points[:, 0].std()
            false.append((grows | ends_far) & near.isfinite())
        shares.append(torch.cat(false).double().mean())
    return torch.stack(shares)


def choose_dimension(shares: Tensor, negligible: float = 0.01) -> int:
    """The first dimension with next to no false neighbours; failing that, the one with the fewest."""
    return int((shares <= max(negligible, float(shares.min()))).nonzero()[0]) + 1
