"""From Hydra's configuration to plain settings: resolved, with live objects in their places."""

import json
from collections.abc import Iterable
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.runs.provenance import CONF
from ecgdl.specs import Spec, describe, locate, parameters

Config = dict[str, Any]

_DEFAULT_OPTIONS = {"data": "synthetic", "transform": "cwt", "model": "alexnet", "split": "subject"}


def keys_of(overrides: Iterable[str]) -> list[str]:
    """The key that each override sets."""
    return [item.partition("=")[0].lstrip("+~") for item in overrides]


def read_option(name: str) -> Config:
    """One of the package's own YAML files, as it stands."""
    return yaml.safe_load((CONF / f"{name}.yaml").read_text(encoding="utf-8"))


def resolve(cfg: DictConfig) -> Config:
    """The configuration as plain values, with every interpolation filled in."""
    try:
        config: Any = OmegaConf.to_container(cfg, resolve=True, throw_on_missing=True)
    except MissingMandatoryValue as error:
        raise EcgdlError(f"{error.full_key} is needed: add {error.full_key}=... to the command") from error
    except OmegaConfBaseException as error:
        raise EcgdlError(first_line(error)) from error
    return config


def as_yaml(config: Config) -> str:
    """The text of config.yaml."""
    return OmegaConf.to_yaml(json.loads(json.dumps(config, default=str)))


def drop_inherited(config: Config, overrides: list[str]) -> None:
    """Removes the keys that were meant for another class, after an override such as `model._target_=mine.Net`."""
    keys = keys_of(overrides)
    common = {*read_option("config")["data"], "weights", "_target_"}
    for group, default in _DEFAULT_OPTIONS.items():
        settings = config[group]
        if f"{group}._target_" not in keys or settings["_target_"] == "live":
            continue
        target = locate(settings["_target_"])
        inherited = [name for name in settings if not any(f"{key}.".startswith(f"{group}.{name}.") for key in keys)]
        is_default = not {group, "experiment", "method"} & set(keys)
        is_foreign = group in ("model", "transform") and not (hasattr(target, "takes") or hasattr(target, "gives"))
        for name in set(inherited) - common:
            if name not in parameters(target) or (is_default and is_foreign):
                del settings[name]
        if group == "data" and is_default and settings["_target_"] != read_option(f"data/{default}")["_target_"]:
            unset = {"fs": None, "window_s": None, "leads": "auto"}
            settings.update({name: value for name, value in unset.items() if name in inherited})


def insert_live(config: Config, live: dict[str, Any]) -> None:
    """Puts the objects that were given in Python in the places of their groups."""
    for group, thing in live.items():
        if group == "callbacks":
            given = {f"{type(item).__name__}{k}": describe(item, shared=True) for k, item in enumerate(thing)}
            config[group] = (config[group] or {}) | given
            continue
        spec = describe(thing, shared=group in ("data", "loss", "task"))
        if group == "data" and not callable(thing):
            spec.clear()
            spec["_target_"] = "live"
        spec.update({name: value for name, value in config[group].items() if name != "_target_"})
        config[group] = spec


def named_specs(group: str, settings: Config | None) -> list[Spec]:
    """The descriptions in `callbacks` or `logger`: one under each name, or one that is the group itself."""
    settings = settings or {}
    if settings.get("_target_"):
        return [settings]
    specs = {name: spec for name, spec in settings.items() if spec is not None}
    for name, spec in specs.items():
        require(isinstance(spec, dict) and spec.get("_target_"), f"{group}.{name} needs +{group}.{name}._target_=CLASS")
    return list(specs.values())


def optional_spec(group: str, settings: Config | None) -> Spec | None:
    """The description in a group; None where the group is left to its default."""
    if settings and settings.get("_target_"):
        return settings
    if stray := sorted(set(settings or {}) - {"_target_"}):
        name = stray[0]
        raise EcgdlError(f"{group}.{name} has nothing to apply to: choose {group}=OPTION, or set {group}._target_")
    return None
