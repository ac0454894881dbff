"""One table for several runs."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from ecgdl.evaluation import metrics as class_metrics
from ecgdl.evaluation import regression
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.evaluation.regression import ValueTable
from ecgdl.files import write_csv
from ecgdl.report.page import Section, Table, as_text, is_fraction, with_interval, write_report

_FIGURES = (
    "accuracy",
    "balanced_accuracy",
    "precision",
    "recall",
    "macro_f1",
    "auroc",
    "mae",
    "rmse",
    "r2",
    "prdn",
    "cr",
)
_PAIRED = ("accuracy", "balanced_accuracy", "macro_f1", "auroc", "mae", "rmse", "r2")
_MOST_PRINTED = 6  # settings; the files have them all
_ALL_PAIRS = 5  # of more runs, each is compared with the first alone


@dataclass(frozen=True)
class Result:
    name: str
    settings: dict[str, str]
    metrics: dict[str, float]  # empty if it failed
    status: str = "ok"
    predictions: Path | None = None  # given, it is compared with the runs that have the same test subjects


def _varied(runs: list[Result]) -> list[str]:
    names = dict.fromkeys(name for run in runs for name in run.settings)
    return [name for name in names if len({run.settings.get(name) for run in runs}) > 1]


def _default_columns(runs: list[Result]) -> list[str]:
    """The usual figures, and those that a database adds as means of F1."""
    added = (name for run in runs for name in run.metrics if re.fullmatch(r"[a-z]+_f1", name))
    return list(dict.fromkeys([*_FIGURES, *added]))


def _difference(name: str, figures: tuple[float, float, float]) -> str:
    if is_fraction(name):
        return "{:+.1f} ({:+.1f} to {:+.1f})".format(*(100 * value for value in figures))
    return "{:+.3g} ({:+.3g} to {:+.3g})".format(*figures)


def _differences(runs: list[Result]) -> Table:
    groups: dict[tuple, list[tuple[str, Any]]] = defaultdict(list)
    for run in runs:
        if not (run.predictions and run.predictions.is_file()):
            continue
        if found := PredictionTable.read(run.predictions) or ValueTable.read(run.predictions):
            outputs = found.classes if isinstance(found, PredictionTable) else found.targets
            groups[frozenset(found.table["subject"]), tuple(outputs)].append((run.name, found))
    differences = {}
    for group in groups.values():
        pairs = list(combinations(group, 2))
        for (name_a, a), (name_b, b) in pairs if len(group) <= _ALL_PAIRS else pairs[: len(group) - 1]:
            figures = class_metrics if isinstance(a, PredictionTable) else regression
            differences[f"{name_b} minus {name_a}"] = figures.paired_difference(a, b)
    shown = [name for name in _PAIRED if any(name in found for found in differences.values())]
    table = [["difference", *shown]]
    for title, own in differences.items():
        table.append([title, *(_difference(name, own[name]) if name in own else "" for name in shown)])
    return table


def compare(
    runs: list[Result], folder: Path, command: str, columns: list[str] | None = None, validation: Sequence[str] = ()
) -> str:
    """Writes comparison.csv and comparison.html, and returns the table as text."""

    def present(names: Iterable[str]) -> list[str]:
        return [name for name in dict.fromkeys(names) if any(name in run.metrics for run in runs)]

    varied = _varied(runs)
    shown = present([*(columns or _default_columns(runs)), *validation])
    settings = [[run.name, *(run.settings.get(name, "") for name in varied)] for run in runs]
    keys = [name + suffix for name in shown for suffix in ("", "_low", "_high")]
    keys = present([*keys, *sorted(f"val_{name}" for name in (*_PAIRED, "loss"))])
    rows = (
        [*own, *(run.metrics.get(key) for key in keys), run.status] for own, run in zip(settings, runs, strict=True)
    )
    write_csv(folder / "comparison.csv", ["run", *varied, *keys, "status"], rows)

    header = ["run", *varied, *shown, "status"]
    full, brief = [header], [header]
    for own, run in zip(settings, runs, strict=True):
        cells = [with_interval(run.metrics, name) for name in shown]
        full.append([*own, *cells, run.status])
        brief.append([*own, *cells[:1], *(cell.split(" (")[0] for cell in cells[1:]), run.status])
    if len(varied) > _MOST_PRINTED:
        brief = [row[:1] + row[1 + len(varied) :] for row in brief]
    title = "Test figures in %" if any(map(is_fraction, shown)) else "Test figures"
    text = (
        f"{title} (95% interval over subjects). Picking the best row by them flatters it: choose by the val_ figures."
    )
    sections, printed = [Section("Runs", text, [full])], f"{title}:\n{as_text(brief)}"

    if sum(bool(run.predictions) for run in runs) > 1:
        differences = _differences(runs)
        if len(differences) > 1:
            text = (
                "Paired differences (95% interval), between runs with the same test subjects. Fractions are in points."
            )
            sections.append(Section("Differences", text, [differences]))
            printed += f"\n\n{text}\n{as_text(differences)}"
        else:
            sections.append(Section("Differences", "No two runs have the same test subjects, so none can be paired."))
            printed += f"\n\n{sections[-1].text}"
    write_report(folder / "comparison.html", "Comparison", command, [], sections)
    return printed
