"""The MIT-BIH Arrhythmia Database (Moody and Mark): 48 half-hour records of 47 people."""

from ecgdl.data.database import Database, Segment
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


def subject_of(record: str) -> str:
    """Records 201 and 202 are one man."""
    return "201" if record == "202" else record


def recordings(root: str | None = None, duration_s: float | None = None) -> Database:
    """The records without labels."""
    source = PhysioNet(root, "mitdb")
    names = source.records()
    segments = []
    for name in names:
        segments.append(
            Segment(subject_of(name), name, "ECG", source.record(name, end_s=duration_s)[0], end_s=duration_s)
        )
        if not source.is_local:
            source.file(f"{name}.atr")  # the report tells ectopic beats by it
    return Database("mitdb", ["ECG"], segments, source.coverage(len(names), len(RECORDS)))


def beats(root: str | None = None) -> Database:
    """The annotated beats of the records without a pacemaker, in the AAMI classes N, S, V and F."""
    source, segments = PhysioNet(root, "mitdb"), []
    names = source.records()
    for name in (name for name in names if name not in PACED):
        found = source.annotations(name)
        marks = tuple(zip(found.beat_s.tolist(), found.beat_classes.tolist(), strict=True))
        part = "train" if name in DS1 else "test"
        segments.append(Segment(subject_of(name), name, "", source.record(name)[0], beats=marks, part=part))
    notes = [
        "De Chazal's split shares one person: record 201 is in DS1 and record 202 in DS2.",
        *source.coverage(len(names), len(RECORDS)),
    ]
    return Database("mitdb beats", ["N", "S", "V", "F"], segments, notes)
