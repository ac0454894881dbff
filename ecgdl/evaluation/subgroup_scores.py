"""The metrics of each group of test examples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecgdl.evaluation.subgroups import UNKNOWN, groups_of

RowScorer = Callable[[np.ndarray], dict[str, float]]  # gives the metrics of some rows of the test outputs


@dataclass(frozen=True)
class Subgroup:
    title: str
    n_subjects: int
    n_examples: int
    metrics: dict[str, float]


def score_subgroups(
    attribute: str, values: pd.Series, subjects: pd.Series, score: RowScorer, each: bool = False
) -> list[Subgroup]:
    """Scores the `groups_of` an attribute; none if it is never known. `values` and `subjects` are of each example."""
    groups = groups_of(attribute, values, each)
    if list(groups) == [UNKNOWN]:
        return []
    return [Subgroup(title, subjects.iloc[rows].nunique(), len(rows), score(rows)) for title, rows in groups.items()]


def flat_metrics(attribute: str, groups: list[Subgroup], names: Sequence[str]) -> dict[str, float]:
    """The named metrics with their intervals, under the keys of metrics.json."""
    keys = [name + suffix for name in names for suffix in ("", "_low", "_high")]
    metrics: dict[str, float] = {}
    for group in groups:
        prefix = f"by_{attribute}_{group.title}_".replace(" ", "_")
        metrics |= {prefix + key: group.metrics[key] for key in keys if key in group.metrics}
        metrics[f"{prefix}test_subjects"] = group.n_subjects
    return metrics
