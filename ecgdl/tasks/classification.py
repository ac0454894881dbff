"""One class for each example."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
from torch import Tensor, nn

from ecgdl.data.database import Database
from ecgdl.data.examples import Examples
from ecgdl.data.mixup import mixed_loss
from ecgdl.data.splits import Fold
from ecgdl.errors import require, some
from ecgdl.evaluation import metrics as class_metrics
from ecgdl.evaluation import operating_point, ranking
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS
from ecgdl.evaluation.predictions import PredictionTable, class_flags
from ecgdl.files import JOIN
from ecgdl.inference.outputs import Classes, Output
from ecgdl.inference.predictor import Predictor
from ecgdl.report import classes, explanations
from ecgdl.report.figures import confusion_matrix, reliability, roc
from ecgdl.report.page import Section
from ecgdl.tasks.base import Loss, Part, RowScorer, Task
from ecgdl.tasks.epoch_metrics import UNKNOWN, epoch_metrics
from ecgdl.tasks.robustness import under_noise
from ecgdl.tasks.scored import Outputs, Scored
from ecgdl.tasks.unknown_labels import known_loss
from ecgdl.training.calibration import fit_temperature
from ecgdl.training.losses import CrossEntropy
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch

_FEWEST_FOR_NOISE = 10  # test examples
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+(e[+-]?\d+)?")


class ClassificationModule(NetworkModule):
    """Trains a network on one label an example, or with `multilabel` on several.

    Args:
        model: Gives `[batch, classes]` logits.
        n_classes: How many classes there are.
        optimization: The optimizer and its schedule.
        seed: Of the randomness in each epoch.
        multilabel: Each label is a row of 0, 1 and NaN for unknown, and each class has a probability of its own.
    """

    def __init__(
        self, model: nn.Module, n_classes: int, optimization: Optimization, seed: int = 0, multilabel: bool = False
    ) -> None:
        super().__init__(model, optimization, seed)
        self.criterion = CrossEntropy()
        self.train_scores = epoch_metrics(n_classes, multilabel, "train")
        self.val_scores = epoch_metrics(n_classes, multilabel, "val")

    def loss(self, batch: Batch, part: str) -> Tensor:
        """The loss of a batch, which also counts towards the epoch's metrics.

        Args:
            batch: The model's inputs, and `label`.
            part: `train` or `val`.
        """
        logits = self(batch)
        labels = batch["label"]
        probabilities = logits.detach().softmax(1) if labels.ndim == 1 else logits.detach().sigmoid()
        scores = self.train_scores if part == "train" else self.val_scores
        scores.update(probabilities, labels.nan_to_num(UNKNOWN).long())
        self.log_dict(scores, on_step=False, on_epoch=True)
        return mixed_loss(partial(known_loss, self.criterion, logits), batch)


class Classification(Task):
    """Learns one class for each example. It is scored by accuracy, F1, AUROC and their kin, per window and subject."""

    output: ClassVar[type[Output]] = Classes
    objective: ClassVar[str] = "balanced_accuracy"
    objectives: ClassVar[dict[str, str]] = {"loss": "min", **dict.fromkeys(class_metrics.OVERALL, "max")}
    headline: ClassVar[tuple[str, ...]] = ("accuracy", "balanced_accuracy", "macro_f1", "auroc", "auprc")
    one_answer: ClassVar[bool] = True

    def targets(self, database: Database) -> Database:
        """The database with one class for each segment.

        Args:
            database: Its labels may be tuples, if each has exactly one class.
        """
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
        """Refuses data whose examples all have the same label.

        Args:
            predictor: The model, before training.
            examples: All windows.
            folds: How they are split.
        """
        varies = np.fmax.reduce(examples.labels) > np.fmin.reduce(examples.labels)  # these pass over unknown labels
        require(varies.any(), "the data has only one class: a classifier needs two")

    def default_loss(self) -> Loss:
        """Cross-entropy, without class weights."""
        return CrossEntropy()

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        """The `ClassificationModule` that trains the model.

        Args:
            predictor: Holds the network and its classes.
            optimization: The optimizer and its schedule.
            seed: Of the randomness in each epoch.
        """
        return ClassificationModule(
            model=predictor.model,
            n_classes=len(predictor.classes),
            optimization=optimization,
            seed=seed,
            multilabel=predictor.blueprint.multilabel,
        )

    def after_fit(
        self, predictor: Predictor, logits: Tensor, labels: np.ndarray, calibrate: bool, sensitivity: float | None
    ) -> None:
        """Fits the model's temperature and thresholds to the validation part.

        Args:
            predictor: The trained model, which keeps them.
            logits: `[examples, classes]`, of the validation part.
            labels: Their class numbers, or rows of 0 and 1.
            calibrate: Whether the temperature is fitted.
            sensitivity: The share of each class that its threshold must flag; None for no thresholds.
        """
        if calibrate and labels.ndim > 1 and np.isnan(labels).any():
            is_known = ~np.isnan(labels)
            predictor.temperature.fill_(fit_temperature(logits[is_known][:, None], labels[is_known][:, None]))
        elif calibrate:
            predictor.temperature.fill_(fit_temperature(logits, labels))
        if sensitivity is not None:
            predictor.thresholds = operating_point.choose_thresholds(
                classes=predictor.classes,
                true=class_flags(labels, len(predictor.classes)),
                probabilities=self.outputs(predictor, logits),
                sensitivity=sensitivity,
            )
            predictor.sensitivity = sensitivity

    def table(self, scored: Scored, outputs: Outputs | None = None) -> PredictionTable:
        """The model's answers, as the functions of `ecgdl.evaluation` take them.

        Args:
            scored: The run's model and outputs.
            outputs: Which ones; by default those of the test part.
        """
        outputs = outputs or scored.test
        return PredictionTable(
            table=outputs.table,
            classes=scored.examples.classes,
            labels=outputs.labels,
            probabilities=outputs.values,
            f1_means=scored.predictor.blueprint.f1_means,
        )

    def write_predictions(self, scored: Scored, path: Path) -> None:
        """Writes each test example's label, predicted class and probabilities.

        Args:
            scored: The run's model and outputs.
            path: Of predictions.csv.
        """
        self.table(scored).write(path)

    def score(self, scored: Scored) -> dict[str, float]:
        """The metrics of the test part with their intervals, and those of the validation part as `val_`.

        Args:
            scored: The run's model and outputs.
        """
        tested = self.table(scored)
        metrics = class_metrics.score(tested, scored.seed)
        metrics |= operating_point.score(tested, scored.thresholds, scored.seed)
        if scored.val:
            validated = class_metrics.point_metrics(self.table(scored, scored.val))
            metrics |= {f"val_{name}": value for name, value in validated.items()}
        return metrics

    def subgroup_scorer(self, scored: Scored) -> RowScorer:
        """A function from rows of the test outputs to their metrics, for the results by age, sex and the like.

        Args:
            scored: The run's model and outputs.
        """
        tested = self.table(scored)
        return lambda rows: class_metrics.with_intervals(tested.rows(rows), scored.seed)

    def gains(self, scored: Scored, baseline: Outputs) -> dict[str, tuple[float, float, float]]:
        """Each metric minus that of other outputs, with the ends of its paired interval.

        Args:
            scored: The run's model and outputs.
            baseline: Others for the same test examples.
        """
        return class_metrics.paired_difference(self.table(scored, baseline), self.table(scored), scored.seed)

    def notes(self, scored: Scored) -> list[str]:
        """Names the classes that have few test subjects, or none.

        Args:
            scored: The run's model and outputs.
        """
        tested = self.table(scored)
        notes = []
        if few := class_metrics.too_few_subjects(tested):
            counts = some(f"{name} ({count})" for name, count in few.items())
            notes.append(f"Too few test subjects for any interval, fewer than {FEWEST_SUBJECTS}: class {counts}.")
        if absent := [tested.classes[c] for c in np.flatnonzero(~tested.true.any(0))]:
            notes.append(f"No test example of class {some(absent)}: the overall metrics are means over the others.")
        return notes

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        """The table of the overall metrics.

        Args:
            scored: The run's model and outputs.
            metrics: What `score` gave.
        """
        return classes.result(metrics, further=list(scored.predictor.blueprint.f1_means))

    def parts(self, scored: Scored, metrics: dict[str, float]) -> list[Part]:
        """The sections by class and of the operating point, and the plots of examples, errors and noise.

        Args:
            scored: The run's model and outputs.
            metrics: What `score` gave.
        """
        tested = self.table(scored)
        predictor = scored.predictor
        examples = scored.examples
        parts: list[Part] = [
            partial(_by_class, tested, metrics, scored.draw),
            partial(classes.operating_point, tested.classes, metrics, predictor.sensitivity),
        ]
        if scored.draw:
            parts.append(partial(explanations.class_examples, predictor, examples, scored.fold.train))
            parts.append(partial(explanations.worst_errors, predictor, examples, tested, scored.columns))
            if not scored.fold.is_inner_loo and len(scored.fold.test) >= _FEWEST_FOR_NOISE:
                parts.append(partial(under_noise, scored, tested))
        return parts


def _by_class(tested: PredictionTable, metrics: dict[str, float], draw: bool) -> list[Section]:
    plots = {}
    if draw:
        if not tested.multilabel:
            plots["confusion_matrix"] = confusion_matrix(class_metrics.confusion(tested), tested.classes)
        plots["roc"] = roc(ranking.roc_curves(tested.probabilities, tested.true, tested.absent), tested.classes)
        confidence, accuracy, counts = class_metrics.calibration(tested)
        plots["reliability"] = reliability(confidence, accuracy, counts)
    return classes.by_class(tested.classes, metrics, plots)


def label_hints(database: Database) -> list[str]:
    """Hints at another task, for labels that are taken as classes only because no task was named."""
    names = [str(name) for name in database.classes]
    hints = []
    if joined := [name for name in names if JOIN in name]:
        hints.append(
            f"Labels like {joined[0]} are taken as classes of their own. If an example can have several labels, "
            "add task=multilabel."
        )
    numbers = [name for name in names if _NUMBER.fullmatch(name)]
    has_fractions = any(re.search(r"[.,]\d*[1-9]", name) for name in numbers)
    most_classes = 5 if has_fractions else 12
    if len(numbers) == len(names) and len(numbers) > most_classes:
        hints.append(
            f"The labels are {len(numbers)} distinct numbers, each taken as a class. To predict the number itself, "
            "add task=regression."
        )
    return hints
