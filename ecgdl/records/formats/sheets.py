"""Excel workbooks as lines of text with tabs, so that the rules of text tables hold for them."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ecgdl.errors import require, require_extra
from ecgdl.files import JOIN

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
MAX_BYTES = 2**29  # of a file that is held in memory as text, once unpacked
MAX_CELLS = 50_000_000
_MAX_ROWS = 2**20  # Excel's own
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." else text  # 1.024 could have a thousands mark
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, list):
        value = JOIN.join(map(str, value))
    text = re.sub(r"[\t\r\n]+", " ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def line_of(row: Iterable[Any]) -> str:
    """A row of values as a line of text."""
    return "\t".join(map(_cell, row)) + "\n"


def _new_sheets(path: Path) -> Iterator[tuple[str, Iterable[Any]]]:
    require_extra("excel", "reading Excel", "openpyxl")
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    require(size <= MAX_BYTES, f"unpacked, it is over the size limit of {MAX_BYTES >> 20} MB: save it as CSV")
    with path.open("rb") as file:  # given a name, the library would judge by its ending
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # some writers state wrong ones
                yield sheet.title, islice(sheet.iter_rows(values_only=True), _MAX_ROWS)


def _old_sheets(path: Path) -> Iterator[tuple[str, Iterable[Any]]]:
    require_extra("excel", "reading Excel", "xlrd")
    import xlrd

    book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        if not sheet.visibility:
            yield sheet.name, ([value_of(cell) for cell in row] for row in sheet.get_rows())


def is_workbook(path: Path) -> bool:
    """Whether it starts as a workbook does. Some programs give text the ending `.xls`."""
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", _OLD_WORKBOOK)


def _trimmed(lines: list[str]) -> list[str]:
    """The lines without the empty columns on the left, and the empty rows at the end."""
    while lines and not lines[-1].strip():
        lines.pop()
    margin = min((len(line) - len(line.lstrip("\t")) for line in lines if line.strip()), default=0)
    return [line[margin:] or "\n" for line in lines]


def workbook_sheets(path: Path) -> dict[str, list[str]]:
    """The lines of each sheet that is neither hidden nor empty, by its name. A formula gives its last result."""
    require(path.stat().st_size <= MAX_BYTES, f"over the size limit of {MAX_BYTES >> 20} MB: save it as CSV")
    with path.open("rb") as file:
        is_old = file.read(4) == _OLD_WORKBOOK
    require(is_old or zipfile.is_zipfile(path), "it is truncated, or no Excel workbook: check its type")
    require(not is_old or path.suffix.lower() == ".xls", "it has a password, or is an .xls file: save it again")
    sheets = {}
    n_cells = 0
    n_characters = 0
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions
        for name, rows in _old_sheets(path) if is_old else _new_sheets(path):
            lines = []
            for row in rows:
                lines.append(line_of(row))
                n_cells += len(row) + 1
                n_characters += len(lines[-1])  # one long text may stand in many cells
                fits = n_cells <= MAX_CELLS and n_characters <= MAX_BYTES
                require(fits, f"over the size limit of {MAX_CELLS:,} cells or {MAX_BYTES >> 20} MB: save it as CSV")
            if trimmed := _trimmed(lines):
                sheets[name] = trimmed
    return sheets
