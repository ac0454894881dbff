"""Predicted numbers with the true ones: their figures of merit, and predictions.csv."""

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
    """`true` and `predicted` are `[examples, targets]`; `table` has each row's subject, record, start_s, fold, lead."""

    table: pd.DataFrame
    targets: list[str]
    true: np.ndarray
    predicted: np.ndarray

    @property
    def n_subjects(self) -> int:
        return self.table["subject"].nunique()

    def rows(self, chosen: np.ndarray) -> "ValueTable":
        return replace(self, table=self.table.iloc[chosen], true=self.true[chosen], predicted=self.predicted[chosen])

    def write(self, path: Path) -> None:
        suffixes = [""] if len(self.targets) == 1 else [f"_{name}" for name in self.targets]
        names = [kind + suffix for kind in ("label", "predicted") for suffix in suffixes]
        columns = self.table[WHERE].to_numpy().tolist(), exact(np.c_[self.true, self.predicted]), self.table["lead"]
        rows = ([*place, *values, lead] for place, values, lead in zip(*columns, strict=True))
        write_csv(path, [*WHERE, *names, "lead"], rows)

    @classmethod
    def read(cls, path: Path) -> "ValueTable | None":
        """None if the file is not a regression's."""
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        labels, predicted = ([name for name in table if name.startswith(kind)] for kind in ("label", "predicted"))
        if not labels or any(name.startswith("p_") for name in table):
            return None
        targets = [name.removeprefix("label_") for name in labels]
        return cls(table, targets, table[labels].to_numpy(float), table[predicted].to_numpy(float))


def estimates(values: ValueTable, draws: Draws) -> dict[str, Estimate]:
    """With several targets, the overall figures are means over them."""
    subject = subject_numbers(values.table["subject"].to_numpy())
    true = values.true.astype(float)
    errors, centred = values.predicted - true, true - true.mean(0)
    square = unbounded_mean(errors**2, subject, draws, least=0)
    variance = unbounded_mean(centred**2, subject, draws).value - unbounded_mean(centred, subject, draws).value ** 2
    unexplained = Estimate(*(divide(part, variance) for part in (square.value, square.low, square.high)))
    per_target = {
        "mae": unbounded_mean(np.abs(errors), subject, draws, least=0),
        "rmse": Estimate(np.sqrt(square.value), np.sqrt(square.low), np.sqrt(square.high)),
        "r2": unexplained.complement(),
        "bias": unbounded_mean(errors, subject, draws),
    }
    found = {name: estimate.mean() for name, estimate in per_target.items()}
    own_mae = intervals.by_subject(np.abs(errors), subject) / np.bincount(subject)[:, None]
    found["mean_subject_mae"] = unbounded_mean(own_mae, np.arange(len(own_mae)), draws, least=0).mean()
    if len(values.targets) > 1:
        found |= {
            f"{name}_{target}": per_target[name][k] for name in OVERALL for k, target in enumerate(values.targets)
        }
    return found


def point_metrics(values: ValueTable) -> dict[str, float]:
    found = estimates(values, Draws.fixed(np.ones((1, values.n_subjects))))
    return {name: float(estimate.value[0]) for name, estimate in found.items()}


def score(values: ValueTable, seed: int = 0) -> dict[str, float]:
    found = estimates(values, Draws.random(values.n_subjects, seed))
    metrics = intervals.with_intervals(found, set(found) if values.n_subjects < FEWEST_SUBJECTS else None)
    return {**metrics, "test_subjects": values.n_subjects, "test_examples": len(values.true)}


def paired_difference(first: ValueTable, second: ValueTable, seed: int = 0) -> dict[str, tuple[float, float, float]]:
    """Each figure of `second` minus that of `first`, with its interval. Both have the same subjects and draws."""
    draws = Draws.random(first.n_subjects, seed)
    a, b = estimates(first, draws), estimates(second, draws)
    return {name: b[name].minus(a[name]).summary() for name in a}
