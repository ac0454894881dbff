"""Keeps unknown labels, which are NaN in a row of 0 and 1, out of training and scoring."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ecgdl.data.examples import ExampleIndex
from ecgdl.data.splits import Fold
from ecgdl.errors import some
from ecgdl.tasks.base import Loss
from ecgdl.tasks.scored import Outputs

_SURELY_ABSENT = -40.0  # a logit


def known_loss(loss: Loss, logits: Tensor, labels: Tensor) -> Tensor:
    """The mean of a loss over the known labels, for any loss that is a mean over `[batch, classes]`.

    In each unknown label's place the loss is shown a sure and right answer, which costs nothing and has no gradient.
    """
    if labels.ndim == 1:
        return loss(logits, labels)
    is_known = ~labels.isnan()
    smoothing = getattr(loss, "smoothing", 0.0)
    absent = -smoothing / 2 / (1 - smoothing) if smoothing else 0.0  # what a loss that smooths its labels makes 0 of
    mean_of_all = loss(torch.where(is_known, logits, _SURELY_ABSENT), torch.where(is_known, labels, absent))
    known_share = is_known.sum().clamp_min(1) / labels.numel()
    return mean_of_all / known_share


def _unlearnt(examples: ExampleIndex, folds: list[Fold]) -> np.ndarray:
    """`[folds, classes]`: whether no training example has a known label for the class."""
    return np.array([np.isnan(examples.labels[fold.train]).all(0) for fold in folds])


def without_unlearnt(outputs: Outputs, examples: ExampleIndex, folds: list[Fold]) -> Outputs:
    """The outputs, with a class unknown in each fold that had no label of it to learn from."""
    if not examples.has_unknown_labels:
        return outputs
    is_unlearnt = _unlearnt(examples, folds)[outputs.table["fold"]]
    return replace(outputs, labels=np.where(is_unlearnt, np.nan, outputs.labels))


def unknown_label_notes(examples: ExampleIndex, folds: list[Fold]) -> list[str]:
    """Counts the unknown labels, and names the classes that a fold cannot learn."""
    if not examples.has_unknown_labels:
        return []
    counts = np.isnan(examples.labels).sum(0)
    listed = [f"{name} ({count})" for name, count in zip(examples.classes, counts, strict=True) if count]
    notes = [f"Of {len(examples)} examples, some labels are unknown and count for nothing: {some(listed, 12)}."]
    for k, is_unlearnt in enumerate(_unlearnt(examples, folds)):
        if is_unlearnt.any():
            fold = f"Without {folds[k].site}" if folds[k].site else f"In fold {k + 1}"
            notes.append(
                f"{fold}, no training example has a label for {some(np.array(examples.classes)[is_unlearnt], 8)}. "
                "That model's probabilities for them mean nothing, and are not scored."
            )
    return notes
