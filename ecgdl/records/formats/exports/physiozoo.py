"""PhysioZoo's text files: a header in YAML, between two lines of dashes, lists the channels."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from ecgdl.errors import require
from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_layout import is_empty
from ecgdl.records.formats.text_table import TextTable, known_layout

_FIELD = re.compile(r"\s*(-\s+)?(\w+):\s*(.*?)\s*")


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    rules = [k for k, line in enumerate(head) if line.strip() == "---"]
    if len(rules) < 2 or rules[0] != 0:
        return None
    about: dict[str, str] = {}
    channels: list[dict[str, str]] = []
    for found in filter(None, map(_FIELD.fullmatch, head[: rules[1]])):
        if found[1]:
            channels.append({})
        (channels[-1] if channels else about)[found[2].casefold()] = found[3]
    start = next((k for k in range(rules[1] + 1, len(head)) if not is_empty(head[k])), None)
    if not channels or "fs" not in about or start is None:
        return None
    width = len(cells(head[start], " "))
    require(width == len(channels), f"it names {len(channels)} channels, and has {width} columns")
    names = [channel.get("name", "") for channel in channels]
    units = [channel.get("unit", "") for channel in channels]
    for c, channel in enumerate(channels):
        if channel.get("type") == "time":
            names[c] = "time"
        elif channel.get("type", "electrography") != "electrography" or channel.get("enable") == "no":
            units[c] = "other"
    layout = known_layout(head[start:], " ", [True] * width)
    header = Header(names, units, fs=float(about["fs"]))
    return TextTable("PhysioZoo", layout, header, body=chain(head[start:], rest), first_line=start + 1)
