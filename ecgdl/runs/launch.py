"""Hands a command's arguments to Hydra, and puts its errors in a line."""

import difflib
import itertools
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.files import fingerprint
from ecgdl.runs.help import with_help
from ecgdl.runs.provenance import CONF

_PLUGIN_EXTRAS = {"joblib": "joblib", "submitit_slurm": "slurm", "submitit_local": "slurm", "optuna": "optuna"}
_PATH_KEY = re.compile(r"(^|[._])(path|dir|root|weights|resume)$")


def quoted(text: object) -> str:
    """Quotes a text as one value of an override, whatever is in it."""
    escaped = re.sub(r"(\\*)('|\Z)", lambda found: 2 * found[1] + ("\\'" if found[2] else ""), str(text))
    return f"'{escaped}'"


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_override(override)
    except HydraException:
        return False
    return True


def _readable(item: str) -> str:
    """Quotes what Hydra's grammar cannot read: it has no letters beyond ASCII, and few of the signs of paths."""
    key, is_override, value = item.partition("=")
    if not is_override or key.startswith("-") or value.startswith(("'", '"')):
        return item
    if not value.isascii():
        pieces = re.split(r"([][,{}:])" if value.startswith("{") else r"([][,])", value)
        pieces = [piece if piece.isascii() or piece.startswith("'") else quoted(piece) for piece in pieces]
        item = f"{key}={''.join(pieces)}"
    return f"{key}={quoted(value)}" if _PATH_KEY.search(key) and not _parses(item) else item


def _reworded(error: HydraException) -> str:
    """The error in a line. Hydra's messages run to a page, and for a mistyped key advise adding it with '+'."""
    text = str(error)
    if found := re.search(r"Could not find '([\w/]+)/([^']*)'", text):
        group, option = found.groups()
        if group.startswith("hydra/") and option in _PLUGIN_EXTRAS:
            return f"{group}={option} needs an extra: pip install 'ecgdl[{_PLUGIN_EXTRAS[option]}]'"
        options = re.search(r"Available options in .*:\n((?:\t.*\n)+)", text + "\n")
        choices = ", ".join(options[1].split()) if options else "--help"
        return f"unknown {group} {option!r}: choose from {choices}; or give the folder of your own with --config-dir"
    if found := re.search(r"Could not override '([^']*)'", text):
        key = found[1]
        texts = (path.read_text(encoding="utf-8") for path in CONF.rglob("*.yaml"))
        names = {name for text in texts for name in re.findall(r"(?m)^[ -]*(\w+):", text)}
        words = [(difflib.get_close_matches(word, names, 1, 0.7) or [word])[0] for word in key.split(".")]
        guess = f" Did you mean {'.'.join(words)}?" if ".".join(words) != key else ""
        return f"{key} is no setting of this run.{guess} --help lists them; +{key}=... adds a new one"
    if "Ambiguous value" in text:
        return f"{first_line(error)}: add -m to sweep over the values, or write a list as [a,b]"
    return f"{first_line(error)} (an override is key=value; quote a value with spaces, commas or '=': \"key='value'\")"


def _flags_last(argv: list[str]) -> list[str]:
    """Moves the flags behind the overrides, since argparse takes none between them."""
    flags: list[str] = []
    overrides: list[str] = []
    for item in argv:
        is_override = item.startswith("~") or ("=" in item and not item.startswith("-"))
        if is_override:
            overrides.append(item)
        else:
            flags.append(item)
    for before, item in zip(["", *flags], flags, strict=False):
        is_flag_or_its_value = item.startswith("-") or before.startswith("-")
        require(is_flag_or_its_value, f"{item!r} is no override: write key=value, with no blank around the '='")
    return [*overrides, *flags]


def _with_folders(argv: list[str]) -> list[str]:
    """Adds the folder of a resumed run; and that of a sweep, to which people give hydra.run.dir as well."""
    values = {key: value for key, _, value in (item.partition("=") for item in argv)}
    if values.get("resume", "null") != "null":
        folder = Path(values["resume"].strip("'\"")).expanduser().absolute()
        fix = "give the folder that holds config.yaml"
        require((folder / "config.yaml").is_file(), f"resume={values['resume']}: no run there: {fix}")
        rest = [item for item in argv if not item.startswith(("resume=", "hydra.run.dir="))]
        return [*rest, f"resume={quoted(folder)}", f"hydra.run.dir={quoted(folder)}", "hydra.mode=RUN"]
    if "hydra.run.dir" in values and "hydra.sweep.dir" not in values:
        return [*argv, f"hydra.sweep.dir={values['hydra.run.dir']}"]
    return argv


def _new_run_id() -> str:
    """A name that no folder under outputs/ has. A notebook can start two runs within a second."""
    stamp = f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{os.getpid()}"
    names = itertools.chain([stamp], (f"{stamp}_{n}" for n in itertools.count(2)))
    return next(name for name in names if not Path("outputs", name).exists())


def _sweep_id(argv: list[str], live_digest: str) -> str:
    """The same command finds its earlier folder by it, and skips the jobs that finished there."""
    settings = sorted(item for item in argv if not item.startswith(("-", "hydra")))
    if live_digest:
        settings.append(live_digest)
    return fingerprint(settings)[:8]


@contextmanager
def _hydra_state(argv: list[str], variables: dict[str, str]) -> Iterator[None]:
    """Sets what Hydra reads, and puts it back: the caller may be a notebook, or a Hydra program itself."""
    old_argv = sys.argv
    old_variables = {name: os.environ.get(name) for name in variables}
    old_hydra = GlobalHydra.instance().hydra
    old_config = HydraConfig.instance().cfg
    sys.argv = [(old_argv or [""])[0], *argv]
    os.environ.update(variables)
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        sys.argv = old_argv
        GlobalHydra.instance().hydra = old_hydra
        HydraConfig.instance().cfg = old_config
        for name, value in old_variables.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


def launch(job: Callable[[DictConfig], Any], argv: list[str], program: list[str], live_digest: str = "") -> None:
    """Calls `job` with the configuration, or with each one of a sweep.

    Args:
        job: Runs one configuration.
        argv: Overrides and Hydra's flags.
        program: The start of a command that repeats this one.
        live_digest: Of the objects that were given in Python, which tell one sweep from another as the overrides do.
    """
    argv = with_help(argv)
    failures: list[Exception] = []

    @hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
    def train(cfg: DictConfig) -> Any:
        try:
            return job(cfg)
        except Exception as error:
            if HydraConfig.get().mode is RunMode.MULTIRUN:
                raise
            failures.append(error)  # Hydra would print a line of its own first
            return None

    variables = {
        "ECGDL_COMMAND": shlex.join([*program, *argv]),
        "ECGDL_RUN_ID": _new_run_id(),
        "ECGDL_SWEEP_ID": _sweep_id(argv, live_digest),
        "HYDRA_FULL_ERROR": "1",  # so that the error comes here
    }
    arguments = _flags_last([_readable(item) for item in _with_folders(argv)])
    with _hydra_state(arguments, variables):
        try:
            train()
        except HydraException as error:
            raise EcgdlError(_reworded(error)) from error
    if failures:
        raise failures[0]
