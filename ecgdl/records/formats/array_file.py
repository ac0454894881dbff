"""NumPy `.npy` and `.npz`, and MATLAB `.mat` files. Nothing in them is unpickled."""

import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.formats.columns import Columns, from_columns
from ecgdl.records.formats.timing import is_ramp
from ecgdl.records.leads import is_ecg_name
from ecgdl.records.record import MAX_LEADS, MAX_VALUES_IN_MEMORY, RecordStream

_SIGNAL = ("signal", "signals", "ecg", "ekg", "p_signal", "sig", "data", "val")
_RATE = (
    "fs",
    "sampling_rate",
    "samplingrate",
    "sample_rate",
    "samplerate",
    "sampling_frequency",
    "srate",
    "sfreq",
    "sr",
)
_LEADS = (
    "leads",
    "lead",
    "lead_names",
    "sig_name",
    "sig_names",
    "signal_names",
    "channels",
    "channel_names",
    "ch_names",
    "columns",
    "names",
    "labels",
)
_UNITS = ("units", "unit")
_TIME = ("t", "tm", "time", "time_s", "times")
_TOO_LARGE = f"over the size limit of {MAX_VALUES_IN_MEMORY:,} values for this format: use WFDB, EDF or .npy"


def _by_sample(array: np.ndarray) -> np.ndarray:
    """`[samples, columns]`: time is the longer axis."""
    require(array.dtype.kind in "fiu", f"it holds values of type {array.dtype}, not real numbers")
    table = array.squeeze()
    table = table.reshape(-1, 1) if table.ndim < 2 else table
    require(table.ndim == 2 and min(table.shape) <= MAX_LEADS, f"an array of shape {array.shape} is not one recording")
    return table.T if table.shape[1] > table.shape[0] else table


def open_npy(path: Path, fs: float | None, unit: str | None) -> RecordStream:
    with path.open("rb") as file:
        require(file.read(6) == b"\x93NUMPY", "not a .npy file: check its type")

    def mapped() -> np.ndarray:  # anew for each read, so that the pages read earlier are let go
        return _by_sample(np.load(path, mmap_mode="r", allow_pickle=False))

    n_rows, width = mapped().shape
    table = Columns(lambda a, b: np.array(mapped()[a:b], float), n_rows, [""] * width, [""] * width)
    return from_columns(path.stem, table, fs, unit)


def open_npz(path: Path, fs: float | None, unit: str | None) -> RecordStream:
    with zipfile.ZipFile(path) as archive:
        require(sum(member.file_size for member in archive.infolist()) <= 8 * MAX_VALUES_IN_MEMORY, _TOO_LARGE)
    with np.load(path, allow_pickle=False) as arrays:
        try:
            variables = dict(arrays)
        except ValueError as error:
            raise EcgdlError("it holds pickled objects, which are not loaded: save names as plain strings") from error
    return _from_variables(path.stem, variables, fs, unit)


def open_mat(path: Path, fs: float | None, unit: str | None) -> RecordStream:
    from scipy.io import loadmat, whosmat

    try:
        require(sum(math.prod(shape) for _, shape, _ in whosmat(path)) <= MAX_VALUES_IN_MEMORY, _TOO_LARGE)
        content = loadmat(path, simplify_cells=True)
    except NotImplementedError as error:
        raise EcgdlError("MATLAB's v7.3 format is not read: save it with save(..., '-v7')") from error
    require("ECGData" not in content, "this is a collection of recordings: train on it with data=ecgdata")
    variables: dict[str, Any] = {}
    for name, value in content.items():
        fields = value if isinstance(value, dict) else {} if name.startswith("__") else {name: value}
        twice = {key.casefold() for key in fields} & {key.casefold() for key in variables} & {*_SIGNAL, *_RATE}
        require(not twice, f"it holds several of {', '.join(sorted(twice))}: save one recording a file")
        variables |= fields
    return _from_variables(path.stem, variables, fs, unit)


def _from_variables(name: str, variables: dict[str, Any], fs: float | None, unit: str | None) -> RecordStream:
    arrays = {key.casefold(): np.asarray(value) for key, value in variables.items()}

    def find(keys: tuple[str, ...], fits: Callable[[np.ndarray], bool]) -> np.ndarray | None:
        return next((arrays[key] for key in keys if key in arrays and fits(arrays[key])), None)

    def texts(keys: tuple[str, ...]) -> list[str]:
        found = find(keys, lambda array: array.dtype.kind in "USO")
        return [] if found is None else [text.strip() for text in found.astype(str).ravel()]

    series = [key for key in variables if (a := arrays[key.casefold()]).dtype.kind in "fiu" and a.size > 1]
    rising = [key for key in series if key.casefold() in _TIME or is_ramp(arrays[key.casefold()].ravel()[:50_000])]
    series = [key for key in series if key not in rising]
    signal, names = find(_SIGNAL, lambda array: array.dtype.kind in "fiu"), texts(_LEADS)
    if signal is None:
        chosen = [key for key in series if is_ecg_name(key)] or series
        found = ", ".join(series) or "none"
        require(
            len(chosen) == 1 or (chosen and is_ecg_name(chosen[0])),
            f"which variable is the ECG ({found})? Name it 'signal'",
        )
        signal = np.stack([arrays[key.casefold()].squeeze() for key in chosen])
        names = chosen if signal.ndim == 2 and not names else names
    table = _by_sample(signal)
    width, units = table.shape[1], texts(_UNITS) or [""]
    require(
        len(names) in (0, width) and len(units) in (1, width), f"it has {width} leads, but not as many names or units"
    )
    names, units = names or [""] * width, units * (width // len(units))
    if (time := find(tuple(map(str.casefold, rising)), lambda array: array.size == len(table))) is not None:
        table, names, units = np.column_stack([time.ravel(), table]), ["time", *names], ["", *units]
    rate = find(_RATE, lambda array: array.size == 1)
    stated = None if rate is None else float(rate.item())
    return from_columns(
        name, Columns(lambda a, b: table[a:b].astype(float), len(table), names, units, stated), fs, unit
    )
