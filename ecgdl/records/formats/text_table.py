"""A table of samples in a text file, as a reader has understood it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ecgdl.records.formats.text import cells, decimal_mark
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_layout import Layout


@dataclass(frozen=True)
class TextTable:
    """A table that is ready to be parsed."""

    format: str
    layout: Layout
    header: Header
    body: Iterable[str]  # the lines from the first sample on
    first_line: int  # its number, for messages
    above: list[str] = field(default_factory=list)  # lines that are skipped where they come again
    empty_rows: int = 0  # before the first sample
    convert: Callable[[np.ndarray], np.ndarray] | None = None  # rows of the columns that are used → the header's units
    left_out: list[str] = field(default_factory=list)  # channels among the columns that are not used


Tables = list[tuple[str, Callable[[], TextTable]]]  # of an export with several recordings, each with its label


def known_layout(rows: list[str], delimiter: str | None, used: list[bool]) -> Layout:
    """The layout of an export whose header says what its columns are. `rows` are its first samples."""
    decimal = "." if delimiter == "," else decimal_mark([cell for row in rows[:400] for cell in cells(row, delimiter)])
    kinds = ["number" if is_used else "text" for is_used in used]
    return Layout(delimiter, decimal, kinds, open_ended=False, numbered=False)


def delimiter_in(line: str) -> str:
    return next((mark for mark in "\t;," if mark in line), "\t")
