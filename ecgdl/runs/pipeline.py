"""A run from its job to its finished folder: fit each fold, save the model, score, report."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ecgdl.data.summary import describe
from ecgdl.inference.devices import describe_device
from ecgdl.inference.predictor import Predictor
from ecgdl.report.page import Section, as_text
from ecgdl.report.selection import selection
from ecgdl.report.tensorboard import curves_section
from ecgdl.runs import caveats, leaks, run_folder, trained_on
from ecgdl.runs.fitting import FoldResult, Unfitted, fit_estimators, fit_networks, remove_work, trained_networks
from ecgdl.runs.job import Job
from ecgdl.runs.job_parts import Learning
from ecgdl.runs.results import Heading, finish
from ecgdl.runs.trained_on import TrainedOn
from ecgdl.specs import build
from ecgdl.tasks.base import Part
from ecgdl.tasks.scored import Outputs, Scored
from ecgdl.tasks.unknown_labels import unknown_label_notes, without_unlearnt
from ecgdl.training.loggers import build_loggers, close_loggers

log = logging.getLogger(__name__)


@dataclass
class _Fitted:
    """What is kept of the folds: the first one's model, and of each the outputs, operating point and feature use."""

    first: Predictor
    val: list[np.ndarray] = field(default_factory=list)
    test: list[np.ndarray] = field(default_factory=list)
    baseline: list[np.ndarray] = field(default_factory=list)
    thresholds: list[dict[str, float]] = field(default_factory=list)
    importance: list[np.ndarray] = field(default_factory=list)

    def add(self, result: FoldResult) -> None:
        self.val.append(result.val)
        self.test.append(result.test)
        if result.baseline is not None:
            self.baseline.append(result.baseline)
        self.thresholds.append(result.predictor.thresholds)
        if not result.predictor.is_network and (importance := result.predictor.model.importance()) is not None:
            covariates = result.predictor.covariates
            n_covariates = len(covariates.names) if covariates else 0  # the folds may differ in those
            self.importance.append(importance[: len(importance) - n_covariates])


def fit_only(job: Job, is_network: bool) -> None:
    """Does the share of a distributed run's other processes."""
    if is_network:
        for _ in trained_networks(job, []):
            pass


def run(job: Job, is_network: bool, weight_notes: list[str]) -> Predictor:
    """Writes the run folder, and returns the first fold's model."""
    training = job.learning.training
    reporting = job.reporting
    first_job = job.for_fold(0)
    unfitted = None
    if not is_network:
        unfitted = Unfitted.of(first_job.blueprint, first_job.examples, training.device, job.seed)

    inherited = _inherited(job.learning, is_network)
    parts_table, notes = describe(job.examples, job.folds)
    notes += weight_notes
    notes += _notes(job, inherited, unfitted)
    if len(job.folds) > 1 and job.folds[0].site and not job.saving.every_fold:
        notes.append(f"The saved model is the one without {job.folds[0].site}. save_folds=true saves each site's.")
    for note in notes:
        log.warning(note)
    log.info(as_text(parts_table))
    run_folder.write_splits(job.folder, job.examples, job.folds)

    open_loggers = partial(build_loggers, job.learning.loggers, job.folder / "logs", reporting.settings)
    loggers = open_loggers() if is_network and len(job.folds) == 1 else []
    if unfitted:
        results = fit_estimators(job, unfitted)
    else:
        log.info("Training on %s, in precision %s", describe_device(training.device), training.chosen_precision)
        results = fit_networks(job, loggers)
    fitted = _fit_and_save(job, results, inherited)

    scored = _scored(first_job, fitted)
    heading = Heading(
        name=reporting.name,
        command=reporting.command,
        notes=reporting.hints + notes,
        settings=reporting.settings,
        objective=training.objective,
    )
    features = unfitted.features if unfitted else None
    more_metrics, analysis_parts = _analysed(first_job, scored, features)
    more = _selection_parts(scored, fitted.importance) + analysis_parts
    if scored.draw:
        text = "The first fold." if len(job.folds) > 1 else ""
        more.append(partial(curves_section, job.folder / "tensorboard" / job.fold_name(0), training.objective, text))
    more.append(lambda: [Section("Data", tables=[parts_table])])
    late_notes = caveats.reloading_note(job.folder, fitted.first)
    headline = finish(
        job.folder, job.task, scored, heading, more=more, late_notes=late_notes, more_metrics=more_metrics
    )
    close_loggers(loggers or open_loggers(), headline)
    remove_work(job.work, len(job.folds))
    return fitted.first


def _inherited(learning: Learning, is_network: bool) -> TrainedOn:
    """The training subjects of the models that this one starts from, or that have labelled its data."""
    ancestors = list(learning.teachers)
    if is_network and learning.weights:
        ancestors.append(str(learning.weights))
    return sum(map(trained_on.of_model, ancestors), TrainedOn())


def _notes(job: Job, inherited: TrainedOn, unfitted: Unfitted | None) -> list[str]:
    """What the run says before it trains. A network has no `unfitted`."""
    examples = job.examples
    training = job.learning.training
    first = job.folds[0]
    notes = caveats.source_notes(examples) + unknown_label_notes(examples, job.folds)
    if job.covariates:
        notes += caveats.covariate_notes(examples, [job.covariates_of(k) for k in range(len(job.folds))])
    if inherited != TrainedOn():
        tested = {subject for fold in job.folds for subject in examples.subjects[fold.test]}
        notes += leaks.fine_tuning_notes(inherited, examples, job.segments, tested)
    idle = caveats.idle_settings(
        training, calibrate=job.saving.calibrate, validates=len(first.val) > 0, numeric=examples.numeric
    )
    if unfitted:
        notes += caveats.unmeasured_notes(unfitted.features, examples.table["record"])
        has_parameters = bool(list(unfitted.predictor.transform.parameters()))
        idle += caveats.network_settings(
            job.learning,
            job.sampling,
            weighs_sources=examples.source_weights is not None,
            transform_has_parameters=has_parameters,
        )
    else:
        notes += caveats.trainer_notes(training, job.resumes)
        notes += caveats.filter_notes(examples, job.learning.weights)
    if job.sampling.label_fraction < 1:
        notes += caveats.label_fraction_notes(examples, first.train)
    if idle:
        notes.append(f"Without effect here: {'; '.join(idle)}.")
    return notes


def _fit_and_save(job: Job, results: Iterator[FoldResult], inherited: TrainedOn) -> _Fitted:
    """Goes through the folds one at a time, so that no more than two models are in memory."""
    contents = job.examples.contents()

    def save(predictor: Predictor, k: int, folder: Path) -> None:
        job.task.save(predictor, folder)
        numbers = job.examples.table["segment"].iloc[np.r_[job.folds[k].train, job.folds[k].val]].unique()
        known = trained_on.of_segments(job.examples.name, [job.segments[n] for n in numbers], contents) + inherited
        known.write(folder)

    for k, result in enumerate(results):
        if k == 0:
            fitted = _Fitted(result.predictor.eval())
        fitted.add(result)
        if job.saving.every_fold:
            save(result.predictor, k, job.folder / "folds" / str(k))
    save(fitted.first, 0, job.folder)
    return fitted


def _scored(job: Job, fitted: _Fitted) -> Scored:
    def joined(parts: list[np.ndarray], values: list[np.ndarray]) -> Outputs:
        return without_unlearnt(Outputs.of(job.examples, parts, values), job.examples, job.folds)

    first = job.folds[0]
    test_parts = [fold.test for fold in job.folds]
    val = None
    if any(len(fold.val) for fold in job.folds):
        val = joined([fold.val for fold in job.folds], fitted.val)
    return Scored(
        predictor=fitted.first,
        examples=job.examples,
        segments=job.segments,
        fold=first,
        test=joined(test_parts, fitted.test),
        val=val,
        thresholds=fitted.thresholds,
        seed=job.seed,
        by=job.reporting.by,
        draw=job.reporting.draw,
        data_root=job.sampling.data_root,
        site=first.by if first.site else "",
        baseline=joined(test_parts, fitted.baseline) if fitted.baseline else None,
    )


def _selection_parts(scored: Scored, importance: list[np.ndarray]) -> list[Part]:
    """The report's part on the features that an estimator has chosen, if it tells them."""
    names = getattr(scored.predictor.transform, "names", None)
    if not (importance and names):
        return []
    return [lambda: [selection(names, np.array(importance), scored.predictor.windowing.fs, scored.draw)]]


def _analysed(job: Job, scored: Scored, features: np.ndarray | None) -> tuple[dict[str, float], list[Part]]:
    """The metrics of `report.analysis`, and its part of the report. A plot that fails there loses none of them."""
    if not job.reporting.analysis:
        return {}, []
    failure = None
    try:
        predictions = job.task.table(scored)
        metrics, sections = build(
            job.reporting.analysis, job=job, features=features, classifier=scored.predictor, predictions=predictions
        )
    except Exception as error:  # the user's function may not lose the run's other results
        failure = error

    def analysis() -> list[Section]:
        if failure:
            raise failure  # the report says what is missing, and why
        return list(sections or [])

    return {} if failure else dict(metrics), [analysis]
