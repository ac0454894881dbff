"""NumPy, MATLAB and HDF5 files that hold one recording."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ecgdl.errors import require
from ecgdl.records.formats.columns import Columns, from_columns
from ecgdl.records.formats.exports import ARRAY_EXPORTS
from ecgdl.records.formats.timing import is_ramp
from ecgdl.records.formats.variables import Variables, map_npy, read_variables, texts_of
from ecgdl.records.leads import is_ecg_name
from ecgdl.records.options import Options
from ecgdl.records.record import MAX_LEADS, RecordStream
from ecgdl.records.scale import COUNTS

_SIGNAL = ("signal", "signals", "ecg", "ekg", "p_signal", "sig", "data", "val", "tracings")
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
    "freq",
    "frequency",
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
    "desc",
)
_UNITS = ("units", "unit")
_TIME = ("t", "tm", "time", "time_s", "times")
_GAIN = ("gain", "adc_gain")
_ZERO = ("baseline", "adczero", "adc_zero")


def _by_sample(array: np.ndarray) -> np.ndarray:
    """An array as `[samples, columns]`: time is the longer axis."""
    require(array.dtype.kind in "fiu", f"it holds values of type {array.dtype}, not real numbers")
    table = array.squeeze()
    table = table.reshape(-1, 1) if table.ndim < 2 else table
    require(
        table.ndim == 2 and min(table.shape) <= MAX_LEADS,
        f"an array of shape {array.shape} is not one recording: to train on an array of examples, use data=arrays",
    )
    return table.T if table.shape[1] > table.shape[0] else table


def open_npy(path: Path, options: Options) -> RecordStream:
    """Opens a `.npy` file, which is mapped and not loaded."""

    def read(first: int, last: int) -> np.ndarray:  # mapped anew, so that the pages read earlier are let go
        return np.array(_by_sample(map_npy(path))[first:last], float)

    n_rows, width = _by_sample(map_npy(path)).shape
    table = Columns(read, n_rows, names=[""] * width, units=[""] * width, format="NumPy array")
    return from_columns(path.stem, table, options)


def open_variables(path: Path, options: Options) -> RecordStream:
    """Opens a file of named arrays. A known export is recognised by those names; else the usual ones are tried."""
    format, variables = read_variables(path)
    recognised = (table for export in ARRAY_EXPORTS if (table := export(path, variables)))
    return from_columns(path.stem, next(recognised, None) or _general(variables, format), options)


def _general(variables: Variables, format: str) -> Columns:
    twice = variables.repeated & {*_SIGNAL, *_RATE}
    require(not twice, f"it holds several of {', '.join(sorted(twice))}: save one recording a file")

    def find(keys: tuple[str, ...], fits: Callable[[np.ndarray], bool]) -> np.ndarray | None:
        return next((variables[key] for key in keys if key in variables and fits(variables[key])), None)

    def texts(keys: tuple[str, ...]) -> list[str]:
        found = find(keys, lambda array: array.dtype.kind in "USO")
        return [] if found is None else texts_of(found)

    numeric = [key for key, array in variables.items() if array.dtype.kind in "fiu" and array.size > 1]
    rising = [key for key in numeric if key in _TIME or is_ramp(variables[key].ravel()[:50_000])]
    series = [key for key in numeric if key not in rising]
    series = [key for key in series if variables[key].size > MAX_LEADS] or series  # short ones hold a value a lead
    signal = find(_SIGNAL, lambda array: array.dtype.kind in "fiu")
    names = texts(_LEADS)
    chosen = [key for key in series if variables[key] is signal]
    if signal is None:
        chosen = [key for key in series if is_ecg_name(key)] or series
        is_clear = len(chosen) == 1 or (chosen and is_ecg_name(chosen[0]))
        require(is_clear, f"which variable is the ECG ({', '.join(series) or 'none'})? Name it 'signal'")
        signal = np.stack([variables[key].squeeze() for key in chosen])
        if signal.ndim == 2 and not names:
            names = [variables.spelling[key] for key in chosen]
    table = _by_sample(signal)
    width = table.shape[1]
    units = texts(_UNITS) or [""]
    fits = len(names) in (0, width) and len(units) in (1, width)
    require(fits, f"it has {width} leads, but not as many names or units")
    names = names or [""] * width
    units = units * (width // len(units))

    def per_lead(array: np.ndarray) -> bool:
        return array.dtype.kind in "fiu" and array.size in (1, width)

    gain = find(_GAIN, lambda array: per_lead(array) and bool(array.all()))
    zero = find(_ZERO, per_lead)
    start = table[:10_000]
    if gain is not None and (start[np.isfinite(start)] % 1 == 0).all():  # else it has been applied already
        table = (table - (0.0 if zero is None else zero.ravel().astype(float))) / gain.ravel()
        units = ["mV" if unit.casefold() in ("", *COUNTS) else unit for unit in units]
    if (time := find(tuple(rising), lambda array: array.size == len(table))) is not None:
        table = np.column_stack([time.ravel(), table])
        names = ["time", *names]
        units = ["", *units]
    rate = find(_RATE, lambda array: array.dtype.kind in "fiuU" and len(np.unique(array)) == 1)
    fs = None if rate is None else float(rate.ravel()[0])
    left_out = [variables.spelling[key] for key in series if key not in chosen and variables[key].size > MAX_LEADS]
    return Columns.of(table, names=names, units=units, fs=fs, format=format, left_out=left_out)
