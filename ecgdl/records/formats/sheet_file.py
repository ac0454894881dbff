"""Recordings in Excel workbooks and Parquet files."""

import re
from functools import partial
from pathlib import Path

from ecgdl.records.formats.json_facts import Facts, facts_of
from ecgdl.records.formats.json_file import recordings_in_tree
from ecgdl.records.formats.parquet import Parquet
from ecgdl.records.formats.sheets import is_workbook, workbook_sheets
from ecgdl.records.formats.text import cells, number
from ecgdl.records.formats.text_file import open_lines, open_text_file
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream
from ecgdl.records.several import NoSamplesError, Opened, Part, chosen

_FEWEST_SAMPLES = 100
_NUMBER = re.compile(r"(?<![^\t,; \"\[])[-−]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?(?![^\t,; \n\"\]])")


def _holds_samples(lines: list[str]) -> bool:
    """Whether a sheet has a long column or row of numbers, and is not one of notes or results."""
    counts = [len(_NUMBER.findall(line)) for line in lines[: 100 * _FEWEST_SAMPLES]]
    return sum(map(bool, counts)) >= _FEWEST_SAMPLES or max(counts) >= _FEWEST_SAMPLES


def _stated_beside(sheets: list[list[str]]) -> Facts:
    """What sheets of notes say of the samples: in a row for each fact, or in a row below its titles."""
    fields: dict[str, str] = {}
    for lines in sheets:
        rows = [cells(line, "\t") for line in lines if line.strip()]
        fields |= {row[0]: row[1] for row in rows if len(row) > 1}
        if len(rows) == 2:
            below = dict(zip(*rows, strict=False))
            fields = below | {key: value for key, value in fields.items() if number(value, ".") is not None}
    return facts_of(fields, is_beside=True)


def _as_lines(facts: Facts) -> list[str]:
    """The rate and the unit, as they would stand above a table."""
    stated = {"Sample rate": facts.get("fs"), "Unit": facts.get("unit")}
    return [f"{name}: {value}\n" for name, value in stated.items() if isinstance(value, float | str)]


def open_workbook(path: Path, options: Options) -> Opened:
    """Opens an Excel workbook. Each sheet of samples is a recording, whose rate and unit another sheet may state."""
    if not is_workbook(path):
        return open_text_file(path, options)
    sheets = workbook_sheets(path)
    tables = {name: lines for name, lines in sheets.items() if _holds_samples(lines)}
    if not tables:
        raise NoSamplesError("no sheet has a table of samples: it should have a row per sample and a column per lead")
    stated = _as_lines(_stated_beside([lines for name, lines in sheets.items() if name not in tables]))

    def opened(lines: list[str]) -> RecordStream:
        return chosen(open_lines(path, lines, options, format="Excel", stated=stated), path, None)

    return [Part(f"sheet {name}", partial(opened, lines)) for name, lines in tables.items()]


def open_parquet(path: Path, options: Options) -> Opened:
    """Opens a Parquet file with a row for each sample, or with arrays in its cells."""
    file = Parquet(path)
    facts = facts_of(file.metadata(), is_beside=True)
    if file.is_nested:
        return recordings_in_tree(path, file.rows(), options, format="Parquet", facts=facts)
    return open_lines(path, file.sample_lines(), options, format="Parquet", stated=_as_lines(facts))
