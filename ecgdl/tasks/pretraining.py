"""Learning without labels: a network finds the other half of each window among those of other windows.

The pairs are those of Kiyasseh, Zhu and Clifton, "CLOCS: Contrastive Learning of Cardiac Signals Across Space, Time,
and Patients". The loss and the projection are from Chen et al., "A Simple Framework for Contrastive Learning of Visual
Representations".
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgdl.data.database import Database
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.errors import require, require_positive
from ecgdl.evaluation.intervals import Draws, by_subject, ratio, subject_numbers, with_intervals
from ecgdl.evaluation.predictions import WHERE
from ecgdl.files import write_csv
from ecgdl.inference import saved
from ecgdl.inference.assembly import ENCODER
from ecgdl.inference.embedding import embed
from ecgdl.inference.predictor import Predictor
from ecgdl.progress import track
from ecgdl.report.page import Section, percent, with_interval
from ecgdl.tasks.base import Loss, Task
from ecgdl.tasks.scored import Outputs, Scored
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.augment import halves
from ecgdl.transforms.base import Batch

_CLASS = "ECG"
_HELD_OUT = 50  # one subject in so many is for testing, and one for validation
_CANDIDATES = 100
_WIDTH = 256


class Contrastive(nn.Module):
    """The cross-entropy of picking each vector's partner from all others, by their cosines over `temperature`."""

    def __init__(self, temperature: float) -> None:
        super().__init__()
        self.temperature = temperature

    def forward(self, first: Tensor, second: Tensor) -> Tensor:
        vectors = functional.normalize(torch.cat([first, second]).float())
        index = torch.arange(len(vectors), device=vectors.device)
        with torch.autocast(vectors.device.type, enabled=False):  # bf16 has too few digits for close cosines
            logits = (vectors @ vectors.T / self.temperature).masked_fill(index[:, None] == index, -torch.inf)
        return functional.cross_entropy(logits, index.roll(len(first)))


class PretrainingModule(NetworkModule):
    """Trains a network to match the halves of windows. The loss sees a projection of its embedding, which is not saved.

    Args:
        model: The network.
        size: The count of values in its embedding.
        optimization: The optimizer and its schedule.
        seed: Of the random numbers of each epoch.
    """

    def __init__(self, model: nn.Module, size: int, optimization: Optimization, seed: int = 0) -> None:
        super().__init__(model, optimization, seed)
        self.projection = nn.Sequential(
            nn.Linear(size, _WIDTH), nn.BatchNorm1d(_WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH // 2)
        )

    def loss(self, batch: Batch, part: str) -> Tensor:
        first, second = self.projection(embed(self.model, self.inputs(batch), None)).chunk(2)
        return self.criterion(first, second)


class Pretraining(Task):
    """Trains a network without labels. Its model is for `model.weights=RUN` and for `ecgdl embed`.

    The subjects that the data prescribes for validation or testing are left out, so they stay unseen for later runs.

    Args:
        temperature: Of the loss. A lower one makes the network attend to finer differences between people.
    """

    headline: ClassVar[tuple[str, ...]] = ("matched",)
    unlabelled: ClassVar[bool] = True

    def __init__(self, temperature: float = 0.2) -> None:
        require_positive("task.temperature", temperature)
        self.temperature = temperature

    def targets(self, database: Database) -> Database:
        reserved = {segment.subject for segment in database.segments if segment.part in ("val", "test")}
        free = [segment for segment in database.segments if segment.subject not in reserved]
        segments = [replace(segment, label=_CLASS, beats=(), spans=()) for segment in free]
        plain = replace(
            database,
            classes=[_CLASS],
            segments=segments,
            multilabel=False,
            numeric=False,
            per_sample=False,
            f1_means={},
        )
        if not reserved:
            return plain
        subjects = sorted({segment.subject for segment in segments})
        parts = dict.fromkeys(subjects[::_HELD_OUT], "test") | dict.fromkeys(subjects[1::_HELD_OUT], "val")
        note = (
            f"Left out the {len(reserved)} subjects of the prescribed validation and test parts. "
            "This run's own come from the training part."
        )
        segments = [replace(segment, part=parts.get(segment.subject, "train")) for segment in segments]
        return replace(plain, segments=segments, binding_parts=True, notes=[*database.notes, note])

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:
        require(predictor.is_network, "task=pretraining needs a network, such as model=xresnet1d")
        require(not predictor.n_side, "side features would give a window's other half away: leave out side and data.rr")

    def check_outputs(self, outputs: Tensor, predictor: Predictor) -> None:
        """Accepts any, since the last layer is not trained.

        Args:
            outputs: The network's logits for a few windows.
            predictor: The untrained model.
        """

    def default_loss(self) -> Loss:
        return Contrastive(self.temperature)

    def check_loss(self, loss: Loss) -> None:
        require(isinstance(loss, Contrastive), "task=pretraining has its own loss: leave out loss=")

    def views(self, predictor: Predictor) -> Callable[[Batch], Batch]:
        return partial(halves, keep_length=not predictor.takes_any_length)

    def before_fit(self, predictor: Predictor, train_labels: np.ndarray) -> None:
        predictor.kind = ENCODER

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        for name in predictor.last_layer_names():  # it gets no gradient, which DDP must know
            predictor.model.get_parameter(name).requires_grad_(False)
        return PretrainingModule(predictor.model, predictor.embedding_size(), optimization, seed)

    @torch.no_grad()
    def raw_outputs(self, predictor: Predictor, examples: Examples, rows: np.ndarray) -> Tensor:
        """Gives the embeddings of both halves of each window, `[examples, 2, size]`.

        Args:
            predictor: The trained model.
            examples: All windows.
            rows: Which of them.
        """
        views = self.views(predictor.eval())
        size = predictor.batch_size
        parts = [torch.empty(0, 2, predictor.embedding_size())]
        for first in track(range(0, len(rows), size), "Scoring"):
            vectors = embed(predictor.model, *predictor.inputs_of(views(examples.batch(rows[first : first + size]))))
            parts.append(torch.stack(vectors.cpu().chunk(2), 1))
        return torch.cat(parts)

    def outputs(self, predictor: Predictor, raw: Tensor) -> np.ndarray:
        return raw.numpy()

    def save(self, predictor: Predictor, folder: Path) -> None:
        saved.save(predictor, predictor.blueprint, folder, ENCODER)

    def write_predictions(self, scored: Scored, path: Path) -> None:
        table = scored.test.table
        nearest = table["subject"].to_numpy()[_nearest(scored.test, scored.seed)]
        rows = zip(table[WHERE].to_numpy().tolist(), nearest, strict=True)
        write_csv(path, [*WHERE, "predicted_subject"], ([*place, subject] for place, subject in rows))

    def score(self, scored: Scored) -> dict[str, float]:
        subject = subject_numbers(scored.test.table["subject"].to_numpy())
        n_subjects = int(subject.max()) + 1
        is_right = subject[_nearest(scored.test, scored.seed)] == subject
        right = by_subject(is_right[:, None], subject)
        count = by_subject(np.ones((len(subject), 1)), subject)
        metrics = with_intervals({"matched": ratio(right, count, Draws.random(n_subjects, scored.seed))[0]})
        chances = [(subject[rows, None] == subject[rows]).mean(1) for rows in _groups(scored.test, scored.seed)]
        metrics["chance_matched"] = float(np.concatenate(chances).mean())
        if scored.val:
            loss = self.default_loss()
            vectors = torch.from_numpy(scored.val.values)
            losses = [float(loss(*vectors[rows].unbind(1))) for rows in _groups(scored.val, scored.seed)]
            metrics["val_loss"] = float(np.mean(losses))
        return metrics | {"test_subjects": n_subjects, "test_examples": len(subject)}

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        text = (
            f"Test part: {metrics['test_subjects']} subjects, {metrics['test_examples']} examples. How often, in %, "
            f"the nearest of up to {_CANDIDATES} second halves is of the same subject as a first half. What the "
            "model is worth shows only in a run that starts from it, with model.weights=RUN."
        )
        row = [with_interval(metrics, "matched"), percent(metrics["chance_matched"])]
        return Section("Result", text, [[["matched", "by chance"], row]])


def _groups(outputs: Outputs, seed: int) -> list[np.ndarray]:
    """The rows that compete with each other: a random few of one fold."""
    rng = np.random.default_rng(seed)
    groups = []
    for rows in outputs.table.groupby("fold").indices.values():
        groups += np.array_split(rng.permutation(rows), -(-len(rows) // _CANDIDATES))
    return groups


def _nearest(outputs: Outputs, seed: int) -> np.ndarray:
    """For each first half, the row of the nearest second half."""
    vectors = functional.normalize(torch.from_numpy(outputs.values), dim=2).numpy()
    nearest = np.zeros(len(vectors), int)
    for rows in _groups(outputs, seed):
        nearest[rows] = rows[(vectors[rows, 0] @ vectors[rows, 1].T).argmax(1)]
    return nearest
