"""Finds bad settings before anything is written."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ecgdl.errors import EcgdlError, InputMismatchError, first_line, require
from ecgdl.inference.outputs import Output
from ecgdl.inference.predictor import Predictor
from ecgdl.models.base import takes_side
from ecgdl.models.estimators.scikit_learn import ScikitLearn
from ecgdl.runs import run_folder
from ecgdl.runs.fitting import make_callbacks, make_module
from ecgdl.runs.job import Job
from ecgdl.tasks.base import Task
from ecgdl.training.loggers import check_loggers
from ecgdl.training.quiet import known_messages_silenced
from ecgdl.training.trainer import make_trainer
from ecgdl.training.transfer import transfer_notes
from ecgdl.training.weights import loading_note, local_file, start_from
from ecgdl.transforms.base import Batch


@dataclass(frozen=True, kw_only=True)
class Checked:
    """What the checks have found out.

    Args:
        is_network: Or else it is a classical estimator.
        notes: On the starting weights.
    """

    is_network: bool
    notes: list[str] = field(default_factory=list)


def check(job: Job, default_transform: bool = False) -> Checked:
    """Builds and tries all that the job will use. `default_transform` tells that the user has chosen none."""
    for k in range(1, len(job.folds)):  # a later fold may lack a covariate, or read it in another way
        job.examples.with_covariates(job.covariates_of(k))
    job = job.for_fold(0)
    if job.learning.weights:
        _check_start_stays(job.learning.weights, job.folder)
    torch.manual_seed(job.seed)
    predictor = Predictor(job.blueprint).eval()
    job.task.check(predictor, job.examples, job.folds)
    _check_output(job.task, predictor.output)
    check_loggers(job.learning.loggers)
    require(
        job.examples.windowing.moments or not predictor.transform.needs_moments,
        "this transform needs moments: set needs_moments on its class, or define wants_moments",
    )
    require(
        all(len(fold.test) and len(fold.train) for fold in job.folds),
        "too few subjects for both a training and a test part: a class needs at least two, and better five",
    )
    require(
        not (job.covariates and job.folds[0].is_inner_loo),
        "this protocol has no training part to scale data.covariates on: use split=loo",
    )
    if predictor.is_network:
        return Checked(is_network=True, notes=_check_network(job, predictor))
    if default_transform:
        raise InputMismatchError("an estimator takes feature vectors", "features")
    require(
        job.examples.labels.ndim == 1 or predictor.model.any_labels,
        "this estimator takes one class an example: choose a network, or one of scikit-learn's with model._target_",
    )
    require(
        not job.examples.has_unknown_labels or isinstance(predictor.model, ScikitLearn),
        "this estimator cannot leave out unknown labels: choose a network, or name scikit-learn's in model._target_",
    )
    require(
        predictor.covariates is None or predictor.transform.gives != "spectra",
        "an estimator gets data.covariates as further features, and this one takes spectra: choose another",
    )
    require(not predictor.n_side, "side features feed networks only: use transform=joined")
    return Checked(is_network=False)


def _check_start_stays(weights: str, folder: Path) -> None:
    start = local_file(weights).resolve()
    is_moved_aside = any(start.is_relative_to(folder.resolve() / name) for name in run_folder.FILES)
    require(
        not is_moved_aside, f"this run would replace the model that it starts from, in {folder}: choose another folder"
    )


def _check_output(task: Task, output: Output) -> None:
    """Refuses a task that names one of ecgdl's outputs, while its labels choose another."""
    named = vars(type(task)).get("output", Output)  # one that only inherits it may read its labels in another way
    require(
        isinstance(output, named),
        f"{type(task).__name__} names the output {named.__name__}, and its labels give {type(output).__name__}: "
        "derive it from the task for such labels, or give it a method targets",
    )


def _check_network(job: Job, predictor: Predictor) -> list[str]:
    model = predictor.model
    learning = job.learning
    fold = job.folds[0]
    require(not fold.is_inner_loo, "this paper's split is for classical estimators: use split=kfold")
    require(
        takes_side(model) or not predictor.n_side,
        f"{type(model).__name__} has no place for the {predictor.n_side} side feature(s): give it forward(x, side), "
        "and n_side",
    )
    count = 3 if len(job.examples.classes) == 2 else 2  # a square batch would hide a loss that broadcasts
    batch = job.examples.batch(fold.train[:count])
    outputs = _trial_outputs(predictor, batch)
    job.task.check_outputs(outputs, predictor)
    loaded = start_from(model, learning.weights, predictor.transform)

    job.task.before_fit(predictor, job.examples.labels[fold.train])
    train_labels = job.examples.known_labels(fold.train)
    module = make_module(predictor, job.task, learning, train_labels=train_labels, seed=job.seed, pretrained=loaded)
    job.task.check_loss(module.criterion)
    if learning.loss and outputs.ndim == 2:
        _check_loss(module.criterion, outputs, batch["label"].nan_to_num())
    learning.optimization.configure(module, 10, pretrained=(), epochs=learning.training.max_epochs, mode=module.mode)
    callbacks = make_callbacks(learning.callbacks, module, job.folder, job.fold_name(0), validates=len(fold.val) > 0)
    with known_messages_silenced(everything=True):  # the real one speaks for itself
        make_trainer(learning.training, validates=True, work=job.work, callbacks=callbacks)
    if not learning.weights:
        return []
    return [loading_note(model, loaded), *transfer_notes(predictor, learning.weights)]


@torch.no_grad()
def _trial_outputs(predictor: Predictor, batch: Batch) -> Tensor:
    inputs, _ = predictor.inputs_of(batch)
    try:
        return predictor.logits(batch)
    except (AssertionError, IndexError, RuntimeError, ValueError) as error:
        fix = "change transform.size or data.window_s, or choose another transform"
        message = f"the model cannot take this input, of shape {list(inputs.shape)} ({first_line(error)}): {fix}"
        raise InputMismatchError(message, getattr(predictor.model, "takes", "signal")) from error


def _check_loss(loss: object, outputs: Tensor, labels: Tensor) -> None:
    assert callable(loss)
    shapes = f"outputs {list(outputs.shape)} and labels {list(labels.shape)} of type {labels.dtype}"
    try:
        with warnings.catch_warnings(action="ignore"):  # of the shapes, before the error about them
            value = loss(outputs, labels)
    except (RuntimeError, ValueError, TypeError, IndexError) as error:
        raise EcgdlError(f"the loss cannot take {shapes} ({first_line(error)}): choose another") from error
    require(np.prod(getattr(value, "shape", 0)) == 1, "the loss must give one number for a batch, as a tensor")
