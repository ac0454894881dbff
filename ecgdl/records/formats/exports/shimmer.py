"""Shimmer's Consensys exports: long names that tell the electrodes, and a row of units."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_table import TextTable, delimiter_in, known_layout

_LEADS = {"LA-RA": "I", "LL-RA": "II", "LL-LA": "III", "Vx-RL": "ECG Vx"}
_CALIBRATED = re.compile(r"ECG_(L[AL][-_](?:RA|LA)|Vx[-_]RL)(_\d+BIT)?_CAL$")


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    at = 1 if "sep=" in head[0][:6] else 0
    if len(head) < at + 3 or "_Timestamp" not in head[at] or "_ECG_" not in head[at]:
        return None
    delimiter = delimiter_in(head[at])
    titles = cells(head[at], delimiter)
    units = cells(head[at + 1], delimiter)
    leads = [_CALIBRATED.search(title) for title in titles]
    if not any(leads) or len(units) != len(titles):
        return None
    names = [_LEADS[lead[1].replace("_", "-")] if lead else title for lead, title in zip(leads, titles, strict=True)]
    is_time = ["Timestamp" in title and title.endswith("_CAL") and "UNCAL" not in title for title in titles]
    layout = known_layout(head[at + 2 :], delimiter, [bool(name) for name in names])
    kinds = ["clock" if "hh:mm" in unit else kind for kind, unit in zip(layout.kinds, units, strict=True)]
    names = [
        "time" if timed else name.replace("Timestamp", "Ticks") for name, timed in zip(names, is_time, strict=True)
    ]
    units = [unit if lead or timed else "other" for unit, lead, timed in zip(units, leads, is_time, strict=True)]
    header = Header(names, units, fs=None)
    body = chain(head[at + 2 :], rest)
    return TextTable("Shimmer", replace(layout, kinds=kinds), header, body=body, first_line=at + 3)
