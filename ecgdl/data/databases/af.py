"""Atrial fibrillation against healthy subjects, each class from databases of its own."""

from ecgdl.data.database import Database, Segment
from ecgdl.errors import require_choice
from ecgdl.records.physionet import PhysioNet

CAVEAT = "Each class comes from other databases, so a model can learn the recorder instead of the rhythm."
_RECORDS = {"fantasia": 40, "nsrdb": 18, "aftdb": 80, "ltafdb": 84}


def _fibrillating(source: PhysioNet, name: str, duration_s: float) -> float | None:
    """When the record's first stretch of fibrillation of that length starts."""
    stretches: list[list[float]] = []
    for rhythm, start, end in source.annotations(name).rhythms:
        if rhythm == "AFIB" and stretches and stretches[-1][1] == start:
            stretches[-1][1] = end
        elif rhythm == "AFIB":
            stretches.append([start, end])
    return next((start for start, end in stretches if end - start >= duration_s), None)


def _segments(source: PhysioNet, names: list[str], label: str, duration_s: float, most: int | None) -> list[Segment]:
    segments: list[Segment] = []
    for name in names:
        if len(segments) == most:
            break
        start_s = _fibrillating(source, name, duration_s) if source.name == "ltafdb" else 0.0
        # Only aftdb's learning set says who is who: record tNN continues sNN.
        if start_s is None or (source.name == "aftdb" and not name.startswith("learning-set/")):
            continue
        path, offset_s = source.record(name, start_s, start_s + duration_s)
        subject, span = (
            f"{source.name}/{name}".replace("-set/t", "-set/s"),
            (start_s - offset_s, start_s - offset_s + duration_s),
        )
        segments.append(
            Segment(subject, f"{source.name}/{name}", label, path, None, None, *span, offset_s, max_windows=1)
        )
    return segments


def database(
    classes: dict[str, list[str]], duration_s: float, root: str | None = None, subjects_per_database: int | None = None
) -> Database:
    """`duration_s` of each subject: from the start of the record, or in ltafdb from a stretch of fibrillation."""
    segments, notes = [], [CAVEAT]
    for label, folders in classes.items():
        for folder in folders:
            require_choice("database", folder, _RECORDS)
            source = PhysioNet(root, folder)
            names = source.records()
            segments += _segments(source, names, label, duration_s, subjects_per_database)
            notes += source.coverage(len(names), _RECORDS[folder])
    return Database(" against ".join(classes), list(classes), segments, notes)
