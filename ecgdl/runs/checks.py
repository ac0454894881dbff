"""Finds bad settings before anything is written."""

import warnings

import numpy as np
import torch

from ecgdl.errors import EcgdlError, InputMismatchError, first_line, require
from ecgdl.inference.predictor import Predictor
from ecgdl.models.base import takes_side
from ecgdl.runs.fitting import make_callbacks, make_module
from ecgdl.runs.job import Job
from ecgdl.training.loggers import check_loggers
from ecgdl.training.quiet import known_messages_silenced
from ecgdl.training.trainer import make_trainer
from ecgdl.training.transfer import transfer_notes
from ecgdl.training.weights import loading_note, local_file, start_from


def check(job: Job, default_transform: bool = False) -> tuple[bool, list[str]]:
    """Returns whether the model is a network, and notes on its starting weights."""
    own_model = job.folder / "model.safetensors"
    is_own = job.weights and local_file(job.weights).resolve() == own_model.resolve()
    require(not is_own, f"this run would replace the model that it starts from, in {job.folder}: choose another folder")
    torch.manual_seed(job.seed)
    predictor = Predictor(job.blueprint).eval()
    job.task.check(predictor, job.examples, job.folds)
    check_loggers(job.loggers)
    require(
        job.examples.windowing.moments or not predictor.transform.needs_moments,
        "this transform needs moments: set needs_moments on its class, or define wants_moments",
    )
    require(
        all(len(fold.test) and len(fold.train) for fold in job.folds),
        "too few subjects for both a training and a test part: a class needs at least two, and better five",
    )
    if predictor.is_network:
        return True, _check_network(job, predictor)
    if default_transform:
        raise InputMismatchError("an estimator takes feature vectors", "features")
    require(
        job.examples.labels.ndim == 1 or predictor.model.any_labels,
        "this estimator takes one class an example: choose a network, or one of scikit-learn's with model._target_",
    )
    require(not predictor.n_side, "side features feed networks only: use transform=joined")
    return False, []


def _check_network(job: Job, predictor: Predictor) -> list[str]:
    model, name = predictor.model, type(predictor.model).__name__
    require(not job.folds[0].is_inner_loo, "this paper's split is for classical estimators: use split=kfold")
    require(
        takes_side(model) or not predictor.n_side,
        f"{name} has no place for the {predictor.n_side} side feature(s): give it forward(x, side), and n_side",
    )
    count = 3 if len(job.examples.classes) == 2 else 2  # a square batch would hide a loss that broadcasts
    batch = job.examples.batch(job.folds[0].train[:count])
    with torch.no_grad():
        inputs, _ = predictor.inputs_of(batch)
        try:
            outputs = predictor.logits(batch)
        except (AssertionError, IndexError, RuntimeError, ValueError) as error:
            fix = "change transform.size or data.window_s, or choose another transform"
            message = f"the model cannot take this input, of shape {list(inputs.shape)} ({first_line(error)}): {fix}"
            raise InputMismatchError(message, getattr(model, "takes", "signal")) from error
    job.task.check_outputs(outputs, predictor)
    loaded = start_from(model, job.weights, predictor.transform)

    train_labels = job.examples.labels[job.folds[0].train]
    job.task.before_fit(predictor, train_labels)
    module = make_module(job, 0, predictor, loaded)
    job.task.check_loss(module.criterion)
    if job.loss and outputs.ndim == 2:
        _check_loss(module.criterion, outputs, batch["label"])
    job.optimization.configure(module, 10, (), job.training.max_epochs, module.mode)
    with known_messages_silenced(everything=True):  # the real one speaks for itself
        make_trainer(job.training, True, job.work, make_callbacks(job, 0))
    return [loading_note(model, loaded), *transfer_notes(predictor, job.weights)] if job.weights else []


def _check_loss(loss: object, outputs: torch.Tensor, labels: torch.Tensor) -> None:
    assert callable(loss)
    shapes = f"outputs {list(outputs.shape)} and labels {list(labels.shape)} of type {labels.dtype}"
    try:
        with warnings.catch_warnings(action="ignore"):  # of the shapes, before the error about them
            value = loss(outputs, labels)
    except (RuntimeError, ValueError, TypeError, IndexError) as error:
        raise EcgdlError(f"the loss cannot take {shapes} ({first_line(error)}): choose another") from error
    require(np.prod(getattr(value, "shape", 0)) == 1, "the loss must give one number for a batch, as a tensor")
