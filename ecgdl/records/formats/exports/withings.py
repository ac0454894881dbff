"""Withings' signal.csv: a row for each recording, with all its samples in one cell, in µV."""

import re
from collections.abc import Iterable
from functools import partial
from itertools import chain
from pathlib import Path

from ecgdl.errors import require
from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_layout import is_empty
from ecgdl.records.formats.text_table import Tables, TextTable, delimiter_in, known_layout

_ECG = re.compile(r"e[ck]g|[eé]le[ck]tro[ck]ardio|elettrocardio|eletrocardio", re.IGNORECASE)


def _table(row: dict[str, str]) -> TextTable:
    samples = [f"{value}\n" for value in re.split(r"[,;\s]+", row["signal"].strip("[] "))]
    header = Header(["Lead I"], ["uV"], float(row["frequency"]))
    return TextTable("Withings", known_layout(samples, None, [True]), header, body=samples, first_line=1)


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> Tables | None:
    if "frequency" not in head[0][:200].casefold():
        return None
    delimiter = delimiter_in(head[0])
    titles = [title.casefold() for title in cells(head[0], delimiter)]
    if not {"type", "frequency", "signal"} <= set(titles):
        return None
    lines = [line for line in chain(head[1:], rest) if not is_empty(line)]
    require(not lines or lines[-1].count('"') % 2 == 0, "truncated: it ends within a recording; copy it again")
    rows = [dict(zip(titles, cells(line, delimiter), strict=False)) for line in lines]
    ecgs = [row for row in rows if _ECG.match(row.get("type", "")) and row.get("signal")]
    require(ecgs, "none of its rows is an ECG")
    return [(row.get("date", ""), partial(_table, row)) for row in ecgs]
