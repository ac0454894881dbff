"""BIOPAC's AcqKnowledge and Student Lab: text, MATLAB and their own `.acq` files."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import numpy as np

from ecgdl.errors import require, require_extra
from ecgdl.records.formats.columns import Columns, from_columns
from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_header import Header, rate_of_step
from ecgdl.records.formats.text_layout import is_empty
from ecgdl.records.formats.text_table import TextTable, delimiter_in, known_layout
from ecgdl.records.formats.timing import SECONDS_PER
from ecgdl.records.formats.variables import Variables, texts_of
from ecgdl.records.options import Options
from ecgdl.records.record import MAX_VALUES_IN_MEMORY, RecordStream

_STEP = re.compile(r"(\d+(?:[.,]\d+)?(?:e-?\d+)?) (m?sec)/sample\W*")
_COUNT = re.compile(r"(\d+) channels?\W*")


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    """Reads a text export. Below the interval and the count, each channel has a line for its name and for its unit."""
    lines = [line.strip('\r\n\t;," ') for line in head[:300]]
    step = next(filter(None, map(_STEP.fullmatch, lines[:6])), None)
    at = next((k for k, line in enumerate(lines[:6]) if _COUNT.fullmatch(line)), None)
    if not step or at is None:
        return None
    count = int(lines[at].split()[0])
    start = at + 1 + 2 * count
    described = lines[at + 1 : start]
    require(len(head) > start + 2, "it holds no samples")
    delimiter = delimiter_in(head[start] + head[-1])
    has_time = None
    if re.search(r"CH\d", head[start]):
        has_time = not lines[start].startswith("CH")
        start += 1
        if all(re.fullmatch(r"(\d+( samples)?)?", cell) for cell in cells(head[start], delimiter)):
            start += 1  # the channels' counts of samples
    while is_empty(head[start]):
        start += 1
    if has_time is None:
        has_time = sum(map(bool, cells(head[start], delimiter))) > count
    names = described[::2]
    units = described[1::2]
    used = [True] * count
    if has_time:  # the stated interval is more exact
        names.insert(0, "")
        units.insert(0, "")
        used.insert(0, False)
    layout = known_layout(head[start:], delimiter, used)
    header = Header(names, units, fs=rate_of_step(step[1], step[2]))
    return TextTable("BIOPAC text", layout, header, body=chain(head[start:], rest), first_line=start + 1)


def from_variables(path: Path, variables: Variables) -> Columns | None:
    """Reads a MATLAB export."""
    if not {"data", "isi", "labels"} <= set(variables):
        return None
    names = texts_of(variables["labels"])
    units = texts_of(variables["units"]) if "units" in variables else []
    (unit,) = texts_of(variables["isi_units"]) if "isi_units" in variables else ["ms"]
    require(unit.casefold() in SECONDS_PER, f"its interval between samples is in {unit!r}: export it in ms")
    fs = rate_of_step(str(variables["isi"].item()), unit.casefold())
    data = variables["data"].reshape(len(variables["data"]), -1)
    require(data.shape[1] == len(names), f"it has {data.shape[1]} channels, and {len(names)} labels")
    return Columns.of(data, names=names, units=units or [""] * len(names), fs=fs, format="BIOPAC MATLAB")


def open_acq(path: Path, options: Options) -> RecordStream:
    """Opens an `.acq` file. Its leads come at the rate of the fastest of them."""
    require_extra("biopac", "reading BIOPAC's .acq", "bioread")
    import bioread

    about = bioread.read_headers(str(path))
    require(about and about.channels, "not an AcqKnowledge file: check its type")
    n_rows = max(channel.point_count * channel.frequency_divider for channel in about.channels)
    fits = n_rows * len(about.channels) <= MAX_VALUES_IN_MEMORY
    require(fits, f"over the size limit of {MAX_VALUES_IN_MEMORY:,} values for this format: export it as EDF")
    stored = sum(channel.point_count * channel.dtype.itemsize for channel in about.channels)
    require(about.is_compressed or stored <= path.stat().st_size, "truncated: copy it again")

    channels = bioread.read(str(path)).channels
    table = np.full((n_rows, len(channels)), np.nan)
    for c, channel in enumerate(channels):
        held = np.repeat(channel.data, channel.frequency_divider)  # a slower channel
        table[: len(held), c] = held
    names = [channel.name for channel in channels]
    units = [channel.units for channel in channels]
    repeats = [channel.frequency_divider for channel in channels]
    fs = about.samples_per_second
    columns = Columns.of(table, names=names, units=units, fs=fs, format="BIOPAC .acq", repeats=repeats)
    return from_columns(path.stem, columns, options)
