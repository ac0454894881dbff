"""The named arrays of a `.mat`, `.npz` or HDF5 file. Nothing in them is unpickled."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import EcgdlError, require, require_extra
from ecgdl.records.record import MAX_VALUES_IN_MEMORY

_TOO_LARGE = f"over the size limit of {MAX_VALUES_IN_MEMORY:,} values for this format: use WFDB, EDF or .npy"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_DEEPEST = 8


class Variables(dict[str, np.ndarray]):
    """A file's arrays by their names in lower case. The fields of structs and groups count as variables too."""

    def __init__(self, items: Iterator[tuple[str, Any]]) -> None:
        super().__init__()
        self.spelling: dict[str, str] = {}
        self.repeated: set[str] = set()
        for name, value in items:
            key = name.casefold()
            array = _as_array(value)
            if key in self and not np.array_equal(self[key], array):
                self.repeated.add(key)
            self[key] = array
            self.spelling[key] = name


def _as_array(value: Any) -> np.ndarray:
    try:
        return np.asarray(value)
    except ValueError:  # a cell array of unequal parts
        return np.empty(0, object)


def texts_of(array: np.ndarray) -> list[str]:
    items = (item.decode(errors="replace") if isinstance(item, bytes) else item for item in array.ravel().tolist())
    return [item.strip(" \0") if isinstance(item, str) else "" for item in items]


def map_npy(path: Path) -> np.ndarray:
    with path.open("rb") as file:
        require(file.read(6) == b"\x93NUMPY", "not a .npy file: check its type")
    return np.load(path, mmap_mode="r", allow_pickle=False)


def read_variables(path: Path) -> tuple[str, Variables]:
    """The name of a file's format, and its variables."""
    with path.open("rb") as file:
        start = file.read(520)
    if path.suffix.lower() == ".npz":
        return "NumPy arrays", Variables(_npz(path))
    if start.startswith(_HDF5, 512) or start.startswith(_HDF5):
        return "MATLAB v7.3" if start.startswith(b"MATLAB") else "HDF5", Variables(_hdf5(path))
    require(path.suffix.lower() == ".mat", "not an HDF5 file: check its type")
    return "MATLAB", Variables(_mat(path))


def _npz(path: Path) -> Iterator[tuple[str, Any]]:
    with zipfile.ZipFile(path) as archive:
        require(sum(member.file_size for member in archive.infolist()) <= 8 * MAX_VALUES_IN_MEMORY, _TOO_LARGE)
    with np.load(path, allow_pickle=False) as arrays:
        try:
            yield from arrays.items()
        except ValueError as error:
            raise EcgdlError("it holds pickled objects, which are not loaded: save names as plain strings") from error


def _mat(path: Path) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat, whosmat

    def flat(fields: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, value in fields.items():
            if isinstance(value, dict):
                yield from flat(value)
            elif not name.startswith("__"):
                yield name, value

    require(sum(math.prod(shape) for _, shape, _ in whosmat(path)) <= MAX_VALUES_IN_MEMORY, _TOO_LARGE)
    content = loadmat(path, simplify_cells=True)
    require("ECGData" not in content, "this is a collection of recordings: train on it with data=ecgdata")
    yield from flat(content)


def open_hdf5(path: Path) -> Any:
    require_extra("formats", "reading HDF5 and MATLAB v7.3", "h5py")
    import h5py

    return h5py.File(path, "r")


def hdf5_nodes(group: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Its datasets and groups, by their last names. What only points to other files or places is left out."""
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        node = group[name]
        if isinstance(node, h5py.Group) and depth < _DEEPEST:
            yield name, node
            yield from hdf5_nodes(node, depth + 1)
        elif isinstance(node, h5py.Dataset) and _is_inside(node):
            yield name, node


def _is_inside(dataset: Any) -> bool:
    return not (dataset.external or dataset.is_virtual)


def _hdf5(path: Path) -> Iterator[tuple[str, Any]]:
    with open_hdf5(path) as file:
        nodes = list(hdf5_nodes(file))
        datasets = [(name, node) for name, node in nodes if getattr(node, "shape", None) is not None]
        require(sum(node.nbytes for _, node in datasets) <= 8 * MAX_VALUES_IN_MEMORY, _TOO_LARGE)
        require(sum(node.size for _, node in datasets) <= MAX_VALUES_IN_MEMORY, _TOO_LARGE)
        for node in [file, *(node for _, node in nodes)]:
            yield from ((name, node.attrs[name]) for name in node.attrs if not name.startswith(("MATLAB_", "H5PATH")))
        for name, node in datasets:
            yield name, _matlab_value(node) if "MATLAB_class" in node.attrs else node[()]


def _matlab_value(dataset: Any) -> Any:
    """The value of a MATLAB v7.3 dataset, which has its axes in reverse, text as numbers, and a cell as a reference."""
    kind = dataset.attrs["MATLAB_class"]
    values = dataset[()].T
    if dataset.attrs.get("MATLAB_empty"):
        return ""
    if kind == b"char":
        return np.squeeze(["".join(map(chr, row)) for row in np.atleast_2d(values)])
    if kind == b"cell":
        parts = (dataset.file[reference] for reference in values.ravel()[:1000])
        return [str(_matlab_value(part)) if _is_short_text(part) else "" for part in parts]
    return values.squeeze()


def _is_short_text(node: Any) -> bool:
    return node.attrs.get("MATLAB_class") == b"char" and _is_inside(node) and node.size < 1000
