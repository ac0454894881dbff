"""What a stored configuration may name. Its folder may be someone else's, as a saved model's may."""

import os
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from ecgdl.aliases import current_target
from ecgdl.runs.config import Config
from ecgdl.runs.provenance import CONF

# Their values are imported, allow imports, or are arguments whose names cannot be seen.
_CODE_KEYS = ("reader", "trust", "_args_")
# In the arguments of other libraries' classes, these say where files are written or results are sent.
_PLACE_KEY = re.compile(r"(dir|path|file|filename|uri|url|location|host|entity)$")
_PLACE_VALUE = re.compile(r"^[/~]|\.\.|:/|\\")


@cache
def _package_texts() -> list[str]:
    texts = (file.read_text(encoding="utf-8") for file in CONF.rglob("*.yaml"))
    return [re.sub(r"(?m)(^|\s)#.*", "", text) for text in texts]


def _package_targets() -> set[str]:
    return {current_target(name) for text in _package_texts() for name in re.findall(r"_target_: ([\w.]+)", text)}


def _package_words() -> set[str]:
    return {word for text in _package_texts() for word in re.split(r"""[\s'",{}]+""", text)}


def _settings(value: Any, path: tuple[str, ...] = (), is_foreign: bool = False) -> Iterator[tuple[str, Any, bool]]:
    """Each setting's dotted name and value, and whether it goes to another library's class."""
    if isinstance(value, dict) and value.get("_target_"):
        is_foreign = is_foreign or not str(value["_target_"]).startswith(("ecgdl.", "live"))
    if path == ("trainer",):
        is_foreign = True
    is_whole = bool(path) and path[-1] in (*_CODE_KEYS, "_target_")
    if isinstance(value, dict) and not is_whole:
        for name, item in value.items():
            yield from _settings(item, (*path, str(name)), is_foreign)
    elif isinstance(value, list | tuple) and not is_whole:
        for item in value:
            yield from _settings(item, path, is_foreign)
    else:
        yield ".".join(path), value, is_foreign


def _names_a_place(key: str, value: Any) -> bool:
    if not isinstance(value, str | bytes):
        return False
    return bool(_PLACE_KEY.search(key) or _PLACE_VALUE.search(str(value)))


def untrusted(stored: Config, given: Config) -> list[str]:
    """The stored settings that would run code, write elsewhere or send results away, each as `key=value`.

    What the package's own options name is trusted, and so is what `given`, the present command, names.
    """
    given_settings = [(key, value) for key, value, _ in _settings(given)]
    given_targets = {current_target(str(value)) for key, value in given_settings if key.endswith("_target_")}
    targets = _package_targets() | given_targets
    places = _package_words() | {os.environ.get("MLFLOW_TRACKING_URI")}
    found = []
    for key, value, is_foreign in _settings(stored):
        name = key.rpartition(".")[2]
        if not value or (key, value) in given_settings:
            continue
        if name == "_target_":
            is_trusted = isinstance(value, str) and current_target(value) in targets
        elif name in _CODE_KEYS:
            is_trusted = False
        else:
            is_trusted = not (is_foreign and _names_a_place(key, value)) or value in places
        if not is_trusted:
            found.append(f"{key}={value}")
    return found
