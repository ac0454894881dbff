"""Runs for the tables of results, and their figures as cells."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import ecgdl
from ecgdl.evaluation.intervals import Draws, Estimate, ratio
from ecgdl.evaluation.metrics import estimates
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.runs.api import Run
from ecgdl.runs.launch import quoted


@dataclass
class Runs:
    """Each command is run once, however many tables show it."""

    folder: Path

    def _place(self, command: str) -> Path:
        return self.folder / re.sub(r"[^\w.]+", "-", command)

    def train(self, command: str, figures: bool = False, start: Run | None = None) -> Run:
        """`start` is the run whose weights it starts from."""
        place = self._place((command or "default") + (f" from {start.folder.name}" if start else ""))
        if not (place / "metrics.json").exists():
            overrides = [*command.split(), f"report.figures={figures}", "trainer.checkpoint_every=0"]
            weights = Path(os.environ.get("ECGDL_REFERENCE", ""), "alexnet_imagenet_features.pth")
            if "alexnet" in command and weights.is_file():
                overrides.append(f"model.weights={quoted(weights.absolute())}")
            if start:
                overrides.append(f"model.weights={quoted(start.folder.absolute())}")
            ecgdl.train(*overrides, folder=place)
        return Run(place)

    def evaluate(self, run: Run | str, command: str, part: str = "all") -> Run:
        """`run` may be the name of a shipped model."""
        place = self._place(f"{run if isinstance(run, str) else run.folder.name} on {command}")
        if not (place / "metrics.json").exists():
            ecgdl.evaluate(run, *command.split(), "report.figures=false", folder=place, part=part)
        return Run(place)


def cell(run: Run, name: str, scale: float = 100, digits: int = 1) -> str:
    value, low, high = (scale * run.metrics.get(name + suffix, float("nan")) for suffix in ("", "_low", "_high"))
    interval = f"{low:.{digits}f}–{high:.{digits}f}" if low == low else "no interval"
    return f"{value:.{digits}f} ({interval})"


def score(run: Run, name: str) -> str:
    return cell(run, name, 1, 3)


def subjects(run: Run) -> int:
    return round(run.metrics["test_subjects"])


def mean_estimate(runs: list[Run], name: str) -> Estimate:
    """A figure's mean over runs with the same test subjects, in draws that are the same for all such runs."""
    found = []
    for run in runs:
        table = PredictionTable.read(run.folder / "predictions.csv")
        table = replace(table, f1_means=run.model.blueprint.f1_means)
        found.append(estimates(table, Draws.random(table.n_subjects, 0))[name])
    return Estimate(*(np.mean([getattr(own, part) for own in found], 0) for part in ("value", "low", "high")))


def gain(runs: list[Run], baselines: list[Run], name: str) -> str:
    """With its paired interval."""
    difference = mean_estimate(runs, name).minus(mean_estimate(baselines, name))
    return "{:+.3f} ({:+.3f} to {:+.3f})".format(*difference.summary())


def share(counts: ArrayLike, scale: float = 100, digits: int = 1) -> str:
    """Σ top / Σ bottom with its interval, from a `(top, bottom)` for each subject."""
    top, bottom = np.asarray(counts, float).T[:, :, None]
    value, low, high = ratio(top, bottom, Draws.random(len(top), 0))[0].summary()
    return f"{scale * value:.{digits}f} ({scale * low:.{digits}f}–{scale * high:.{digits}f})"
