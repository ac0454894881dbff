"""`resume=RUN`: the configuration of an unfinished run, taken from its folder."""

import json
import logging
import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from ecgdl.aliases import current_target
from ecgdl.code_digest import NoDigest
from ecgdl.errors import EcgdlError, first_line, require, some
from ecgdl.files import fingerprint, flatten, write_json
from ecgdl.runs.config import Config, keys_of, read_option
from ecgdl.runs.provenance import RUN_FORMAT
from ecgdl.runs.resume_trust import untrusted
from ecgdl.specs import LiveSpec, specs_in

if TYPE_CHECKING:
    from ecgdl.data.examples import Examples

log = logging.getLogger(__name__)

STARTED = "started.json"

_MAY_CHANGE = (
    "resume",
    "data_root",
    "data.num_workers",
    "trainer.accelerator",
    "trainer.devices",
    "trainer.checkpoint_every",
)
_PATH_KEY = re.compile(r"(path|dir|folder|root|weights|run)$")


def _from_version_1(config: Config) -> Config:
    """Fills in what version 1 lacked: tasks, losses, schedulers, callbacks, loggers, and regard to twins."""
    defaults = read_option("config")
    for name in ("task", "loss", "scheduler", "callbacks", "logger", "sensitivity"):
        config[name] = defaults[name]
    config["data"] = {**config["data"], "num_workers": 0, "group_twins": False}
    config["report"] = {**config["report"], "by": None}
    for spec in specs_in(config):
        spec["_target_"] = current_target(spec["_target_"])
    return config


def _read(folder: Path) -> tuple[Config, str]:
    """Returns the configuration and the command. It is plain YAML: no interpolation in it is ever resolved."""
    path = folder / "config.yaml"
    try:
        config = yaml.safe_load(path.read_text(encoding="utf-8"))
        command = config.pop("command")
        version = config.pop("format_version", 1)
        require(version <= RUN_FORMAT, f"it has format version {version}, which needs a newer ecgdl")
        if version == 1:
            config = _from_version_1(config)
        config.setdefault("linear_probe", False)
        config.setdefault("predict", read_option("config")["predict"])
        config["data"].setdefault("label_fraction", 1.0)
        config["data"].setdefault("balance_subjects", 0.0)
    except (yaml.YAMLError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise EcgdlError(f"{path} cannot be resumed ({first_line(error)}): start the run again") from error
    return {key: value for key, value in config.items() if key not in ("versions", "git_commit")}, command


def _is_unchanged_group(group: str, wanted: Config, stored: Config) -> bool:
    keys = [key for key in wanted if key.startswith(f"{group}.")]
    return bool(keys) and all(wanted[key] == stored.get(key) for key in keys)


def _require_same_settings(stored: Config, wanted: Config, overrides: list[str], first_overrides: list[str]) -> None:
    """Refuses an override that would change the run's settings. Repeating the whole first command is fine."""
    keys = keys_of(overrides)
    compared = [key for key in stored if wanted.get(key) not in (None, "auto") and key not in _MAY_CHANGE]
    has_no_new_key = set(keys) <= set(keys_of(first_overrides))
    is_repeated = has_no_new_key and all(wanted[key] == stored[key] for key in compared)
    for key, item in zip(keys, overrides, strict=True):
        is_same = wanted[key] == stored.get(key) if key in wanted else item in first_overrides or is_repeated
        require(
            is_same or key in _MAY_CHANGE or _is_unchanged_group(key, wanted, stored),
            f"a resumed run keeps its {key}: leave out {item}, or fine-tune with model.weights=RUN",
        )


def stored_config(folder: Path, given: Config, overrides: list[str]) -> tuple[Config, str]:
    """The run's configuration and its command. `given` is what this command alone would run."""
    config, command = _read(folder)
    foreign = untrusted(config, given)
    require(
        not foreign,
        f"refusing to run {some(foreign)} from {folder / 'config.yaml'}: if it is yours, repeat its overrides too",
    )
    _require_same_settings(flatten(config), flatten(given), overrides, shlex.split(command))
    for key in set(keys_of(overrides)) & set(_MAY_CHANGE):
        group, _, name = key.rpartition(".")
        if group:
            config[group][name] = given[group][name]
        else:
            config[name] = given[name]
    for group, settings in given.items():  # objects cannot be stored, so they are given again
        if any(isinstance(spec, LiveSpec) for spec in specs_in(settings)):
            config[group] = settings
    return config, command


def _started(work: Path) -> dict[str, Any]:
    path = work / STARTED
    try:
        return dict(json.loads(path.read_text(encoding="utf-8"))) if path.is_file() else {}
    except (ValueError, TypeError) as error:
        raise EcgdlError(f"{path} is damaged ({first_line(error)}): start the run again") from error


def _relative_paths(config: Config, start: Path) -> Iterator[tuple[Config, str]]:
    """The settings that name something in the folder `start`: each as the mapping that holds it, and its key."""
    places = [(config, "data_root"), (config["model"], "weights")]
    places += [(spec, key) for spec in specs_in(config["data"]) for key in spec if key not in ("_target_", "reader")]
    for settings, key in places:
        value = settings.get(key)
        is_there = os.path.exists if _PATH_KEY.search(key) else os.path.isfile
        if isinstance(value, str) and value and is_there(start / value):
            yield settings, key


@contextmanager
def paths_as_at_start(config: Config, folder: Path, overridden: list[str]) -> Iterator[None]:
    """Within it, the relative paths of the run's data and weights count from where the run was started.

    The process does not go there, since Python would then import from a directory that the run folder has chosen.
    """
    start = Path(str(_started(folder / "checkpoints").get("working_directory", "."))).absolute()
    found = [] if start == Path.cwd() else list(_relative_paths(config, start))
    originals = [(settings, key, settings[key]) for settings, key in found if key not in overridden]
    for settings, key, value in originals:
        settings[key] = str(start / value)
    try:
        yield
    finally:
        for settings, key, value in originals:
            settings[key] = value


def _data_digest(examples: "Examples") -> str:
    sample = examples.signal[:: 1 + len(examples) // 64].round(3)
    return fingerprint(examples.table["record"].tolist(), examples.labels.tolist(), fingerprint(sample.tobytes()))


def require_same_start(work: Path, examples: "Examples", attributes: str, code: str) -> None:
    """Refuses to resume on other examples. Changed code gets a note, since it may fix what stopped the run."""
    started = _started(work)
    data = _data_digest(examples)
    is_same = started.get("data", data) == data and started.get("attributes", attributes) == attributes
    require(is_same, "the data has changed since this run started: start it again")
    if isinstance(code, NoDigest):
        log.warning("It cannot be told whether your own code has changed since this run started.")
    elif started.get("code", code) != code:
        log.warning("Your own code has changed since this run started. Its earlier epochs are of the old code.")


def note_start(work: Path, examples: "Examples", attributes: str, code: str) -> None:
    """Notes which examples, `Job.attribute_digest` and code a run has, and the directory in which it first started."""
    directory = _started(work).get("working_directory", os.getcwd())
    digests = {"data": _data_digest(examples), "attributes": attributes, "code": code}
    write_json(work / STARTED, digests | {"working_directory": directory})
