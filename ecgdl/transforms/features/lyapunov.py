"""The largest Lyapunov exponent by Wolf, Swift, Swinney and Vastano, "Determining Lyapunov Exponents from a Time
Series": follow a neighbour for a fixed time, and when it is too far take a nearer one in the same direction."""

import math

import torch
from torch import Tensor

from ecgdl.errors import require_count
from ecgdl.transforms.features.embedding import embed

_FAR = 1e30


def largest_lyapunov(
    signal: Tensor,
    dimension: int = 4,
    lag: int = 60,
    evolve: int = 25,
    min_separation: float = 0.01,
    max_separation: float = 0.15,
    max_angle_deg: float = 30.0,
    theiler: int = 10,
) -> Tensor:
    """The exponent of each series, `[batch, samples]` → `[batch]` in nats a sample; NaN if it has no neighbours.

    `lag`, `evolve` and `theiler` are in samples, `min_separation` in the signal's unit, and `max_separation` is a share
    of its range. Points with a missing sample are skipped.
    """
    require_count("the evolution time in samples", evolve)
    points = embed(signal, dimension, lag).mT.contiguous()
    last = points.shape[-1] - evolve
    now = points[..., :last]
    later = points[..., evolve:]
    usable = now.isfinite().all(1) & later.isfinite().all(1)
    now = now.nan_to_num()
    later = later.nan_to_num()
    rows = torch.arange(len(signal), device=signal.device)
    known = signal.isfinite()
    limit = max_separation * (signal.where(known, -_FAR).amax(1) - signal.where(known, _FAR).amin(1))

    neighbour = torch.zeros_like(rows)
    direction = torch.zeros_like(points[..., 0])
    keeps = torch.zeros_like(rows, dtype=torch.bool)
    growth = torch.zeros_like(limit)
    followed = torch.zeros_like(limit)
    for t in range(0, last, evolve):
        offsets = now - now[..., t, None]
        distance = offsets.square().sum(1).sqrt()
        allowed = usable & (distance >= min_separation)
        allowed[:, max(t - theiler, 0) : t + theiler + 1] = False
        along = (offsets * direction[..., None]).sum(1).abs()
        aligned = along >= math.cos(math.radians(max_angle_deg)) * distance * direction.norm(dim=1, keepdim=True)
        # Best is the nearest that is close and aligned; with none such, the nearest of all.
        is_good = aligned & (distance <= limit[:, None])
        penalty = torch.where(is_good, 0, 2 * limit[:, None])
        score, nearest = torch.where(allowed, distance + penalty, _FAR).min(1)
        neighbour = torch.where(keeps & usable[rows, neighbour], neighbour, nearest)
        direction = later[rows, :, neighbour] - later[..., t]
        before = distance[rows, neighbour]
        after = direction.norm(dim=1)
        counts = usable[:, t] & (score < _FAR) & (before > 0) & (after > 0)
        growth += torch.where(counts, (after / before).log(), 0)
        followed += torch.where(counts, evolve, 0)
        keeps = counts & (after <= limit) & (neighbour + evolve < last)
        neighbour = (neighbour + evolve).clamp(max=last - 1)
    return growth / followed
