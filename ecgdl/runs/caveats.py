"""What a run must tell its user beyond the data and the split: leaks from earlier runs, and settings without effect."""

from pathlib import Path

import numpy as np
import pandas as pd

from ecgdl.data.database import Segment
from ecgdl.errors import some
from ecgdl.inference import saved
from ecgdl.inference.predictor import Predictor
from ecgdl.runs import trained_on
from ecgdl.runs.job import Job
from ecgdl.specs import LiveSpec, kind_of
from ecgdl.transforms.augment import Augmentation

_TRIAL_ARGUMENTS = ("fast_dev_run", "overfit_batches")


def subjects_seen_by(run: Path, database: str, segments: list[Segment]) -> set[str] | None:
    """Those who trained or validated that model, by their ids; None if it does not tell."""
    known = trained_on.of_model(run)
    if not (known.cohorts or known.public_parts):
        return None
    return known.ids_in(database) | {segment.subject for segment in segments if known.has_record(segment.record)}


def _seen_before(job: Job) -> list[str]:
    """Fine-tuning inherits the subjects that the earlier run learnt from."""
    if job.weights in (None, "imagenet"):
        return []
    start = Path(str(job.weights)).expanduser()
    tested = {subject for fold in job.folds for subject in job.examples.subjects[fold.test]}
    seen = subjects_seen_by(start, job.examples.name, job.segments)
    if shared := tested & (seen or set()):
        return [f"This run leaks: by id, {len(shared)} test subject(s) trained or validated the model it starts from."]
    return []


def _unmeasured(features: np.ndarray, records: pd.Series) -> list[str]:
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


def caveats(job: Job, features: np.ndarray | None, has_parameters: bool) -> list[str]:
    """`features` are an estimator's; a network has none."""
    training, validates = job.training, len(job.folds[0].val) > 0
    can_stop_early = validates and training.keep == "best"
    idle: dict[str, object] = {
        "calibrate (no validation part)": job.calibrate and not validates,
        "calibrate (a regression has no probabilities)": job.calibrate and job.examples.numeric,
        "trainer.patience (it needs a validation part and trainer.keep=best)": (
            training.patience is not None and not can_stop_early
        ),
    }
    if features is None:
        notes = _seen_before(job)
        for name in (name for name in _TRIAL_ARGUMENTS if training.arguments.get(name)):
            notes.append(f"With trainer.{name} the model learns from a few batches only, so its figures mean little.")
    else:
        notes = _unmeasured(features, job.examples.table["record"])
        for_networks = {
            "model.weights": job.weights,
            "augment": job.augmentation != Augmentation(noise_db=job.augmentation.noise_db),
            "loss": job.loss,
            "scheduler": job.optimization.scheduler,
            "callbacks": job.callbacks,
            "the transform's parameters stay as they start": has_parameters,
            **{f"trainer.{name}": True for name in training.arguments},
        }
        idle |= {f"{name} (not a network)": is_set for name, is_set in for_networks.items()}
    if job.label_fraction < 1:
        count = len(set(job.examples.subjects[job.folds[0].train]))
        notes.append(
            f"data.label_fraction keeps {count} training subjects. The validation part stays whole: with "
            "trainer.keep=best or calibrate, its labels are used too."
        )
        learnt = job.examples.membership[job.folds[0].train].any(0)
        if lost := [name for name, is_learnt in zip(job.examples.strata, learnt, strict=True) if not is_learnt]:
            notes.append(f"No training example is left of {some(lost)}: raise data.label_fraction.")
    if names := [name for name, is_set in idle.items() if is_set]:
        notes.append(f"Without effect here: {'; '.join(names)}.")
    return notes


def reloading_note(folder: Path, predictor: Predictor) -> list[str]:
    """An object that was given in Python may not come back from its class and plain attributes."""
    specs = {"model": predictor.blueprint.model, "transform": predictor.blueprint.transform}
    live = {name: spec.thing for name, spec in specs.items() if isinstance(spec, LiveSpec)}
    if not live or not predictor.is_network:
        return []
    try:
        saved.load(folder, trust=[kind_of(thing) for thing in live.values()])
    except Exception:
        arguments = ", ".join(f"{name}=..." for name in live)
        return [f"The saved model cannot be rebuilt from its class alone: load it with ecgdl.load(run, {arguments})."]
    return []
