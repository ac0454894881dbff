"""`resume=RUN`: the configuration of an unfinished run, taken from its folder."""

import json
import logging
import os
import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from ecgdl.aliases import current_target
from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.files import fingerprint, flatten, write_json
from ecgdl.runs.config import Config, keys_of, read_option
from ecgdl.runs.provenance import CONF, RUN_FORMAT
from ecgdl.specs import LiveSpec, specs_in

if TYPE_CHECKING:
    from ecgdl.data.examples import Examples

log = logging.getLogger(__name__)

_MAY_CHANGE = (
    *("resume", "data_root", "data.num_workers"),
    *("trainer.accelerator", "trainer.devices", "trainer.checkpoint_every"),
)


def _from_version_1(config: Config) -> Config:
    """It had no tasks, losses, schedulers, callbacks or loggers, and split without regard to twins."""
    defaults = read_option("config")
    for name in ("task", "loss", "scheduler", "callbacks", "logger", "sensitivity"):
        config[name] = defaults[name]
    config["data"] = {**config["data"], "num_workers": 0, "group_twins": False}
    config["report"] = {**config["report"], "by": None}
    for spec in specs_in(config):
        spec["_target_"] = current_target(spec["_target_"])
    return config


def _read(folder: Path) -> tuple[Config, str]:
    path = folder / "config.yaml"
    try:
        config = yaml.safe_load(path.read_text(encoding="utf-8"))
        command, version = config.pop("command"), config.pop("format_version", 1)
        require(version <= RUN_FORMAT, f"it has format version {version}, which needs a newer ecgdl")
        config = _from_version_1(config) if version == 1 else config
        config.setdefault("linear_probe", False)
        config.setdefault("predict", read_option("config")["predict"])
        config["data"].setdefault("label_fraction", 1.0)
        config["data"].setdefault("balance_subjects", 0.0)
    except (yaml.YAMLError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise EcgdlError(f"{path} cannot be resumed ({first_line(error)}): start the run again") from error
    return {key: value for key, value in config.items() if key not in ("versions", "git_commit")}, command


def _refuse_foreign_code(config: Config, given: Config, folder: Path) -> None:
    """The folder may be someone else's, so it can name only what this installation or this command names."""
    texts = (file.read_text(encoding="utf-8") for file in CONF.rglob("*.yaml"))
    allowed = {name for text in texts for name in re.findall(r"_target_: ([\w.]+)", text)}
    for spec in specs_in(given):
        allowed |= {spec["_target_"], current_target(spec["_target_"])}
    foreign = sorted({str(spec["_target_"]) for spec in specs_in(config)} - allowed)
    require(
        not foreign,
        f"refusing to run {', '.join(foreign)} from {folder / 'config.yaml'}: if it is yours, repeat its overrides too",
    )


def stored_config(folder: Path, given: Config, overrides: list[str]) -> tuple[Config, str]:
    """The run's configuration and its command. `given` is what this command alone would run."""
    config, command = _read(folder)
    _refuse_foreign_code(config, given, folder)
    stored, wanted, keys = flatten(config), flatten(given), keys_of(overrides)
    for key in set(keys) & set(_MAY_CHANGE):
        group, _, name = key.rpartition(".")
        (config[group] if group else config)[name] = (given[group] if group else given)[name]
    # Repeating the whole first command is fine. Of anything else, each override must name what the run has already.
    compared = [key for key in stored if wanted.get(key) not in (None, "auto") and key not in _MAY_CHANGE]
    has_no_new_key = set(keys) <= set(keys_of(shlex.split(command)))
    repeated = has_no_new_key and all(wanted[key] == stored[key] for key in compared)
    for key, item in zip(keys, overrides, strict=True):
        same = wanted[key] == stored.get(key) if key in wanted else item in shlex.split(command) or repeated
        require(
            same or key in _MAY_CHANGE or _is_unchanged_group(key, wanted, stored),
            f"a resumed run keeps its {key}: leave out {item}, or fine-tune with model.weights=RUN",
        )
    for group, settings in given.items():  # objects cannot be stored, so they are given again
        if any(isinstance(spec, LiveSpec) for spec in specs_in(settings)):
            config[group] = settings
    return config, command


def _is_unchanged_group(group: str, wanted: Config, stored: Config) -> bool:
    keys = [key for key in wanted if key.startswith(f"{group}.")]
    return bool(keys) and all(wanted[key] == stored.get(key) for key in keys)


def enter_working_directory(folder: Path) -> None:
    """The run's relative paths count from where it was started."""
    path = folder / "checkpoints/started.json"
    if path.is_file() and Path(start := json.loads(path.read_text(encoding="utf-8"))["working_directory"]).is_dir():
        os.chdir(start)


def pin(work: Path, examples: "Examples", code: str, resumes: bool) -> None:
    """Notes which examples and own code a run starts with, and refuses to resume it on other examples."""
    path = work / "started.json"
    sample = examples.signal[:: 1 + len(examples) // 64].round(3)
    data = fingerprint(examples.table["record"].tolist(), examples.labels.tolist(), fingerprint(sample.tobytes()))
    if resumes and path.is_file():
        started = json.loads(path.read_text(encoding="utf-8"))
        require(started["data"] == data, "the data has changed since this run started: start it again")
        if started.get("code", code) != code:  # perhaps to fix what stopped it
            log.warning("Your own code has changed since this run started. Its earlier epochs are of the old code.")
    write_json(path, {"data": data, "code": code, "working_directory": os.getcwd()})
