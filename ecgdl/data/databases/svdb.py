"""The MIT-BIH Supraventricular Arrhythmia Database (Greenwald): 78 half-hour records at 128 Hz."""

from ecgdl.data.database import Database, Segment
from ecgdl.records.physionet import PhysioNet

_RECORDS = 78


def beats(root: str | None = None) -> Database:
    """The annotated beats of svdb, in the classes N, S, V and F of ANSI/AAMI EC57.

    Args:
        root: The folder that holds `svdb/`. Without it the records are downloaded.
    """
    source = PhysioNet(root, "svdb")
    names = source.records()
    source.fetch_records(names, annotations=True)
    segments = []
    for name in names:
        path, _ = source.record(name)
        annotations = source.annotations(name)
        segment = Segment(
            subject=name,
            record=name,
            label="",
            source=path,
            beats=annotations.labelled_beats,
            beat_symbols=annotations.beat_symbols,
            fibrillation_s=annotations.fibrillation_s,
        )
        segments.append(segment)
    return Database("svdb beats", ["N", "S", "V", "F"], segments, source.coverage(len(names), _RECORDS))
