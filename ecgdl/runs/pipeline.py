"""A run from its job to its finished folder: fit each fold, save the model, score, report."""

import logging
import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import torch

from ecgdl.data.summary import describe
from ecgdl.inference.devices import describe_device
from ecgdl.inference.predictor import Predictor
from ecgdl.report.page import Section, as_text
from ecgdl.report.selection import selection
from ecgdl.report.tensorboard import curves_section
from ecgdl.runs import run_folder
from ecgdl.runs.caveats import caveats, reloading_note
from ecgdl.runs.fitting import fit_estimators, fit_networks, trained_networks
from ecgdl.runs.job import Job
from ecgdl.runs.results import Heading, finish
from ecgdl.specs import build
from ecgdl.tasks.base import Outputs, Part, Scored
from ecgdl.training.estimators import features_of
from ecgdl.training.loggers import build_loggers, close_loggers

log = logging.getLogger(__name__)


def _blank(job: Job) -> Predictor:
    torch.manual_seed(job.seed)
    return Predictor(job.blueprint).eval()


def fit_only(job: Job, is_network: bool) -> None:
    """The share of a distributed run's other processes."""
    if is_network:
        for _ in trained_networks(job, []):
            pass


def run(job: Job, is_network: bool, weight_notes: list[str]) -> Predictor:
    """Returns the first fold's model."""
    features = None
    if not is_network:
        blank = _blank(job)
        features = features_of(job.examples, blank.transform, job.transform, job.training.device)
    parts, notes = describe(job.examples, job.folds)
    notes += weight_notes + caveats(job, features, is_network or bool(list(blank.transform.parameters())))
    for note in notes:
        log.warning(note)
    log.info(as_text(parts))
    run_folder.write_splits(job.folder, job.examples, job.folds)

    loggers = []
    if is_network and len(job.folds) == 1:
        loggers = build_loggers(job.loggers, job.folder / "logs", job.settings)
    if features is None:
        device = describe_device(job.training.device)
        log.info("Training on %s, in precision %s", device, job.training.chosen_precision)
    val, test, thresholds, importance = [], [], [], []
    for k, result in enumerate(
        fit_networks(job, loggers) if features is None else fit_estimators(job, blank, features)
    ):
        val.append(result.val)
        test.append(result.test)
        thresholds.append(result.predictor.thresholds)
        if not is_network and (used := result.predictor.model.importance()) is not None:
            importance.append(used)
        if k == 0:
            first = result.predictor.eval()
        if job.save_folds:
            job.task.save(result.predictor, job.folder / "folds" / str(k))
    job.task.save(first, job.folder)

    validates = any(len(fold.val) for fold in job.folds)
    scored = Scored(
        first,
        job.examples,
        job.segments,
        job.folds[0],
        Outputs.of(job.examples, [fold.test for fold in job.folds], test),
        Outputs.of(job.examples, [fold.val for fold in job.folds], val) if validates else None,
        thresholds,
        job.seed,
        job.by,
        job.figures,
        job.data_root,
    )
    heading = Heading(job.name, job.command, job.hints + notes, job.settings, job.training.objective)
    more = [*_further_parts(job, scored, features, importance), lambda: [Section("Data", tables=[parts])]]
    results = finish(job.folder, job.task, scored, heading, more, reloading_note(job.folder, first))
    close_loggers(loggers or build_loggers(job.loggers, job.folder / "logs", job.settings), results)
    shutil.rmtree(job.work, ignore_errors=True)
    return first


def _further_parts(job: Job, scored: Scored, features: np.ndarray | None, importance: list[np.ndarray]) -> list[Part]:
    predictor, parts = scored.predictor, list[Part]()
    if importance and (names := getattr(predictor.transform, "names", None)):
        parts.append(lambda: [selection(names, np.array(importance), predictor.windowing.fs, job.figures)])
    if job.analysis:
        parts.append(partial(_analysis, job, scored, features))
    if job.figures:
        events, text = job.folder / "tensorboard" / job.fold_name(0), "The first fold." if len(job.folds) > 1 else ""
        parts.append(partial(curves_section, events, job.training.objective, text))
    return parts


def _analysis(job: Job, scored: Scored, features: np.ndarray | None) -> list[Section]:
    assert job.analysis
    predictions = job.task.table(scored) if hasattr(job.task, "table") else None
    metrics, sections = build(
        job.analysis, job=job, features=features, classifier=scored.predictor, predictions=predictions
    )
    first, *others = sections or [Section("")]
    return [replace(first, metrics=first.metrics | metrics), *others]
