"""Apple's and Samsung's watches. Their labels are in the phone's language, so the lines are known by their values."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_layout import is_empty
from ecgdl.records.formats.text_table import TextTable, known_layout
from ecgdl.records.leads import millivolts_per

_DEVICES = {"Apple Watch": re.compile(r"Watch\d+,\d+"), "Samsung watch": re.compile(r"Galaxy Watch|SM-[RL]\d{3}")}
_SAMPLE = re.compile(r"[-−]?\d+([.,]\d+)?([eE][-+]?\d+)?")
_RATE = re.compile(r"(\d{3}(?:[.,]\d+)?)\s*[^\d\s.,:/-]+")  # three digits, and hertz in any script
_SPLIT = re.compile(r'^([-−]?\d+)"?[,;\t] ?"?(\d+)$')
_MOST_ABOVE = 30


def _bare(text: str) -> str:
    return text.strip('\r\n\t;," \xa0\u200e\u200f')


def _sample(line: str) -> str:
    """A line's sample. A spreadsheet that takes the decimal comma for a delimiter has saved it as two cells."""
    return _SPLIT.sub(r"\1,\2", _bare(line))


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    start = next((k for k, line in enumerate(head[:_MOST_ABOVE]) if _SAMPLE.fullmatch(_sample(line))), 0)
    values = [_bare(re.split(r"[,;\t]", line, maxsplit=1)[-1]) for line in head[:start] if not is_empty(line)]
    named = [(k, name) for k, value in enumerate(values) for name, sign in _DEVICES.items() if sign.search(value)]
    if not named:
        return None
    at, device = named[0]
    rate = next(filter(None, map(_RATE.fullmatch, values[at + 1 :])), None)
    if not rate:
        return None
    stated = next((value for value in values[at + 1 :] if millivolts_per(value)), "")
    unit = stated or ("uV" if device == "Apple Watch" else "")  # Apple's is always µV, in whatever script
    layout = known_layout([_sample(line) for line in head[start:]], None, [True])
    body = (_sample(line) + "\n" for line in chain(head[start:], rest))
    header = Header(["Lead I"], [unit], fs=float(rate[1].replace(",", ".")))
    return TextTable(device, layout, header, body=body, first_line=start + 1)
