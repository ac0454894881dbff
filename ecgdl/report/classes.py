"""The sections of a classifier's report that show its test metrics."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ecgdl.evaluation.metrics import OVERALL, PER_CLASS
from ecgdl.evaluation.operating_point import METRICS as OPERATING_METRICS
from ecgdl.report.page import Section, Table, number, percent, title_of, with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def result(metrics: dict[str, float], further: Sequence[str] = ()) -> Section:
    """The overall metrics, and the `further` ones, per window, per subject and as medians over folds."""
    shown = [name for name in (*OVERALL, *further) if name in metrics]
    columns = {"": [title_of(name) for name in shown], "per window": [with_interval(metrics, name) for name in shown]}
    text = (
        f"Test part: {metrics['test_subjects']} subjects, {metrics['test_examples']} examples. "
        "In % (95% interval over subjects)."
    )
    if "subject_accuracy" in metrics:
        columns["per subject"] = [with_interval(metrics, f"subject_{name}") for name in shown]
    else:
        mean_accuracy = with_interval(metrics, "mean_subject_accuracy")
        text += f" Subjects have several labels; the mean of their own accuracies is {mean_accuracy}."
    if "median_accuracy" in metrics:
        columns["median of folds"] = [percent(metrics[f"median_{name}"]) for name in shown]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Section("Result", text, tables=[[list(columns), *rows]])


def _per_class(metrics: dict[str, float], classes: list[str], prefix: str, corner: str) -> Table:
    table = [[corner, *map(title_of, PER_CLASS)]]
    for label in classes:
        cells = [with_interval(metrics, f"{prefix}{name}_{label}") for name in PER_CLASS]
        table.append([label, *cells])
    return table


def by_class(classes: list[str], metrics: dict[str, float], plots: dict[str, "Figure"]) -> list[Section]:
    """Each class's metrics, above the given plots."""
    text = "The overall metrics are means over these classes."
    tables = [_per_class(metrics, classes, prefix="", corner="per window")]
    if "subject_accuracy" in metrics and metrics["test_subjects"] < metrics["test_examples"]:
        text += " A subject's class is that of their mean probabilities."
        tables.append(_per_class(metrics, classes, prefix="subject_", corner="per subject"))
    return [Section("By class", text, tables, plots)]


def operating_point(classes: list[str], metrics: dict[str, float], sensitivity: float | None) -> list[Section]:
    """The thresholds that were chosen for a `sensitivity`, and how they do. Nothing if the model has none."""
    rows = []
    for label in classes:
        threshold = metrics.get(f"operating_threshold_{label}")
        if threshold is not None:
            cells = [with_interval(metrics, f"operating_{name}_{label}") for name in OPERATING_METRICS]
            rows.append([label, number(threshold), *cells])
    if not rows or sensitivity is None:
        return []
    text = (
        f"Each class against the rest, flagged from the probability that {sensitivity:.0%} of its validation windows "
        "reached. The metrics are of the test part. The thresholds are saved with the model: see "
        "ecgdl predict --operating-point."
    )
    header = ["class", "threshold", *OPERATING_METRICS]
    return [Section("Operating point", text, tables=[[header, *rows]])]
