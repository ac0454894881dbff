"""One or more numbers for each example."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn
from torchmetrics import MeanAbsoluteError, MeanSquaredError, MetricCollection, R2Score

from ecgdl.data.database import Database
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.errors import require, some
from ecgdl.evaluation import regression
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS
from ecgdl.evaluation.regression import ValueTable
from ecgdl.evaluation.subgroup_scores import RowScorer
from ecgdl.inference.outputs import Output, Values
from ecgdl.inference.predictor import Predictor
from ecgdl.records.formats import text
from ecgdl.report import values
from ecgdl.report.page import Section
from ecgdl.tasks.base import Loss, Part, Task
from ecgdl.tasks.scored import Outputs, Scored
from ecgdl.training.losses import CrossEntropy
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch


class RegressionModule(NetworkModule):
    """Trains a network on z-scores of the targets. The loss sees those; the metrics are in the labels' unit.

    Args:
        model: The network. Its first outputs are its estimates of the targets; the loss gets any others too.
        centre: `[targets]`: their means in the training part.
        spread: `[targets]`: their standard deviations there.
        optimization: The optimizer and its schedule.
        seed: Of the random numbers of each epoch.
    """

    centre: Tensor
    spread: Tensor

    def __init__(
        self, model: nn.Module, centre: Tensor, spread: Tensor, optimization: Optimization, seed: int = 0
    ) -> None:
        super().__init__(model, optimization, seed)
        self.criterion = nn.MSELoss()
        self.register_buffer("centre", centre.clone(), persistent=False)
        self.register_buffer("spread", spread.clone(), persistent=False)
        scores: dict[str, Any] = {"mae": MeanAbsoluteError(), "rmse": MeanSquaredError(squared=False)}
        self.train_scores = MetricCollection(scores, prefix="train/", compute_groups=False)
        self.val_scores = self.train_scores.clone(prefix="val/")
        self.val_r2 = R2Score()

    def loss(self, batch: Batch, part: str) -> Tensor:
        outputs = self(batch)
        labels = batch["label"]
        targets = (labels - self.centre) / self.spread
        estimates = outputs.detach()[:, : labels.shape[1]]
        scores = self.train_scores if part == "train" else self.val_scores
        scores.update(estimates * self.spread + self.centre, labels)
        self.log_dict(scores, on_step=False, on_epoch=True)
        if part == "val" and self.objective == "r2":
            self.val_r2.update(estimates.flatten(), targets.flatten())
            self.log("val/r2", self.val_r2)
        return self.criterion(outputs, targets)


class Regression(Task):
    """Predicts numbers; several targets are joined by `|`. Its metrics are MAE, RMSE, R² and the bias."""

    output: ClassVar[type[Output]] = Values
    objective: ClassVar[str] = "mae"
    objectives: ClassVar[dict[str, str]] = {"loss": "min", "mae": "min", "rmse": "min", "r2": "max"}
    headline: ClassVar[tuple[str, ...]] = ("mae", "rmse", "r2")
    one_answer: ClassVar[bool] = True

    def targets(self, database: Database) -> Database:
        fix = "task=regression needs a number for each example"
        require(not database.multilabel, f"{fix}, and {database.name} has sets of classes: use task=multilabel")
        require(not any(segment.beats for segment in database.segments), f"{fix}, and {database.name} labels beats")
        cells = [part for segment in database.segments for part in segment.labels if isinstance(part, str)]
        decimal = text.decimal_mark(cells) if any("," in cell for cell in cells) else "."
        segments = []
        wrong = set()
        for segment in database.segments:
            numbers = [text.number(part, decimal) if isinstance(part, str) else float(part) for part in segment.labels]
            if not numbers or not all(number is not None and math.isfinite(number) for number in numbers):
                wrong.add(f"{segment.label!r} of {segment.record}")
            segments.append(replace(segment, label=tuple(numbers)))
        require(not wrong, f"{fix}, which these labels are not: {some(wrong, 3)}")
        sizes = {len(segment.label) for segment in segments} or {1}
        require(len(sizes) == 1, f"{fix}, or the same count of numbers; here they have {some(map(str, sizes))}")
        count = sizes.pop()
        names = ["value"] if count == 1 else [f"value{k + 1}" for k in range(count)]
        is_named = database.numeric and len(database.classes) == count
        return replace(database, classes=database.classes if is_named else names, segments=segments, numeric=True)

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:
        require(np.ptp(examples.labels, axis=0).all(), "all examples have the same label, so there is nothing to learn")

    def default_loss(self) -> Loss:
        return nn.MSELoss()

    def check_loss(self, loss: Loss) -> None:
        is_for_classes = isinstance(loss, CrossEntropy | nn.CrossEntropyLoss | nn.BCEWithLogitsLoss)
        require(not is_for_classes, f"{type(loss).__name__} is a loss for classes: use loss=mse, mae or huber")

    def before_fit(self, predictor: Predictor, train_labels: np.ndarray) -> None:
        spread = train_labels.std(0, dtype=float)
        predictor.centre.copy_(torch.from_numpy(train_labels.mean(0, dtype=float)))
        predictor.spread.copy_(torch.from_numpy(np.where(spread > 0, spread, 1)))

    def estimator_labels(self, predictor: Predictor, labels: np.ndarray) -> np.ndarray:
        return (labels - predictor.centre.numpy()) / predictor.spread.numpy()

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        return RegressionModule(predictor.model, predictor.centre, predictor.spread, optimization, seed)

    def table(self, scored: Scored, outputs: Outputs | None = None) -> ValueTable:
        outputs = outputs or scored.test
        targets = scored.examples.classes
        return ValueTable(outputs.table, targets, outputs.labels, outputs.values[:, : len(targets)])

    def write_predictions(self, scored: Scored, path: Path) -> None:
        self.table(scored).write(path)

    def score(self, scored: Scored) -> dict[str, float]:
        tested = self.table(scored)
        predictor = scored.predictor
        metrics = regression.score(tested, scored.seed)
        metrics["baseline_mae"] = float(np.abs(tested.true - predictor.centre.cpu().numpy()).mean())
        if scored.val:
            validated = self.table(scored, scored.val)
            metrics |= {f"val_{name}": value for name, value in regression.point_metrics(validated).items()}
            errors = (validated.predicted - validated.true) / predictor.spread.cpu().numpy()
            metrics["val_loss"] = float(np.mean(errors**2))
        return metrics

    def notes(self, scored: Scored) -> list[str]:
        if (count := self.table(scored).n_subjects) < FEWEST_SUBJECTS:
            return [f"Too few test subjects for any interval: {count}."]
        return []

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        return values.result(metrics, scored.examples.classes)

    def subgroup_scorer(self, scored: Scored) -> RowScorer:
        tested = self.table(scored)
        return lambda rows: regression.score(tested.rows(rows), scored.seed)

    def gains(self, scored: Scored, baseline: Outputs) -> dict[str, tuple[float, float, float]]:
        model = self.table(scored)
        other = self.table(scored, baseline)
        lower_errors = regression.paired_difference(model, other, scored.seed)
        higher_r2 = regression.paired_difference(other, model, scored.seed)
        return {"mae": lower_errors["mae"], "rmse": lower_errors["rmse"], "r2": higher_r2["r2"]}

    def parts(self, scored: Scored, metrics: dict[str, float]) -> list[Part]:
        if not scored.draw:
            return []
        tested = self.table(scored)
        return [
            partial(values.agreement, tested),
            partial(values.worst_errors, scored.predictor, scored.examples, tested),
        ]
