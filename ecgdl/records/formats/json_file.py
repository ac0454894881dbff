"""Recordings in JSON: an array of samples or one for each lead, at any depth, beside a rate or times."""

import logging
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import require
from ecgdl.records.formats.columns import Columns, from_columns
from ecgdl.records.formats.json_facts import FEWEST_SAMPLES, Facts
from ecgdl.records.formats.json_series import Series, Table, tables_in
from ecgdl.records.formats.json_text import load_json
from ecgdl.records.leads import is_ecg_name, is_other_name, millivolts_per, names_a_position
from ecgdl.records.options import Options
from ecgdl.records.record import MAX_LEADS, MAX_VALUES_IN_MEMORY, RecordStream
from ecgdl.records.scale import COUNTS
from ecgdl.records.several import NoSamplesError, Part

log = logging.getLogger(__name__)

_LOWEST_LOOSE_FS = 100  # a lower `frequency` or `rate` may be the mains' or the heart's


def _fact(series: Series, kind: str) -> Any:
    """One of its facts; None for a list with a value for each lead that could not be matched to them."""
    value = series.facts.get(kind)
    if isinstance(value, list):
        return value[0] if len(set(value)) == 1 else None
    return value


def _rate(series: Series) -> float | None:
    loose = _fact(series, "loose_fs") or 0
    return _fact(series, "fs") or (loose if loose >= _LOWEST_LOOSE_FS else None)


def _scaled(path: Path, series: Series) -> tuple[np.ndarray, str]:
    """Its values and their unit. A gain or a scale counts only for whole numbers: to others it has been applied."""
    values = series.values
    if series.is_time:
        return values, series.unit
    unit = series.unit or _fact(series, "unit") or ""
    if (values[np.isfinite(values)] % 1).any():
        return values, unit
    gain = _fact(series, "gain")
    if gain and gain > 1 and millivolts_per(unit) == millivolts_per("uV"):
        log.warning("%s: its numbers are taken for µV as they are, and its gain of %g for an amplifier's.", path, gain)
    elif gain:
        return (values - (_fact(series, "zero") or 0)) / gain, "mV" if unit.casefold() in ("", *COUNTS) else unit
    if step_nv := _fact(series, "step_nv"):
        return values * step_nv, unit or "nV"
    if millivolts_per(unit) and (scale := _fact(series, "scale")):
        return (values - (_fact(series, "zero") or 0)) * scale, unit
    if millivolts_per(unit) and _fact(series, "resolution") not in (None, 1):
        log.warning("%s: its resolution is not applied, as it may be in bits; call it scale if it is a step.", path)
    return values, unit


def _main_series(table: Table) -> Series | None:
    """The series that is most likely a lead; None if the table has none that is long enough."""
    signals = [series for series in table if not series.is_time and len(series.values) >= FEWEST_SAMPLES]

    def rank(series: Series) -> tuple[bool, bool, bool, int]:
        return is_ecg_name(series.name), not is_other_name(series.name), series.is_unnamed, len(series.values)

    return max(signals, key=rank, default=None)


def _opened(path: Path, table: Table, main: Series, options: Options, format: str) -> RecordStream:
    n_rows = len(main.values)
    kept = []
    left_out = []
    for series in table:
        is_short_lead = names_a_position(series.name) and len(series.values) < n_rows
        if (len(series.values) == n_rows or is_short_lead) and (series.is_time or _rate(series) == _rate(main)):
            kept.append(series)
        elif len(series.values) >= FEWEST_SAMPLES and not series.is_time:
            left_out.append(series.name or series.place)
    fits = len(kept) <= MAX_LEADS and len(kept) * n_rows <= MAX_VALUES_IN_MEMORY
    require(fits, f"its {len(kept)} arrays of {n_rows} values are over the size limit of one recording")
    values = np.full((n_rows, len(kept)), np.nan)
    units = []
    for c, series in enumerate(kept):
        scaled, unit = _scaled(path, series)
        values[: len(scaled), c] = scaled
        units.append(unit)
    names = ["" if series.is_unnamed else series.name for series in kept]
    stated_names = main.facts.get("names", [])
    if names.count("") == len(stated_names) == 1:
        names[names.index("")] = stated_names[0]
    columns = Columns.of(values, names=names, units=units, fs=_rate(main), format=format, left_out=left_out)
    return from_columns(path.stem, columns, options)


def recordings_in_tree(path: Path, tree: Any, options: Options, format: str, facts: Facts) -> list[Part]:
    """The recordings in nested lists and dicts, of which `facts` are known beforehand."""
    parts = [
        Part(main.place, partial(_opened, path, table, main, options, format))
        for table in tables_in(tree, "", facts)
        if (main := _main_series(table))
    ]
    if not parts:
        raise NoSamplesError("it holds no array of samples: it should have one, or one for each lead, beside the rate")
    return parts


def open_json(path: Path, options: Options) -> list[Part]:
    """Opens a JSON file, or one with a JSON value on each line."""
    return recordings_in_tree(path, load_json(path), options, format="JSON", facts={})
