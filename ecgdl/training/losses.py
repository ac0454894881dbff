"""Losses for one label an example, or several. Each takes `(logits, labels)`."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgdl.errors import require, require_positive, some
from ecgdl.specs import Spec, build


class CrossEntropy(nn.Module):
    """The cross-entropy over the classes, or for each class by itself where an example can have several.

    Args:
        weighted: Classes weigh inversely to their share of the training part. With several labels, a class's positive
            examples weigh as much as its negative ones.
        smoothing: The share of a label that is spread evenly over all answers.
        train_labels: Class numbers or rows of 0 and 1; the pipeline gives them.
        n_classes: The pipeline gives it.
        emphasis: A factor for the loss of some classes, by name.
        classes: Their names; the pipeline gives them.
    """

    weight: Tensor | None
    factors: Tensor | None

    def __init__(
        self,
        weighted: bool = False,
        smoothing: float = 0.0,
        train_labels: np.ndarray | None = None,
        n_classes: int = 0,
        emphasis: dict[str, float] | None = None,
        classes: Sequence[str] = (),
    ) -> None:
        super().__init__()
        require(0 <= smoothing < 1, "loss.smoothing must be from 0 to below 1")
        weight = None
        if weighted:
            require(train_labels is not None, "a weighted loss needs train_labels")
            weight = _class_weights(np.asarray(train_labels), n_classes)
        self.smoothing = smoothing
        self.register_buffer("weight", weight, persistent=False)
        self.register_buffer("factors", _factors(emphasis, classes) if emphasis else None, persistent=False)

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        """The mean loss of a batch.

        Args:
            logits: `[batch, classes]`.
            labels: `[batch]` of class numbers, or `[batch, classes]` of 0 and 1.
        """
        if labels.ndim == 1:
            weight = self.weight
            if self.factors is not None:
                weight = self.factors if weight is None else weight * self.factors
            return functional.cross_entropy(logits, labels, weight, label_smoothing=self.smoothing)
        targets = _smoothed(labels.to(logits.dtype), self.smoothing)
        return functional.binary_cross_entropy_with_logits(logits, targets, self.factors, pos_weight=self.weight)


class Focal(CrossEntropy):
    """Cross-entropy times (1 − p)^γ, with p the probability of the true answer, so that easy examples count for less.

    After Lin et al., "Focal Loss for Dense Object Detection".

    Args:
        gamma: γ; at 0 it is the cross-entropy.
        weighted: Classes weigh inversely to their share of the training part, as in `CrossEntropy`.
        train_labels: Class numbers or rows of 0 and 1; the pipeline gives them.
        n_classes: The pipeline gives it.
        smoothing: The share of a label that is spread evenly over all answers.
        emphasis: A factor for the loss of some classes, by name.
        classes: Their names; the pipeline gives them.
    """

    def __init__(
        self,
        gamma: float = 2.0,
        weighted: bool = False,
        train_labels: np.ndarray | None = None,
        n_classes: int = 0,
        smoothing: float = 0.0,
        emphasis: dict[str, float] | None = None,
        classes: Sequence[str] = (),
    ) -> None:
        super().__init__(
            weighted=weighted,
            smoothing=smoothing,
            train_labels=train_labels,
            n_classes=n_classes,
            emphasis=emphasis,
            classes=classes,
        )
        require(isinstance(gamma, int | float) and gamma >= 0, "loss.gamma must be a number from 0 up")
        self.gamma = gamma

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        """The mean loss of a batch.

        Args:
            logits: `[batch, classes]`.
            labels: `[batch]` of class numbers, or `[batch, classes]` of 0 and 1.
        """
        plain = _each_loss(logits, labels, 0.0)
        doubt = (-torch.expm1(-plain)).clamp_min(1e-12)  # a power below 1 has no gradient at 0
        focus = doubt**self.gamma
        smoothed = _each_loss(logits, labels, self.smoothing) if self.smoothing else plain
        losses = focus * smoothed
        if labels.ndim == 1:
            weights = torch.ones_like(losses)
            for by_class in self.weight, self.factors:
                if by_class is not None:
                    weights = weights * by_class[labels]
            return (losses * weights).sum() / weights.sum()
        if self.weight is not None:
            losses = losses * torch.where(labels > 0, self.weight, 1)
        if self.factors is not None:
            losses = losses * self.factors
        return losses.mean()


def _smoothed(targets: Tensor, smoothing: float) -> Tensor:
    return targets * (1 - smoothing) + smoothing / 2


def _each_loss(logits: Tensor, labels: Tensor, smoothing: float) -> Tensor:
    if labels.ndim == 1:
        return functional.cross_entropy(logits, labels, reduction="none", label_smoothing=smoothing)
    targets = _smoothed(labels.to(logits.dtype), smoothing)
    return functional.binary_cross_entropy_with_logits(logits, targets, reduction="none")


def _factors(emphasis: dict[str, float], classes: Sequence[str]) -> Tensor:
    by_name = {str(name): factor for name, factor in emphasis.items()}
    for name, factor in by_name.items():
        require(name in classes, f"loss.emphasis names {name}, which is none of the classes: {some(classes, 12)}")
        require_positive(f"loss.emphasis.{name}", factor)
    return torch.tensor([float(by_name.get(name, 1)) for name in classes])


def _class_weights(labels: np.ndarray, n_classes: int) -> Tensor:
    if labels.ndim == 1:
        counts = np.bincount(labels, minlength=n_classes).clip(1)
        return torch.tensor(len(labels) / len(counts) / counts, dtype=torch.float32)
    positives = labels.sum(0).clip(1)
    return torch.tensor((len(labels) - positives).clip(1) / positives, dtype=torch.float32)


def build_loss(spec: Spec, train_labels: np.ndarray, classes: Sequence[str]) -> nn.Module:
    """The loss that a `loss` setting describes. It gets the training labels and the classes if it takes them."""
    for key in "weight", "pos_weight":
        if isinstance(spec.get(key), list):  # torch's losses take their class weights as tensors, and YAML has lists
            spec = spec | {key: torch.tensor(spec[key]).float()}
    loss = build(spec, train_labels=train_labels, n_classes=len(classes), classes=classes)
    require(callable(loss), f"the loss {spec['_target_']} cannot be called with (outputs, labels)")
    return loss
