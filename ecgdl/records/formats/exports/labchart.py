"""ADInstruments' LabChart: text and MATLAB exports. Its blocks are joined with a gap between them."""

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from ecgdl.errors import require
from ecgdl.records.formats.columns import Columns
from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_header import Header, rate_of_step
from ecgdl.records.formats.text_table import TextTable, known_layout
from ecgdl.records.formats.variables import Variables, texts_of
from ecgdl.records.record import MAX_VALUES_IN_MEMORY

log = logging.getLogger(__name__)

GAP_S = 1.0
_BLOCKS = "%s: its blocks are joined with a gap of 1 s each, so times after the first are not the clock's."
_KEY = re.compile(r"(\w+)=\s")
_DECIDING = ("Interval", "ChannelTitle", "Range", "UnitName")


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    start = next((k for k, line in enumerate(head) if not _KEY.match(line)), 0)
    if not start or not head[0].startswith("Interval="):
        return None
    delimiter = head[0][len("Interval=")]
    fields = {line.partition("=")[0]: cells(line, delimiter)[1:] for line in head[:start]}
    step = fields["Interval"][0].split()
    ranges = fields.get("Range", [])
    names = fields.get("ChannelTitle") or [""] * len(ranges)
    # A channel is in the unit of its range, unless it was converted to one of its own.
    units = [span.split()[-1] if span else "" for span in ranges] or [""] * len(names)
    for c, converted in enumerate(fields.get("UnitName", [])[: len(units)]):
        if converted not in ("*", ""):
            units[c] = converted
    n_cells = len(cells(_without_comment(head[start], delimiter), delimiter))
    before = n_cells - len(names)  # the time, and perhaps the date
    require(names and 0 <= before <= 2, f"it names {len(names)} channels, and has {n_cells} columns: export it again")
    fs = rate_of_step(*step)

    def body() -> Iterator[str]:
        for line in chain(head[start:], rest):
            if not (found := _KEY.match(line)):
                yield _without_comment(line, delimiter)
                continue
            is_same = found[1] not in _DECIDING or cells(line, delimiter)[1:] == fields.get(found[1])
            require(is_same, f"its blocks differ in {found[1]}: export each by itself")
            if found[1] == "Interval":
                log.warning(_BLOCKS, path)
                yield from [delimiter.join(["NaN"] * n_cells) + "\n"] * round(GAP_S * fs)

    layout = known_layout(head[start:], delimiter, [False] * before + [True] * len(names))
    header = Header([""] * before + names, [""] * before + units, fs)
    return TextTable("LabChart text", layout, header, body=body(), first_line=start + 1)


def _without_comment(line: str, delimiter: str) -> str:
    return line.partition(f"{delimiter}#")[0].rstrip("\r\n") + "\n"


def from_variables(path: Path, variables: Variables) -> Columns | None:
    """Reads a MATLAB export: `data` has every block of every channel end to end; the rest are `[channels, blocks]`."""
    if not {"data", "datastart", "dataend", "samplerate", "titles"} <= set(variables):
        return None
    names = texts_of(variables["titles"])
    data = variables["data"].ravel()

    def each(key: str, default: float = 0) -> np.ndarray:
        values = variables.get(key, np.full(variables["datastart"].size, default))
        return values.astype(float).reshape(len(names), -1)

    first = each("datastart").astype(int) - 1
    last = each("dataend").astype(int)
    rates = each("samplerate")
    recorded = (first >= 0) & (rates > 0)  # an empty channel has -1
    require(recorded.any(), "it holds no samples")
    require(last.max() <= len(data), "truncated: its channels end after its data; export it again")
    fs = float(rates[recorded].max())
    lengths = np.where(recorded, (last - first) * fs / rates.clip(1e-9), 0).max(0).round().astype(int)
    starts = np.r_[0, np.cumsum(lengths + round(GAP_S * fs))]
    require(starts[-1] * len(names) <= MAX_VALUES_IN_MEMORY, "over the size limit for this format: export it as EDF")
    if len(lengths) > 1:
        log.warning(_BLOCKS, path)

    table = np.full((starts[-2] + lengths[-1], len(names)), np.nan)
    texts = texts_of(variables.get("unittext", np.empty(0)))
    unit_of = each("unittextmap").astype(int) - 1
    # An export in 16 bits has these.
    scales = each("scaleunits", 1)
    offsets = each("scaleoffset")
    units: list[str | None] = [None] * len(names)
    for c, block in np.argwhere(recorded):
        unit = texts[unit_of[c, block]] if 0 <= unit_of[c, block] < len(texts) else ""
        require(units[c] in (None, unit), f"the blocks of {names[c]} differ in their unit: export each by itself")
        values = (data[first[c, block] : last[c, block]] + offsets[c, block]) * scales[c, block]
        sources = np.arange(int(len(values) * fs / rates[c, block])) * rates[c, block] / fs
        held = values[sources.astype(int)]  # a slower channel
        table[starts[block] : starts[block] + len(held), c] = held
        units[c] = unit
    stated = ["empty" if unit is None else unit for unit in units]
    ratios = np.where(recorded, fs / rates.clip(1e-9), 0)
    repeats = np.gcd.reduce(np.where(ratios % 1 == 0, ratios, 1).astype(int), 1).clip(1).tolist()
    return Columns.of(table, names=names, units=stated, fs=fs, format="LabChart MATLAB", repeats=repeats)
