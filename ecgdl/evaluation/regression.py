"""Predicted numbers with the true ones: their metrics, and predictions.csv."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ecgdl.evaluation import intervals
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS, Draws, Estimate, divide, subject_numbers, unbounded_mean
from ecgdl.evaluation.predictions import WHERE, exact
from ecgdl.files import write_csv

OVERALL = ("mae", "rmse", "r2", "bias")


@dataclass(frozen=True)
class ValueTable:
    """A regression's answers, with the true numbers.

    Args:
        table: The subject, record, start_s, fold and lead of each example.
        targets: The names of the numbers.
        true: `[examples, targets]`.
        predicted: Of the same shape.
    """

    table: pd.DataFrame
    targets: list[str]
    true: np.ndarray
    predicted: np.ndarray

    @property
    def n_subjects(self) -> int:
        """How many subjects the examples are from."""
        return self.table["subject"].nunique()

    def rows(self, chosen: np.ndarray) -> "ValueTable":
        """The examples with these numbers."""
        return replace(self, table=self.table.iloc[chosen], true=self.true[chosen], predicted=self.predicted[chosen])

    def write(self, path: Path) -> None:
        """Writes predictions.csv."""
        suffixes = [""] if len(self.targets) == 1 else [f"_{name}" for name in self.targets]
        names = [kind + suffix for kind in ("label", "predicted") for suffix in suffixes]
        places = self.table[WHERE].to_numpy().tolist()
        numbers = exact(np.c_[self.true, self.predicted])
        examples = zip(places, numbers, self.table["lead"], strict=True)
        rows = ([*place, *values, lead] for place, values, lead in examples)
        write_csv(path, [*WHERE, *names, "lead"], rows)

    @classmethod
    def read(cls, path: Path) -> "ValueTable | None":
        """Reads predictions.csv. None if the file is not a regression's."""
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        labels = [name for name in table if name.startswith("label")]
        predicted = [name for name in table if name.startswith("predicted")]
        if not labels or any(name.startswith("p_") for name in table):
            return None
        targets = [name.removeprefix("label_") for name in labels]
        return cls(table, targets, table[labels].to_numpy(float), table[predicted].to_numpy(float))


def estimates(values: ValueTable, draws: Draws) -> dict[str, Estimate]:
    """Each metric in each draw. With several targets, the overall metrics are means over them."""
    subject = subject_numbers(values.table["subject"].to_numpy())
    true = values.true.astype(float)
    errors = values.predicted - true
    centred = true - true.mean(0)
    variance = unbounded_mean(centred**2, subject, draws).value - unbounded_mean(centred, subject, draws).value ** 2
    square = unbounded_mean(errors**2, subject, draws, least=0)
    unexplained = square.map(lambda squares: divide(squares, variance))
    per_target = {
        "mae": unbounded_mean(np.abs(errors), subject, draws, least=0),
        "rmse": square.map(np.sqrt),
        "r2": unexplained.complement(),
        "bias": unbounded_mean(errors, subject, draws),
    }

    found = {name: estimate.mean() for name, estimate in per_target.items()}
    subject_mae = intervals.by_subject(np.abs(errors), subject) / np.bincount(subject)[:, None]
    found["mean_subject_mae"] = unbounded_mean(subject_mae, np.arange(len(subject_mae)), draws, least=0).mean()
    if len(values.targets) > 1:
        for name in OVERALL:
            found |= {f"{name}_{target}": per_target[name][k] for k, target in enumerate(values.targets)}
    return found


def point_metrics(values: ValueTable) -> dict[str, float]:
    """The metrics without intervals."""
    found = estimates(values, Draws.fixed(np.ones((1, values.n_subjects))))
    return {name: float(estimate.value[0]) for name, estimate in found.items()}


def score(values: ValueTable, seed: int = 0) -> dict[str, float]:
    """The flat metrics of metrics.json, with their intervals."""
    found = estimates(values, Draws.random(values.n_subjects, seed))
    without = set(found) if values.n_subjects < FEWEST_SUBJECTS else set()
    metrics = intervals.with_intervals(found, without)
    return {**metrics, "test_subjects": values.n_subjects, "test_examples": len(values.true)}


def paired_difference(first: ValueTable, second: ValueTable, seed: int = 0) -> dict[str, tuple[float, float, float]]:
    """Each metric of `second` minus that of `first`, with its interval. Both have the same subjects and draws."""
    draws = Draws.random(first.n_subjects, seed)
    before = estimates(first, draws)
    after = estimates(second, draws)
    return {name: after[name].minus(before[name]).summary() for name in before}
