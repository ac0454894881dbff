"""A package's public names, imported on first use, so that `import ecgdl` does not wait for torch or Lightning."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def exports(package: str, names_by_module: dict[str, list[str]]) -> Callable[[str], Any]:
    """The `__getattr__` of `package`. It also finds the package's modules."""

    def find(name: str) -> Any:
        for module, names in names_by_module.items():
            if name in names:
                return getattr(import_module(f"{package}.{module}"), name)
        if not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
