"""The PTB Diagnostic ECG Database (Bousseljot, Kreiseler and Schnabel): infarction against healthy controls."""

import re

from ecgdl.data.database import Database, Segment
from ecgdl.records.physionet import PhysioNet

DIAGNOSES = {"Healthy control": "healthy", "Myocardial infarction": "infarction"}
_RECORDS = 549


def database(root: str | None = None, start_s: float = 4.096, end_s: float = 12.288) -> Database:
    """Each patient's first record with one of the two diagnoses."""
    source, segments = PhysioNet(root, "ptbdb"), {}
    names = source.records()
    for name in sorted(names):
        patient = name.split("/")[0]
        if patient in segments:
            continue
        reason = re.search(r"Reason for admission:\s*(.*\S)", source.header(name).read_text(encoding="latin-1"))
        if label := reason and DIAGNOSES.get(reason[1]):
            path, _ = source.record(name, end_s=end_s)
            segments[patient] = Segment(patient, name, label, path, start_s=start_s, end_s=end_s)
    return Database("ptbdb", list(DIAGNOSES.values()), list(segments.values()), source.coverage(len(names), _RECORDS))
