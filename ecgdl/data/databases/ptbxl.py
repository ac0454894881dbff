"""PTB-XL (Wagner et al.): ten-second 12-lead ECGs with the five diagnostic superclasses, several to a record."""

import math
import os
import re
from typing import Any

import pandas as pd

from ecgdl.data.database import Database, Segment
from ecgdl.records.physionet import PhysioNet

CLASSES = ["NORM", "MI", "STTC", "CD", "HYP"]
_RECORDS = 21799
_SEXES = {0: "male", 1: "female"}
_USED = ("patient_id", "scp_codes", "strat_fold", "age", "sex", "device")
_PARTS = {9: "val", 10: "test"}


def database(root: str | None = None, high_rate: bool = False) -> Database:
    """At 100 Hz, or with `high_rate` at 500 Hz. As in the published benchmark, a statement counts whatever its
    likelihood, and records without a diagnostic statement are left out."""
    source = PhysioNet(root, "ptb-xl", "1.0.3")
    superclass = pd.read_csv(source.file("scp_statements.csv"), index_col=0)["diagnostic_class"].dropna().to_dict()
    column = "filename_hr" if high_rate else "filename_lr"
    table = pd.read_csv(source.file("ptbxl_database.csv"), usecols=lambda name: name in (*_USED, column))
    if source.is_local:
        table = table[[os.path.isfile(f"{source.folder}/{name}.hea") for name in table[column]]]
    labelled = []
    for row in table.to_dict("records"):
        found = {superclass.get(code) for code in re.findall(r"'([^']+)'", row["scp_codes"])}
        if labels := tuple(name for name in CLASSES if name in found):
            labelled.append((row, labels))
    source.fetch_records([row[column] for row, _ in labelled])
    segments = []
    for row, labels in labelled:
        subject, name, part = str(int(row["patient_id"])), row[column], _PARTS.get(row["strat_fold"], "train")
        segments.append(
            Segment(subject, name, labels, source.folder / f"{name}.hea", part=part, attributes=_about(row))
        )
    return Database("ptb-xl", CLASSES, segments, source.coverage(len(table), _RECORDS), multilabel=True)


def _about(row: dict[str, Any]) -> dict[str, Any]:
    """Ages over 89 are given as 300."""
    device = " ".join(str(row.get("device", "")).split())
    return {"age": min(row.get("age", math.nan), 90), "sex": _SEXES.get(row.get("sex", -1)), "device": device}
