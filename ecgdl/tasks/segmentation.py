"""A class for each sample."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from torch import Tensor, nn
from torchmetrics import F1Score

from ecgdl.data.database import Database, Segment
from ecgdl.data.examples import Examples
from ecgdl.data.spans import BACKGROUND, MASKED, UNKNOWN, with_background
from ecgdl.data.splits import Fold
from ecgdl.errors import require, require_positive, some
from ecgdl.evaluation import events
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS
from ecgdl.evaluation.subgroup_scores import RowScorer
from ecgdl.files import write_csv
from ecgdl.inference.batches import logits_in_batches
from ecgdl.inference.outputs import LabelledIntervals, Output
from ecgdl.inference.predictor import Predictor
from ecgdl.report import boundaries
from ecgdl.report.page import Section
from ecgdl.tasks.base import Loss, Part, Task
from ecgdl.tasks.scored import Outputs, Scored
from ecgdl.training.losses import CrossEntropy
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch

_TOLERANCES_MS = {"P": 50, "QRS": 40, "T_onset": 50, "T_offset": 100}
_MOST_CLASSES = 127


class SegmentationModule(NetworkModule):
    """Trains a network on a class for each sample.

    The loss gets the labelled samples of a batch as if each were an example, so any loss for classes serves.

    Args:
        model: A network that gives `[batch, classes, samples]`.
        n_classes: With the background.
        optimization: The optimizer and its schedule.
        seed: Of the random numbers of each epoch.
    """

    def __init__(self, model: nn.Module, n_classes: int, optimization: Optimization, seed: int = 0) -> None:
        super().__init__(model, optimization, seed)
        self.criterion = CrossEntropy()
        self.val_f1 = F1Score("multiclass", num_classes=n_classes, average="none", validate_args=False)

    def loss(self, batch: Batch, part: str) -> Tensor:
        known = batch["label"] != MASKED
        logits = self(batch).transpose(1, 2)[known]
        labels = batch["label"][known].long()
        if not len(labels):  # a crop may hold none
            return logits.sum()
        if part == "val":
            self.val_f1.update(logits.argmax(1), labels)
        return self.criterion(logits, labels)

    def on_validation_epoch_end(self) -> None:
        """Logs the mean F1 of the classes but the background, as `val/dice`."""
        self.log("val/dice", self.val_f1.compute()[1:].mean())
        self.val_f1.reset()


def _as_spans(database: Database) -> Database:
    """Joins the labelled stretches of each recording, such as the rows of a manifest, into one segment."""
    by_recording: dict[Any, list[Segment]] = defaultdict(list)
    for segment in database.segments:
        source = segment.source.resolve() if isinstance(segment.source, Path) else segment.record
        by_recording[source, segment.channels].append(segment)
    segments = []
    for rows in by_recording.values():
        require(
            all(row.end_s for row in rows),
            f"task=segmentation needs labelled intervals, and {rows[0].record} has a label without one: give a "
            "manifest with start_s and end_s, or data=ludb or data=wave_files",
        )
        require(
            len({(row.subject, row.part) for row in rows}) == 1,
            f"the intervals of {rows[0].record} differ in their subject or split: give all of them the same",
        )
        spans = [(row.start_s, row.end_s or 0.0, _standard(row.label)) for row in rows]
        spans.sort(key=lambda span: span[0] - span[1])  # a shorter one covers a longer
        segments.append(replace(rows[0], label="", start_s=0.0, end_s=None, spans=with_background(spans)))
    classes = [BACKGROUND, *(name for name in map(_standard, database.classes) if name not in (BACKGROUND, UNKNOWN))]
    return replace(database, classes=classes, segments=segments)


def _standard(label: Any) -> str:
    return BACKGROUND if str(label).casefold() == BACKGROUND else str(label)


def _likeliest(values: np.ndarray) -> np.ndarray:
    """`[examples, samples]` of class numbers, from the probabilities or from what `test_outputs` has kept of them."""
    return values if values.ndim == 2 else values.argmax(1).astype(np.int8)


class Segmentation(Task):
    """Predicts a class for each sample. It is scored by the onsets and offsets of each class but the background.

    Args:
        tolerances_ms: How far a boundary may be off, by class or by boundary, as in `{P: 50, T_offset: 100}`.
        other_tolerance_ms: For those that are named neither there nor among the usual ones of P, QRS and T.
    """

    output: ClassVar[type[Output]] = LabelledIntervals
    objective: ClassVar[str] = "dice"
    objectives: ClassVar[dict[str, str]] = {"loss": "min", "dice": "max"}
    headline: ClassVar[tuple[str, ...]] = ("macro_f1", "sensitivity", "precision")

    def __init__(self, tolerances_ms: dict[str, float] | None = None, other_tolerance_ms: float = 150) -> None:
        require(isinstance(tolerances_ms, dict | None), "task.tolerances_ms gives names and times, as in {P: 50}")
        self.tolerances_ms = {str(name): value for name, value in (tolerances_ms or {}).items()}
        self.other_tolerance_ms = other_tolerance_ms
        for name, value in ("other_tolerance_ms", other_tolerance_ms), *self.tolerances_ms.items():
            require_positive(f"the tolerance {name}", value)

    def tolerance_s(self, boundary: str) -> float:
        """Gives how far a boundary may be off, in seconds.

        Args:
            boundary: Such as `P_onset`.
        """
        wave = boundary.rpartition("_")[0]
        for tolerances_ms in self.tolerances_ms, _TOLERANCES_MS:
            for name in boundary, wave:
                if name in tolerances_ms:
                    return tolerances_ms[name] / 1000
        return self.other_tolerance_ms / 1000

    def targets(self, database: Database) -> Database:
        is_plain = not (database.numeric or database.multilabel or any(s.beats for s in database.segments))
        require(is_plain, f"task=segmentation needs intervals with one class each, which {database.name} lacks")
        if not any(segment.spans for segment in database.segments):
            database = _as_spans(database)
        require(len(database.classes) <= _MOST_CLASSES, f"a segmentation has at most {_MOST_CLASSES} classes")
        return replace(database, per_sample=True)

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:
        require(examples.membership[:, 1:].any(), "no window holds a labelled interval: check start_s and end_s")
        require(
            predictor.is_network and not predictor.n_side and not predictor.windowing.needs_beats,
            "task=segmentation needs a network on plain windows: use model=unet1d, without beats or side features",
        )
        unknown = set(self.tolerances_ms) - {*examples.classes, *events.boundary_names(examples.classes)}
        require(not unknown, f"task.tolerances_ms names {some(unknown)}: the classes are {some(examples.classes)}")

    def check_outputs(self, outputs: Tensor, predictor: Predictor) -> None:
        wanted = len(outputs), *predictor.output.shape
        require(
            outputs.shape == wanted,
            f"{type(predictor.model).__name__} gives outputs of shape {list(outputs.shape)}, and task=segmentation "
            f"needs [batch, n_classes, samples] = {list(wanted)}: use model=unet1d transform=waveform",
        )

    def default_loss(self) -> Loss:
        return CrossEntropy()

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        return SegmentationModule(predictor.model, len(predictor.classes), optimization, seed)

    def test_outputs(self, predictor: Predictor, examples: Examples, rows: np.ndarray) -> np.ndarray:
        """Keeps only each sample's likeliest class, a byte in place of all its logits and probabilities.

        A subclass gets the probabilities, as its own methods may read them.

        Args:
            predictor: The trained model.
            examples: All windows.
            rows: Which of them.
        """
        if type(self) is not Segmentation:
            return super().test_outputs(predictor, examples, rows)
        likeliest = np.empty((len(rows), examples.windowing.n_samples), np.int8)
        done = 0
        for logits in logits_in_batches(predictor, examples, rows):
            probabilities = predictor.to_outputs(logits.to(predictor.device)).cpu().numpy()
            likeliest[done : done + len(logits)] = _likeliest(probabilities)
            done += len(logits)
        return likeliest

    def boundaries(self, scored: Scored, outputs: Outputs | None = None) -> pd.DataFrame:
        """Gives a row for each true or predicted boundary. Its column `row` is the boundary's window.

        Args:
            scored: The run's outputs.
            outputs: In place of those of the test part.
        """
        outputs = outputs or scored.test
        classes = scored.examples.classes
        fs = scored.examples.windowing.fs
        rows = []
        for row, (true, predicted) in enumerate(zip(outputs.labels, _likeliest(outputs.values), strict=True)):
            rows += [(row, *boundary) for boundary in events.boundaries(true, predicted, classes, fs, self.tolerance_s)]
        found = pd.DataFrame(rows, columns=["row", "boundary", "true_s", "predicted_s"])
        found = found.join(outputs.table[["subject", "record", "start_s", "fold", "lead"]], "row")
        return found.assign(true_s=found.true_s + found.start_s, predicted_s=found.predicted_s + found.start_s)

    def write_predictions(self, scored: Scored, path: Path) -> None:
        columns = ["subject", "record", "start_s", "fold", "boundary", "true_s", "predicted_s", "lead"]
        table = self.boundaries(scored)[columns].round(6).astype(object)
        write_csv(path, columns, table.where(table.notna(), "").to_numpy().tolist())

    def score(self, scored: Scored) -> dict[str, float]:
        classes = scored.examples.classes
        test = scored.test
        val = scored.val
        names = events.boundary_names(classes)
        metrics = events.score(self.boundaries(scored), names, scored.seed)
        metrics["dice"] = events.dice(test.labels, _likeliest(test.values), len(classes))
        metrics |= {"test_subjects": test.table["subject"].nunique(), "test_examples": len(test.labels)}
        if val:
            chances = np.take_along_axis(val.values, val.labels[:, None].clip(0), 1)[:, 0][val.labels != MASKED]
            metrics["val_loss"] = float(-np.log(chances.clip(1e-12)).mean())
            metrics["val_dice"] = events.dice(val.labels, _likeliest(val.values), len(classes))
            metrics["val_macro_f1"] = events.score(self.boundaries(scored, val), names)["macro_f1"]
        return metrics

    def notes(self, scored: Scored) -> list[str]:
        count = scored.test.table["subject"].nunique()
        return [f"Too few test subjects for any interval: {count}."] if count < FEWEST_SUBJECTS else []

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        names = events.boundary_names(scored.examples.classes)
        return boundaries.result(metrics, {name: self.tolerance_s(name) for name in names})

    def subgroup_scorer(self, scored: Scored) -> RowScorer:
        found = self.boundaries(scored)
        names = events.boundary_names(scored.examples.classes)
        return lambda rows: events.score(found[found["row"].isin(rows)], names, scored.seed)

    def parts(self, scored: Scored, metrics: dict[str, float]) -> list[Part]:
        def truth_over_prediction() -> list[Section]:
            predicted = _likeliest(scored.test.values)
            found = self.boundaries(scored)
            return boundaries.truth_over_prediction(scored.examples, scored.test.table, predicted, found)

        return [truth_over_prediction] if scored.draw else []
