"""What the pipeline asks of a task."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from torch import Tensor

from ecgdl.data.database import Database, Segment
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.errors import require
from ecgdl.inference import saved
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.predictor import Predictor
from ecgdl.report.page import Section
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch

Loss = Callable[[Tensor, Tensor], Tensor]
Part = Callable[[], list[Section]]  # of a report; if it fails, the run goes on without it


@dataclass(frozen=True)
class Outputs:
    """What the folds' models gave for their validation or test examples.

    Args:
        table: A row for each: subject, record, start_s, lead, fold, and its number among the examples as `example`.
        labels: The true ones.
        values: `[examples, outputs]`: probabilities, or predicted numbers.
    """

    table: pd.DataFrame
    labels: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, examples: Examples, parts: list[np.ndarray], values: list[np.ndarray]) -> "Outputs":
        rows = np.concatenate(parts)
        fold = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        table = examples.table.iloc[rows].reset_index(drop=True).assign(fold=fold, example=rows)
        return cls(table, examples.labels[rows], np.concatenate(values))


@dataclass(frozen=True)
class Scored:
    """All that a task's figures and report are made of.

    Args:
        predictor: The model of the first fold.
        examples: All windows.
        segments: What they were cut from; `examples.table["segment"]` counts in it.
        fold: The first one.
        test: The outputs for the test parts.
        val: Those for the validation parts, if there are any.
        thresholds: The operating point of each fold's model.
        seed: For intervals and samples.
        by: The attributes to break the results down by.
        draw: Whether figures are wanted.
        data_root: Where recorded noise may be.
    """

    predictor: Predictor
    examples: Examples
    segments: list[Segment]
    fold: Fold
    test: Outputs
    val: Outputs | None = None
    thresholds: list[dict[str, float]] = field(default_factory=list)
    seed: int = 0
    by: list[str] = field(default_factory=list)
    draw: bool = True
    data_root: str | None = None

    def attribute(self, name: str) -> pd.Series:
        """Its value for each test example, whatever the case of its name; None where it is not known."""
        wanted = name.casefold()
        values = [
            next((value for key, value in segment.attributes.items() if key.casefold() == wanted), None)
            for segment in self.segments
        ]
        return pd.Series(values, dtype=object).iloc[self.test.table["segment"]].reset_index(drop=True)


class Task:
    """What is learnt, and how it is judged. `task=` chooses one; derive from the nearest to make your own.

    Attributes:
        objective: The default of `trainer.objective`.
        objectives: The validation figures that it may be, each with where it is best: `min` or `max`.
        headline: The figures that go to TensorBoard's HPARAMS tab and to other loggers.
        empty_labels: A manifest's label may be empty.
        unlabelled: It needs no labels, so a folder needs no sub-folders and a manifest no column of labels.
    """

    objective: ClassVar[str] = "loss"
    objectives: ClassVar[dict[str, str]] = {"loss": "min"}
    headline: ClassVar[tuple[str, ...]] = ()
    empty_labels: ClassVar[bool] = False
    unlabelled: ClassVar[bool] = False

    def targets(self, database: Database) -> Database:
        """The database with its labels as this task reads them."""
        return database

    def blueprint(self, examples: Examples, **parts: Any) -> Blueprint:
        """Describes the model for these examples. `parts` are its transform, model, side, f1_means and usage."""
        return Blueprint(
            examples.classes,
            examples.windowing,
            examples.n_leads,
            multilabel=examples.labels.ndim > 1 and not (examples.numeric or examples.per_sample),
            numeric=examples.numeric,
            per_sample=examples.per_sample,
            **parts,
        )

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:
        """Raises `EcgdlError` for what cannot work, before anything is written."""

    def check_outputs(self, outputs: Tensor, predictor: Predictor) -> None:
        wanted = len(outputs), len(predictor.classes)
        require(
            outputs.shape == wanted,
            f"{type(predictor.model).__name__} gives outputs of shape {list(outputs.shape)}, and {list(wanted)} are "
            f"needed: its last layer must have n_classes={wanted[1]} outputs. If its constructor calls that otherwise, "
            "add +model.THAT_NAME=n_classes",
        )

    def default_loss(self) -> Loss:
        raise NotImplementedError

    def check_loss(self, loss: Loss) -> None:
        """Raises `EcgdlError` for a loss that is meant for another task."""

    def views(self, predictor: Predictor) -> Callable[[Batch], Batch] | None:
        """What is done to each batch of training and validation windows, before they are augmented."""
        return None

    def before_fit(self, predictor: Predictor, train_labels: np.ndarray) -> None:
        """Takes from the training part what the model needs to know beforehand."""

    def estimator_labels(self, predictor: Predictor, labels: np.ndarray) -> np.ndarray:
        """What a classical estimator is fitted to."""
        return labels

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        """The LightningModule that trains `predictor.model`. The pipeline then gives it the run's loss."""
        raise NotImplementedError

    def raw_outputs(self, predictor: Predictor, examples: Examples, rows: np.ndarray) -> Tensor:
        return predictor.logits_of(examples, rows)

    def after_fit(
        self, predictor: Predictor, logits: Tensor, labels: np.ndarray, calibrate: bool, sensitivity: float | None
    ) -> None:
        """Takes from the validation part what is saved with the model."""

    def outputs(self, predictor: Predictor, raw: Tensor) -> np.ndarray:
        return predictor.to_outputs(raw).numpy()

    def save(self, predictor: Predictor, folder: Path) -> None:
        saved.save(predictor, predictor.blueprint, folder)

    def write_predictions(self, scored: Scored, path: Path) -> None:
        raise NotImplementedError

    def score(self, scored: Scored) -> dict[str, float]:
        """The figures of metrics.json. Those of the validation part start with `val_`."""
        raise NotImplementedError

    def notes(self, scored: Scored) -> list[str]:
        """What a reader of the figures must know."""
        return []

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        """The report's first section. Its text and first table are printed too."""
        raise NotImplementedError

    def parts(self, scored: Scored, metrics: dict[str, float]) -> list[Part]:
        """Functions that give the further sections."""
        return []
