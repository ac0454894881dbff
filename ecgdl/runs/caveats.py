"""What a run must tell its user beyond the data, the split and leaks: settings without effect, and what is missing."""

from pathlib import Path

import numpy as np
import pandas as pd

from ecgdl.data.covariates import Covariate
from ecgdl.data.examples import Examples
from ecgdl.errors import some
from ecgdl.inference import saved
from ecgdl.inference.predictor import Predictor
from ecgdl.inference.shipped import model_folder
from ecgdl.runs.job_parts import Learning, Sampling
from ecgdl.specs import LiveSpec, kind_of
from ecgdl.training.settings import Training
from ecgdl.transforms.augment import Augmentation

_TRIAL_ARGUMENTS = ("fast_dev_run", "overfit_batches")


def unmeasured_notes(features: np.ndarray, records: pd.Series) -> list[str]:
    """Counts the examples that lack some of an estimator's `[examples, ...]` features."""
    lacking = np.isnan(features).reshape(len(features), -1)
    if not lacking.any():
        return []
    lacks_all = lacking.all(1)
    none = f", and {lacks_all.sum()} have none ({some(records[lacks_all].unique())})" if lacks_all.any() else ""
    advice = " A longer data.window_s may help." if lacks_all.mean() > 0.05 else ""
    return [
        f"{lacking.any(1).sum()} of {len(features)} examples lack a feature that could not be measured{none}. "
        f"The training mean stands in for it.{advice}"
    ]


def trainer_notes(training: Training, resumes: bool) -> list[str]:
    """Says when a network's training is a mere trial, or cannot be resumed exactly."""
    notes = [
        f"With trainer.{name} the model learns from a few batches only, so its metrics mean little."
        for name in _TRIAL_ARGUMENTS
        if training.arguments.get(name)
    ]
    if resumes and not training.is_repeatable:
        notes.append(
            f"On {training.device.type} some operations sum in no fixed order, so this run may end slightly apart "
            "from an unbroken one. A run that starts with +trainer.deterministic=true refuses such operations."
        )
    return notes


def label_fraction_notes(examples: Examples, train: np.ndarray) -> list[str]:
    """Says what `data.label_fraction` has left of a training part."""
    count = len(set(examples.subjects[train]))
    notes = [
        f"data.label_fraction keeps {count} training subjects. The validation part stays whole: with "
        "trainer.keep=best or calibrate, its labels are used too."
    ]
    is_learnt = examples.membership[train].any(0)
    if lost := [name for name, learnt in zip(examples.strata, is_learnt, strict=True) if not learnt]:
        notes.append(f"No training example is left of {some(lost)}: raise data.label_fraction.")
    return notes


def covariate_notes(examples: Examples, by_fold: list[list[Covariate]]) -> list[str]:
    """Says how the first fold's model reads its covariates, and which values any fold's model does not know."""
    described = []
    notes = []
    for versions in zip(*by_fold, strict=True):
        first = versions[0]
        cells = examples.attribute(first.name)
        gaps = int((cells == "").sum())
        described.append(f"{first}, missing in {gaps} of {len(cells)} examples" if gaps else str(first))
        if unseen := {cell for covariate in versions for cell in covariate.unseen(cells)}:
            notes.append(f"To a model that was not trained on it, the {first.name} {some(unseen)} counts as missing.")
    return [f"Covariates: {'; '.join(described)}.", *notes] if described else []


def source_notes(examples: Examples) -> list[str]:
    """Says what the sources of combined data have been brought to."""
    if not any(segment.origin for segment in examples.segments):
        return []
    windowing = examples.windowing
    leads = windowing.lead_slots or windowing.leads
    named = f"the lead(s) {', '.join(leads)}" if isinstance(leads, list) else "each file's first lead"
    return [
        f"All sources give windows of {windowing.window_s:g} s at {windowing.fs:g} Hz, with {named}. "
        "data.window_s, data.fs and data.leads change that."
    ]


def filter_notes(examples: Examples, weights: str | None) -> list[str]:
    """Says if the model that a network starts from has learnt from recordings that were filtered otherwise."""
    if not weights or not (model_folder(str(weights)) / "model.json").is_file():
        return []
    before = saved.read_blueprint(str(weights)).windowing.filters
    now = examples.windowing.filters
    if before == now:
        return []
    return [f"The starting model has learnt with {before or 'no filter'}, and this one has {now or 'none'}."]


def idle_settings(training: Training, *, calibrate: bool, validates: bool, numeric: bool) -> list[str]:
    """The settings that have no effect with these parts and labels, each with the reason."""
    idle = []
    if calibrate and not validates:
        idle.append("calibrate (no validation part)")
    if calibrate and numeric:
        idle.append("calibrate (a regression has no probabilities)")
    can_stop_early = validates and training.keep == "best"
    if training.patience is not None and not can_stop_early:
        idle.append("trainer.patience (it needs a validation part and trainer.keep=best)")
    return idle


def network_settings(
    learning: Learning, sampling: Sampling, *, weighs_sources: bool, transform_has_parameters: bool
) -> list[str]:
    """The settings that have no effect on a classical estimator, each with the reason."""
    augmentation = sampling.augmentation
    is_set = {
        "model.weights": learning.weights,
        "augment": augmentation != Augmentation(noise_db=augmentation.noise_db) or sampling.mixup,
        "data.weights": weighs_sources,
        "loss": learning.loss,
        "scheduler": learning.optimization.scheduler,
        "callbacks": learning.callbacks,
        "the transform's parameters stay as they start": transform_has_parameters,
        **{f"trainer.{name}": True for name in learning.training.arguments},
    }
    return [f"{name} (not a network)" for name, value in is_set.items() if value]


def reloading_note(folder: Path, predictor: Predictor) -> list[str]:
    """Says how to load a model whose objects, given in Python, do not come back from their classes alone."""
    live = {name: spec.thing for name, spec in vars(predictor.blueprint).items() if isinstance(spec, LiveSpec)}
    objects = [name for name in ("model", "transform") if name in live]
    if not objects or not predictor.is_network:
        return []
    try:
        saved.load(folder, trust=[kind_of(thing) for thing in live.values()])
    except Exception:
        arguments = ", ".join(f"{name}=..." for name in objects)
        return [f"The saved model cannot be rebuilt from its class alone: load it with ecgdl.load(run, {arguments})."]
    return []
