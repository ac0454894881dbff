"""What the models of a run have given, for a task to score and report."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ecgdl.data.database import Segment
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.inference.predictor import Predictor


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
        """Joins the outputs of all folds.

        Args:
            examples: All windows.
            parts: For each fold, the numbers of its validation or test examples.
            values: For each fold, its outputs for them.
        """
        rows = np.concatenate(parts)
        fold = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        table = examples.table.iloc[rows].reset_index(drop=True).assign(fold=fold, example=rows)
        return cls(table, examples.labels[rows], np.concatenate(values))

    def rows(self, chosen: np.ndarray) -> "Outputs":
        """Gives some of them.

        Args:
            chosen: Their numbers among these outputs.
        """
        return Outputs(self.table.iloc[chosen].reset_index(drop=True), self.labels[chosen], self.values[chosen])


@dataclass(frozen=True)
class Scored:
    """All that a task's metrics and report are made of.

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
        draw: Whether plots are wanted.
        data_root: Where recorded noise may be.
        columns: In an evaluation, for each class of `examples`, the model's outputs that stand for it.
        site: The attribute whose values were held out in turn, if any. Each value has its own metrics.
        baseline: For a model with covariates, the outputs for the test parts from those alone.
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
    columns: list[list[int]] | None = None
    site: str = ""
    baseline: Outputs | None = None

    def of_classes(self, values: np.ndarray) -> np.ndarray:
        """Turns the model's outputs into those for the classes of `examples`.

        Args:
            values: `[examples, the model's outputs]`.
        """
        return self.predictor.output.of_groups(values, self.columns)

    def attribute(self, name: str) -> pd.Series:
        """Gives an attribute's value for each test example; None where it is not known.

        Args:
            name: Such as `age`, in any case.
        """
        wanted = name.casefold()
        values = [
            next((value for key, value in segment.attributes.items() if key.casefold() == wanted), None)
            for segment in self.segments
        ]
        return pd.Series(values, dtype=object).iloc[self.test.table["segment"]].reset_index(drop=True)
