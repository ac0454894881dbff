"""The sections of a classifier's report that follow from its test predictions alone."""

from collections.abc import Sequence

from ecgdl.evaluation import ec57
from ecgdl.evaluation.metrics import OVERALL, PER_CLASS, calibration, confusion
from ecgdl.evaluation.operating_point import FIGURES
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.report import figures
from ecgdl.report.page import Section, Table, percent, title_of, with_interval


def result(metrics: dict[str, float], further: Sequence[str] = ()) -> Section:
    shown = [name for name in (*OVERALL, *further) if name in metrics]
    columns = {"": [title_of(name) for name in shown], "per window": [with_interval(metrics, name) for name in shown]}
    text = (
        f"Test part: {metrics['test_subjects']} subjects, {metrics['test_examples']} examples. "
        "In % (95% interval over subjects)."
    )
    if "subject_accuracy" in metrics:
        columns["per subject"] = [with_interval(metrics, f"subject_{name}") for name in shown]
    else:
        own = with_interval(metrics, "mean_subject_accuracy")
        text += f" Subjects have several labels; the mean of their own accuracies is {own}."
    if "median_accuracy" in metrics:
        columns["median of folds"] = [percent(metrics[f"median_{name}"]) for name in shown]
    return Section("Result", text, [[list(columns), *map(list, zip(*columns.values(), strict=True))]])


def _per_class(metrics: dict[str, float], classes: list[str], prefix: str, corner: str) -> Table:
    rows = [[label, *(with_interval(metrics, f"{prefix}{name}_{label}") for name in PER_CLASS)] for label in classes]
    return [[corner, *map(title_of, PER_CLASS)], *rows]


def by_class(predictions: PredictionTable, metrics: dict[str, float], draw: bool) -> list[Section]:
    classes, drawn = predictions.classes, {}
    if draw:
        if predictions.labels.ndim == 1:
            drawn["confusion_matrix"] = figures.confusion_matrix(confusion(predictions), classes)
        drawn["roc"] = figures.roc(predictions.true, predictions.probabilities, classes)
        drawn["reliability"] = figures.reliability(*calibration(predictions))
    text, tables = "The overall figures are means over these classes.", [_per_class(metrics, classes, "", "per window")]
    if "subject_accuracy" in metrics and metrics["test_subjects"] < metrics["test_examples"]:
        text += " A subject's class is that of their mean probabilities."
        tables.append(_per_class(metrics, classes, "subject_", "per subject"))
    return [Section("By class", text, tables, drawn)]


def operating_point(classes: list[str], metrics: dict[str, float], sensitivity: float | None) -> list[Section]:
    rows = [
        [label, f"{threshold:.3g}", *(with_interval(metrics, f"operating_{name}_{label}") for name in FIGURES)]
        for label in classes
        if (threshold := metrics.get(f"operating_threshold_{label}")) is not None
    ]
    if not rows or sensitivity is None:
        return []
    text = (
        f"Each class against the rest, flagged from the probability that {sensitivity:.0%} of its validation windows "
        "reached. The figures are of the test part. The thresholds are saved with the model: see "
        "ecgdl predict --operating-point."
    )
    return [Section("Operating point", text, [[["class", "threshold", *FIGURES], *rows]])]


def ec57_section(metrics: dict[str, float]) -> list[Section]:
    """The table of the `ec57_` metrics, if the run has them."""
    if "ec57_qrs_sensitivity" not in metrics:
        return []
    table = [["EC57", *map(title_of, ec57.STATISTICS)]]
    for kind in ec57.KINDS:
        cells = [with_interval(metrics, f"ec57_{kind}_{name}") for name in ec57.STATISTICS]
        table.append([kind.upper(), *cells])
    text = (
        "The gross statistics of ANSI/AAMI EC57, as WFDB's bxb counts them: without each record's first five minutes "
        "or ventricular fibrillation, and with supraventricular escape beats as SVEB."
    )
    return [Section("EC57", text, [table], printed=True)]
