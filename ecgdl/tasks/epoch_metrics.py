"""The metrics that a classifier logs at the end of each epoch."""

from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torchmetrics import AUROC, Accuracy, F1Score, Metric, MetricCollection, Precision, Recall, Specificity
from torchmetrics.classification import MultilabelAUROC
from torchmetrics.functional.classification import multilabel_auroc
from torchmetrics.utilities import dim_zero_cat

from ecgdl.evaluation.metrics import weighted_metrics
from ecgdl.evaluation.predictions import PredictionTable

UNKNOWN = -1  # a label that these metrics pass over


class _AsEvaluated(Metric):
    """A metric of `ecgdl.evaluation`, over the examples of an epoch. Where it is undefined, it is 0.

    torchmetrics has no balanced accuracy for several labels, and its average precision can count an absent class as 0.
    """

    full_state_update = False
    probabilities: list[Tensor]
    labels: list[Tensor]

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.add_state("probabilities", [], dist_reduce_fx="cat")
        self.add_state("labels", [], dist_reduce_fx="cat")

    def update(self, probabilities: Tensor, labels: Tensor) -> None:
        self.probabilities.append(probabilities.float())
        self.labels.append(labels)

    def compute(self) -> Tensor:
        probabilities = dim_zero_cat(self.probabilities).cpu().numpy()
        labels = dim_zero_cat(self.labels).cpu().numpy()
        if labels.ndim > 1:
            labels = np.where(labels == UNKNOWN, np.nan, labels)
        one_subject = pd.DataFrame({"subject": [""] * len(labels)})  # subjects matter only to intervals
        classes = [str(c) for c in range(probabilities.shape[1])]
        predictions = PredictionTable(one_subject, classes, labels, probabilities)
        (value,) = weighted_metrics(predictions, weights=np.ones((1, 1)))[self.name]
        return torch.tensor(value, dtype=torch.float32, device=self.device).nan_to_num()


class _KnownAUROC(MultilabelAUROC):
    """The mean over the classes that have a known label. torchmetrics fails on one without."""

    def compute(self) -> Tensor:  # type: ignore[override]
        probabilities = dim_zero_cat(self.preds)
        labels = dim_zero_cat(self.target)
        kept = (labels != UNKNOWN).any(0)
        if not kept.any():
            return probabilities.new_zeros(())
        return multilabel_auroc(
            probabilities[:, kept], labels[:, kept], int(kept.sum()), ignore_index=UNKNOWN, validate_args=False
        )


def epoch_metrics(n_classes: int, multilabel: bool, part: str) -> MetricCollection:
    """Accuracy for the part `train`, and for `val` each metric that `trainer.objective` may name."""
    kind: dict[str, Any] = {"validate_args": False}
    if multilabel and n_classes == 1:
        kind |= {"task": "binary", "ignore_index": UNKNOWN}
    elif multilabel:
        kind |= {"task": "multilabel", "num_labels": n_classes, "ignore_index": UNKNOWN}
    else:
        kind |= {"task": "multiclass", "num_classes": n_classes}

    metrics: dict[str, Any] = {"accuracy": Accuracy(average="micro", **kind)}
    if part == "val":
        # Exact. With thresholds, torchmetrics builds a matrix of gigabytes in deterministic mode and on MPS.
        auroc: Metric = AUROC(thresholds=None, **kind)
        if kind["task"] == "multilabel":
            auroc = _KnownAUROC(n_classes, thresholds=None, ignore_index=UNKNOWN, validate_args=False)
        metrics |= {
            "balanced_accuracy": _AsEvaluated("balanced_accuracy") if multilabel else Recall(average="macro", **kind),
            "recall": Recall(average="macro", **kind),
            "precision": Precision(average="macro", **kind),
            "specificity": Specificity(average="macro", **kind),
            "macro_f1": F1Score(average="macro", **kind),
            "auroc": auroc,
            "auprc": _AsEvaluated("auprc"),
        }
    return MetricCollection(metrics, prefix=f"{part}/", compute_groups=False)
