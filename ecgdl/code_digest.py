"""A digest of all that decides what a function or object computes, so that no cache outlives an edit.

It covers the user's code as it is loaded (a notebook's too), the user's files that this code imports, the values that
it has captured, and the size and time of any file that such a value names. An installed library counts by its version.
Where a value's content is out of sight, as an open file's or a database connection's is, there is no digest.
"""

import copyreg
import dis
import hashlib
import io
import logging
import os
import sys
import threading
import uuid
import weakref
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from ecgdl.own_code import PACKAGE, imported_files, own_file

UNREPEATABLE = "unrepeatable-"  # starts each stand-in for a digest, and the name of whatever is made under one

_PLAIN = (type(None), bool, int, float, complex, bytes, range, slice, np.generic)
_MAPPINGS = (dict, MappingProxyType)
_VIEWS: tuple[type, ...] = (type({}.keys()), type({}.values()), type({}.items()))
_WITHOUT_DATA = (
    logging.Logger,
    logging.LoggerAdapter,
    logging.Handler,
    type(threading.Lock()),
    type(threading.RLock()),
)
# Libraries whose objects watch or steer a run. Only their classes count.
_BYSTANDERS = {"pytorch_lightning", "lightning", "lightning_fabric", "tqdm", "rich", "loguru", "filelock", "_abc"}
# Libraries whose objects hold all of their content, or refuse to be pickled. Those of others, such as zarr, may pickle
# as an address whose content can change.
_SELF_CONTAINED = {
    *sys.stdlib_module_names,
    "ecgdl",
    "numpy",
    "scipy",
    "pandas",
    "sklearn",
    "pywt",
    "wfdb",
    "omegaconf",
    "typing_extensions",
    "torch",
    "torchvision",
    "torchmetrics",
    "timm",
}


class NoDigest(str):
    """Stands in for the digest of values that have none. It equals no other, so nothing is taken for unchanged.

    `reason` names the value in the way, as in "a sqlite3.Connection".
    """

    reason = ""


class _OutOfSightError(Exception):
    """A value's content cannot be read."""


@cache
def package_digest(*rooms: str) -> str:
    """The digest of ecgdl's source, or of some of its sub-packages."""
    files = sorted(file for room in rooms or ["."] for file in (PACKAGE / room).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def digest(*values: Any, folders: bool = False) -> str:
    """A short text that changes with the values, and with all that they use; a `NoDigest` if that cannot be told.

    Args:
        values: Functions, classes, objects or plain data.
        folders: A folder that a value names counts by the files in it. That is for code that reads recordings; other
            code tends to name the folders that it writes to.
    """
    try:
        return _Walk(folders).of(values).hex()[:24]
    except (_OutOfSightError, RecursionError) as error:
        stand_in = NoDigest(UNREPEATABLE + uuid.uuid4().hex[:24])
        stand_in.reason = str(error) if isinstance(error, _OutOfSightError) else "a very deeply nested object"
        return stand_in


def named_files_digest(settings: Any) -> str:
    """A digest that changes with each file that nested settings name, such as a transform's `path`."""
    return digest(set(_texts_in(settings)))


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(item)


def file_digest(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_users(thing: type | FunctionType) -> bool:
    if _library(thing) in sys.builtin_module_names:
        return False
    module = sys.modules.get(thing.__module__)
    if module is None:  # made by `exec`, or forgotten after an edit; a compiled class may name no module either
        return isinstance(thing, FunctionType) or "__module__" in vars(thing)
    return thing.__module__ == "__main__" or own_file(module) is not None


def _library(thing: type | FunctionType) -> str:
    return str(thing.__module__).partition(".")[0]


def _out_of_sight(value: Any) -> _OutOfSightError:
    if isinstance(value, io.IOBase):
        return _OutOfSightError("an open file")
    kind = type(value)
    return _OutOfSightError(f"a {_library(kind)}.{kind.__name__}".replace("builtins.", ""))


def _codes(code: CodeType) -> Iterator[CodeType]:
    """The code of a function, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@cache
def _global_names(code: CodeType) -> list[str]:
    steps = (step for inner in _codes(code) for step in dis.get_instructions(inner))
    return sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})


def _used_values(function: FunctionType) -> dict[str, Any]:
    """The globals that a function reads, and what it may read of the user's modules among them."""
    used = {name: function.__globals__.get(name) for name in _global_names(function.__code__)}
    modules = {name: value for name, value in used.items() if isinstance(value, ModuleType) and own_file(value)}
    for name, module in modules.items():
        attributes = {attribute for code in _codes(function.__code__) for attribute in code.co_names}
        for attribute in sorted(attributes & set(vars(module))):
            used[f"{name}.{attribute}"] = vars(module)[attribute]
    return used


def _cell_content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _file_stamp(path: Any) -> tuple[int, int]:
    state = os.stat(path)
    return state.st_size, state.st_mtime_ns


def _folder_stamp(path: str | Path) -> Any:
    """Where a folder is, and the files directly in it. Logs and results come and go in the working directory."""
    is_mere_word = isinstance(path, str) and not path.strip("./\\")
    if is_mere_word or not os.path.isdir(path):
        return None
    folder = Path(path).resolve()
    if folder == Path.cwd().resolve() or not os.access(folder, os.R_OK):
        return str(folder).encode(errors="replace")
    stamps = [(os.fsencode(file), _file_stamp(file)) for file in sorted(folder.iterdir()) if file.is_file()]
    return os.fsencode(folder), stamps


def _tensor_content(tensor: Any) -> Any:
    torch = sys.modules["torch"]
    if torch.nn.parameter.is_lazy(tensor) or tensor.is_meta:
        return None
    dense = tensor.detach().cpu().to_dense().resolve_conj()
    return str(dense.dtype), (dense.double() if dense.is_floating_point() else dense).numpy()


def _archive_content(archive: zipfile.ZipFile | None) -> Any:
    if archive is None or archive.fp is None:  # closed, so nothing is read through it
        return None
    return archive.filename, [(member.filename.encode(), member.file_size, member.CRC) for member in archive.filelist]


def _hdf5_content(node: Any) -> Any:
    if not node:  # closed
        return None
    if node.file.mode != "r" or not os.path.isfile(node.file.filename):
        raise _OutOfSightError("an HDF5 file that is in memory, or open for writing")
    return node.name, node.file.filename


def _pickled_content(value: Any) -> Any:
    """What pickle would store: an object's account of all that it holds."""
    registered = copyreg.dispatch_table.get(type(value))
    try:
        recipe = registered(value) if registered else value.__reduce_ex__(4)
    except Exception as error:  # each library refuses in its own way
        raise _out_of_sight(value) from error
    if isinstance(recipe, str):  # it is known by its name, as a compiled function is
        return recipe, getattr(value, "__wrapped__", None)
    if _library(type(value)) not in _SELF_CONTAINED and not _is_users(type(value)):
        raise _out_of_sight(value)
    parts: tuple[Any, ...] = recipe
    return parts[:3], [list(items or ()) for items in parts[3:5]]


def _content(value: Any) -> Any:
    """What an object holds, in simpler values."""
    library = _library(type(value))
    if isinstance(value, _WITHOUT_DATA) or library in _BYSTANDERS:
        return None
    if isinstance(value, io.IOBase) and (value.closed or not value.readable() or value in (sys.stdout, sys.stderr)):
        return None
    if isinstance(value, weakref.ref):
        return value()
    if isinstance(value, np.lib.npyio.NpzFile):
        return _archive_content(value.zip)
    if isinstance(value, zipfile.ZipFile):
        return _archive_content(value)
    if isinstance(value, BuiltinFunctionType):
        is_method = value.__self__ is not None and type(value.__self__).__name__ != "PyCapsule"
        return value.__name__, value.__self__ if is_method else None
    if torch := sys.modules.get("torch"):
        if isinstance(value, torch.Tensor):
            return _tensor_content(value)
        if isinstance(value, torch.nn.Module):
            return vars(value)
    if library == "pandas" and hasattr(value, "to_numpy"):
        return value.to_numpy(), [list(axis) for axis in getattr(value, "axes", [])]
    if library == "h5py" and hasattr(type(value), "file"):
        return _hdf5_content(value)
    # The user's class may leave out of its pickle what it can open again.
    attributes = getattr(value, "__dict__", None) if _is_users(type(value)) else None
    return _pickled_content(value), attributes


class _Walk:
    """Visits each object once, which ends circles and spares a large array that many functions share."""

    def __init__(self, folders: bool) -> None:
        self.folders = folders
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
            yield from self._text(value)
        elif isinstance(value, (np.ndarray, list, tuple, set, frozenset, *_MAPPINGS, *_VIEWS)):
            yield from self._container(value)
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
            yield self.of((type(value), _content(value)))

    def _text(self, text: str | Path) -> Iterator[bytes]:
        yield str(text).encode(errors="replace")
        if os.path.isfile(text):
            yield self.of(_file_stamp(text))
        elif self.folders:
            yield self.of(_folder_stamp(text))

    def _container(self, value: Any) -> Iterator[Any]:
        if isinstance(value, np.ndarray):
            yield from self._array(value)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.of, value))
        elif isinstance(value, _MAPPINGS):
            yield from map(self.of, list(value.items()))
        else:
            yield from map(self.of, value)
        if hasattr(value, "default_factory"):
            yield self.of(value.default_factory)
        is_subclass = type(value).__module__ not in ("builtins", "numpy")
        if is_subclass and _is_users(type(value)):
            yield self.of((type(value), getattr(value, "__dict__", None)))

    def _array(self, array: np.ndarray) -> Iterator[Any]:
        yield self.of((array.shape, str(array.dtype).encode()))
        if array.dtype.hasobject:
            yield self.of(array.tolist())
        else:
            yield np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        if isinstance(array, np.ma.MaskedArray):
            yield self.of((np.ma.getmaskarray(array), array.fill_value))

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
            yield self.of([_cell_content(cell) for cell in thing.__closure__ or ()])
        if not _is_users(thing):
            return
        if isinstance(thing, type):
            members = {name: item for name, item in vars(thing).items() if callable(item) or name[:2] != "__"}
            yield self.of((thing.__bases__, members))
        else:
            yield self.of((thing.__code__, thing.__defaults__, thing.__kwdefaults__, _used_values(thing)))
