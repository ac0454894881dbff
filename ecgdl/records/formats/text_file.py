"""CSV, TSV and TXT files of samples. The text is parsed once into a scratch file, so memory stays bounded."""

import itertools
import logging
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.progress import Progress
from ecgdl.records.channel_choice import NO_RECORDING
from ecgdl.records.formats.clocks import CLOCK
from ecgdl.records.formats.columns import Columns, from_columns, names_time
from ecgdl.records.formats.exports import TEXT_EXPORTS
from ecgdl.records.formats.long_table import only_ecg_rows
from ecgdl.records.formats.text import cells, number, open_text
from ecgdl.records.formats.text_header import Header, read_header
from ecgdl.records.formats.text_layout import Layout, find_layout, is_empty
from ecgdl.records.formats.text_table import TextTable
from ecgdl.records.options import Options
from ecgdl.records.record import MAX_LEADS, RecordStream
from ecgdl.records.several import Opened, Part

log = logging.getLogger(__name__)

MAX_BYTES = 32 * 2**30
_MAX_LINE = 50_000_000
_HEAD_LINES = 4000
_BLOCK_LINES = 20_000
_SPACING_ROWS = 3  # more empty rows in a run than this are missing samples


class _Parser:
    """Turns blocks of lines into rows of numbers, and counts the empty rows that it passes."""

    def __init__(self, layout: Layout, above: list[str], first_line: int) -> None:
        self.layout = layout
        self.above = {line.strip() for line in above}
        self.line = first_line
        self.stray = ""  # text among the samples: a footer if it is last, else an error
        self.n_titles = 0  # the header may name columns that only some rows have
        self.timed = False  # then the times tell the gaps
        self.empty_rows = 0  # since the last sample
        self.missing_rows = 0
        self.skipped_rows = 0

    def block(self, lines: list[str]) -> np.ndarray:
        values = None if self.stray or self.empty_rows else self._plain(lines)
        if values is None:
            rows = [row for offset, line in enumerate(lines) for row in self._rows(line, self.line + offset)]
            values = np.array(rows, float).reshape(-1, len(self.layout.used))
        self.line += len(lines)
        return values

    def _plain(self, lines: list[str]) -> np.ndarray | None:
        """Parses a block with NumPy, which is twenty times as fast. None if anything in it is unusual."""
        layout = self.layout
        if set(layout.kinds) != {"number"} or (layout.decimal == "," and layout.delimiter == ","):
            return None
        if layout.decimal == ",":
            lines = [line.replace(".", "!").replace(",", ".") for line in lines]
        delimiter = None if layout.delimiter == " " else layout.delimiter
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (len(lines), len(layout.kinds)) else None

    def _rows(self, line: str, line_number: int) -> Iterator[list[float | None]]:
        layout = self.layout
        width = len(self.layout.kinds)
        if is_empty(line):
            if width == 1 or line.strip("\r\n "):
                self.empty_rows += 1
            return
        row = cells(line, layout.delimiter)
        values = layout.values(row)
        if None in values:
            is_comment = line[0] in "#%" and not line[1:4].isupper()  # a spreadsheet's #REF! is none
            if line.strip() not in self.above and not is_comment:
                cell = row[layout.used[values.index(None)]]
                fault = f"line {line_number}: {cell[:40]!r} is not a number: correct it, or leave the cell empty"
                require(values[0] is None and not cell[:1].isdigit(), fault)
                self.stray = self.stray or fault
            return
        require(not self.stray, self.stray)
        is_too_long = any(row[max(width, self.n_titles) :])
        is_cut = len(row) <= layout.used[-1] and (layout.delimiter == " " or not line.endswith("\n"))
        if is_too_long or is_cut:
            fix = "correct it" if line.endswith("\n") or is_too_long else "is the file truncated?"
            raise EcgdlError(f"line {line_number} has {len(row)} values and the others {width}: {fix}")
        if self.empty_rows > _SPACING_ROWS and not self.timed:
            self.missing_rows += self.empty_rows
            yield from itertools.repeat([np.nan] * len(values), self.empty_rows)
        elif not self.timed:
            self.skipped_rows += self.empty_rows
        self.empty_rows = 0
        yield values


def _end_in_labels(rows: list[list[str]]) -> bool:
    """Whether rows of fractions end in class numbers."""
    last = np.array([number(row[-1], ".") for row in rows], float)
    others = np.array([number(row[len(rows[0]) // 4], ".") for row in rows], float)
    return len(rows) > 2 and bool((last % 1 == 0).all() and np.ptp(last) > 0 and (others % 1 > 0).mean() > 0.7)


def _transposed(lines: list[str]) -> list[str] | None:
    """The table turned round, if it has a row per lead."""
    mark = next((mark for mark in "\t;, " if lines[-1].strip().count(mark) >= max(64, len(lines))), None)
    if mark is None:
        return None
    rows = [cells(line, mark) for line in lines if line.count(mark) > len(lines)]
    require(len(rows) <= MAX_LEADS, NO_RECORDING)
    require(len(set(map(len, rows))) == 1, "its rows differ in length: give each lead as many samples")
    require(not _end_in_labels(rows), NO_RECORDING)
    above = [line for line in lines if line.count(mark) <= len(lines)]
    return above + ["\t".join(column) + "\n" for column in zip(*rows, strict=True)]


def _general(head: list[str], rest: Iterable[str]) -> TextTable:
    filled = [line for line in head if not is_empty(line)]
    require(filled, "it holds no samples")
    if len(head) < _HEAD_LINES:
        head = _transposed(filled) or head
    layout, start = find_layout(head[:_HEAD_LINES])
    above = [line.rstrip("\r\n") for line in head[:start] if not is_empty(line)]
    header = read_header(above, layout)
    empty_rows = sum(bool(line.strip()) for line in itertools.takewhile(is_empty, head[:start][::-1]))
    body = itertools.chain(head[start:], rest)
    table = TextTable(
        format="text table",
        layout=layout,
        header=header,
        body=body,
        first_line=start + 1,
        above=above,
        empty_rows=empty_rows,
    )
    return only_ecg_rows(table, head[start:])


def _columns(path: Path, table: TextTable) -> Columns:
    layout = table.layout
    header = table.header
    store = tempfile.SpooledTemporaryFile(1 << 24)  # noqa: SIM115
    parser = _Parser(layout, table.above, table.first_line)
    body = iter(table.body)
    parser.timed = layout.numbered or "clock" in layout.kinds or any(map(names_time, header.names))
    parser.empty_rows = table.empty_rows
    parser.n_titles = header.n_titles
    filled_columns = np.zeros(len(layout.used), bool)
    done = 0
    with Progress(f"Reading {path.name}", None) as progress:
        while block := list(itertools.islice(body, _BLOCK_LINES)):
            values = parser.block(block)
            filled_columns |= np.isfinite(values).any(0)
            store.write(values.tobytes())
            n_characters = sum(map(len, block))
            done += n_characters
            progress.total = max(path.stat().st_size, done)  # a packed file grows
            progress.advance(n_characters)
    if parser.missing_rows:
        log.warning("%s: %d empty rows in long runs are read as missing samples.", path, parser.missing_rows)
    if parser.skipped_rows:
        log.warning("%s: %d empty row(s) are skipped. Write NaN for a missing sample.", path, parser.skipped_rows)
    # A delimiter at the end of each line makes a column with neither name nor values.
    kept = [k for k, c in enumerate(layout.used) if filled_columns[k] or header.names[c]] or [0]
    row_bytes = 8 * len(layout.used)
    n_rows = store.tell() // row_bytes

    def read(first: int, last: int) -> np.ndarray:
        store.seek(first * row_bytes)
        values = np.frombuffer(store.read((last - first) * row_bytes)).reshape(last - first, -1)[:, kept]
        return values if table.convert is None else table.convert(values)

    weakref.finalize(read, store.close)
    columns = [layout.used[k] for k in kept]
    units = [CLOCK if layout.kinds[c] == "clock" else header.units[c] for c in columns]
    names = [header.names[c] for c in columns]
    return Columns(
        read,
        n_rows,
        names=names,
        units=units,
        fs=header.fs,
        gain=header.gain,
        format=table.format,
        left_out=table.left_out,
    )


def _recording(path: Path, table: TextTable, options: Options) -> RecordStream:
    return from_columns(path.stem, _columns(path, table), replace(options, fs=options.fs or table.header.likely_fs))


def _recording_of(path: Path, make_table: Callable[[], TextTable], options: Options) -> RecordStream:
    return _recording(path, make_table(), options)


def _with_stated(table: TextTable, lines: Sequence[str]) -> Header:
    """The table's header, with the rate and the unit of those lines where it has none."""
    header = table.header
    stated = read_header([line.rstrip("\n") for line in lines], table.layout)
    units = [
        unit or ("" if names_time(name) else other)
        for name, unit, other in zip(header.names, header.units, stated.units, strict=True)
    ]
    return replace(header, units=units, fs=header.fs or stated.fs)


def open_lines(
    path: Path, lines: Iterable[str], options: Options, format: str = "", stated: Sequence[str] = ()
) -> Opened:
    """Opens lines of text. A known export is recognised by the first; anything else is taken as a plain table.

    Args:
        path: The file that they are from.
        lines: Each with its line break.
        options: What the user says.
        format: What a plain table is called, if the file is not text itself.
        stated: Lines with the rate and the unit, if the file has those elsewhere.
    """
    rest = iter(lines)
    head = list(itertools.islice(rest, _HEAD_LINES))
    require(head, "it holds no samples")
    require(all(len(line) < _MAX_LINE for line in head), "a line is too long: save it with a row per sample")
    recognised = (table for export in TEXT_EXPORTS if (table := export(path, head, rest)))
    table = next(recognised, None)
    if isinstance(table, list):
        return [Part(label, partial(_recording_of, path, make, options)) for label, make in table]
    if table is None:
        table = _general(head, rest)
        table = replace(table, format=format or table.format, header=_with_stated(table, stated))
    return _recording(path, table, options)


def open_text_file(path: Path, options: Options) -> Opened:
    """Opens a text file."""
    require(path.stat().st_size <= MAX_BYTES, f"over the size limit of {MAX_BYTES >> 30} GB for text: use WFDB or EDF")
    with open_text(path) as file:
        head = list(itertools.islice(iter(lambda: file.readline(_MAX_LINE), ""), _HEAD_LINES))
        return open_lines(path, itertools.chain(head, file), options)
