"""Excel workbooks and Parquet files as lines of text with tabs, so that the rules of text tables hold for them."""

import datetime
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ecgdl.errors import require, require_extra
from ecgdl.files import JOIN
from ecgdl.records.record import MAX_VALUES_IN_MEMORY

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
PARQUET = (".parquet", ".pq")
MAX_BYTES = 2**29  # of a file that is held in memory as text, once unpacked
MAX_CELLS = 50_000_000
_MAX_ROWS = 2**20  # Excel's own
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_BATCH_VALUES = 500_000
_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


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


class Parquet:
    """A Parquet file, whose stated size has been checked."""

    def __init__(self, path: Path) -> None:
        require_extra("parquet", "reading Parquet", "pyarrow")
        import pyarrow.parquet

        with path.open("rb") as file:
            require(file.read(4) == b"PAR1", "not a Parquet file: check its type")
            file.seek(-4, io.SEEK_END)
            require(file.read(4) == b"PAR1", "truncated: it lacks its end; copy it again")
        self.file = pyarrow.parquet.ParquetFile(path)
        self.schema = self.file.schema_arrow
        about = self.file.metadata
        groups = [about.row_group(k) for k in range(about.num_row_groups)]
        self.n_values = sum(group.column(c).num_values for group in groups for c in range(group.num_columns))
        self.n_bytes = sum(group.total_byte_size for group in groups)
        fits = self.n_values <= MAX_VALUES_IN_MEMORY and self.n_bytes <= 8 * MAX_VALUES_IN_MEMORY
        require(fits, f"over the size limit of {MAX_VALUES_IN_MEMORY:,} values for Parquet: use WFDB or EDF")
        self.n_bytes += _text_bytes(path, self.schema)
        require(self.n_bytes <= 8 * MAX_VALUES_IN_MEMORY, "unpacked, its texts are over the size limit: leave them out")

    @property
    def is_nested(self) -> bool:
        """Whether its cells hold arrays or objects."""
        return any(field.type.num_fields for field in self.schema)

    def rows(self) -> list[dict[str, Any]]:
        """All rows, each by its columns' names."""
        fits = self.n_values <= MAX_CELLS and self.n_bytes <= MAX_BYTES
        require(fits, f"over the size limit of {MAX_CELLS:,} values for a table that is not a row per sample")
        return self.file.read(use_threads=False).to_pylist()

    def metadata(self) -> dict[str, Any]:
        """What its writer has said of the table, also through pandas' `attrs`."""
        pairs = (self.schema.metadata or {}).items()
        fields = {key.decode(errors="replace"): value.decode(errors="replace") for key, value in pairs}
        return fields | json.loads(fields.pop("PANDAS_ATTRS", "{}"))

    def sample_lines(self) -> Iterator[str]:
        """The titles and the rows, a batch at a time. Times become seconds, and a missing number NaN."""
        import pyarrow
        import pyarrow.compute
        import pyarrow.csv

        def plain(column: Any) -> Any:
            if _is_time(column.type):
                ticks = column.cast("int32" if column.type.bit_width == 32 else "int64").cast("float64", safe=False)
                column = pyarrow.compute.divide(ticks, float(_TICKS_A_SECOND[column.type.unit]))
            if pyarrow.types.is_integer(column.type) or pyarrow.types.is_floating(column.type):
                return column.cast("float64", safe=False).fill_null(float("nan"))
            return column

        titles = ["time (s)" if _is_time(field.type) else field.name for field in self.schema]
        if not all(map(str.isdigit, titles)):
            yield line_of(re.sub(r"^__index_level_\d+__$", "index", title) for title in titles)
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
        for batch in self.file.iter_batches(max(1, _BATCH_VALUES // len(titles)), use_threads=False):
            text = io.BytesIO()
            pyarrow.csv.write_csv(pyarrow.table(list(map(plain, batch.columns)), names=titles), text, options)
            yield from text.getvalue().decode(errors="replace").splitlines(keepends=True)


def _text_bytes(path: Path, schema: Any) -> int:
    """The size of a Parquet file's columns of text. It stores a repeated text once, and states only that size."""
    import pyarrow.compute
    import pyarrow.parquet

    names = [field.name for field in schema if "string" in str(field.type) and not field.type.num_fields]
    if not names:
        return 0
    total = 0
    for batch in pyarrow.parquet.ParquetFile(path, read_dictionary=names).iter_batches(
        columns=names, use_threads=False
    ):
        for column in batch.columns:
            lengths = pyarrow.compute.binary_length(column.dictionary).take(column.indices)
            total += pyarrow.compute.sum(lengths).as_py() or 0
    return total


def _is_time(kind: Any) -> bool:
    """Whether a type of Arrow is a moment, a time of day or a duration."""
    return hasattr(kind, "unit")
