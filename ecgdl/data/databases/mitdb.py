"""The MIT-BIH Arrhythmia Database (Moody and Mark): 48 half-hour records of 47 people."""

import re
from pathlib import Path

from ecgdl.data.database import Database, Segment, each_lead
from ecgdl.errors import require_choice
from ecgdl.records.annotations import CONVENTIONS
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
DE_CHAZAL_CLASSES = "The classes of mitdb's beats are de Chazal's: the escape beats j and e are N, where EC57 has S."


def subject_of(record: str) -> str:
    """The subject of a record: its own name, except that 201 and 202 are one man."""
    return "201" if record == "202" else record


def _person(header: Path) -> dict[str, str]:
    """Age and sex, with which the header's first comment starts, as in `69 M`."""
    first_comment = "".join(read_header(header).comments[:1])
    found = re.match(r"(\S+) ([MF])\b", first_comment)
    if not found:
        return {}
    age, sex = found.groups()
    return {"age": age if age.isdecimal() else "", "sex": "male" if sex == "M" else "female"}


def recordings(root: str | None = None, duration_s: float | None = None) -> Database:
    """The records of mitdb, without labels.

    Args:
        root: The folder that holds `mitdb/`. Without it the records are downloaded.
        duration_s: How much of each record's start is taken; None for all of it.
    """
    source = PhysioNet(root, "mitdb")
    names = source.records()
    source.fetch_records(names, duration_s, annotations=True)  # the report tells ectopic beats by them
    segments = []
    for name in names:
        path, _ = source.record(name, end_s=duration_s)
        segments.append(Segment(subject_of(name), name, "ECG", path, end_s=duration_s))
    return Database("mitdb", ["ECG"], segments, source.coverage(len(names), len(RECORDS)))


def beats(
    root: str | None = None, paced: bool = False, both_leads: bool = False, convention: str = "de_chazal"
) -> Database:
    """The annotated beats of mitdb in the classes N, S, V and F. De Chazal's DS1 is for training and DS2 for testing.

    Args:
        root: The folder that holds `mitdb/`. Without it the records are downloaded.
        paced: Also the four records with a pacemaker, for training, and the class Q.
        both_leads: The training records give each of their two leads.
        convention: Whose classes. Atrial and junctional escape beats are N for `de_chazal`, as in published results
            on DS2, and S for `ec57`.
    """
    require_choice("data.convention", convention, tuple(CONVENTIONS))
    source = PhysioNet(root, "mitdb")
    names = source.records()
    chosen = [name for name in names if paced or name not in PACED]
    source.fetch_records(chosen, annotations=True)

    segments = []
    for name in chosen:
        path, _ = source.record(name)
        part = "train" if name in DS1 or name in PACED else "test"
        annotations = source.annotations(name).by_convention(convention)
        segment = Segment(
            subject=subject_of(name),
            record=name,
            label="",
            source=path,
            beats=annotations.labelled_beats,
            part=part,
            attributes=_person(path),
            beat_symbols=annotations.beat_symbols,
            fibrillation_s=annotations.fibrillation_s,
        )
        if both_leads and part == "train":
            segments += each_lead(segment)
        else:
            segments.append(segment)

    notes = [SHARED_PERSON]
    if convention == "de_chazal":
        notes.append(DE_CHAZAL_CLASSES)
    notes += source.coverage(len(names), len(RECORDS))
    return Database("mitdb beats", list("NSVFQ" if paced else "NSVF"), segments, notes)
