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
    """One stretch of each record, up to `most` of them."""
    if source.name == "ltafdb":  # its annotations say which stretch is needed
        source.fetch_headers(names)
        source.fetch_files([f"{name}.atr" for name in names])
    else:
        # Only aftdb's learning set says who is who: record tNN continues sNN.
        names = [name for name in names if source.name != "aftdb" or name.startswith("learning-set/")]
        source.fetch_records(names[:most], duration_s)
    segments: list[Segment] = []
    for name in names:
        if len(segments) == most:
            break
        start_s = _fibrillating(source, name, duration_s) if source.name == "ltafdb" else 0.0
        if start_s is None:
            continue
        path, offset_s = source.record(name, start_s, start_s + duration_s)
        record = f"{source.name}/{name}"
        first_s = start_s - offset_s
        segment = Segment(
            subject=record.replace("-set/t", "-set/s"),
            record=record,
            label=label,
            source=path,
            start_s=first_s,
            end_s=first_s + duration_s,
            offset_s=offset_s,
            max_windows=1,
        )
        segments.append(segment)
    return segments


def database(
    classes: dict[str, list[str]], duration_s: float, root: str | None = None, subjects_per_database: int | None = None
) -> Database:
    """A stretch of each subject: from the start of the record, or in ltafdb from a stretch of fibrillation.

    Args:
        classes: For each class, its databases: of fantasia, nsrdb, aftdb and ltafdb.
        duration_s: The length of a stretch in seconds.
        root: `data_root`; None for `$ECGDL_DATA`, or else the user's cache.
        subjects_per_database: Only so many records of each are taken: the first. None for all.
    """
    segments = []
    notes = [CAVEAT]
    for label, folders in classes.items():
        for folder in folders:
            require_choice("database", folder, _RECORDS)
            source = PhysioNet(root, folder)
            names = source.records()
            segments += _segments(source, names, label, duration_s=duration_s, most=subjects_per_database)
            notes += source.coverage(len(names), _RECORDS[folder])
    return Database(" against ".join(classes), list(classes), segments, notes)
