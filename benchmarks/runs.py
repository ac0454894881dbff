"""Runs for the tables of results, and their metrics as cells."""

import math
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import ecgdl
from ecgdl.evaluation import ec57
from ecgdl.evaluation.intervals import Draws, Estimate, ratio
from ecgdl.evaluation.metrics import estimates
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.runs.api import Run
from ecgdl.runs.launch import quoted


@dataclass
class Runs:
    """The runs in a folder. Each command is run once, however many tables show it."""

    folder: Path

    def _place(self, command: str) -> Path:
        return self.folder / re.sub(r"[^\w.]+", "-", command)

    def train(self, command: str, plots: bool = False, start: Run | None = None, data: Path | None = None) -> Run:
        """The run of these overrides. `start` is the run whose weights it starts from, and `data` its `data.path`."""
        title = command or "default"
        if data:
            title += f" on {data.stem}"
        if start:
            title += f" from {start.folder.name}"
        place = self._place(title)
        if not (place / "metrics.json").exists():
            overrides = [*command.split(), f"report.figures={plots}", "trainer.checkpoint_every=0"]
            weights = Path(os.environ.get("ECGDL_REFERENCE", ""), "alexnet_imagenet_features.pth")
            if "alexnet" in command and weights.is_file():
                overrides.append(f"model.weights={quoted(weights.absolute())}")
            if start:
                overrides.append(f"model.weights={quoted(start.folder.absolute())}")
            if data:
                overrides.append(f"data.path={quoted(data.absolute())}")
            ecgdl.train(*overrides, folder=place)
        return Run(place)

    def evaluate(self, run: Run | str, command: str, part: str = "all") -> Run:
        """The evaluation of a run, or of a shipped model by its name, on the data that `command` names."""
        name = run if isinstance(run, str) else run.folder.name
        place = self._place(f"{name} on {command}")
        if not (place / "metrics.json").exists():
            ecgdl.evaluate(run, *command.split(), "report.figures=false", folder=place, part=part)
        return Run(place)


def with_interval(value: float, low: float, high: float, scale: float = 1, digits: int = 3) -> str:
    """A number and its interval as a cell."""
    interval = "no interval" if math.isnan(low) else f"{scale * low:.{digits}f}–{scale * high:.{digits}f}"
    return f"{scale * value:.{digits}f} ({interval})"


def metric_cell(metrics: dict[str, float], name: str, scale: float = 1, digits: int = 3) -> str:
    """One of the metrics with its interval."""
    value = metrics.get(name, math.nan)
    low = metrics.get(f"{name}_low", math.nan)
    high = metrics.get(f"{name}_high", math.nan)
    return with_interval(value, low, high, scale=scale, digits=digits)


def cell(run: Run, name: str, scale: float = 100, digits: int = 1) -> str:
    """A run's metric with its interval, in percent unless `scale` is another."""
    return metric_cell(run.metrics, name, scale, digits)


def score(run: Run, name: str) -> str:
    """A run's metric with its interval, as a fraction."""
    return metric_cell(run.metrics, name)


def subjects(run: Run) -> int:
    """How many subjects a run was tested on."""
    return round(run.metrics["test_subjects"])


def mean_estimate(runs: list[Run], name: str) -> Estimate:
    """A metric's mean over runs with the same test subjects, in draws that are the same for all such runs."""
    each = []
    for run in runs:
        table = PredictionTable.read(run.folder / "predictions.csv")
        table = replace(table, f1_means=run.model.blueprint.f1_means)
        each.append(estimates(table, Draws.random(table.n_subjects, seed=0))[name])
    return average(each)


def average(each: list[Estimate]) -> Estimate:
    """The mean of several estimates, draw by draw."""
    return Estimate(
        value=np.mean([estimate.value for estimate in each], 0),
        low=np.mean([estimate.low for estimate in each], 0),
        high=np.mean([estimate.high for estimate in each], 0),
    )


def gain(runs: list[Run], baselines: list[Run], name: str) -> str:
    """How far the runs' mean metric lies above the baselines', with its paired interval."""
    return difference_cell(mean_estimate(runs, name).minus(mean_estimate(baselines, name)))


def difference_cell(difference: Estimate, scale: float = 1, digits: int = 3) -> str:
    """A difference and its interval as a cell."""
    value, low, high = (f"{scale * number:+.{digits}f}" for number in difference.summary())
    return f"{value} ({low} to {high})"


def share(counts: ArrayLike, scale: float = 100, digits: int = 1) -> str:
    """Σ top / Σ bottom with its interval, from a `(top, bottom)` for each subject."""
    counts = np.asarray(counts, float)
    estimate = ratio(top=counts[:, :1], bottom=counts[:, 1:], draws=Draws.random(len(counts), seed=0))
    value, low, high = estimate[0].summary()
    return with_interval(value, low, high, scale=scale, digits=digits)


EC57_HEADER = [f"{kind.upper()} {short}" for kind in ec57.KINDS for short in ("Se", "+P")]


def ec57_cells(metrics: dict[str, float]) -> list[str]:
    """The statistics of EC57 in percent, in the order of `EC57_HEADER`."""
    names = [f"ec57_{kind}_{statistic}" for kind in ec57.KINDS for statistic in ec57.STATISTICS]
    return [metric_cell(metrics, name, scale=100, digits=1) for name in names]
