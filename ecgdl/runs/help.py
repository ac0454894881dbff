"""The text of `ecgdl train --help`: each option with a line on what it is for, and the present settings.

An option's line is the first comment of its YAML file, in the package or in a user's `--config-dir` alike. A line that
starts with `Recipe:` or `Same as` moves to the foot of its group, and one that starts with `Internal:` is not shown.
"""

import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

WIDTH = 120
RECIPE = "Recipe:"
OTHER_NAME = "Same as "
INTERNAL = "Internal:"

# In the order in which a newcomer needs them.
GROUPS = {
    "experiment": "a whole study, which sets the groups below",
    "data": "the recordings and their labels",
    "split": "who is trained on, and who is tested",
    "transform": "what the model sees: features, an image, a signal or spectra",
    "model": "the network or classical estimator; it must take what the transform gives",
    "model/member": "the networks of model=ensemble",
    "task": "what is learnt; by default it follows from the labels",
    "loss": "what training minimises; by default the task's",
    "optimizer": "how a network's weights are updated",
    "scheduler": "how the learning rate changes",
    "trainer": "where it runs; trainer.patience=N stops early",
    "callbacks": "additions to training; several as [a,b]",
    "logger": "where the curves go, beside TensorBoard; several as [a,b]",
    "debug": "short runs that find a fault",
    "method": "a transform with its model, for the modwt_* experiments",
    "sweep": "a table of a paper, run by run",
}

_INTRODUCTION = """\
Train and score an ECG model. Research software, not a medical device.

  ecgdl train                                    simulated ECGs, with nothing to download
  ecgdl train data=folder data.path=FOLDER       your own recordings, with a sub-folder for each class
  ecgdl train transform=waveform model=resnet1d  group=option chooses from the lists below
  ecgdl train trainer.max_epochs=20              key=value changes one of the settings at the end
  ecgdl train -m seed=0,1,2                      a sweep, which ends in one table

In a checkout, `python train.py` is the same. A * marks what this command has chosen."""

_ENDING = """\
Choices before --help change these settings, as in `ecgdl train model=svm --help`. docs/configuration.md explains them.
--config-dir FOLDER adds options of your own, --cfg job prints the settings as YAML, --hydra-help lists all flags."""


def purpose_of(path: Path) -> str:
    """The first line of the comment that opens a YAML file; empty if there is none."""
    for line in path.read_text(encoding="utf-8-sig", errors="replace").splitlines():
        if line.strip() and not line.startswith("#"):
            break
        text = line.lstrip("#").strip()
        if text and not text.startswith("@package"):
            return text
    return ""


def options_in(folders: Iterable[Path]) -> dict[str, dict[str, str]]:
    """The purpose of each option, by group. Of two files of one name the first counts, as it does for Hydra."""
    groups: dict[str, dict[str, str]] = {group: {} for group in GROUPS}
    for folder in folders:
        for path in sorted(folder.glob("*/**/*.yaml")):
            group = path.parent.relative_to(folder)
            is_run_folder = (path.parent / "splits.csv").exists()
            if group.parts[0] == "hydra" or group.parts[0].startswith(".") or is_run_folder:
                continue
            groups.setdefault(group.as_posix(), {}).setdefault(path.stem, purpose_of(path))
    return groups


def _wrapped(label: str, text: str, column: int) -> str:
    """`text` from `column` on, with `label` before its first line."""
    if not text:
        return label
    return textwrap.fill(
        text,
        width=WIDTH,
        initial_indent=f"{label} ".ljust(column),
        subsequent_indent=" " * column,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _group_text(group: str, purposes: Mapping[str, str], chosen: object) -> str:
    names = sorted(purposes)
    if group in ("transform", "model"):  # their lines start with the kind of input, by which the two must match
        names.sort(key=lambda name: purposes[name].partition(":")[0])
    recipes = [name for name in names if purposes[name].startswith(RECIPE)]
    other_names = [name for name in names if purposes[name].startswith(OTHER_NAME)]
    listed = [name for name in names if not purposes[name].startswith((RECIPE, OTHER_NAME, INTERNAL))]

    column = max(map(len, listed), default=0) + 6
    lines = [f"{group}=  {GROUPS.get(group, '')}".rstrip()]
    for name in listed:
        mark = "*" if name == chosen else " "
        lines.append(_wrapped(f"  {mark} {name}", purposes[name], column))
    if recipes:
        lines.append(_wrapped("", f"(to train the shipped models: {', '.join(recipes)})", column=4))
    if other_names:
        meanings = [f"{name} is {purposes[name].removeprefix(OTHER_NAME).rstrip('.')}" for name in other_names]
        lines.append(_wrapped("", f"({'; '.join(meanings)})", column=4))
    return "\n".join(lines)


def _as_typed(value: Any) -> str:
    """A value as it would stand in an override."""
    if isinstance(value, list):
        return f"[{','.join(map(_as_typed, value))}]"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _overrides(key: str, value: Any) -> Iterator[str]:
    """`key=value`, or one such for each setting that is nested in the value."""
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _overrides(f"{key}.{name}", part)
    else:
        yield f"{key}={_as_typed(value)}"


def _settings_text(cfg: DictConfig) -> str:
    job = OmegaConf.masked_copy(cfg, [str(key) for key in cfg if key != "hydra"])
    try:
        settings: Any = OmegaConf.to_container(job, resolve=True)
    except OmegaConfBaseException:  # a setting refers to another that is yet to be given
        settings = OmegaConf.to_container(job)

    paragraphs: dict[str, list[str]] = {"": []}  # the keys without a dot come first, together
    for key, value in settings.items():
        section = key if isinstance(value, dict) else ""
        paragraphs.setdefault(section, []).extend(_overrides(key, value))
    lines = ["Settings, with their present values:"]
    for overrides in filter(None, paragraphs.values()):
        lines.append(_wrapped("", "  ".join(overrides), column=4))
    return "\n".join(lines)


def help_text(cfg: DictConfig) -> str:
    """The whole page, for the configuration that Hydra has composed."""
    runtime = HydraConfig.get().runtime
    folders = [Path(source.path) for source in runtime.config_sources if source.schema == "file"]
    parts = [_INTRODUCTION]
    for group, purposes in options_in(folders).items():
        parts.append(_group_text(group, purposes, runtime.choices.get(group)))
    parts.append(_settings_text(cfg))
    parts.append(_ENDING)
    return "\n\n".join(parts)


def _template(*, _root_: DictConfig) -> str:
    return help_text(_root_).replace("$", "$$")  # Hydra fills it in as a string.Template


def with_help(argv: list[str]) -> list[str]:
    """A command's arguments; if they ask for help, with the override that makes Hydra print this page."""
    if not {"--help", "-h"} & set(argv):
        return argv
    OmegaConf.register_new_resolver("ecgdl_help", _template, replace=True)
    return ["hydra.help.template=${ecgdl_help:}", *argv]
