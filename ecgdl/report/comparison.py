"""One table for several runs."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgdl.evaluation.pairing import Differences
from ecgdl.files import is_page, require_replaceable, write_csv
from ecgdl.report.page import Section, Table, as_text, difference, is_fraction, with_interval, write_report

_USUAL = (
    "accuracy",
    "balanced_accuracy",
    "precision",
    "recall",
    "macro_f1",
    "auroc",
    "auprc",
    "mae",
    "rmse",
    "r2",
    "prdn",
    "cr",
)
_PAIRED = ("accuracy", "balanced_accuracy", "macro_f1", "auroc", "auprc", "mae", "rmse", "r2")
_MOST_PRINTED = 6  # settings; the files have them all


@dataclass(frozen=True)
class Result:
    """A row of the comparison.

    Args:
        name: The run's.
        settings: Its settings as text. Those in which the runs differ are shown.
        metrics: Empty if it failed.
        status: `ok`, or why it failed.
    """

    name: str
    settings: dict[str, str]
    metrics: dict[str, float]
    status: str = "ok"


def _is_comparison_table(path: Path) -> bool:
    """Whether `compare` wrote this CSV file: it has that header, and the page lies beside it."""
    with path.open(encoding="utf-8", newline="") as file:
        header = next(csv.reader(file))
    return header[0] == "run" and header[-1] == "status" and is_page(path.with_suffix(".html"))


def require_comparison_replaceable(folder: Path, force: bool = False) -> None:
    """Refuses a folder whose comparison.csv or comparison.html is not from an earlier comparison, unless `force`."""
    require_replaceable(folder / "comparison.html", is_page, force)
    require_replaceable(folder / "comparison.csv", _is_comparison_table, force)


def _varied(runs: list[Result]) -> list[str]:
    """The settings in which the runs differ."""
    names = dict.fromkeys(name for run in runs for name in run.settings)
    return [name for name in names if len({run.settings.get(name) for run in runs}) > 1]


def _present(runs: list[Result], names: Iterable[str]) -> list[str]:
    """Those of the metrics that any run has, each once."""
    return [name for name in dict.fromkeys(names) if any(name in run.metrics for run in runs)]


def _default_columns(runs: list[Result]) -> list[str]:
    """The usual metrics, and those that a database adds as means of F1."""
    added = [name for run in runs for name in run.metrics if re.fullmatch(r"[a-z]+_f1", name)]
    return [*_USUAL, *added]


def _described(run: Result, settings: list[str]) -> list[str]:
    """The first cells of a run's row."""
    return [run.name, *(run.settings.get(name, "") for name in settings)]


def _write_table(path: Path, runs: list[Result], settings: list[str], shown: list[str]) -> None:
    with_ends = [name + suffix for name in shown for suffix in ("", "_low", "_high")]
    validation = sorted(f"val_{name}" for name in (*_PAIRED, "loss"))
    keys = _present(runs, with_ends + validation)
    rows = []
    for run in runs:
        values = [run.metrics.get(key) for key in keys]
        rows.append([*_described(run, settings), *values, run.status])
    write_csv(path, ["run", *settings, *keys, "status"], rows)


def _runs_table(runs: list[Result], settings: list[str], shown: list[str], n_intervals: int) -> Table:
    """A row for each run. Only the first `n_intervals` metrics have their intervals."""
    table = [["run", *settings, *shown, "status"]]
    for run in runs:
        cells = [with_interval(run.metrics, name) for name in shown]
        bare = [cell.partition(" (")[0] for cell in cells[n_intervals:]]
        table.append([*_described(run, settings), *cells[:n_intervals], *bare, run.status])
    return table


def _differences_section(differences: Differences) -> Section:
    if not differences:
        return Section("Differences", "No two runs have the same test subjects, so none can be paired.")
    shown = [name for name in _PAIRED if any(name in pair for pair in differences.values())]
    table = [["difference", *shown]]
    for title, pair in differences.items():
        cells = [difference(name, *pair[name]) if name in pair else "" for name in shown]
        table.append([title, *cells])
    text = "Paired differences (95% interval), between runs with the same test subjects. Fractions are in points."
    return Section("Differences", text, [table])


def compare(
    runs: list[Result],
    folder: Path,
    command: str,
    columns: list[str] | None = None,
    validation: Sequence[str] = (),
    differences: Differences | None = None,
    force: bool = False,
) -> str:
    """Writes comparison.csv and comparison.html, and returns the tables as text.

    Args:
        runs: The rows.
        folder: Where the files go.
        command: What the page shows as having made it.
        columns: The metrics to show; by default the usual ones.
        validation: Metrics of the validation part to show after them.
        differences: The runs' `paired_differences`, if they were looked for.
        force: Replace files of those names that are not an earlier comparison's.
    """
    require_comparison_replaceable(folder, force)
    varied = _varied(runs)
    shown = _present(runs, [*(columns or _default_columns(runs)), *validation])

    title = "Test metrics in %" if any(map(is_fraction, shown)) else "Test metrics"
    text = (
        f"{title} (95% interval over subjects). Picking the best row by them flatters it: choose by the val_ metrics."
    )
    sections = [Section("Runs", text, [_runs_table(runs, varied, shown, n_intervals=len(shown))])]
    printed_settings = varied if len(varied) <= _MOST_PRINTED else []
    printed = [f"{title}:", as_text(_runs_table(runs, printed_settings, shown, n_intervals=1))]
    if differences is not None:
        section = _differences_section(differences)
        sections.append(section)
        printed += ["", section.text, *map(as_text, section.tables)]

    write_report(folder / "comparison.html", "Comparison", command, [], sections)  # first: it vouches for the table
    _write_table(folder / "comparison.csv", runs, varied, shown)
    return "\n".join(printed)
