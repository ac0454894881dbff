"""The MIT-BIH Supraventricular Arrhythmia Database (Greenwald): 78 half-hour records at 128 Hz."""

from ecgdl.data.database import Database, Segment
from ecgdl.records.physionet import PhysioNet

_RECORDS = 78


def beats(root: str | None = None) -> Database:
    """The annotated beats, in the AAMI classes N, S, V and F."""
    source = PhysioNet(root, "svdb")
    names = source.records()
    source.fetch_records(names, annotations=True)
    segments = [
        Segment(name, name, "", source.record(name)[0], beats=source.annotations(name).labelled_beats) for name in names
    ]
    return Database("svdb beats", ["N", "S", "V", "F"], segments, source.coverage(len(names), _RECORDS))
