"""OpenSignals' text and HDF5 files, from BITalino and biosignalsplux: a converter's counts, and each one's sensor."""

import json
import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import require
from ecgdl.records.formats.columns import Columns
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_table import TextTable, delimiter_in, known_layout
from ecgdl.records.formats.variables import Variables, hdf5_nodes, open_hdf5, texts_of

# The range of the ECG sensor in mV, from its data sheet: the supply voltage over the amplifier's gain.
_BITALINO_MV = 3300 / 1100
_PLUX_MV = 3000 / 1019
_UNKNOWN_SENSORS = ("RAW", "CUSTOM", "")


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    if len(head) < 4 or "OpenSignals" not in head[0] or not head[1].lstrip("# ").startswith("{"):
        return None
    devices = list(json.loads(head[1].lstrip("# ")).values())
    rates = {float(device["sampling rate"]) for device in devices}
    require(len(rates) == 1, "its devices have different sampling rates: export each by itself")
    columns = [column for device in sorted(devices, key=lambda d: d.get("position", 0)) for column in _columns(device)]
    names, units, zeros, steps = map(list, zip(*columns, strict=True))
    start = next(k for k, line in enumerate(head) if not line.startswith("#"))
    layout = known_layout(head[start:], delimiter_in(head[start]), [True] * len(names))
    return TextTable(
        format="OpenSignals",
        layout=layout,
        header=Header(names, units, fs=rates.pop()),
        body=chain(head[start:], rest),
        first_line=start + 1,
        convert=lambda counts: (counts - np.array(zeros)) * np.array(steps),
    )


def from_variables(path: Path, variables: Variables) -> Columns | None:
    """Reads an HDF5 file: a group for each device, with its channels under `raw`. `support` holds only overviews."""
    if not {"sampling rate", "resolution", "sensor"} <= set(variables) or path.suffix.lower() not in (".h5", ".hdf5"):
        return None
    columns = []
    counts = []
    rates = set()
    with open_hdf5(path) as file:
        for raw in (node for name, node in hdf5_nodes(file) if name == "raw" and hasattr(node, "keys")):
            channels = sorted(
                (int(found[1]), node)
                for name, node in hdf5_nodes(raw)
                if (found := re.fullmatch(r"channel_(\d+)", name))
            )
            device = {
                "column": [_attribute(node, "label") or f"CH{number}" for number, node in channels],
                "sensor": [_attribute(node, "sensor") for _, node in channels],
                "resolution": raw.parent.attrs["resolution"],
                "device": _attribute(raw.parent, "device"),
            }
            columns += _columns(device)
            counts += [node[()].ravel() for _, node in channels]
            rates.add(float(raw.parent.attrs["sampling rate"]))
    if not counts:
        return None
    require(len(rates) == 1, "its devices have different sampling rates: export each by itself")
    names, units, zeros, steps = map(list, zip(*columns, strict=True))
    table = np.full((max(map(len, counts)), len(counts)), np.nan)
    for c, values in enumerate(counts):
        table[: len(values), c] = (values.astype(float) - zeros[c]) * steps[c]
    return Columns.of(table, names=names, units=units, fs=rates.pop(), format="OpenSignals HDF5")


def _attribute(node: Any, name: str) -> str:
    return "".join(texts_of(np.asarray(node.attrs.get(name, ""))))


def _columns(device: dict) -> list[tuple[str, str, float, float]]:
    """Each column's name and unit, and the zero and step that give that unit. The sensors are the last columns."""
    titles = device["column"]
    sensors = [str(sensor).upper() for sensor in device["sensor"]]
    bits = np.broadcast_to(np.atleast_1d(device["resolution"])[-len(sensors) :], len(sensors))
    range_mv = _BITALINO_MV if "bitalino" in str(device.get("device", "")).casefold() else _PLUX_MV
    columns = [(title, "flag", 0.0, 1.0) for title in titles[: -len(sensors)]]
    for title, sensor, n_bits in zip(titles[-len(sensors) :], sensors, bits.tolist(), strict=True):
        if not sensor.startswith("ECG"):
            is_unknown = sensor.partition("/")[0] in _UNKNOWN_SENSORS
            columns.append((title, "counts", 0.0, 1.0) if is_unknown else (f"{sensor} {title}", "other", 0.0, 1.0))
        elif device.get("convertedValues"):
            columns.append((f"ECG {title}", "mV", 0.0, 1.0))
        else:
            columns.append((f"ECG {title}", "mV", 2 ** (n_bits - 1), range_mv / 2**n_bits))
    return columns
