"""A digest of all that decides what a function or object computes, so that no cache outlives an edit.

It covers the user's own code as it is loaded (a notebook's too), the own files that this code imports, the values
that it has captured, and the size and time of any file that such a value names. An installed library counts by its
version.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ecgdl.own_code import PACKAGE, imported_files, own_file

_PLAIN = (type(None), bool, int, float, complex, bytes, range, slice, np.generic)


@cache
def package_digest(*rooms: str) -> str:
    """Of ecgdl's own source, or of some of its sub-packages."""
    files = sorted(file for room in rooms or ["."] for file in (PACKAGE / room).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def digest(*values: Any) -> str:
    return _Walk().of(values).hex()[:24]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_own(thing: type | FunctionType) -> bool:
    module = sys.modules.get(thing.__module__)
    return module is None or thing.__module__ == "__main__" or own_file(module) is not None


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


class _Walk:
    """Visits each object once, which ends circles and spares a large array that many functions share."""

    def __init__(self) -> None:
        self.seen: dict[int, tuple[Any, bytes]] = {}  # the object is kept, so that its id is not used again
        self.files: dict[Path, bytes] = {}

    def of(self, value: Any) -> bytes:
        if isinstance(value, _PLAIN):
            return repr(value).encode()
        if id(value) not in self.seen:
            self.seen[id(value)] = value, b"circle"
            total = hashlib.sha256(type(value).__name__.encode())
            for part in self._parts(value):
                total.update(part)
                total.update(b"|")
            self.seen[id(value)] = value, total.digest()
        return self.seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, str | Path):
            yield str(value).encode(errors="replace")
            if os.path.isfile(value):
                yield self.of((os.path.getsize(value), os.path.getmtime(value)))
        elif isinstance(value, np.ndarray):
            yield self.of((value.shape, value.dtype.str))
            yield self.of(value.tolist()) if value.dtype.hasobject else np.ascontiguousarray(value).view(np.uint8).data
        elif isinstance(value, list | tuple):
            yield from map(self.of, value)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.of, value))
        elif isinstance(value, dict):
            yield from map(self.of, list(value.items()))
        elif isinstance(value, partial):
            yield self.of((value.func, value.args, value.keywords))
        elif isinstance(value, MethodType):
            yield self.of((value.__func__, value.__self__))
        elif isinstance(value, staticmethod | classmethod):
            yield self.of(value.__func__)
        elif isinstance(value, property):
            yield self.of(value.fget)
        elif isinstance(value, CodeType):
            yield self.of((value.co_code, value.co_consts, value.co_names))
        elif isinstance(value, ModuleType):
            yield self._module(value)
        elif isinstance(value, type | FunctionType):
            yield from self._definition(value)
        else:
            yield from self._instance(value)

    def _module(self, module: ModuleType | None) -> bytes:
        if file := own_file(module):
            return self._file(file)
        library = sys.modules.get(getattr(module, "__name__", "").partition(".")[0])
        return str(getattr(library, "__version__", "")).encode()

    def _file(self, file: Path) -> bytes:
        if file not in self.files:
            self.files[file] = b"circle"
            imported = [self._file(other) for other in imported_files(file)]
            self.files[file] = hashlib.sha256(b"".join([file.read_bytes(), *imported])).digest()
        return self.files[file]

    def _definition(self, thing: type | FunctionType) -> Iterator[bytes]:
        yield thing.__qualname__.encode()
        yield self.of(sys.modules.get(thing.__module__))
        if isinstance(thing, FunctionType):
            yield self.of([_content(cell) for cell in thing.__closure__ or ()])
        if not _is_own(thing):
            return
        if isinstance(thing, type):
            members = {name: item for name, item in vars(thing).items() if callable(item) or name[:2] != "__"}
            yield self.of((thing.__bases__, members))
        else:
            used = {name: thing.__globals__.get(name) for name in sorted(_names(thing.__code__))}
            yield self.of((thing.__code__, thing.__defaults__, thing.__kwdefaults__, used))

    def _instance(self, value: Any) -> Iterator[bytes]:
        kind = type(value)
        library = kind.__module__.partition(".")[0]
        yield self.of(kind)
        if library == "torch" and hasattr(value, "detach"):
            yield self.of(value.detach().cpu().double().numpy())
        elif library == "pandas" and hasattr(value, "to_numpy"):
            yield self.of((value.to_numpy(), [list(axis) for axis in getattr(value, "axes", [])]))
        elif library == "h5py":
            yield self.of((value.name, value.file.filename) if value else None)
        elif library in ("torch", "ecgdl", "sklearn", "functools", "types", "argparse") or _is_own(kind):
            yield self.of(getattr(value, "__dict__", None))


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None
