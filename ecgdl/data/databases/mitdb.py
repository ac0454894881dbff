"""The MIT-BIH Arrhythmia Database (Moody and Mark): 48 half-hour records of 47 people."""

import re
from pathlib import Path

from ecgdl.data.database import Database, Segment, each_lead
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.physionet import PhysioNet

RECORDS = [
    str(number)
    for first, last in [(100, 109), (111, 119), (121, 124), (200, 203), (205, 205), (207, 210), (212, 215), (217, 217),
                        (219, 223), (228, 228), (230, 234)]
    for number in range(first, last + 1)
]  # fmt: skip
PACED = ("102", "104", "107", "217")
DS1 = ("101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122", "124", "201", "203", "205", "207",
       "208", "209", "215", "220", "223", "230")  # fmt: skip
SHARED_PERSON = "De Chazal's split shares one person: record 201 is in DS1 and record 202 in DS2."


def subject_of(record: str) -> str:
    """Records 201 and 202 are one man."""
    return "201" if record == "202" else record


def _person(header: Path) -> dict[str, str]:
    """The first comment starts with age and sex, as in `69 M`."""
    found = re.match(r"(\S+) ([MF])\b", "".join(read_header(header).comments[:1]))
    if not found:
        return {}
    return {"age": found[1] if found[1].isdecimal() else "", "sex": "male" if found[2] == "M" else "female"}


def recordings(root: str | None = None, duration_s: float | None = None) -> Database:
    """The records without labels."""
    source = PhysioNet(root, "mitdb")
    names = source.records()
    source.fetch_records(names, duration_s, annotations=True)  # the report tells ectopic beats by them
    segments = []
    for name in names:
        path, _ = source.record(name, end_s=duration_s)
        segments.append(Segment(subject_of(name), name, "ECG", path, end_s=duration_s))
    return Database("mitdb", ["ECG"], segments, source.coverage(len(names), len(RECORDS)))


def beats(root: str | None = None, paced: bool = False, both_leads: bool = False) -> Database:
    """The annotated beats in the AAMI classes N, S, V and F.

    Args:
        paced: Also the four records with a pacemaker, for training, and the class Q.
        both_leads: The training records give each of their two leads.
    """
    source, segments = PhysioNet(root, "mitdb"), []
    names = source.records()
    chosen = [name for name in names if paced or name not in PACED]
    source.fetch_records(chosen, annotations=True)
    for name in chosen:
        path, part = source.record(name)[0], "train" if name in (*DS1, *PACED) else "test"
        marks = source.annotations(name).labelled_beats
        segment = Segment(subject_of(name), name, "", path, beats=marks, part=part, attributes=_person(path))
        segments += each_lead(segment) if both_leads and part == "train" else [segment]
    notes = [
        SHARED_PERSON,
        *source.coverage(len(names), len(RECORDS)),
    ]
    return Database("mitdb beats", list("NSVFQ" if paced else "NSVF"), segments, notes)
