"""One class for each example."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from torch import Tensor, nn
from torchmetrics import AUROC, Accuracy, F1Score, MetricCollection, Precision, Recall, Specificity

from ecgdl.data.database import Database
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.errors import require, some
from ecgdl.evaluation import metrics as figures
from ecgdl.evaluation import operating_point
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.files import JOIN
from ecgdl.inference.predictor import Predictor
from ecgdl.report import classes, explanations
from ecgdl.report.noise import noise_section
from ecgdl.report.page import Section
from ecgdl.report.subgroups import subgroup_section
from ecgdl.tasks.base import Loss, Outputs, Part, Scored, Task
from ecgdl.training.calibration import fit_temperature
from ecgdl.training.losses import CrossEntropy
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch

_FEWEST_FOR_NOISE = 10  # test examples
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+(e[+-]?\d+)?")


class ClassificationModule(NetworkModule):
    """Trains a network on one label an example, or with `multilabel` on several."""

    def __init__(
        self, model: nn.Module, n_classes: int, optimization: Optimization, seed: int = 0, multilabel: bool = False
    ) -> None:
        super().__init__(model, optimization, seed)
        self.criterion = CrossEntropy()
        self.train_scores = _scores(n_classes, multilabel, "train")
        self.val_scores = _scores(n_classes, multilabel, "val")

    def loss(self, batch: Batch, part: str) -> Tensor:
        logits, labels = self(batch), batch["label"]
        probabilities = logits.detach().softmax(1) if labels.ndim == 1 else logits.detach().sigmoid()
        scores = self.train_scores if part == "train" else self.val_scores
        scores.update(probabilities, labels.long())
        self.log_dict(scores, on_step=False, on_epoch=True)
        return self.criterion(logits, labels)


def _scores(n_classes: int, multilabel: bool, part: str) -> MetricCollection:
    kind: dict[str, Any] = {"validate_args": False}
    if multilabel and n_classes == 1:
        kind |= {"task": "binary"}
    elif multilabel:
        kind |= {"task": "multilabel", "num_labels": n_classes}
    else:
        kind |= {"task": "multiclass", "num_classes": n_classes}
    scores: dict[str, Any] = {"accuracy": Accuracy(average="micro", **kind)}
    if part == "val":
        macro = {"balanced_accuracy": Recall, "recall": Recall, "precision": Precision, "specificity": Specificity}
        scores |= {name: metric(average="macro", **kind) for name, metric in (macro | {"macro_f1": F1Score}).items()}
        # Exact. With thresholds, torchmetrics builds a matrix of gigabytes in deterministic mode and on MPS.
        scores["auroc"] = AUROC(thresholds=None, **kind)
    return MetricCollection(scores, prefix=f"{part}/", compute_groups=False)


class Classification(Task):
    """Scored by accuracy, F1, AUROC and their kin, per window and per subject."""

    objective: ClassVar[str] = "balanced_accuracy"
    objectives: ClassVar[dict[str, str]] = {"loss": "min", **dict.fromkeys(figures.OVERALL, "max")}
    headline: ClassVar[tuple[str, ...]] = ("accuracy", "balanced_accuracy", "macro_f1", "auroc")

    def targets(self, database: Database) -> Database:
        require(not database.numeric, f"the labels of {database.name} are numbers: use task=regression")
        if not database.multilabel:
            return replace(database, per_sample=False)
        require(
            all(len(segment.labels) == 1 for segment in database.segments),
            f"not every example of {database.name} has exactly one label: use task=multilabel",
        )
        segments = [replace(segment, label=segment.labels[0]) for segment in database.segments]
        return replace(database, segments=segments, multilabel=False)

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:
        require(len(np.unique(examples.labels, axis=0)) > 1, "the data has only one class: a classifier needs two")

    def default_loss(self) -> Loss:
        return CrossEntropy()

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        multilabel = predictor.blueprint.multilabel
        return ClassificationModule(predictor.model, len(predictor.classes), optimization, seed, multilabel)

    def after_fit(
        self, predictor: Predictor, logits: Tensor, labels: np.ndarray, calibrate: bool, sensitivity: float | None
    ) -> None:
        if calibrate:
            predictor.temperature.fill_(fit_temperature(logits, labels))
        if sensitivity is not None:
            true = labels > 0 if labels.ndim > 1 else labels[:, None] == np.arange(len(predictor.classes))
            probabilities = self.outputs(predictor, logits)
            predictor.thresholds = operating_point.choose_thresholds(
                predictor.classes, true, probabilities, sensitivity
            )
            predictor.sensitivity = sensitivity

    def table(self, scored: Scored, outputs: Outputs | None = None) -> PredictionTable:
        """The test outputs, or the given ones, as the functions of `ecgdl.evaluation` take them."""
        outputs, f1_means = outputs or scored.test, scored.predictor.blueprint.f1_means
        return PredictionTable(outputs.table, scored.examples.classes, outputs.labels, outputs.values, f1_means)

    def write_predictions(self, scored: Scored, path: Path) -> None:
        self.table(scored).write(path)

    def score(self, scored: Scored) -> dict[str, float]:
        tested = self.table(scored)
        metrics = figures.score(tested, scored.seed) | operating_point.score(tested, scored.thresholds, scored.seed)
        if scored.val:
            validated = figures.point_metrics(self.table(scored, scored.val))
            metrics |= {f"val_{name}": value for name, value in validated.items()}
        return metrics

    def notes(self, scored: Scored) -> list[str]:
        tested, notes = self.table(scored), []
        if few := figures.too_few_subjects(tested):
            counts = some(f"{name} ({count})" for name, count in few.items())
            notes.append(f"Too few test subjects for any interval, fewer than {FEWEST_SUBJECTS}: class {counts}.")
        if absent := [tested.classes[c] for c in np.flatnonzero(~tested.true.any(0))]:
            notes.append(f"No test example of class {some(absent)}: the overall figures are means over the others.")
        return notes

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        return classes.result(metrics, list(scored.predictor.blueprint.f1_means))

    def parts(self, scored: Scored, metrics: dict[str, float]) -> list[Part]:
        tested, predictor, examples = self.table(scored), scored.predictor, scored.examples

        def of_rows(rows: np.ndarray) -> dict[str, float]:
            return figures.with_intervals(tested.rows(rows), scored.seed)

        parts: list[Part] = [
            partial(classes.by_class, tested, metrics, scored.draw),
            partial(classes.operating_point, tested.classes, metrics, predictor.sensitivity),
        ]
        for name in scored.by:
            parts.append(partial(subgroup_section, name, scored.attribute(name), tested.table, of_rows, self.headline))
        if scored.draw:
            parts.append(partial(explanations.class_examples, predictor, examples, scored.fold.train))
            parts.append(partial(explanations.worst_errors, predictor, examples, tested))
            if not scored.fold.is_inner_loo and len(scored.fold.test) >= _FEWEST_FOR_NOISE:
                parts.append(partial(noise_section, predictor, examples, tested, scored.data_root, scored.seed))
        return parts


def label_hints(database: Database) -> list[str]:
    """For labels that are taken as classes only because no task was named."""
    hints = []
    if joined := [name for name in map(str, database.classes) if JOIN in name]:
        hints.append(
            f"Labels like {joined[0]} are taken as classes of their own. If an example can have several labels, "
            "add task=multilabel."
        )
    numbers = [name for name in map(str, database.classes) if _NUMBER.fullmatch(name)]
    has_fractions = any(re.search(r"[.,]\d*[1-9]", name) for name in numbers)
    if len(numbers) == len(database.classes) and len(numbers) > (5 if has_fractions else 12):
        hints.append(
            f"The labels are {len(numbers)} distinct numbers, each taken as a class. To predict the number itself, "
            "add task=regression."
        )
    return hints
