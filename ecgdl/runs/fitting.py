"""Fits a model to each fold: a network with Lightning, a classical estimator on cached features."""

import copy
import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pytorch_lightning as pl
import torch
from pytorch_lightning.loggers import Logger
from torch import Tensor, nn

from ecgdl.data.databases.nstdb import recorded_noise
from ecgdl.data.datamodule import EcgDataModule
from ecgdl.errors import require
from ecgdl.inference import saved
from ecgdl.inference.predictor import Predictor
from ecgdl.progress import track
from ecgdl.runs.job import Job
from ecgdl.training.estimators import features_of, fit_estimator
from ecgdl.training.loggers import CurvesLogger, build_loggers, close_loggers
from ecgdl.training.losses import build_loss
from ecgdl.training.module import NetworkModule
from ecgdl.training.trainer import CHECKPOINT, KEPT_WEIGHTS, build_callbacks, fit_network
from ecgdl.training.transfer import freeze_pretrained, take_known_classes
from ecgdl.training.weights import start_from
from ecgdl.transforms.augment import Augment
from ecgdl.transforms.base import Transform

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FoldResult:
    predictor: Predictor
    val: np.ndarray  # outputs
    test: np.ndarray


def _result(job: Job, k: int, predictor: Predictor, val: Tensor, test: Tensor) -> FoldResult:
    if len(val):
        job.task.after_fit(predictor, val, job.examples.labels[job.folds[k].val], job.calibrate, job.sensitivity)
    return FoldResult(predictor, job.task.outputs(predictor, val), job.task.outputs(predictor, test))


def make_module(job: Job, k: int, predictor: Predictor, pretrained: set[str]) -> NetworkModule:
    module = job.task.module(predictor, job.optimization, job.fold_seed(k))
    train_labels = job.examples.known_labels(job.folds[k].train)
    loss = build_loss(job.loss, train_labels, predictor.classes) if job.loss else job.task.default_loss()
    if hasattr(module, "criterion"):
        del module.criterion  # torch lets no function take the place of a module
    module.criterion = loss
    module.pretrained = pretrained
    if job.linear_probe:
        module.frozen = freeze_pretrained(predictor, pretrained)
    module.objective, module.mode = job.training.objective, job.task.objectives[job.training.objective]
    if predictor.transform.state_dict():  # it has something to learn
        module.transform = predictor.transform
    return module


def make_callbacks(job: Job, k: int) -> list[pl.Callback]:
    watched, mode = f"val/{job.training.objective}", job.task.objectives[job.training.objective]
    if not len(job.folds[k].val):
        watched, mode = "train/loss", "min"
    return build_callbacks(job.callbacks, job.folder, job.fold_name(k), watched, mode)


def _datamodule(
    job: Job, k: int, predictor: Predictor, transform: Transform | None, side: np.ndarray | None
) -> EcgDataModule:
    noise = None
    if job.augmentation.needs_recorded_noise:
        noise = recorded_noise(job.data_root, job.examples.windowing.fs, True)
    return EcgDataModule(
        job.examples,
        job.folds[k],
        transform,
        job.batch_size,
        job.fold_seed(k),
        job.balance,
        job.epoch_size,
        Augment(job.augmentation, noise, keep_length=not predictor.takes_any_length),
        side,
        job.num_workers,
        job.task.views(predictor),
        job.balance_subjects,
    )


def _side_features(job: Job) -> np.ndarray | None:
    if not job.side:
        return None
    torch.manual_seed(job.seed)
    transform = job.blueprint.build_transform(spec=job.side)
    require(not list(transform.parameters()), "a side feature set is not trained, so it can have no parameters")
    return np.c_[job.examples.side, np.nan_to_num(features_of(job.examples, transform, job.side, job.training.device))]


def trained_networks(job: Job, run_loggers: list[Logger]) -> Iterator[Predictor]:
    """One for each fold. Every process of a distributed run goes through them."""
    side = _side_features(job)
    for k, fold in enumerate(job.folds):
        if len(job.folds) > 1:
            log.info("Fold %d of %d", k + 1, len(job.folds))
        torch.manual_seed(job.fold_seed(k))
        predictor, work = Predictor(job.blueprint), job.work / f"fold{k}"
        if any(nn.parameter.is_lazy(parameter) for parameter in predictor.parameters()):
            predictor.logits_of(job.examples, fold.train[:2])
        job.task.before_fit(predictor, job.examples.labels[fold.train])
        finished = work / "finished.safetensors"
        if job.resumes and finished.is_file():
            saved.load_weights(make_module(job, k, predictor, set()).trained_parts(), finished)
            yield predictor
            continue

        pretrained = start_from(predictor.model, job.weights, predictor.transform)
        take_known_classes(predictor, job.weights)
        module = make_module(job, k, predictor, pretrained)
        data = _datamodule(job, k, predictor, predictor.transform if module.transform is None else None, side)
        own_loggers = []
        if len(job.folds) > 1 and job.training.writes:
            own_loggers = build_loggers(job.loggers, job.folder / "logs" / job.fold_name(k), job.settings)
        loggers = [CurvesLogger(job.folder / "tensorboard" / job.fold_name(k)), *run_loggers, *own_loggers]
        fit_network(module, data, job.training, work, make_callbacks(job, k), loggers, job.resumes)
        close_loggers(own_loggers, {})
        if job.training.writes:
            (work / KEPT_WEIGHTS).replace(finished)
            (work / CHECKPOINT).unlink(missing_ok=True)
        yield predictor


def fit_networks(job: Job, run_loggers: list[Logger]) -> Iterator[FoldResult]:
    for k, predictor in enumerate(trained_networks(job, run_loggers)):
        fold = job.folds[k]
        predictor.place_on(job.training.device)
        val, test = (job.task.raw_outputs(predictor, job.examples, rows) for rows in (fold.val, fold.test))
        require(test.isfinite().all(), "training ended in NaN: lower optimizer.lr, or try trainer.precision=32")
        yield _result(job, k, predictor.cpu(), val, test)


def fit_estimators(job: Job, blank: Predictor, features: np.ndarray) -> Iterator[FoldResult]:
    for k in track(range(len(job.folds)), "Fitting the folds"):
        fold, predictor = job.folds[k], copy.deepcopy(blank)
        job.task.before_fit(predictor, job.examples.labels[fold.train])
        labels = job.task.estimator_labels(predictor, job.examples.labels)
        yield _result(job, k, predictor, *fit_estimator(predictor.model, features, labels, fold, job.fold_seed(k)))
