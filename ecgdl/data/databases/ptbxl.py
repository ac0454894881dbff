"""PTB-XL (Wagner et al.): ten-second 12-lead ECGs with 71 statements, several to a record."""

import math
import os
import re
from typing import Any

import pandas as pd

from ecgdl.data.database import Database, Segment
from ecgdl.errors import require_choice
from ecgdl.records.physionet import PhysioNet

CLASSES = ["NORM", "MI", "STTC", "CD", "HYP"]
LABELS = ("superclasses", "subclasses", "diagnostic", "form", "rhythm", "statements", "all", "age")
_RECORDS = 21799
_SEXES = {0: "male", 1: "female"}
_USED = ("patient_id", "scp_codes", "strat_fold", "age", "sex", "device", "site", "recording_date")
_PARTS = {9: "val", 10: "test"}
_OLDEST = 89  # older people are given as 300


def _meanings(statements: pd.DataFrame, labels: str) -> tuple[list[str], list[dict[str, str]]]:
    """The classes, and tables that give a statement's class."""
    if labels == "superclasses":
        return CLASSES, [statements["diagnostic_class"].dropna().to_dict()]
    if labels == "subclasses":
        subclass = statements["diagnostic_subclass"].dropna().to_dict()
        return sorted(set(subclass.values())), [subclass]
    has_every_code = labels in ("statements", "all")
    codes = sorted(statements.index if has_every_code else statements[labels].dropna().index)
    as_itself = {code: code for code in codes}
    if labels != "all":
        return codes, [as_itself]
    superclasses, tables = _meanings(statements, "superclasses")
    return list(dict.fromkeys([*superclasses, *codes])), [*tables, as_itself]  # NORM is both


def database(root: str | None = None, high_rate: bool = False, labels: str = "superclasses") -> Database:
    """The records with one kind of label, in the official parts: fold 9 is for validation and fold 10 for testing.

    As in the published benchmark, a statement counts whatever its likelihood, and records with none of the chosen kind
    are left out.

    Args:
        root: `data_root`; None for `$ECGDL_DATA`, or else the user's cache.
        high_rate: The files at 500 Hz, not those at 100 Hz.
        labels: The 5 diagnostic `superclasses` or 23 `subclasses`; the 44 `diagnostic`, 19 `form` or 12 `rhythm`
            statements; the 71 `statements`; `all`, which is those and the superclasses; or the `age`, up to 89 years.
    """
    require_choice("data.labels", labels, LABELS)
    source = PhysioNet(root, "ptb-xl", "1.0.3")
    column = "filename_hr" if high_rate else "filename_lr"
    table = pd.read_csv(source.file("ptbxl_database.csv"), usecols=lambda name: name in (*_USED, column))
    if source.is_local:
        table = table[[os.path.isfile(f"{source.folder}/{name}.hea") for name in table[column]]]
    labelled: list[tuple[dict[str, Any], tuple[Any, ...]]] = []
    if labels == "age":
        classes = ["age"]
        labelled = [(row, (row["age"],)) for row in table.to_dict("records") if row["age"] <= _OLDEST]
    else:
        classes, meanings = _meanings(pd.read_csv(source.file("scp_statements.csv"), index_col=0), labels)
        for row in table.to_dict("records"):
            codes = re.findall(r"'([^']+)'", row["scp_codes"])
            found = {meaning.get(code) for code in codes for meaning in meanings}
            if label := tuple(name for name in classes if name in found):
                labelled.append((row, label))
    source.fetch_records([row[column] for row, _ in labelled])
    segments = []
    for row, label in labelled:
        segment = Segment(
            subject=str(int(row["patient_id"])),
            record=row[column],
            label=label,
            source=source.folder / f"{row[column]}.hea",
            part=_PARTS.get(row["strat_fold"], "train"),
            attributes=_attributes(row),
        )
        segments.append(segment)
    notes = source.coverage(len(table), _RECORDS)
    return Database("ptb-xl", classes, segments, notes, multilabel=labels != "age", numeric=labels == "age")


def _attributes(row: dict[str, Any]) -> dict[str, Any]:
    site = row.get("site", math.nan)
    return {
        "age": min(row.get("age", math.nan), _OLDEST + 1),
        "sex": _SEXES.get(row.get("sex", -1)),
        "device": " ".join(str(row.get("device", "")).split()),
        "site": None if math.isnan(site) else int(site),
        "date": row.get("recording_date"),
    }
