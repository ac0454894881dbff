"""Any number of classes for each example."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import torch

from ecgdl.data.database import Database
from ecgdl.errors import require
from ecgdl.files import JOIN
from ecgdl.inference.predictor import Predictor
from ecgdl.models.base import Network
from ecgdl.models.estimators.scikit_learn import UNKNOWN
from ecgdl.tasks.classification import Classification


class Multilabel(Classification):
    """Learns any number of classes for each example, each with a probability of its own.

    Labels are tuples, or joined by `|`. An empty one is no class. A segment's `unknown` classes are left out of the
    loss and the metrics.
    """

    objective: ClassVar[str] = "auroc"
    empty_labels: ClassVar[bool] = True

    def targets(self, database: Database) -> Database:
        """The database with a tuple of classes for each segment.

        Args:
            database: If its labels are joined by `|`, their parts become the classes, in sorted order.
        """
        require(not database.numeric, f"the labels of {database.name} are numbers: use task=regression")
        if database.multilabel:
            return database
        parts = (part.strip() for name in database.classes for part in str(name).split(JOIN))
        classes = list(dict.fromkeys(part for part in parts if part))
        if classes != list(database.classes):
            classes.sort()
        segments = [replace(segment, label=tuple(map(str, segment.labels))) for segment in database.segments]
        return replace(database, classes=classes, segments=segments, multilabel=True)

    def before_fit(self, predictor: Predictor, train_labels: np.ndarray) -> None:
        """Starts a network's outputs at each class's share of the training part, so rare classes need not learn it.

        Args:
            predictor: The model, before training.
            train_labels: `[examples, classes]`, of 0, 1 and NaN for unknown.
        """
        if isinstance(predictor.model, Network):
            counts = (~np.isnan(train_labels)).sum(0).astype(train_labels.dtype)
            counts[counts == 0] = len(train_labels)  # a class that is never labelled starts as a rare one
            shares = (np.nansum(train_labels, 0) + 0.5) / (counts + 1)
            predictor.model.start_at(torch.from_numpy(shares).logit())

    def estimator_labels(self, predictor: Predictor, labels: np.ndarray) -> np.ndarray:
        """The labels with -1 for unknown.

        Args:
            predictor: The model, after `before_fit`.
            labels: `[examples, classes]`, of 0, 1 and NaN for unknown.
        """
        return np.nan_to_num(labels, nan=UNKNOWN)
