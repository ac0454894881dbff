"""Mixup (Zhang et al., "mixup: Beyond Empirical Risk Minimization"): training on blends of two windows."""

from collections.abc import Callable

import torch
from torch import Tensor

from ecgdl.transforms.base import Batch


def mixed(batch: Batch, alpha: float, numeric: bool) -> Batch:
    """Blends each window of a batch with the one before it, and their moments and side features alike.

    Args:
        batch: In a random order.
        alpha: A window keeps a share of itself that is drawn from Beta(alpha, alpha), and is at least a half.
        numeric: The labels are numbers, and are blended too. Otherwise the batch gets `other_label` and `share`, for
            `mixed_loss`.
    """
    drawn = float(torch.distributions.Beta(float(alpha), float(alpha)).sample())
    share = max(drawn, 1 - drawn)

    def blend(values: Tensor) -> Tensor:
        others = values.roll(1, 0)
        others = torch.where(others.isnan(), values, others)  # padding stays where it is
        return share * values + (1 - share) * others

    blended = batch | {name: blend(batch[name]) for name in ("signal", "moments", "side")}
    labels = batch["label"]
    if numeric:
        return blended | {"label": blend(labels)}
    shares = torch.full((len(labels),), share, device=labels.device)
    return blended | {"other_label": labels.roll(1, 0), "share": shares}


def mixed_loss(loss_against: Callable[[Tensor], Tensor], batch: Batch) -> Tensor:
    """The loss against a batch's labels; for a `mixed` one, against those of both windows by their shares."""
    loss = loss_against(batch["label"])
    if "other_label" not in batch:
        return loss
    share = batch["share"][0]
    return share * loss + (1 - share) * loss_against(batch["other_label"])
