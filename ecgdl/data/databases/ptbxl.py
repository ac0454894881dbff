"""PTB-XL (Wagner et al.): ten-second 12-lead ECGs with the five diagnostic superclasses, several to a record."""

import ast

import pandas as pd

from ecgdl.data.database import Database, Segment
from ecgdl.records.physionet import PhysioNet

CLASSES = ["NORM", "MI", "STTC", "CD", "HYP"]
_RECORDS = 21799
_PARTS = {9: "val", 10: "test"}


def database(root: str | None = None, high_rate: bool = False) -> Database:
    """At 100 Hz, or with `high_rate` at 500 Hz. As in the published benchmark, a statement counts whatever its
    likelihood, and records without a diagnostic statement are left out."""
    source = PhysioNet(root, "ptb-xl", "1.0.3")
    superclass = pd.read_csv(source.file("scp_statements.csv"), index_col=0)["diagnostic_class"].dropna().to_dict()
    table, column = pd.read_csv(source.file("ptbxl_database.csv")), "filename_hr" if high_rate else "filename_lr"
    if source.is_local:
        table = table[[(source.folder / f"{name}.hea").is_file() for name in table[column]]]
    segments = []
    for row in table.itertuples():
        found = {superclass.get(code) for code in ast.literal_eval(row.scp_codes)}
        if labels := tuple(name for name in CLASSES if name in found):
            name, part = getattr(row, column), _PARTS.get(row.strat_fold, "train")
            segments.append(Segment(str(int(row.patient_id)), name, labels, source.record(name)[0], part=part))
    return Database("ptb-xl", CLASSES, segments, source.coverage(len(table), _RECORDS), multilabel=True)
