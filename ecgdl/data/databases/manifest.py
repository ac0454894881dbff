"""The user's own recordings, listed in a spreadsheet."""

import math
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

from ecgdl.data.database import PART_NAMES, Database, Segment, file_source
from ecgdl.data.databases.label_columns import present_and_unknown, share_of_flags
from ecgdl.errors import EcgdlError, require, some
from ecgdl.files import JOIN
from ecgdl.records.formats import text
from ecgdl.records.formats.tables import is_text_table, tables_as_text
from ecgdl.records.formats.text_layout import is_empty
from ecgdl.records.formats.timing import SECONDS_PER
from ecgdl.records.reader import locate
from ecgdl.records.scale import COUNTS
from ecgdl.records.several import file_of, split_number

_COLUMNS = {
    "path": "path|file|filename|filepath",
    "label": "label|class",
    "subject": "(subject|patient)(id)?",
    "fs": "(fs|sampl(e|ing)(rate|frequency))(hz)?",
    "unit": "units?",
    "gain": "(adc)?gain(counts(per)?mv)?",
    "start": f"start(time)?({'|'.join(SECONDS_PER)})?",
    "end": f"(end|stop)(time)?({'|'.join(SECONDS_PER)})?",
    "split": "split|part|set",
}
Row = dict[str, str]


class _NoHeaderError(EcgdlError):
    """No row names the columns of a manifest."""


def _key(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())


def _column(title: str, label: str | None) -> str | None:
    """What a title stands for. `label` is the title that the user chose for the labels."""
    if label is not None and _key(title) == _key(label):
        return "label"
    name = next((name for name, pattern in _COLUMNS.items() if re.fullmatch(pattern, _key(title))), None)
    return None if name == "label" and label is not None else name


class _Sheet:
    """A manifest's cells.

    `rows` has the known columns by line number, and `others` the further ones. `seconds_per` has the unit of start and
    of end.
    """

    def __init__(self, lines: list[str], label: str | None, unlabelled: bool) -> None:
        first, delimiter, titles = self._header(lines, label, unlabelled)
        columns = [_column(title, label) for title in titles]
        twice = {name for name in columns if name and columns.count(name) > 1}
        require(not twice, f"two columns mean {', '.join(sorted(twice))}: keep one")
        further = {c: title for c, title in enumerate(titles) if title and not columns[c]}
        self.further_titles = list(further.values())
        self.others: dict[int, Row] = {}
        self.seconds_per = {
            name: SECONDS_PER.get(re.sub("^(start|end|stop)(time)?", "", _key(title)), 1.0)
            for title, name in zip(titles, columns, strict=True)
            if name in ("start", "end")
        }
        self.rows: dict[int, Row] = {}
        for number, line in self._joined(lines, first, delimiter):
            cells = text.cells(line, delimiter)
            uneven = any(cells[len(columns) :]) or (delimiter == " " and len(cells) != len(columns))
            require(
                not uneven,
                f"line {number} has {len(cells)} cells for {len(columns)} columns: quote cells with {delimiter!r}",
            )
            row = {name: cell for name, cell in zip(columns, cells, strict=False) if name}
            holds_units = not self.rows and all(_key(cell) in ("", "hz", *SECONDS_PER) for cell in row.values())
            if holds_units:
                self.seconds_per |= {
                    name: SECONDS_PER[_key(cell)] for name, cell in row.items() if _key(cell) in SECONDS_PER
                }
            else:
                self.rows[number] = row
                self.others[number] = {title: cells[c] for c, title in further.items() if c < len(cells)}
        self.decimal = self._decimal_mark(delimiter)

    def _decimal_mark(self, delimiter: str) -> str:
        numbers = [row.get(name, "") for row in self.rows.values() for name in ("fs", "gain", "start", "end")]
        mark = text.decimal_mark(numbers)
        may_be_thousands = all(re.fullmatch(r"\d*|[1-9]\d{0,2},\d{3}", cell) for cell in numbers)
        is_unclear = mark == delimiter == "," and may_be_thousands
        require(not is_unclear, "its numbers could have decimal or thousands commas: save them without thousands marks")
        return mark

    @staticmethod
    def _header(lines: list[str], label: str | None, unlabelled: bool) -> tuple[int, str, list[str]]:
        """The index of the line that names the columns, its delimiter, and its titles."""
        needed = {"path"} if unlabelled else {"path", "label"}
        for (index, line), delimiter in product(enumerate(lines[:200]), "\t;,| "):
            titles = text.cells(line, delimiter)
            if needed <= {_column(title, label) for title in titles}:
                return index, delimiter, titles
        raise _NoHeaderError(
            f"no header: one row must name the columns path, {label or 'label'} and subject. "
            "data.label= names another column of labels"
        )

    @staticmethod
    def _joined(lines: list[str], header: int, delimiter: str) -> Iterator[tuple[int, str]]:
        """The rows below the header; a quoted cell may hold a line break."""
        quoted = ""
        for number, part in enumerate(lines[header + 1 :], header + 2):
            line = quoted + part
            quoted = ""
            if line.count('"') % 2 and re.search(rf'(^|{re.escape(delimiter)}) *"[^"]*$', line):
                quoted = line + " "
            elif not (is_empty(line) or line == lines[header] or line.startswith("# ")):
                yield number, line
        require(not quoted, f"a quotation mark is never closed: {quoted[:40]}")

    def number(self, row: Row, name: str) -> float | None:
        """A cell as a number, in Hz or seconds; None for an empty cell."""
        cell = row.get(name, "")
        value = text.number(re.sub(r"(?i)\s*hz$", "", cell), self.decimal)
        value = text.clock(cell) if value is None else value * self.seconds_per.get(name, 1)
        if value is None or not (math.isnan(value) or 0 <= value < 1e8):
            raise EcgdlError(f"{name} {cell!r} is not a number from 0 up")
        return None if math.isnan(value) else value


def _read_sheet(manifest: Path, label: str | None, unlabelled: bool) -> _Sheet:
    try:
        if is_text_table(manifest):
            with text.open_text(manifest) as file:
                tables = [list(file)]
        else:
            tables = tables_as_text(manifest)
        tables = [[line.rstrip("\n") for line in lines] for lines in tables]
        for lines in tables:  # the first sheet with a header
            with suppress(_NoHeaderError):
                return _Sheet(lines, label, unlabelled)
        return _Sheet(tables[0], label, unlabelled)
    except EcgdlError as error:
        raise EcgdlError(f"{manifest}: {error}") from error


def _take_label_columns(manifest: Path, sheet: _Sheet, names: list[str], lenient: bool) -> dict[int, Row]:
    """Takes these columns out of the sheet's further ones, and gives each row's cells by the name of their class."""
    titles = {}
    for name in names:
        exact = [title for title in sheet.further_titles if title.casefold() == name.casefold()]
        alike = exact or [title for title in sheet.further_titles if _key(title) == _key(name)]
        require(len(alike) < 2, f"{manifest}: two columns mean {name}: keep one")
        if alike:
            titles[name] = alike[0]
    require(
        len(titles) == len(names) or (lenient and titles),
        f"{manifest} has no column {some(set(names) - set(titles))} of data.label: "
        f"choose from {some(sheet.further_titles, 20) or 'columns beside path and subject'}",
    )
    sheet.further_titles = [title for title in sheet.further_titles if title not in titles.values()]
    return {
        number: {name: row.pop(title, "") for name, title in titles.items()} for number, row in sheet.others.items()
    }


class _Spellings:
    """Gives each name in its first spelling: 'Normal' and 'normal', or 7 and 7.0, are one."""

    def __init__(self) -> None:
        self.first: dict[str, str] = {}
        self.merged: set[str] = set()

    def __call__(self, name: str) -> str:
        folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        key = re.sub(r"^(\d+)\.0+$", r"\1", folded)
        first = self.first.setdefault(key, name)
        if first != name:
            self.merged.add(f"{name!r} as {first!r}")
        return first


def _label(cell: str, spellings: _Spellings) -> str:
    """A cell's labels, each in its first spelling."""
    return JOIN.join(spellings(part.strip()) for part in cell.split(JOIN) if part.strip())


def _source(folder: Path, name: str) -> Path:
    """The file that a row names, also if its path was written on Windows."""
    source = locate(folder / os.path.expanduser(name))
    return source if file_of(source).exists() else locate(folder / name.replace("\\", "/"))


def _unit_and_gain(sheet: _Sheet, row: Row, unit: str | None, gain: float | None) -> tuple[str | None, float | None]:
    """The row's unit and gain; those given if it has neither."""
    row_unit = row.get("unit") or None
    row_gain = sheet.number(row, "gain")
    if not (row_unit or row_gain):
        return unit, gain
    if row_gain and (row_unit or "").casefold() in ("mv", *COUNTS):  # that is what a gain is in
        return None, row_gain
    return row_unit, row_gain


def _notes(manifest: Path, sheet: _Sheet, n_nameless: int, merged: set[str]) -> list[str]:
    notes = []
    if sheet.further_titles:
        notes.append(
            f"Of the further column(s) {', '.join(sheet.further_titles)}, the model sees only those in "
            "data.covariates. report.by= breaks the results down by any."
        )
    if n_nameless:
        notes.append(
            f"No subject id in {n_nameless} row(s): each file counts as another person, which can flatter the result."
        )
    if merged:
        notes.append(f"Read {some(merged)}.")
    if is_text_table(manifest) and text.encoding_of(manifest) == text.LEGACY:
        notes.append(f"{manifest.name} is not UTF-8 and is read as Windows-1252: check the names of the classes.")
    return notes


def database(
    path: str,
    source_fs: float | None = None,
    unit: str | None = None,
    label: str | list[str] | None = None,
    empty_labels: bool = False,
    gain: float | None = None,
    reader: str | None = None,
    unlabelled: bool = False,
    among_others: bool = False,
) -> Database:
    """The recordings that a spreadsheet lists. Paths count from its folder.

    Args:
        path: A CSV, Excel, JSON or Parquet file with the columns path, label and subject.
        source_fs: The rate in Hz of files and rows that state none.
        unit: Their unit: V, mV or uV.
        label: The title of the column of labels, if it is not `label`. A list names a column of 0 and 1 for each
            class, in which an empty cell is unknown; or a regression's targets.
        empty_labels: An empty label means that no class holds. Otherwise it is an error.
        gain: In place of `unit`: the counts that make a mV.
        reader: The name of your own function from a path to a `Record`.
        unlabelled: No labels are needed.
        among_others: It is one source of several, so it may lack some of the columns that `label` lists.
    """
    manifest = Path(str(path)).expanduser()
    require(manifest.is_file(), f"data.path {manifest} is not a file: give the table that lists the recordings")
    names = list(dict.fromkeys(map(str, label))) if isinstance(label, list) else []
    sheet = _read_sheet(manifest, str(label) if label and not names else None, unlabelled or bool(names))
    columns = _take_label_columns(manifest, sheet, names, lenient=among_others) if names and not unlabelled else {}
    are_targets = not empty_labels and share_of_flags(cell for row in columns.values() for cell in row.values()) < 0.5

    labels = _Spellings()
    subjects = _Spellings()
    segments = []
    faults = []
    n_nameless = 0
    has_parts = any(row.get("split") for row in sheet.rows.values())
    for number, row in sheet.rows.items():
        record = row.get("path", "")
        cell = "" if names else row.get("label", "")
        part = PART_NAMES.get(row.get("split", "").casefold(), "")
        is_labelled = cell.casefold() not in text.MISSING - {"none"} or (empty_labels and not cell)
        try:
            require(
                record and (is_labelled or unlabelled or columns),
                "it needs both a path and a label (with task=multilabel, that may be empty)",
            )
            require(part or not has_parts, f"split {row.get('split', '')!r} is not train, val or test")
            start_s = sheet.number(row, "start") or 0.0
            end_s = sheet.number(row, "end")
            require(end_s is None or end_s > start_s, "end_s is not after start_s")
            fs = sheet.number(row, "fs") or source_fs
            row_unit, row_gain = _unit_and_gain(sheet, row, unit, gain)
            present, unknown = present_and_unknown({} if are_targets else columns.get(number, {}))
        except EcgdlError as error:
            faults.append(f"{manifest}, line {number}: {error}")
            continue
        has_subject = row.get("subject", "").casefold() not in text.MISSING
        if not has_subject:
            n_nameless += 1
        source = _source(manifest.parent, record)
        file = record if split_number(source)[1] is None else record.rpartition("#")[0]
        segment = Segment(
            subject=subjects(row["subject"]) if has_subject else file,
            record=record,
            label=_label(cell, labels),
            source=file_source(reader, source),
            fs=fs,
            unit=row_unit,
            start_s=start_s,
            end_s=end_s,
            part=part,
            attributes=sheet.others[number],
            gain=row_gain,
            unknown=unknown,
        )
        if columns:
            segment = replace(segment, label=tuple(columns[number].values()) if are_targets else present)
        segments.append(segment)

    notes = _notes(manifest, sheet, n_nameless, merged=labels.merged | subjects.merged)
    found = Database(manifest.name, [], segments, notes, public=False, binding_parts=has_parts, faults=faults)
    if columns:
        classes = list(next(iter(columns.values())))
        return replace(found, classes=classes, multilabel=not are_targets, numeric=are_targets)
    return replace(found, classes=sorted({segment.label for segment in segments}))


def columns_by_file(manifest: Path) -> dict[Path, list[Row]]:
    """The further columns of a manifest's rows, by the file that they list. It needs no labels."""
    sheet = _read_sheet(manifest, None, unlabelled=True)
    rows: dict[Path, list[Row]] = {}
    for number, row in sheet.rows.items():
        rows.setdefault(_source(manifest.parent, row.get("path", "")).resolve(), []).append(sheet.others[number])
    return rows
