"""Turns `data.sources` of `data=combined` into each source's own settings, so that config.yaml holds all of them."""

from collections import Counter
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from ecgdl.errors import EcgdlError, require, some
from ecgdl.runs.config import Config, read_option, resolve
from ecgdl.runs.help import options_in

COMBINED = "ecgdl.data.databases.combined.combine"
_OF_THE_WHOLE = ("_target_", "sources", "classes", "map", "weights")
_FOR_OWN_DATA = ("label", "source_fs", "unit")
_WINDOW = ("fs", "window_s", "min_s", "leads")
_RECONCILED = (*_WINDOW, "before_s", "intervals", "screen")  # of the settings that all data has
_NO_SOURCES = ("combined", "memory")


def _data_options() -> list[str]:
    """The package's, and those of the user's `--config-dir`."""
    folders = [Path(source.path) for source in HydraConfig.get().runtime.config_sources if source.schema == "file"]
    return [name for name in options_in(folders)["data"] if name not in _NO_SOURCES]


def _as_settings(entry: Any, name: str | None, options: list[str]) -> Config:
    """A source in its long form, with its option under `data`. `name` is what a mapping has it under."""
    if isinstance(entry, dict):
        settings = dict(entry)
    elif entry is None:
        settings = {}
    elif str(entry) in options:
        settings = {"data": str(entry)}
    else:
        require(
            Path(str(entry)).expanduser().exists() or Path(str(entry)).suffix,
            f"the source {entry} is neither a data option nor a manifest or folder: choose from {some(options, 40)}",
        )
        settings = {"path": str(entry)}
    if name is not None:
        settings["name"] = name
    if "data" in settings or "_target_" in settings:
        return settings
    if name in options:
        return settings | {"data": name}
    require("path" in settings, f"the source {name or entry} needs data:OPTION or path:FILE among its settings")
    is_folder = Path(str(settings["path"])).expanduser().is_dir()
    return settings | {"data": "folder" if is_folder else "manifest"}


def _names(sources: list[Config]) -> list[str]:
    """Each source's own name, else its file's or option's. Files of one name go by their folders."""
    paths = [Path(str(source.get("path", ""))).expanduser().absolute() for source in sources]
    usual = [path.stem if "path" in source else source.get("data") for source, path in zip(sources, paths, strict=True)]
    counts = Counter(usual)
    names = []
    for source, path, name in zip(sources, paths, usual, strict=True):
        if "path" in source and counts[name] > 1:
            name = path.parent.name
        name = source.get("name", name)
        require(name is not None, "a source with a _target_ needs a name, as in {name:oslo,_target_:mine.database}")
        require(str(name) not in names, f"two sources are called {name}: name them, as in {{name:oslo,path:FILE}}")
        names.append(str(name))
    return names


def _shared_settings(data: Config) -> Config:
    """Those under `data` that are meant for the sources."""
    others = {*read_option("config")["data"], *_OF_THE_WHOLE}
    return {key: value for key, value in data.items() if key not in others and value is not None}


def _filled(name: str, given: Config, data: Config, options: list[str]) -> Config:
    """All settings of one source: its option's, then those for all sources, then those that it was given."""
    given = {key: value for key, value in given.items() if key != "name"}
    if "_target_" in given:
        return given
    option = given.pop("data")
    require(option in options, f"the source {name} has no data option {option!r}: choose from {some(options, 40)}")
    settings = hydra.compose(f"data/{option}")["data"]
    common = read_option("config")["data"]
    own_keys = [str(key) for key in settings if key not in common and key != "_target_"]
    for key in given:
        require(key not in common, f"{key} is the same for all sources: set data.{key}, and not that of {name}")
        require(key in own_keys, f"the source {name} has no setting {key}: choose from {', '.join(own_keys)}")
    takes = [key for key in own_keys if key not in _FOR_OWN_DATA or settings[key] is None]
    shared = {key: value for key, value in _shared_settings(data).items() if key in takes}
    own_data = {key: data[key] for key in _WINDOW if data[key] is not None}
    whole = OmegaConf.merge({"data": settings, "own_data": own_data}, {"data": shared | given})
    try:
        filled = resolve(whole)["data"]  # type: ignore[arg-type]
    except EcgdlError as error:
        lacking = OmegaConf.missing_keys(whole)
        keys = [key.removeprefix("data.") for key in lacking]
        require(not keys, f"the source {name} needs {some(keys)}, as in {{data:{option},{''.join(keys[:1])}:...}}")
        raise EcgdlError(f"the source {name}: {error}") from error
    return {key: value for key, value in filled.items() if key not in common or key in _RECONCILED}


def expand_sources(config: Config) -> None:
    """Replaces the `data.sources` of combined data by a mapping from each source's name to its settings."""
    data = config["data"]
    if data.get("_target_") != COMBINED:
        return
    options = _data_options()
    given = data["sources"]
    if isinstance(given, dict):
        sources = [_as_settings(entry, str(name), options) for name, entry in given.items()]
    else:
        entries = given if isinstance(given, list) else [given]
        sources = [_as_settings(entry, None, options) for entry in entries if entry is not None]
    named = zip(_names(sources), sources, strict=True)
    data["sources"] = {name: _filled(name, source, data, options) for name, source in named}
    for key in _shared_settings(data):
        is_taken = any(key in source for source in data["sources"].values())
        require(is_taken, f"data.{key} is a setting of none of the sources: leave it out")
    if data["screen"] is None:
        data["screen"] = any(source.get("screen", True) for source in data["sources"].values())
