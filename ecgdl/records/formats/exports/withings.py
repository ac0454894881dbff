"""Withings' signal.csv: a row for each recording, with all its samples in one cell, in µV."""

import csv
import re
from collections.abc import Iterable
from functools import partial
from itertools import chain
from pathlib import Path

from ecgdl.errors import require, some
from ecgdl.records.formats.text import cells, number
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_table import Tables, TextTable, delimiter_in, known_layout

_ECG = re.compile(r"e[ck]g|[eé]le[ck]tro[ck]ardio|elettrocardio|eletrocardio", re.IGNORECASE)
_MOST_ABOVE = 20


def _table(row: dict[str, str]) -> TextTable:
    samples = [f"{value}\n" for value in re.split(r"[,;\s]+", row["signal"].strip("[] "))]
    fs = number(row.get("frequency", ""), ".") or 0
    header = Header(["Lead I"], ["uV"], fs=fs if fs > 0 else None)
    return TextTable("Withings", known_layout(samples, None, [True]), header, body=samples, first_line=1)


def _is_header(line: str) -> bool:
    if "frequency" not in line[:200].casefold():
        return False
    return {"type", "frequency", "signal"} <= {title.casefold() for title in cells(line, delimiter_in(line))}


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> Tables | None:
    at = next((k for k, line in enumerate(head[:_MOST_ABOVE]) if _is_header(line)), None)
    if at is None:
        return None
    lines = list(chain(head[at:], rest))
    require(sum(line.count('"') for line in lines) % 2 == 0, "truncated: it ends within a recording; copy it again")
    table = csv.reader(lines, delimiter=delimiter_in(lines[0]), skipinitialspace=True)
    titles = [title.casefold() for title in cells(lines[0], delimiter_in(lines[0]))]
    next(table)
    rows = [dict(zip(titles, map(str.strip, row), strict=False)) for row in table]
    ecgs = [row for row in rows if _ECG.match(row.get("type", "")) and row.get("signal")]
    types = some({row.get("type", "")[:40] for row in rows} - {""}) or "none"
    require(ecgs, f"none of its rows has the type ECG and a signal; their types are: {' '.join(types.split())}")
    return [(row.get("date", ""), partial(_table, row)) for row in ecgs]
