"""The OpenBCI GUI's raw files. The channels are in µV, and their times are those at which packets arrived."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from ecgdl.errors import require
from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_table import TextTable, known_layout


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    start = next((k for k, line in enumerate(head) if not line.startswith("%")), 0)
    if not start or not head[0].startswith("%OpenBCI Raw"):
        return None
    about = "".join(head[:start])
    count, rate = re.search(r"Number of channels = (\d+)", about), re.search(r"Sample Rate = ([\d.]+)", about)
    start += head[start].startswith("Sample Index")  # older versions have no titles
    if not count or len(head) <= start:
        return None
    width, n_channels = len(cells(head[start], ",")), int(count[1])
    require(width > n_channels, f"it announces {n_channels} channels, and has {width} columns")
    used = [1 <= c <= n_channels for c in range(width)]
    header = Header([f"EXG Channel {c - 1}" for c in range(width)], ["uV"] * width, float(rate[1]) if rate else None)
    return TextTable("OpenBCI", known_layout(head[start:], ",", used), header, chain(head[start:], rest), start + 1)
