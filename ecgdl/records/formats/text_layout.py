"""Works out from a text file's first lines how its table is written and where it starts."""

import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.formats.text import MISSING, cells, clock, decimal_mark, number
from ecgdl.records.formats.timing import is_ramp

_NO_TABLE = "no table of numbers found: it should have a row per sample and a column per lead"


@dataclass(frozen=True)
class Layout:
    """How a table is written."""

    delimiter: str | None
    decimal: str
    kinds: list[str]  # of each column: 'number', 'clock' or 'text'
    open_ended: bool  # the rows end in a delimiter
    numbered: bool  # the first column only rises
    is_ragged: bool = False  # some rows have further numbers

    @property
    def used(self) -> list[int]:
        """The columns that hold numbers or times."""
        return [c for c, kind in enumerate(self.kinds) if kind != "text"]

    def values(self, row: list[str]) -> list[float | None]:
        """The values of the columns that are used; None for a cell that is not what its column is."""
        row = row + [""] * (len(self.kinds) - len(row))
        return [number(row[c], self.decimal) if self.kinds[c] == "number" else _time(row[c]) for c in self.used]

    def holds_samples(self, line: str) -> bool:
        """Whether a line is a row of this table."""
        row = cells(line, self.delimiter)
        if not self.is_ragged and any(row[len(self.kinds) :]):
            return False
        fewest_cells = self.used[-1] if len(self.used) > 2 else self.used[-1] + 1  # a wide row may lack its last
        return len(row) >= fewest_cells and None not in self.values(row)


def _time(cell: str) -> float | None:
    return clock(cell) if cell else math.nan


def is_empty(line: str) -> bool:
    """Whether a line has no value. A lone pair of quotes has one: a missing value in a single column is written so."""
    return line.strip() != '""' and not line.strip(' \t\r\n,;|"\xa0\ufeff\x1a')


def _is_value(cell: str) -> bool:
    return any(number(cell, mark) is not None for mark in ".,") or clock(cell) is not None


def _comma_is_decimal(body: list[str], above: list[str]) -> bool:
    """Whether rows like 12,345 are one number, and not two."""
    pairs = [line.strip().split(",") for line in body]
    if any(len(pair) == 1 or re.fullmatch(r"0\d+", pair[1]) or pair[0] == "-0" for pair in pairs):
        return True
    if is_ramp(np.array([float(pair[0]) for pair in pairs])):
        return False
    require(above, f"{body[0].strip()} could be one number or two: add a header, or save it with decimal points")
    return len(cells(above[-1], ",")) == 1 or bool(re.match(r"(?i)\W*(unit|einheit|lead\W*,|sampl\w* rate)", above[-1]))


def _delimiter(body: list[str], lines: list[str]) -> str | None:
    for mark in "\t;|":
        if sum(mark in line.strip() or line.startswith(mark) for line in body) > len(body) / 2:
            return mark
    whole_or_pair = re.compile(r"\s*[+-]?\d+(,\d+)?\s*")
    if all(map(whole_or_pair.fullmatch, body)) and any("," in line for line in body):
        above = [line for line in lines if not whole_or_pair.fullmatch(line)]
        return None if _comma_is_decimal(body, above) else ","

    def share(delimiter: str | None) -> float:
        filled = [cell for line in body for cell in cells(line, delimiter) if cell]
        several = delimiter is None or sum(len(cells(line, delimiter)) > 1 for line in body) > len(body) / 2
        return sum(map(_is_value, filled)) / max(len(filled), 1) if several else 0.0

    return max((",", " ", None), key=share)


def _kind(column: list[str]) -> str:
    filled = [cell for cell in column if cell.casefold() not in MISSING]
    if sum(clock(cell) is not None for cell in filled) > len(filled) / 2:
        return "clock"
    # Even a few numbers make it a column of numbers, so that a bad cell is an error and no lead is lost in silence.
    numeric = sum(
        bool(re.match(r"\W{0,2}\d", cell)) and not re.fullmatch(r"\d+([-./])\d+\1\d+", cell) for cell in filled
    )
    return "number" if numeric > len(filled) / 4 or not filled else "text"


def _is_mostly_digits(line: str) -> bool:
    n_digits = len(re.findall(r"\d", line))
    n_letters = len(re.findall(r"[^\W\deE]", line))
    return line[0] not in "#%" and n_digits > n_letters / 2


def find_layout(lines: list[str]) -> tuple[Layout, int]:
    """The layout, and the index of the first line of samples."""
    filled = [(i, line) for i, line in enumerate(lines) if not is_empty(line)]
    numeric = [line for _, line in filled if _is_mostly_digits(line)]
    require(numeric, _NO_TABLE)
    later = numeric[len(numeric) // 4 :]  # the first may be of the header
    body = later[:: max(1, len(numeric) // 400)]
    delimiter = _delimiter(body, [line for _, line in filled])
    rows = [cells(line, delimiter) for line in body]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    decimal = decimal_mark([cell for row in rows for cell in row])
    kinds = [_kind([row[c] for row in rows if c < len(row)]) for c in range(width)]
    first = np.array([number(row[0], decimal) for row in rows], float)
    open_ended = width > 1 and not any(row[-1] for row in rows)
    is_ragged = width > 1 and sum(any(cells(line, delimiter)[width:]) for line in later) > 1
    numbered = width > 1 and is_ramp(first)
    layout = Layout(delimiter, decimal, kinds, open_ended=open_ended, numbered=numbered, is_ragged=is_ragged)
    require(layout.used, _NO_TABLE)

    for k, (_, line) in enumerate(filled):
        previous = filled[k - 1][1] if k else None
        if _is_first_sample(line, rows, layout, previous):
            above = [earlier for _, earlier in filled[:k]]
            start, _ = filled[k - _short_rows(above, layout)]
            return layout, start
    raise EcgdlError(_NO_TABLE)


def _short_rows(above: list[str], layout: Layout) -> int:
    """How many of the last lines are samples that lack their last columns, below a header that has them all."""
    for count, line in enumerate(above[::-1]):
        row = cells(line, layout.delimiter)
        if not (1 < len(row) < len(layout.kinds) and None not in layout.values(row) and not counts_samples(row)):
            return count if len(row) >= len(layout.kinds) else 0
    return 0


def counts_samples(row: list[str]) -> bool:
    """Whether a row says how many samples each column has, as some exports do below the names."""
    filled = [cell for cell in row if cell]
    if not filled or not all(re.fullmatch(r"[1-9]\d{2,}( samples)?", cell) for cell in filled):
        return False
    repeats_one_number = len(filled) > 1 and len(set(filled)) == 1
    return filled[0].endswith("samples") or repeats_one_number


def _is_first_sample(line: str, rows: list[list[str]], layout: Layout, previous: str | None) -> bool:
    row = cells(line, layout.delimiter)
    if _numbers_columns(line, rows, layout) or (all(cell in ("", "-", "--") for cell in row) and "-" in line):
        return False
    is_unlike_samples = not any(map(counts_samples, rows)) and previous is not None
    if row[0].endswith("=") or (layout.is_ragged and len(row) > len(layout.kinds) and not _is_value(row[0])):
        return False
    if counts_samples(row) and is_unlike_samples:
        return False
    if layout.holds_samples(line):
        return True
    # A first sample with a bad cell must not pass for a title: starting at it has the cell reported.
    if len(row) != len(layout.kinds) or (previous is None and not _is_value(row[0])):
        return False
    measured = [bool(re.fullmatch(r"-\d+|-?\d*[.,]\d+", cell)) for cell in row]
    metadata = len(row) == 2 and re.fullmatch(r"[^\d#]+", row[0])
    return bool(re.fullmatch(r"#[A-Z/0]+[!?]", row[0])) or (any(measured) and not metadata)


def _numbers_columns(line: str, rows: list[list[str]], layout: Layout) -> bool:
    """Whether a line only numbers the columns: pandas calls nameless ones 0, 1, 2…, and people 1, 2, 3…"""
    titles = [cell for cell in cells(line, layout.delimiter) if cell]
    counted = [[str(c + first) for c in range(len(titles))] for first in (0, 1)]
    all_decimals = all(layout.decimal in row[-1] or row[-1].casefold() in MISSING for row in rows)
    return titles in counted and (all_decimals or (len(titles) > 1 and not layout.numbered))
