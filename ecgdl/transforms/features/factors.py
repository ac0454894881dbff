"""Reduces the leads of each window to a few common factors."""

import torch
from torch import Tensor

from ecgdl.errors import require

_LAGS = 5


def factor_names(leads: list[str], count: int | None) -> list[str]:
    require(count is None or 1 <= count <= len(leads), f"{len(leads)} lead(s) cannot give {count} factors")
    return leads if count is None else [f"factor{k + 1}" for k in range(count)]


def common_factors(signal: Tensor, count: int | None) -> Tensor:
    """Reduces `[batch, leads, samples]` to `count` factors, strongest first; None leaves the leads as they are.

    The loadings are the leading eigenvectors of the lagged autocovariances, to which each lead's own white noise adds
    nothing. Each is signed so that its largest entry is positive.
    """
    if count is None:
        return signal
    centred = (signal - signal.mean(-1, keepdim=True)).double()
    lagged = torch.cat([centred[..., lag:] @ centred[..., :-lag].mT for lag in range(1, _LAGS + 1)], -1)
    loadings = torch.linalg.eigh(lagged @ lagged.mT).eigenvectors[..., -count:].flip(-1)
    loadings = loadings * loadings.gather(1, loadings.abs().argmax(1, keepdim=True)).sign()
    return (loadings.mT @ centred).to(signal.dtype)
