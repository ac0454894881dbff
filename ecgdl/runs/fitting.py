"""Fits a model to each fold: a network with Lightning, a classical estimator on cached features."""

import copy
import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytorch_lightning as pl
import torch
from pytorch_lightning.loggers import Logger
from torch import Tensor, nn

from ecgdl.data.databases.nstdb import recorded_noise
from ecgdl.data.datamodule import EcgDataModule
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.errors import require
from ecgdl.inference import saved
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.covariate_layer import WithCovariates
from ecgdl.inference.predictor import Predictor
from ecgdl.progress import track
from ecgdl.runs.job import Job
from ecgdl.runs.job_parts import Learning, Sampling
from ecgdl.runs.resume import STARTED
from ecgdl.specs import Spec
from ecgdl.tasks.base import Task
from ecgdl.tasks.covariate_baseline import baseline_outputs, covariate_features, fit_baseline
from ecgdl.training.estimators import features_of, fit_estimator
from ecgdl.training.loggers import CurvesLogger, build_loggers, close_loggers
from ecgdl.training.losses import build_loss
from ecgdl.training.module import NetworkModule
from ecgdl.training.trainer import CHECKPOINT, KEPT_WEIGHTS, build_callbacks, fit_network
from ecgdl.training.transfer import clear_new_last_layer, freeze_pretrained, take_known_classes
from ecgdl.training.weights import start_from
from ecgdl.transforms.augment import Augment

log = logging.getLogger(__name__)

_FINISHED = "finished.safetensors"  # of a fold, while later ones are trained


@dataclass(frozen=True)
class FoldResult:
    """A fold's trained model, and its outputs for the validation and the test part.

    `baseline` has those for the test part from the covariates alone, if the model has any.
    """

    predictor: Predictor
    val: np.ndarray
    test: np.ndarray
    baseline: np.ndarray | None = None


def _result(job: Job, predictor: Predictor, examples: Examples, fold: Fold, *, val: Tensor, test: Tensor) -> FoldResult:
    task = job.task
    if len(val):
        task.after_fit(predictor, val, examples.labels[fold.val], job.saving.calibrate, job.saving.sensitivity)
    return FoldResult(
        predictor,
        val=task.outputs(predictor, val),
        test=task.outputs(predictor, test),
        baseline=baseline_outputs(predictor, task, examples, fold.test),
    )


def make_module(
    predictor: Predictor, task: Task, learning: Learning, *, train_labels: np.ndarray, seed: int, pretrained: set[str]
) -> NetworkModule:
    """The task's LightningModule with the run's loss and objective. `pretrained` names the loaded tensors."""
    module = task.module(predictor, learning.optimization, seed)
    loss = build_loss(learning.loss, train_labels, predictor.classes) if learning.loss else task.default_loss()
    if hasattr(module, "criterion"):
        del module.criterion  # torch lets no function take the place of a module
    module.criterion = loss
    module.pretrained = pretrained
    if predictor.covariates is not None:
        module.model = WithCovariates(predictor.model, predictor.covariates)
        module.pretrained = {f"network.{name}" for name in pretrained}
    if learning.linear_probe:
        module.frozen = freeze_pretrained(predictor, pretrained)
    module.objective = learning.training.objective
    module.mode = task.objectives[module.objective]
    if predictor.transform.state_dict():  # it has something to learn
        module.transform = predictor.transform
    return module


def make_callbacks(
    specs: list[Spec], module: NetworkModule, folder: Path, fold_name: str, *, validates: bool
) -> list[pl.Callback]:
    """The user's callbacks. They watch the module's objective, or without a validation part the training loss."""
    if validates:
        return build_callbacks(specs, folder, fold_name, objective=f"val/{module.objective}", mode=module.mode)
    return build_callbacks(specs, folder, fold_name, objective="train/loss", mode="min")


def _augment(sampling: Sampling, fs: float, keep_length: bool) -> Augment:
    noise = None
    if sampling.augmentation.needs_recorded_noise:
        noise = recorded_noise(sampling.data_root, fs, True)
    return Augment(sampling.augmentation, noise, keep_length=keep_length)


def _side_features(blueprint: Blueprint, examples: Examples, device: torch.device, seed: int) -> np.ndarray | None:
    if not blueprint.side:
        return None
    torch.manual_seed(seed)
    transform = blueprint.build_transform(spec=blueprint.side)
    require(not list(transform.parameters()), "a side feature set is not trained, so it can have no parameters")
    features = features_of(examples, transform, blueprint.side, device)
    return np.c_[examples.side, np.nan_to_num(features)]


def _train_fold(job: Job, k: int, predictor: Predictor, side: np.ndarray | None, run_loggers: list[Logger]) -> None:
    """Trains the network of fold `k`, or loads the weights with which an earlier attempt finished it."""
    learning = job.learning
    sampling = job.sampling
    fold = job.folds[k]
    seed = job.fold_seed(k)
    name = job.fold_name(k)
    work = job.work / f"fold{k}"
    is_finished = job.resumes and (work / _FINISHED).is_file()

    pretrained: set[str] = set()
    if not is_finished:
        pretrained = start_from(predictor.model, learning.weights, predictor.transform)
        clear_new_last_layer(predictor, learning.weights, pretrained)
        take_known_classes(predictor, learning.weights)
    train_labels = job.examples.known_labels(fold.train)
    module = make_module(predictor, job.task, learning, train_labels=train_labels, seed=seed, pretrained=pretrained)
    if is_finished:
        saved.load_weights(module.trained_parts(), work / _FINISHED)
        return

    data = EcgDataModule(
        job.examples,
        fold,
        transform=predictor.transform if module.transform is None else None,
        batch_size=sampling.batch_size,
        seed=seed,
        balance=sampling.balance,
        epoch_size=sampling.epoch_size or learning.training.epoch_size(len(fold.train), sampling.batch_size),
        augment=_augment(sampling, job.examples.windowing.fs, keep_length=not predictor.takes_any_length),
        side=side,
        num_workers=sampling.num_workers,
        views=job.task.views(predictor),
        balance_subjects=sampling.balance_subjects,
        mixup=sampling.mixup,
    )
    fold_loggers = []
    if len(job.folds) > 1 and learning.training.writes:
        fold_loggers = build_loggers(learning.loggers, job.folder / "logs" / name, job.reporting.settings)
    loggers = [CurvesLogger(job.folder / "tensorboard" / name), *run_loggers, *fold_loggers]
    callbacks = make_callbacks(learning.callbacks, module, job.folder, name, validates=len(fold.val) > 0)
    fit_network(module, data, learning.training, work, callbacks=callbacks, loggers=loggers, resume=job.resumes)
    close_loggers(fold_loggers, {})
    if learning.training.writes:
        (work / KEPT_WEIGHTS).replace(work / _FINISHED)
        (work / CHECKPOINT).unlink(missing_ok=True)


def trained_networks(job: Job, run_loggers: list[Logger]) -> Iterator[tuple[Examples, Predictor]]:
    """Trains a network for each fold in turn, and gives it with the examples as it sees them.

    Every process of a distributed run goes through them.
    """
    for k, fold in enumerate(job.folds):
        if len(job.folds) > 1:
            log.info("Fold %d of %d%s", k + 1, len(job.folds), f": {fold.site} is held out" if fold.site else "")
        fold_job = job.for_fold(k)
        examples = fold_job.examples
        side = _side_features(fold_job.blueprint, examples, job.learning.training.device, job.seed)
        torch.manual_seed(job.fold_seed(k))
        predictor = Predictor(fold_job.blueprint)
        if any(nn.parameter.is_lazy(parameter) for parameter in predictor.parameters()):
            predictor.logits_of(examples, fold.train[:2])
        job.task.before_fit(predictor, examples.labels[fold.train])
        if predictor.covariates is not None:
            fit_baseline(predictor, job.task, examples, fold.train)
            side = np.c_[examples.side if side is None else side, covariate_features(predictor, examples)]
        _train_fold(fold_job, k, predictor, side, run_loggers)
        yield examples, predictor


def fit_networks(job: Job, run_loggers: list[Logger]) -> Iterator[FoldResult]:
    """Trains each fold's network, and applies it to the fold's validation and test part."""
    for fold, (examples, predictor) in zip(job.folds, trained_networks(job, run_loggers), strict=True):
        predictor.place_on(job.learning.training.device)
        val = job.task.raw_outputs(predictor, examples, fold.val)
        test = job.task.raw_outputs(predictor, examples, fold.test)
        require(test.isfinite().all(), "training ended in NaN: lower optimizer.lr, or try trainer.precision=32")
        predictor.cpu()
        yield _result(job, predictor, examples, fold, val=val, test=test)


@dataclass(frozen=True)
class Unfitted:
    """A classical estimator before its fit, and the `[examples, ...]` features that its transform gives."""

    predictor: Predictor
    features: np.ndarray

    @classmethod
    def of(cls, blueprint: Blueprint, examples: Examples, device: torch.device, seed: int) -> "Unfitted":
        torch.manual_seed(seed)
        predictor = Predictor(blueprint).eval()
        return cls(predictor, features_of(examples, predictor.transform, blueprint.transform, device))


def fit_estimators(job: Job, unfitted: Unfitted) -> Iterator[FoldResult]:
    """Fits a copy of the estimator to each fold, and applies it to the fold's validation and test part."""
    for k in track(range(len(job.folds)), "Fitting the folds"):
        fold = job.folds[k]
        fold_job = job.for_fold(k)
        examples = fold_job.examples
        built = unfitted.predictor.blueprint
        if examples.windowing.closed_slots != built.windowing.closed_slots or examples.covariates != built.covariates:
            unfitted = Unfitted.of(fold_job.blueprint, examples, job.learning.training.device, job.seed)
        predictor = copy.deepcopy(unfitted.predictor)
        job.task.before_fit(predictor, examples.labels[fold.train])
        labels = job.task.estimator_labels(predictor, examples.labels)
        features = unfitted.features
        if predictor.covariates is not None:
            fit_baseline(predictor, job.task, examples, fold.train)
            features = np.c_[features.reshape(len(features), -1), covariate_features(predictor, examples)]
        val, test = fit_estimator(predictor.model, features, labels, fold, job.fold_seed(k))
        yield _result(job, predictor, examples, fold, val=val, test=test)


def remove_work(work: Path, n_folds: int) -> None:
    """Removes what only served to resume. Whatever a user's callback or logger has put there stays."""
    folders = [work / f"fold{k}" for k in range(n_folds)]
    for folder in folders:
        for name in _FINISHED, KEPT_WEIGHTS, CHECKPOINT, ".*.partial.*":
            for path in folder.glob(name):
                path.unlink()
    (work / STARTED).unlink(missing_ok=True)
    for folder in [*folders, work]:
        with suppress(OSError):
            folder.rmdir()
