"""One file with an array of examples, and a table or a column of their labels."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ecgdl.data.database import PART_NAMES, Database, Segment
from ecgdl.data.databases.example_files import ExampleFile, read_table
from ecgdl.data.databases.label_columns import present_and_unknown, share_of_flags
from ecgdl.data.prepare import as_overrides
from ecgdl.errors import EcgdlError, require, some
from ecgdl.files import JOIN
from ecgdl.records.formats import text
from ecgdl.records.leads import distinct
from ecgdl.records.options import Options
from ecgdl.records.record import Record, unnamed_leads
from ecgdl.records.scale import factor_for

_LABEL = ("label", "labels", "class", "target", "y")
_SUBJECT = ("subject", "subject_id", "patient", "patient_id")

Column = str | int


def _example(file: ExampleFile, index: int, factor: float, fs: float, leads: list[str]) -> Record:
    return Record(file.example(index) * factor, fs, leads, f"example{index}")


def _title(table: pd.DataFrame, wanted: Column | None, usual: tuple[str, ...] = ()) -> str | None:
    """The title of a column, by its name in any case or its number from 0; or else the first of the `usual`."""
    titles = {str(title).casefold(): title for title in table.columns}
    if wanted is None:
        return next((titles[name] for name in usual if name in titles), None)
    if isinstance(wanted, int) and -len(titles) <= wanted < len(titles):
        return table.columns[wanted]
    require(str(wanted).casefold() in titles, f"the labels have no column {wanted}: choose from {some(titles, 20)}")
    return titles[str(wanted).casefold()]


def _matched(table: pd.DataFrame, file: ExampleFile) -> tuple[pd.DataFrame, list[str]]:
    """The table's rows by the examples' numbers: through an id that both have, or else in their order."""
    shared = [title for title in table if title in file.columns and table[title].is_unique]
    key = next((title for title in shared if "id" in title.casefold() and file.columns[title].is_unique), None)
    if key is None:
        same = len(table) == len(file)
        require(same, f"there are {len(file)} examples, and {len(table)} rows of labels: give one for each, in order")
        return table.reset_index(drop=True), []
    ids = file.columns[key]
    known = ids[ids.isin(table[key])]
    require(len(known), f"no example's {key} is in the table of labels")
    rows = table.set_index(key, drop=False).loc[known].set_axis(known.index)
    if lacking := len(file) - len(known):
        return rows, [f"Left out {lacking} example(s) whose {key} is not in the table of labels."]
    return rows, []


def _labels(
    table: pd.DataFrame, label: Column | list[Column] | None
) -> tuple[list[str], list[tuple[str, ...]], Database]:
    """Each row's label and unknown classes, and a database that has only the classes and their kind."""
    all_known: list[tuple[str, ...]] = [()] * len(table)
    if not isinstance(label, list):
        title = table.columns[0] if label is None and table.shape[1] == 1 else _title(table, label, _LABEL)
        require(title is not None, f"which column holds the labels? Set data.label to one of {some(table, 20)}")
        cells = table[title].tolist()
        return cells, all_known, Database("", sorted(set(cells) - {""}), [])
    titles = [str(_title(table, name)) for name in label]
    rows = table[titles].to_numpy()
    if share_of_flags(rows.ravel()) < 1:
        return [JOIN.join(row) for row in rows], all_known, Database("", titles, [], numeric=True)
    read = [present_and_unknown(dict(zip(titles, row, strict=True))) for row in rows]
    joined = [JOIN.join(present) for present, _ in read]
    return joined, [unknown for _, unknown in read], Database("", titles, [], multilabel=True)


def _columns_inside(labels: str | None, label: Column | list[Column] | None, subject: Column | None) -> list[Column]:
    """The columns of the examples' file that hold no samples."""
    if labels or label is None:
        return []
    columns = list(label) if isinstance(label, list) else [label]
    if columns and subject is not None:
        columns.append(subject)
    return columns


def _factor(file: ExampleFile, fs: float, unit: str | None, gain: float | None) -> float:
    """To mV. Without a unit or gain, the liveliest lead of some examples must have an ECG's size."""
    sample = np.concatenate([file.example(index) for index in range(0, len(file), 1 + len(file) // 20)], 1)
    liveliest = sample[np.nan_to_num(sample).std(1).argmax()]
    try:
        return factor_for("", Options(fs, unit, gain), liveliest, fs)
    except EcgdlError as error:
        raise EcgdlError(f"{file.path}: {as_overrides(str(error))}") from error


def database(
    path: str,
    labels: str | None = None,
    label: Column | list[Column] | None = None,
    subject: Column | None = None,
    key: str | None = None,
    source_fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
    lead_names: list[str] | None = None,
    empty_labels: bool = False,
    unlabelled: bool = False,
) -> Database:
    """The examples of one file, with their labels.

    They are read one at a time from HDF5 and `.npy`, so the file may be larger than the memory.

    Args:
        path: HDF5, `.npy` or `.npz` with `[examples, samples, leads]`, `[examples, leads, samples]` or
            `[examples, samples]`; or a text table with a row for each example.
        labels: A table with a row for each example, or a `.npy` file. Without it, the labels are in `path`.
        label: Their column, by name or number; several for a regression's targets, or for columns of 0 and 1 in which
            an empty cell is unknown.
        subject: The column that says who each example is from.
        key: The name of the examples' array, if it is not the file's largest.
        source_fs: Their rate in Hz.
        unit: Their unit, if it is not mV.
        gain: In place of `unit`: the counts that make a mV.
        lead_names: In the order of the array.
        empty_labels: An empty label means that no class holds. Otherwise it is an error.
        unlabelled: No labels are needed.
    """
    file = ExampleFile(Path(str(path)).expanduser(), key, _columns_inside(labels, label, subject))
    fs = source_fs or file.fs
    if not fs:
        raise EcgdlError(f"{path} gives no sampling rate: set data.source_fs=HZ")
    if labels:
        table, notes = _matched(read_table(Path(str(labels)).expanduser()), file)
    else:
        table = file.columns
        notes = []
        require(
            table.shape[1] or unlabelled,
            "where are the labels? Set data.labels=TABLE, or for a last column data.label=-1",
        )
        if label is not None:
            label = [file.title_of(name) for name in label] if isinstance(label, list) else file.title_of(label)
        if subject is not None:
            subject = file.title_of(subject)
    if unlabelled:
        if not table.shape[1]:
            table = pd.DataFrame({"example": map(str, range(len(file)))})
        cells = [""] * len(table)
        unknowns: list[tuple[str, ...]] = [()] * len(table)
        kind = Database("", [], [])
    else:
        cells, unknowns, kind = _labels(table, label)
    is_optional = kind.multilabel or empty_labels or unlabelled
    missing = [
        str(row) for row, cell in zip(table.index, cells, strict=True) if cell.casefold() in text.MISSING - {"none"}
    ]
    require(is_optional or not missing, f"the example(s) {some(missing)} have no label")

    factor = _factor(file, fs, unit, gain)
    n_leads, n_samples = file.example(0).shape
    leads = distinct([str(name) for name in lead_names]) if lead_names else unnamed_leads(n_leads)
    require(len(leads) == n_leads, f"the examples have {n_leads} lead(s), and data.lead_names has {len(leads)}")

    subject_title = _title(table, subject, _SUBJECT)
    part_title = _title(table, None, ("split", "part"))
    if part_title is not None:
        are_parts = set(table[part_title].str.casefold()) <= set(PART_NAMES)
        require(are_parts, f"each {part_title} must be train, val or test")
    if subject_title is None:
        notes.append("No column of subjects: each example counts as another person, which can flatter the result.")
    segments = []
    for index, cell, unknown, row in zip(table.index, cells, unknowns, table.to_dict("records"), strict=True):
        name = f"example{index}"
        segment = Segment(
            subject=row.get(subject_title) or name,
            record=name,
            label=cell,
            source=partial(_example, file, index, factor=factor, fs=fs, leads=leads),
            part=PART_NAMES[row[part_title].casefold()] if part_title else "",
            attributes=row,
            unknown=unknown,
        )
        segments.append(segment)
    window = {"fs": fs, "window_s": n_samples / fs, "leads": leads if lead_names or n_leads > 1 else "first"}
    return replace(
        kind,
        name=file.path.name,
        segments=segments,
        notes=notes,
        public=False,
        binding_parts=part_title is not None,
        window_defaults=window,
    )
