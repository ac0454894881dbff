"""Class probabilities with their true labels, and predictions.csv."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ecgdl.aliases import old_names
from ecgdl.files import JOIN, csv_cell, write_csv

WHERE = ["subject", "record", "start_s", "fold"]


def exact(values: np.ndarray) -> list[list[float]]:
    """Nine digits give a float32 back exactly, so figures that are computed from the file match metrics.json."""
    return [[float(f"{value:.9g}") for value in row] for row in values.tolist()]


@dataclass(frozen=True)
class PredictionTable:
    """`table` has subject, record, start_s, fold and lead for each row of `labels` and `probabilities`.

    `labels` are class numbers or, where an example can have several, a row of 0 and 1; a class is then predicted from
    a probability of one half. `f1_means` names further figures, each the mean F1 of some classes.
    """

    table: pd.DataFrame
    classes: list[str]
    labels: np.ndarray
    probabilities: np.ndarray
    f1_means: dict[str, list[str]] = field(default_factory=dict)

    @property
    def subjects(self) -> np.ndarray:
        return self.table["subject"].to_numpy(str)

    @property
    def n_subjects(self) -> int:
        return self.table["subject"].nunique()

    @property
    def true(self) -> np.ndarray:
        """`[examples, classes]`, of booleans."""
        if self.labels.ndim > 1:
            return self.labels > 0
        return self.labels[:, None] == np.arange(len(self.classes))

    @property
    def predicted(self) -> np.ndarray:
        """`[examples, classes]`, of booleans."""
        if self.labels.ndim > 1:
            return self.probabilities >= 0.5
        return self.probabilities.argmax(1)[:, None] == np.arange(len(self.classes))

    said = predicted  # its released name

    @property
    def losses(self) -> np.ndarray:
        if self.labels.ndim > 1:
            chances = np.where(self.true, self.probabilities, 1 - self.probabilities)
            return -np.log(chances.clip(1e-12)).mean(1)
        return -np.log(self.probabilities[self.true].clip(1e-12))

    def names(self, flags: np.ndarray) -> list[str]:
        return [JOIN.join(name for name, flag in zip(self.classes, row, strict=True) if flag) for row in flags.tolist()]

    def rows(self, chosen: np.ndarray) -> "PredictionTable":
        table, labels, probabilities = self.table.iloc[chosen], self.labels[chosen], self.probabilities[chosen]
        return replace(self, table=table, labels=labels, probabilities=probabilities)

    def per_subject(self) -> "PredictionTable | None":
        """Each subject's mean probabilities. None if a subject has several labels: grouping by them would use them."""
        _, first, subject = np.unique(self.subjects, return_index=True, return_inverse=True)
        if (self.labels != self.labels[first][subject]).any():
            return None
        means = pd.DataFrame(self.probabilities).groupby(subject).mean().to_numpy()
        return replace(self.rows(first), probabilities=means)

    def write(self, path: Path) -> None:
        columns = (
            self.table[WHERE].to_numpy().tolist(),
            self.names(self.true),
            self.names(self.predicted),
            exact(self.probabilities),
            self.table["lead"],
        )
        rows = ([*place, label, predicted, *p, lead] for place, label, predicted, p, lead in zip(*columns, strict=True))
        write_csv(path, [*WHERE, "label", "predicted", *(f"p_{name}" for name in self.classes), "lead"], rows)

    @classmethod
    def read(cls, path: Path) -> "PredictionTable | None":
        """None if the file is not a classifier's."""
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        columns = [name for name in table if name.startswith("p_")]
        if not columns:
            return None
        classes, probabilities = [name[2:] for name in columns], table[columns].to_numpy(float)
        if np.allclose(probabilities.sum(1), 1, atol=1e-4):
            labels = table["label"].map({csv_cell(name): c for c, name in enumerate(classes)}).to_numpy(int)
        else:
            labels = np.array([[name in text.split(JOIN) for name in classes] for text in table["label"]], float)
        return cls(table, classes, labels, probabilities)


__getattr__ = old_names(__name__)
