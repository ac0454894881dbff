"""Writes the results of a run or an evaluation: predictions, metrics and the report."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgdl.data.attributes import SOURCE
from ecgdl.errors import first_line
from ecgdl.evaluation.subgroup_scores import RowScorer, flat_metrics, score_subgroups
from ecgdl.files import write_json
from ecgdl.report.baseline import BASELINE, GAIN, baseline_section
from ecgdl.report.page import Section, as_text, write_report
from ecgdl.report.subgroups import site_section, subgroup_section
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


def _scorer_with_baseline(task: Task, scored: Scored) -> RowScorer | None:
    """The task's `subgroup_scorer`, which also gives the metrics of the covariates alone if the model has any."""
    score = task.subgroup_scorer(scored)
    score_baseline = task.subgroup_scorer(replace(scored, test=scored.baseline)) if scored.baseline else None
    if score is None or score_baseline is None:
        return score
    return lambda rows: score(rows) | {BASELINE + name: value for name, value in score_baseline(rows).items()}


def _site_attributes(scored: Scored) -> list[str]:
    """The attributes of which every value is a site: that of the split, and the source of combined data."""
    names = [scored.site] if scored.site else []
    is_combined = any(segment.origin for segment in scored.segments)
    if is_combined and SOURCE in map(str.casefold, scored.by) and scored.site.casefold() != SOURCE:
        names.append(SOURCE)
    return names


def _sites(task: Task, scored: Scored) -> tuple[dict[str, float], list[Part]]:
    """The metrics of each site, and the parts of the report that show them."""
    metrics: dict[str, float] = {}
    parts: list[Part] = []
    attributes = _site_attributes(scored)
    score = _scorer_with_baseline(task, scored) if attributes else None
    if score is None:
        return metrics, parts
    classes = scored.examples.classes
    shown = list(task.headline)
    if scored.baseline:
        shown += [BASELINE + name for name in ("auroc", "mae") if name in shown]
    kept = [*shown, *(BASELINE + name for name in task.headline), *(f"auroc_{name}" for name in classes)]
    table = scored.test.table
    for attribute in attributes:
        values = pd.Series(scored.examples.attribute(attribute)[table["example"]])
        sites = score_subgroups(attribute, values, table["subject"], score, each=True)
        metrics |= flat_metrics(attribute, sites, kept)
        parts.append(partial(site_section, attribute, sites, shown, classes, held_out=attribute == scored.site))
    return metrics, parts


def _subgroups(task: Task, scored: Scored) -> tuple[dict[str, float], list[Part]]:
    """The metrics by age, sex and the like, and the parts of the report that show them."""
    metrics: dict[str, float] = {}
    parts: list[Part] = []
    sites = [name.casefold() for name in _site_attributes(scored)]
    attributes = [name for name in scored.by if name.casefold() not in sites]
    score = task.subgroup_scorer(scored) if attributes else None
    if score is None:
        return metrics, parts
    for attribute in attributes:
        if groups := score_subgroups(attribute, scored.attribute(attribute), scored.test.table["subject"], score):
            metrics |= flat_metrics(attribute, groups, task.headline)
            parts.append(partial(subgroup_section, attribute, groups, task.headline))
    return metrics, parts


def _baseline(task: Task, scored: Scored) -> dict[str, float]:
    """The headline metrics of the covariates alone, and the model's gain over them."""
    score = task.subgroup_scorer(replace(scored, test=scored.baseline)) if scored.baseline else None
    if scored.baseline is None or score is None:
        return {}
    alone = score(np.arange(len(scored.baseline.labels)))
    gains = task.gains(scored, scored.baseline)
    metrics = {}
    for name in task.headline:
        if name in alone and name in gains:
            for suffix, gain in zip(("", "_low", "_high"), gains[name], strict=True):
                metrics[BASELINE + name + suffix] = alone[name + suffix]
                metrics[GAIN + name + suffix] = gain if np.isfinite(alone[name + suffix]) else np.nan
    return metrics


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
    site_metrics, breakdowns = _sites(task, scored)
    metrics |= site_metrics
    if baseline_metrics := _baseline(task, scored):
        metrics |= baseline_metrics
        names = [covariate.name for covariate in scored.predictor.blueprint.covariates]
        breakdowns.append(partial(baseline_section, names, metrics, task.headline))
    subgroup_metrics, subgroup_parts = _subgroups(task, scored)
    metrics |= subgroup_metrics
    metrics |= more_metrics or {}
    notes = [*late_notes, *task.notes(scored)]

    def result() -> list[Section]:
        return [task.result(scored, metrics)]

    first = _attempt(result, notes)
    page = list(first)
    for part in [*breakdowns, *subgroup_parts, *task.parts(scored, metrics), *more]:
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
