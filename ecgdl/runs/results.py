"""Writes the results of a run or an evaluation: predictions, metrics and the report."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ecgdl.errors import first_line
from ecgdl.evaluation.subgroup_scores import flat_metrics, score_subgroups
from ecgdl.files import write_json
from ecgdl.report.page import Section, as_text, write_report
from ecgdl.report.subgroups import subgroup_section
from ecgdl.report.tensorboard import write_board
from ecgdl.runs.site_scores import site_attributes, sites_and_baseline
from ecgdl.tasks.base import Part, Task
from ecgdl.tasks.scored import Scored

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
    """Draws a part of the report. If that fails it adds a note, since no plot may lose a run's results."""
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


def _subgroups(task: Task, scored: Scored) -> tuple[dict[str, float], list[Part]]:
    """The metrics by age, sex and the like, and the parts of the report that show them."""
    metrics: dict[str, float] = {}
    parts: list[Part] = []
    sites = [name.casefold() for name in site_attributes(scored)]
    attributes = [name for name in scored.by if name.casefold() not in sites]
    score = task.subgroup_scorer(scored) if attributes else None
    if score is None:
        return metrics, parts
    for attribute in attributes:
        if groups := score_subgroups(attribute, scored.attribute(attribute), scored.test.table["subject"], score):
            metrics |= flat_metrics(attribute, groups, task.headline)
            parts.append(partial(subgroup_section, attribute, groups, task.headline))
    return metrics, parts


def finish(
    folder: Path,
    task: Task,
    scored: Scored,
    heading: Heading,
    more: Sequence[Part] = (),
    late_notes: Sequence[str] = (),
    more_metrics: dict[str, float] | None = None,
) -> dict[str, float]:
    """Scores and reports. metrics.json is written last, since it marks a finished run.

    Args:
        folder: The run folder.
        task: What scores the outputs.
        scored: The outputs.
        heading: What the report says of the run.
        more: Further parts of the report.
        late_notes: Notes that have not been printed yet.
        more_metrics: Further metrics for metrics.json.

    Returns:
        The headline metrics, for the loggers.
    """
    task.write_predictions(scored, folder / "predictions.csv")
    metrics = task.score(scored)
    study_metrics, study_parts = sites_and_baseline(task, scored, metrics)
    metrics |= study_metrics
    subgroup_metrics, subgroup_parts = _subgroups(task, scored)
    metrics |= subgroup_metrics
    metrics |= more_metrics or {}
    notes = [*late_notes, *task.notes(scored)]

    def result() -> list[Section]:
        return [task.result(scored, metrics)]

    first = _attempt(result, notes)
    page = list(first)
    for part in [*study_parts, *subgroup_parts, *task.parts(scored, metrics), *more]:
        page += _attempt(part, notes)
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
        sections = [section for section in page if section.title]
        sections.append(Section("Settings", tables=[settings], folded=True))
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
