"""The metrics of each site, and those of the covariates alone."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ecgdl.data.attributes import SOURCE
from ecgdl.evaluation.subgroup_scores import RowScorer, Subgroup, flat_metrics, score_subgroups
from ecgdl.report.baseline import BASELINE, GAIN, baseline_section
from ecgdl.report.subgroups import site_section
from ecgdl.tasks.base import Part, Task
from ecgdl.tasks.scored import Scored


def site_attributes(scored: Scored) -> list[str]:
    """The attributes of which every value is a site: that of the split, and the source of combined data."""
    names = [scored.site] if scored.site else []
    is_combined = any(segment.origin for segment in scored.segments)
    if is_combined and SOURCE in map(str.casefold, scored.by) and scored.site.casefold() != SOURCE:
        names.append(SOURCE)
    return names


def _against_baseline(task: Task, scored: Scored, rows: np.ndarray) -> dict[str, float]:
    """For these rows of the test outputs, the headline metrics of the covariates alone, and the model's gain."""
    if scored.baseline is None:
        return {}
    score = task.subgroup_scorer(replace(scored, test=scored.baseline))
    if score is None:
        return {}
    alone = score(rows)
    gains = task.gains(replace(scored, test=scored.test.rows(rows)), scored.baseline.rows(rows))
    metrics = {}
    for name in task.headline:
        if name in alone and name in gains:
            for suffix, gain in zip(("", "_low", "_high"), gains[name], strict=True):
                metrics[BASELINE + name + suffix] = alone[name + suffix]
                metrics[GAIN + name + suffix] = gain if np.isfinite(alone[name + suffix]) else np.nan
    return metrics


def _sites(task: Task, scored: Scored, attribute: str, score: RowScorer) -> list[Subgroup]:
    table = scored.test.table
    values = pd.Series(scored.examples.attribute(attribute)[table["example"]])

    def with_baseline(rows: np.ndarray) -> dict[str, float]:
        return score(rows) | _against_baseline(task, scored, rows)

    return score_subgroups(attribute, values, table["subject"], with_baseline, each=True)


def sites_and_baseline(task: Task, scored: Scored, overall: dict[str, float]) -> tuple[dict[str, float], list[Part]]:
    """The metrics of each site and of the covariates alone, and the parts of the report that show them.

    Args:
        task: What scores the outputs.
        scored: The outputs.
        overall: What the task's `score` has given.
    """
    metrics = _against_baseline(task, scored, np.arange(len(scored.test.labels)))
    compared = {"": overall | metrics} if metrics else {}
    parts: list[Part] = []
    classes = scored.examples.classes
    kept = [prefix + name for prefix in ("", BASELINE, GAIN) for name in task.headline]
    kept += [f"auroc_{name}" for name in classes]
    for attribute in site_attributes(scored):
        score = task.subgroup_scorer(scored)
        if score is None:
            break
        sites = _sites(task, scored, attribute, score)
        metrics |= flat_metrics(attribute, sites, kept)
        parts.append(partial(site_section, attribute, sites, task.headline, classes, held_out=attribute == scored.site))
        if compared and attribute == scored.site:  # pooling would reward or punish the folds' prevalences
            compared = {site.title: site.metrics for site in sites}
    if compared:
        names = [covariate.name for covariate in scored.predictor.blueprint.covariates]
        parts.append(partial(baseline_section, names, compared, task.headline))
    return metrics, parts
