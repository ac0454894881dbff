"""The saved model: `model.json` and `model.safetensors`. Loading one never runs code that came with it."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save_file
from torch import nn

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.files import atomic, write_json
from ecgdl.inference.assembly import CLASSIFIER, ENCODER
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.devices import choose_device
from ecgdl.inference.predictor import Predictor
from ecgdl.inference.shipped import model_folder, shipped_models
from ecgdl.inference.trust import Trusted
from ecgdl.models.estimators.scikit_learn import ScikitLearn
from ecgdl.specs import LiveSpec, describe
from ecgdl.version import __version__

FORMAT_VERSION = 3
_PLAIN_VERSION = 2  # a model that needs nothing of version 3 is written in this one, which earlier releases read


def save_weights(module: nn.Module, path: Path) -> None:
    # A copy of each, since safetensors refuses tensors that share memory, as tied weights do.
    tensors = {
        name: value.detach().to("cpu", memory_format=torch.contiguous_format, copy=True)
        for name, value in module.state_dict().items()
    }
    with atomic(path) as scratch:
        try:
            save_file(tensors, scratch)
        except SafetensorError as error:
            raise OSError(f"cannot write {path}: {first_line(error)}") from error
        scratch.chmod(path.parent.stat().st_mode & 0o666)  # safetensors writes for its owner alone


def save(module: nn.Module, blueprint: Blueprint, folder: Path, kind: str = CLASSIFIER) -> None:
    save_weights(module, folder / "model.safetensors")
    about: dict[str, Any] = {"format_version": FORMAT_VERSION, "ecgdl": __version__, "kind": kind, **asdict(blueprint)}
    of_version_3 = [
        (about, "output"),
        (about, "covariates"),
        (about["usage"], "remove_hum"),
        (about["usage"], "sustain_runs"),
        (about["windowing"], "band"),
        (about["windowing"], "notch"),
    ]
    if not any(settings[name] for settings, name in of_version_3):
        about["format_version"] = _PLAIN_VERSION
        for settings, name in of_version_3:
            del settings[name]
    if isinstance(module, Predictor):
        if isinstance(module.model, ScikitLearn) and isinstance(blueprint.model, LiveSpec):
            about["model"] = {"_target_": "ecgdl.models.ScikitLearn"}  # the stored objects describe themselves
        if module.thresholds:
            about["operating_point"] = {"sensitivity": module.sensitivity, "thresholds": module.thresholds}
    write_json(folder / "model.json", about)


def _read(run: str | Path, *kinds: str) -> tuple[Blueprint, dict[str, Any]]:
    path = model_folder(run) / "model.json"
    if not path.is_file():
        is_hidden = str(run) in shipped_models()
        other = "rename this one, which hides the shipped model" if is_hidden else "a name that `ecgdl models` lists"
        raise EcgdlError(f"{run} holds no model.json: give the folder of a finished run, or {other}")
    try:
        about: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version = about["format_version"]
        require(version <= FORMAT_VERSION, f"{path} has format version {version}: upgrade ecgdl to read it")
        if kinds and about["kind"] not in kinds:
            raise EcgdlError(f"{run} holds a {about['kind']}, and a {kinds[0]} is needed here")
        return Blueprint.from_json(about), about
    except EcgdlError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise EcgdlError(f"{path} is damaged ({first_line(error)}): copy the run folder again") from error


def read_blueprint(run: str | Path, kind: str | None = None) -> Blueprint:
    return _read(run, *([kind] if kind else []))[0]


def load_weights(module: nn.Module, path: Path) -> None:
    try:
        tensors = load_file(path)
    except (OSError, SafetensorError) as error:
        raise EcgdlError(f"{path} is missing or damaged ({first_line(error)}): copy the run folder again") from error
    try:
        module.load_state_dict(tensors)
    except RuntimeError as error:
        cause = str(error).splitlines()[-1].strip()[:200]
        raise EcgdlError(
            f"{path} does not fit the model ({cause}). Either it is damaged, or the model's class has changed or needs "
            "other arguments: restore it, or pass the object to ecgdl.load as model="
        ) from error


def load(
    run: str | Path,
    trust: Sequence[Any] = (),
    *,
    model: nn.Module | None = None,
    transform: nn.Module | None = None,
    device: str = "cpu",
) -> Predictor:
    """Loads the model of a run folder, ready to predict.

    Args:
        run: The folder of a finished run, or the name of a shipped model, as in `"twelve_lead"`.
        trust: Classes of your own that the model's description may name, or their names, as in `"mine.Net"`.
        model: A network to load the weights into, for a run that was given an object which cannot be rebuilt from its
            class alone. It is copied.
        transform: The same for the transform.
        device: `cpu`, `cuda`, `cuda:N`, `mps` or `auto`.

    Example:
        >>> model = ecgdl.load("my_run", trust=[Net])
        >>> model.predict("next.edf").probabilities
    """
    blueprint, about = _read(run, CLASSIFIER, ENCODER)
    if model is not None:
        blueprint = replace(blueprint, model=describe(model))
    if transform is not None:
        blueprint = replace(blueprint, transform=describe(transform))
    trusted = Trusted(trust)
    try:
        predictor = Predictor(blueprint, trusted)
        predictor.kind = about["kind"]
        point = about.get("operating_point", {})
        predictor.sensitivity = point.get("sensitivity")
        predictor.thresholds = point.get("thresholds", {})
    except (KeyError, TypeError, AttributeError) as error:
        raise EcgdlError(f"model.json in {run} is damaged ({first_line(error)}): copy the run folder again") from error
    load_weights(predictor, model_folder(run) / "model.safetensors")
    if isinstance(predictor.model, ScikitLearn):
        predictor.model.restore(trusted.allows_stored_type)
    return predictor.eval().place_on(choose_device(device))
