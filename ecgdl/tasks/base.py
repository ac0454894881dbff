"""What the pipeline asks of a task."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from torch import Tensor

from ecgdl.data.database import Database
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.errors import EcgdlError, require
from ecgdl.evaluation.predictions import WHERE, exact
from ecgdl.evaluation.subgroup_scores import RowScorer
from ecgdl.files import write_csv
from ecgdl.inference import saved
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.outputs import Output
from ecgdl.inference.predictor import Predictor
from ecgdl.report.page import Section, number
from ecgdl.specs import describe
from ecgdl.tasks.scored import Outputs, Scored
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch

Loss = Callable[[Tensor, Tensor], Tensor]
Part = Callable[[], list[Section]]  # of a report; if it fails, the run goes on without it


class _SupervisedModule(NetworkModule):
    def loss(self, batch: Batch, part: str) -> Tensor:
        return self.criterion(self(batch), batch["label"])


class Task(ABC):
    """What is learnt, and how it is judged. `task=` chooses one; derive from the nearest to make your own.

    Only `score` must be defined. The other methods have defaults, and stand in the order in which a run calls them.

    Attributes:
        output: The kind of its model's answer. Name an `Output` of your own to get a new kind.
        objective: The default of `trainer.objective`.
        objectives: The validation metrics that it may be, each with where it is best: `min` or `max`.
        headline: The metrics that go to TensorBoard's HPARAMS tab and to other loggers.
        empty_labels: A manifest's label may be empty.
        unlabelled: It needs no labels, so a folder needs no sub-folders and a manifest no column of labels.
        one_answer: It gives classes or numbers for a whole window, as `data.covariates` and `augment.mixup` need.
    """

    output: ClassVar[type[Output]] = Output  # type: ignore[type-abstract]
    objective: ClassVar[str] = "loss"
    objectives: ClassVar[dict[str, str]] = {"loss": "min"}
    headline: ClassVar[tuple[str, ...]] = ()
    empty_labels: ClassVar[bool] = False
    unlabelled: ClassVar[bool] = False
    one_answer: ClassVar[bool] = False

    # Before anything is written

    def targets(self, database: Database) -> Database:
        """Gives the database with its labels as this task reads them.

        Args:
            database: As the data option gives it.
        """
        return database

    def blueprint(self, examples: Examples, **parts: Any) -> Blueprint:
        """Describes the model. An output of ecgdl's own follows from the labels, so it is not named there.

        Args:
            examples: What it is trained on.
            parts: Its transform, model, side, f1_means and usage.
        """
        is_built_in = self.output.__module__.startswith("ecgdl.")
        return Blueprint(
            examples.classes,
            examples.windowing,
            examples.n_leads,
            multilabel=examples.labels.ndim > 1 and not (examples.numeric or examples.per_sample),
            numeric=examples.numeric,
            per_sample=examples.per_sample,
            output=None if is_built_in else describe(self.output),
            covariates=examples.covariates,
            **parts,
        )

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:  # noqa: B027
        """Raises `EcgdlError` for what cannot work.

        Args:
            predictor: The untrained model.
            examples: All windows.
            folds: Their split.
        """

    def check_outputs(self, outputs: Tensor, predictor: Predictor) -> None:
        """Raises `EcgdlError` if the network's outputs have the wrong shape.

        Args:
            outputs: Its logits for a few windows.
            predictor: The untrained model.
        """
        wanted = len(outputs), *predictor.output.shape
        require(
            outputs.shape == wanted,
            f"{type(predictor.model).__name__} gives outputs of shape {list(outputs.shape)}, and {list(wanted)} are "
            f"needed: its last layer must have n_classes={wanted[1]} outputs. If its constructor calls that otherwise, "
            "add +model.THAT_NAME=n_classes",
        )

    def default_loss(self) -> Loss:
        """Gives the loss of a run that names none."""
        raise EcgdlError(f"{type(self).__name__} has no loss of its own: add loss=, or give it a method default_loss")

    def check_loss(self, loss: Loss) -> None:  # noqa: B027
        """Raises `EcgdlError` for a loss that is meant for another task.

        Args:
            loss: The run's.
        """

    # Training

    def before_fit(self, predictor: Predictor, train_labels: np.ndarray) -> None:  # noqa: B027
        """Takes from the training part what the model needs to know beforehand.

        Args:
            predictor: The untrained model of a fold.
            train_labels: The labels of that fold's training part.
        """

    def estimator_labels(self, predictor: Predictor, labels: np.ndarray) -> np.ndarray:
        """Gives what a classical estimator is fitted to.

        Args:
            predictor: The model, after `before_fit`.
            labels: Of all examples.
        """
        return labels

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        """Gives the LightningModule that trains `predictor.model`. The pipeline then gives it the run's loss.

        The default calls that loss with the network's outputs and the labels.

        Args:
            predictor: The model, after `before_fit`.
            optimization: The optimizer and its schedule.
            seed: Of the fold.
        """
        return _SupervisedModule(predictor.model, optimization, seed)

    def views(self, predictor: Predictor) -> Callable[[Batch], Batch] | None:
        """Gives what is done to each batch of training and validation windows, before they are augmented.

        Args:
            predictor: The model.
        """
        return None

    # After training

    def raw_outputs(self, predictor: Predictor, examples: Examples, rows: np.ndarray) -> Tensor:
        """Applies a network to examples; by default it gives their logits.

        Args:
            predictor: The trained model.
            examples: All windows.
            rows: Which of them.
        """
        return predictor.logits_of(examples, rows)

    def after_fit(  # noqa: B027
        self, predictor: Predictor, logits: Tensor, labels: np.ndarray, calibrate: bool, sensitivity: float | None
    ) -> None:
        """Takes from the validation part what is saved with the model.

        Args:
            predictor: The trained model.
            logits: Its `raw_outputs` for the validation part.
            labels: The labels of that part.
            calibrate: The run's setting: fit a temperature.
            sensitivity: The run's setting: that of the operating point.
        """

    def outputs(self, predictor: Predictor, raw: Tensor) -> np.ndarray:
        """Gives the values that are scored; by default probabilities, or numbers in the labels' unit.

        Args:
            predictor: The trained model.
            raw: Its `raw_outputs`.
        """
        return predictor.to_outputs(raw).numpy()

    def test_outputs(self, predictor: Predictor, examples: Examples, rows: np.ndarray) -> np.ndarray:
        """Gives the `outputs` of the `raw_outputs`, where only the former are needed, as in an evaluation.

        Args:
            predictor: The trained model. It may be moved to the CPU.
            examples: All windows.
            rows: Which of them.
        """
        raw = self.raw_outputs(predictor, examples, rows)
        return self.outputs(predictor.cpu(), raw)

    def save(self, predictor: Predictor, folder: Path) -> None:
        """Writes model.json and model.safetensors.

        Args:
            predictor: The trained model.
            folder: Where to.
        """
        saved.save(predictor, predictor.blueprint, folder)

    # Metrics

    def table(self, scored: Scored, outputs: Outputs | None = None) -> Any:
        """Gives the outputs as the functions of `ecgdl.evaluation` take them, if any do. `report.analysis` gets it.

        Args:
            scored: The run's outputs.
            outputs: In place of those of the test part.
        """
        return None

    def write_predictions(self, scored: Scored, path: Path) -> None:
        """Writes predictions.csv; by default each test example's labels and outputs, as numbers.

        Args:
            scored: The run's outputs.
            path: The file.
        """
        test = scored.test
        labels = test.labels.reshape(len(test.labels), -1)
        values = test.values.reshape(len(test.values), -1)
        header = [
            *WHERE,
            *(f"true{k}" for k in range(labels.shape[1])),
            *(f"output{k}" for k in range(values.shape[1])),
        ]
        places = test.table[WHERE].to_numpy().tolist()
        rows = zip(places, exact(np.c_[labels, values]), strict=True)
        write_csv(path, header, (place + numbers for place, numbers in rows))

    @abstractmethod
    def score(self, scored: Scored) -> dict[str, float]:
        """Gives the metrics of metrics.json. Those of the validation part start with `val_`.

        Args:
            scored: The run's outputs.
        """

    def subgroup_scorer(self, scored: Scored) -> RowScorer | None:
        """Gives a function from rows of the test outputs to their metrics, for the results by age, sex and the like.

        Args:
            scored: The run's outputs.
        """
        return None

    def gains(self, scored: Scored, baseline: Outputs) -> dict[str, tuple[float, float, float]]:
        """Gives how much better each metric is than that of other outputs, with the ends of its paired interval.

        Args:
            scored: The run's outputs.
            baseline: Others for the same test examples.
        """
        return {}

    # The report

    def notes(self, scored: Scored) -> list[str]:
        """Gives what a reader of the metrics must know.

        Args:
            scored: The run's outputs.
        """
        return []

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        """Gives the report's first section. Its text and first table are printed too.

        Args:
            scored: The run's outputs.
            metrics: What `score` has given.
        """
        rows = [[name, number(metrics[name])] for name in self.headline or metrics if name in metrics]
        return Section("Result", tables=[[["metric", "value"], *rows]])

    def parts(self, scored: Scored, metrics: dict[str, float]) -> list[Part]:
        """Gives functions that draw the further sections. One that fails leaves a note, so compute metrics in `score`.

        Args:
            scored: The run's outputs.
            metrics: What `score` has given.
        """
        return []
