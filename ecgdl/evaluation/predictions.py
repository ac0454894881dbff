"""Class probabilities with their true labels, and predictions.csv."""

from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from ecgdl.aliases import old_names
from ecgdl.files import JOIN, csv_cell, write_csv

WHERE = ["subject", "record", "start_s", "fold"]


def exact(values: np.ndarray) -> list[list[float]]:
    """Rounds to nine digits, which give a float32 back exactly: metrics computed from a file match metrics.json."""
    return [[float(f"{value:.9g}") for value in row] for row in values.tolist()]


def class_flags(labels: np.ndarray, n_classes: int) -> np.ndarray:
    """`[examples, classes]` of booleans, from class numbers or from rows of 0 and 1."""
    if labels.ndim > 1:
        return labels > 0
    return labels[:, None] == np.arange(n_classes)


@dataclass(frozen=True)
class PredictionTable:
    """A classifier's answers, with the true labels.

    Args:
        table: The subject, record, start_s, fold and lead of each example.
        classes: The names of the columns of `probabilities`.
        labels: Class numbers or, where an example can have several classes, a row of 0 and 1, with NaN for unknown.
            A class is then predicted from a probability of one half.
        probabilities: `[examples, classes]`.
        f1_means: Further metrics by name, each the mean F1 of some classes.
    """

    table: pd.DataFrame
    classes: list[str]
    labels: np.ndarray
    probabilities: np.ndarray
    f1_means: dict[str, list[str]] = field(default_factory=dict)

    @property
    def multilabel(self) -> bool:
        """Whether an example can have several classes."""
        return self.labels.ndim > 1

    @property
    def subjects(self) -> np.ndarray:
        """Each example's subject."""
        return self.table["subject"].to_numpy(str)

    @property
    def n_subjects(self) -> int:
        """How many subjects the examples are from."""
        return self.table["subject"].nunique()

    @property
    def true(self) -> np.ndarray:
        """`[examples, classes]`: whether the example has the class."""
        return class_flags(self.labels, len(self.classes))

    @property
    def known(self) -> np.ndarray:
        """`[examples, classes]`: whether it is known if the example has the class. Nothing else is scored."""
        return ~np.isnan(self.labels) if self.multilabel else np.ones(self.probabilities.shape, bool)

    @property
    def absent(self) -> np.ndarray:
        """`[examples, classes]`: whether the example is known not to have the class."""
        return self.known & ~self.true

    @property
    def predicted(self) -> np.ndarray:
        """`[examples, classes]`: whether the class is predicted for the example."""
        if self.multilabel:
            return self.probabilities >= 0.5
        return class_flags(self.probabilities.argmax(1), len(self.classes))

    said = predicted  # its released name

    @property
    def losses(self) -> np.ndarray:
        """Each example's cross-entropy; with several labels, the mean over those that are known."""
        if self.multilabel:
            chances = np.where(self.true, self.probabilities, 1 - self.probabilities)
            known = self.known
            counts = known.sum(1).clip(1).astype(chances.dtype)
            return -(np.log(chances.clip(1e-12)) * known).sum(1) / counts
        return -np.log(self.probabilities[self.true].clip(1e-12))

    def names(self, flags: np.ndarray) -> list[str]:
        """Each row of `[examples, classes]` booleans as the joined names of its classes."""
        return [JOIN.join(compress(self.classes, row)) for row in flags.tolist()]

    def rows(self, chosen: np.ndarray) -> "PredictionTable":
        """The examples with these numbers."""
        return replace(
            self, table=self.table.iloc[chosen], labels=self.labels[chosen], probabilities=self.probabilities[chosen]
        )

    def per_subject(self) -> "PredictionTable | None":
        """Each subject's mean probabilities. None if a subject has several labels: grouping by them would use them."""
        _, first, subject = np.unique(self.subjects, return_index=True, return_inverse=True)
        if not np.array_equal(self.labels, self.labels[first][subject], equal_nan=True):
            return None
        means = pd.DataFrame(self.probabilities).groupby(subject).mean().to_numpy()
        return replace(self.rows(first), probabilities=means)

    def write(self, path: Path) -> None:
        """Writes predictions.csv. It has the column `unknown` if any label is."""
        header = [*WHERE, "label", "predicted", *(f"p_{name}" for name in self.classes), "lead"]
        examples = zip(
            self.table[WHERE].to_numpy().tolist(),
            self.names(self.true),
            self.names(self.predicted),
            exact(self.probabilities),
            self.table["lead"],
            strict=True,
        )
        rows = ([*place, label, predicted, *chances, lead] for place, label, predicted, chances, lead in examples)
        if not self.known.all():
            header.append("unknown")
            rows = ([*row, unknown] for row, unknown in zip(rows, self.names(~self.known), strict=True))
        write_csv(path, header, rows)

    @classmethod
    def read(cls, path: Path) -> "PredictionTable | None":
        """Reads predictions.csv. None if the file is not a classifier's."""
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        columns = [name for name in table if name.startswith("p_")]
        if not columns:
            return None
        classes = [name.removeprefix("p_") for name in columns]
        probabilities = table[columns].to_numpy(float)
        if "unknown" not in table and np.allclose(probabilities.sum(1), 1, atol=1e-4):
            numbers = {csv_cell(name): c for c, name in enumerate(classes)}
            labels = table["label"].map(numbers).to_numpy(int)
        else:
            labels = _named_in(table["label"], classes).astype(float)
        if "unknown" in table:
            labels[_named_in(table["unknown"], classes)] = np.nan
        return cls(table, classes, labels, probabilities)


def _named_in(cells: pd.Series, classes: list[str]) -> np.ndarray:
    """`[examples, classes]`: whether a cell of joined names has the class."""
    return np.array([[name in cell.split(JOIN) for name in classes] for cell in cells])


__getattr__ = old_names(__name__)
