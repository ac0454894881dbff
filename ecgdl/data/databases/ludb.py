"""The Lobachevsky University Database (Kalyakulina et al.): 200 ten-second 12-lead ECGs, one for each patient."""

from pathlib import PurePosixPath

from ecgdl.data.database import Database, Segment
from ecgdl.records.formats.wfdb_header import comment_fields, read_header
from ecgdl.records.physionet import PhysioNet

# The commoner diagnoses, by how their comments start, under PTB-XL's names where it has them.
FINDINGS: dict[str, str | tuple[str, ...]] = {
    "1AVB": "I degree AV block",
    "AFIB": "Rhythm: Atrial fibrillation",
    "IRBBB": "Incomplete right bundle branch block",
    "ISCHEMIA": "Ischemia",
    "LAD": "Electric axis of the heart: left axis deviation",
    "LAFB": "Left anterior hemiblock",
    "LAO/LAE": ("Left atrial hypertrophy", "Left atrial overload"),
    "LVH": "Left ventricular hypertrophy",
    "RAO/RAE": ("Right atrial hypertrophy", "Right atrial overload"),
    "SBRAD": "Rhythm: Sinus bradycardia",
    "STEMI": "STEMI",
}
_RECORDS = 200
_SEXES = {"M": "male", "F": "female"}


def diagnoses(root: str | None = None) -> Database:
    """The cardiologists' commoner diagnoses, several to a record."""
    source = PhysioNet(root, "ludb", "1.0.1")
    names = source.records()
    source.fetch_records(names)
    segments = []
    for name in names:
        path, record = source.record(name)[0], PurePosixPath(name).name
        header = read_header(path)
        about, lines = comment_fields(header), [line.strip() for line in header.comments]
        found = tuple(label for label, start in FINDINGS.items() if any(line.startswith(start) for line in lines))
        person = {"age": about.get("<age>", "").lstrip(">"), "sex": _SEXES.get(about.get("<sex>", ""))}
        segments.append(Segment(record, record, found, path, attributes=person))
    notes = ["ludb scales every lead to a range of 1 mV, so voltages say nothing there."]
    return Database("ludb", list(FINDINGS), segments, notes + source.coverage(len(names), _RECORDS), multilabel=True)
