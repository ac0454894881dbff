"""Manifests and tables of labels that are no text files."""

from pathlib import Path

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.records.formats.json_text import JSON, load_json, table_rows
from ecgdl.records.formats.parquet import PARQUET, Parquet
from ecgdl.records.formats.sheets import WORKBOOKS, is_workbook, line_of, workbook_sheets


def is_text_table(path: Path) -> bool:
    """Whether a table's file is to be read as text, and not by `tables_as_text`."""
    suffix = path.suffix.lower()
    return not is_workbook(path) if suffix in WORKBOOKS else suffix not in (*JSON, *PARQUET)


def tables_as_text(path: Path) -> list[list[str]]:
    """The lines, with tabs between the cells, of each sheet of a workbook, or of the table in JSON or Parquet."""
    suffix = path.suffix.lower()
    try:
        if suffix in WORKBOOKS:
            tables = list(workbook_sheets(path).values())
        else:
            rows = table_rows(load_json(path) if suffix in JSON else Parquet(path).rows())
            tables = [list(map(line_of, rows))]
    except EcgdlError:
        raise
    except Exception as error:  # the formats' libraries raise all kinds on a damaged file
        raise EcgdlError(f"cannot be read ({first_line(error)}): is it damaged, or of another type?") from error
    require(any(tables), "it holds no table")
    return tables
