"""Files that hold many examples, and tables of their labels."""

import io
import re
from itertools import dropwhile
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ecgdl.errors import EcgdlError, first_line, require, some
from ecgdl.records.formats import text
from ecgdl.records.formats.tables import is_text_table, tables_as_text
from ecgdl.records.formats.variables import hdf5_nodes, map_npy, open_hdf5, read_variables, texts_of
from ecgdl.records.record import MAX_LEADS, check_size

_RATES = ("fs", "sampling_rate", "sample_rate", "sampling_frequency", "sfreq")


def _plain(cell: str) -> str:
    """A cell without the spaces around it, and a whole number without decimals: 1.0 and 1 are one label."""
    cell = cell.strip()
    number = text.number(cell, ".") if re.search(r"\.0|e\+", cell) else None
    return str(int(number)) if number is not None and number.is_integer() else cell


def _texts(values: Any) -> list[str]:
    """A column's values as text."""
    array = np.asarray(values)
    if array.dtype.kind == "S":
        return [_plain(cell) for cell in texts_of(array)]
    return [_plain(value.decode() if isinstance(value, bytes) else str(value)) for value in array]


def _read_text(path: Path, as_text: bool) -> pd.DataFrame:
    """Reads a table. Its first row is a header unless it is nearly all numbers; then columns go by number."""
    require(path.is_file(), f"no file {path}")
    is_text = is_text_table(path)
    with text.open_text(path) if is_text else _first_table(path) as file:
        return _parsed(path, file, as_text, delimiters="\t;," if is_text else "\t")


def _first_table(path: Path) -> TextIO:
    try:
        return io.StringIO("".join(dropwhile(str.isspace, tables_as_text(path)[0])))
    except EcgdlError as error:
        raise EcgdlError(f"{path}: {error}") from error


def _parsed(path: Path, file: TextIO, as_text: bool, delimiters: str) -> pd.DataFrame:
    first = file.readline()
    file.seek(0)
    delimiter = max(delimiters, key=first.count)
    if delimiter not in first and len(delimiters) > 1:
        delimiter = "," if as_text else " "
    cells = text.cells(first.strip("\r\n"), delimiter)
    are_numbers = [text.number(cell, ".") is not None or text.number(cell, ",") is not None for cell in cells]
    counts_columns = len(cells) > 3 and cells[1:4] in (["1", "2", "3"], ["0", "1", "2"], ["2", "3", "4"])
    has_header = counts_columns or 2 * sum(are_numbers) < len(cells)
    try:
        table = pd.read_csv(
            file,
            sep=r"\s+" if delimiter == " " else delimiter,
            header=0 if has_header else None,
            dtype=str if as_text else None,
            keep_default_na=not as_text,
            decimal="," if delimiter != "," and "," in first else ".",
            skip_blank_lines=len(delimiters) > 1,
        )
    except ValueError as error:
        raise EcgdlError(f"{path} is no table ({first_line(error)})") from error
    return table.rename(columns=lambda title: str(title).strip())


def read_table(path: Path) -> pd.DataFrame:
    """Reads a table of labels, from text, Excel, JSON, Parquet or `.npy`: a row for each example, all as text."""
    if path.suffix.lower() != ".npy":
        return _read_text(path, as_text=True).apply(_texts)
    require(path.is_file(), f"no file {path}")
    values = map_npy(path)
    return pd.DataFrame({str(k): _texts(column) for k, column in enumerate(values.reshape(len(values), -1).T)})


class ExampleFile:
    """A file with an array of examples.

    `columns` has what else it holds for each example, as text, and `fs` the rate in Hz if it states one.

    Args:
        path: HDF5, `.npy`, `.npz`, `.mat` or a text table.
        key: The name of the array, if it is not the file's largest.
        taken: The columns of a table of samples that are no samples, by name or number.
    """

    def __init__(self, path: Path, key: str | None, taken: list[str | int]) -> None:
        require(path.is_file(), f"data.path {path} is not a file: give the one that holds the examples")
        self.path = path
        self.key = key
        self.taken = taken
        self.fs: float | None = None
        self.titles: dict[str | int, str] = {}
        self.array: Any
        try:
            if path.suffix.lower() in (".csv", ".tsv", ".txt"):
                self._split(_read_text(path, as_text=False), taken)
            elif path.suffix.lower() == ".npy" and taken:
                require(map_npy(path).ndim == 2, "only rows of samples can hold a label column: set data.labels=TABLE")
                self._split(pd.DataFrame(np.array(map_npy(path))).rename(columns=str), taken)
            else:
                self._choose(_arrays(path), key)
        except (OSError, ValueError) as error:
            raise EcgdlError(f"{path}: {first_line(error)}") from error
        shape = self.array.shape
        n_leads = min(shape[1:]) if len(shape) == 3 else 1
        is_set = len(shape) in (2, 3) and all(shape) and n_leads <= MAX_LEADS
        require(is_set and self.array.dtype.kind in "fiu", f"{path}: an array of shape {shape} is no set of examples")
        check_size(1000, 1, int(np.prod(shape[1:])))

    def __reduce__(self) -> tuple[Any, ...]:
        # So the cache's key has the path and its time, not the content.
        return ExampleFile, (self.path, self.key, self.taken)

    def __len__(self) -> int:
        return len(self.array)

    def title_of(self, column: str | int) -> str | int:
        """The title in `columns` of a column that was `taken`."""
        return self.titles.get(column, column)

    def example(self, index: int) -> np.ndarray:
        """One example as `[leads, samples]`: time is the longer axis."""
        values = np.atleast_2d(np.asarray(self.array[index], float))
        return values.T if values.shape[0] > values.shape[1] else values

    def _split(self, table: pd.DataFrame, taken: list[str | int]) -> None:
        """Divides a table into the samples and the other columns."""
        for column in taken:
            is_number = isinstance(column, int) and -table.shape[1] <= column < table.shape[1]
            require(is_number or column in table, f"it has no column {column}")
            self.titles[column] = table.columns[column] if is_number else str(column)
        # Samples have no titles, or titles with their number in them.
        worded = [title for title in table if not re.search(r"\d", title) or title.startswith("Unnamed")]
        others = list(dict.fromkeys([*self.titles.values(), *worded, *table.select_dtypes(exclude="number")]))
        require(len(others) < table.shape[1] / 2, f"the columns {some(others)} hold text where samples should be")
        self.columns = pd.DataFrame({title: _texts(table[title].to_numpy()) for title in others}, range(len(table)))
        self.array = table.drop(columns=others).to_numpy(float)

    def _choose(self, arrays: dict[str, Any], key: str | None) -> None:
        """Takes the examples, the rate and the columns from a file's arrays."""
        require(arrays and (key is None or key in arrays), f"it has no array {key or ''}: it holds {some(arrays, 12)}")
        key = key or max(arrays, key=lambda name: arrays[name].size)
        self.array = arrays.pop(key)
        rate = next((arrays[name] for name in _RATES if name in arrays and arrays[name].size == 1), None)
        self.fs = None if rate is None else float(np.asarray(rate).item())
        count = self.array.shape[:1]
        lists = {name: array for name, array in arrays.items() if array.shape in (count, (*count, 1))}
        self.columns = pd.DataFrame({name: _texts(np.ravel(array)) for name, array in lists.items()}, range(*count))


def _arrays(path: Path) -> dict[str, Any]:
    """A file's arrays by name. Those of HDF5 and `.npy` stay on disk."""
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return {"examples": map_npy(path)}
    if suffix in (".npz", ".mat"):
        _, variables = read_variables(path)
        return {variables.spelling[name]: array for name, array in variables.items()}
    require(suffix in (".h5", ".hdf5", ".hdf"), "give the examples as HDF5, .npy, .npz, .mat or a text table")
    file = open_hdf5(path)
    datasets = {name: node for name, node in hdf5_nodes(file) if getattr(node, "shape", None) is not None}
    owners = [file, *datasets.values()]
    rates = {name: np.asarray(node.attrs[name]) for node in owners for name in _RATES if name in node.attrs}
    return rates | datasets
