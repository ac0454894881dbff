"""Withings' signal.csv: a row for a recording, with all its samples in one cell, in µV."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from ecgdl.errors import require
from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_layout import is_empty
from ecgdl.records.formats.text_table import TextTable, delimiter_in, known_layout


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    if "frequency" not in head[0][:200].casefold():
        return None
    delimiter = delimiter_in(head[0])
    titles = [title.casefold() for title in cells(head[0], delimiter)]
    if not {"type", "frequency", "signal"} <= set(titles):
        return None
    lines = [line for line in chain(head[1:], rest) if not is_empty(line)]
    rows = [dict(zip(titles, cells(line, delimiter), strict=False)) for line in lines]
    ecgs = [row for row in rows if row.get("type", "").upper() in ("ECG", "EKG") and row.get("signal")]
    require(ecgs, "none of its rows is an ECG")
    require(len(ecgs) == 1, f"it holds {len(ecgs)} recordings: save each row, below the header, as a file of its own")
    samples = [f"{value}\n" for value in re.split(r"[,;\s]+", ecgs[0]["signal"].strip("[] "))]
    header = Header(["Lead I"], ["uV"], float(ecgs[0]["frequency"]))
    return TextTable("Withings", known_layout(samples, None, [True]), header, body=samples, first_line=1)
