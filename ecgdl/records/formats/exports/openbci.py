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
    count = re.search(r"Number of channels = (\d+)", about)
    rate = re.search(r"Sample Rate = ([\d.]+)", about)
    titles = []
    if head[start].startswith("Sample Index"):  # older versions have no titles
        titles = cells(head[start], ",")
        start += 1
    if not count or len(head) <= start:
        return None
    width = len(cells(head[start], ","))
    n_channels = int(count[1])
    require(width > n_channels, f"it announces {n_channels} channels, and has {width} columns")
    used = [1 <= c <= n_channels for c in range(width)]
    names = [f"EXG Channel {c - 1}" for c in range(width)]
    header = Header(names, ["uV"] * width, fs=float(rate[1]) if rate else None)
    layout = known_layout(head[start:], ",", used)
    left_out = [title for title in titles[n_channels + 1 :] if "Channel" in title]
    body = chain(head[start:], rest)
    return TextTable("OpenBCI", layout, header, body=body, first_line=start + 1, left_out=left_out)
