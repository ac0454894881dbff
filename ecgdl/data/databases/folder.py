"""The user's own recordings, in a sub-folder per class."""

from pathlib import Path

from ecgdl.data.database import Database, Segment, file_source
from ecgdl.errors import require
from ecgdl.records.listing import files_below, is_hidden, recordings_among


def database(
    path: str,
    source_fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
    reader: str | None = None,
    unlabelled: bool = False,
) -> Database:
    """`class/file`, or `class/subject/file`; if `unlabelled`, also files directly in the folder.

    The other arguments are as for a manifest.
    """
    root = Path(str(path)).expanduser()
    require(root.is_dir(), f"data.path {root} is not a folder: give the one that has a sub-folder per class")
    segments, ignored, nameless = [], [], 0
    for folder in sorted(p for p in root.iterdir() if p.is_dir() and not is_hidden(p.relative_to(root))):
        recordings, others = recordings_among(files_below(folder), bool(reader))
        ignored += [other.relative_to(root).as_posix() for other in others]
        ignored += [] if recordings else [f"{folder.name}/"]
        for file in recordings:
            record, inner = file.relative_to(root).as_posix(), file.relative_to(folder).parts
            nameless += len(inner) == 1
            subject = inner[0] if len(inner) > 1 else record
            segments.append(
                Segment(subject, record, folder.name, file_source(reader, file), source_fs, unit, gain=gain)
            )
    loose = [path for path in sorted(root.iterdir()) if path.is_file() and not is_hidden(Path(path.name))]
    if unlabelled:
        recordings, loose = recordings_among(loose, bool(reader))
        nameless += len(recordings)
        for file in recordings:
            segments.append(Segment(file.name, file.name, "", file_source(reader, file), source_fs, unit, gain=gain))
    ignored += [path.name for path in loose]
    classes = sorted({str(segment.label) for segment in segments})
    require(
        len(classes) > 1 or unlabelled,
        f"{root} has recordings in {len(classes)} sub-folder(s): it needs one per class, two at least",
    )
    notes = []
    if nameless:
        notes.append(
            f"No subject ids for {nameless} file(s): each counts as another person. If one person has several, the "
            "result is flattered: put them in CLASS/SUBJECT/, or use data=manifest."
        )
    if ignored:
        notes.append(f"Ignored {len(ignored)} item(s) that are no recording of a class: {', '.join(ignored[:4])}.")
    return Database(root.resolve().name, classes, segments, notes, public=False)
