"""Writes the results of a run or an evaluation: predictions, metrics and the report."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgdl.errors import first_line
from ecgdl.files import write_json
from ecgdl.report.page import Section, as_text, write_report
from ecgdl.report.tensorboard import write_board
from ecgdl.tasks.base import Part, Scored, Task

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Heading:
    """What a report says of its run."""

    name: str
    command: str
    notes: list[str]
    settings: dict[str, Any]
    objective: str = ""


def _attempt(part: Part, failures: list[str]) -> list[Section]:
    """No figure may lose a run's results."""
    try:
        sections = part()
        for section in sections:
            section.pictures  # noqa: B018 (drawing can fail too)
    except Exception as error:
        name = getattr(getattr(part, "func", part), "__name__", "").strip("_<>").replace("_", " ")
        failures.append(f"A part of the report is missing ({name}): {type(error).__name__}: {first_line(error)}")
        log.debug("The cause:", exc_info=True)
        return []
    return sections


def finish(
    folder: Path,
    task: Task,
    scored: Scored,
    heading: Heading,
    more: Sequence[Part] = (),
    late_notes: Sequence[str] = (),
) -> dict[str, float]:
    """Scores and reports, and returns the headline figures. metrics.json comes last: it marks a finished run."""
    task.write_predictions(scored, folder / "predictions.csv")
    metrics, notes = task.score(scored), [*late_notes, *task.notes(scored)]

    def result() -> list[Section]:
        return [task.result(scored, metrics)]

    first = _attempt(result, notes)
    page = first + [section for part in [*task.parts(scored, metrics), *more] for section in _attempt(part, notes)]
    for section in page:
        metrics |= section.metrics
    shown = (*task.headline, f"val_{heading.objective}")
    results = {f"result/{name}": metrics[name] for name in shown if name in metrics}

    def tensorboard() -> list[Section]:
        pictures = {name: png for section in page for name, png in section.pictures.items()}
        write_board(folder / "tensorboard", pictures, heading.settings, results)
        return []

    def html() -> list[Section]:
        settings = [["setting", "value"], *([name, str(value)] for name, value in heading.settings.items())]
        sections = [
            *(section for section in page if section.title),
            Section("Settings", tables=[settings], folded=True),
        ]
        write_report(folder / "report.html", heading.name, heading.command, heading.notes + notes, sections)
        return []

    _attempt(tensorboard, notes)
    _attempt(html, notes)
    write_json(folder / "metrics.json", metrics)
    for note in notes:
        log.warning(note)
    for section in first + [section for section in page if section.printed]:
        log.info("\n%s", "\n".join([section.text, *map(as_text, section.tables[:1])]))
    log.info("Report: %s", folder / "report.html")
    return results
