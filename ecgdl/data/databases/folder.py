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
    """The recordings in a folder, labelled by their sub-folders.

    Args:
        path: The folder, with `CLASS/FILE` or `CLASS/SUBJECT/FILE` in it.
        source_fs: The rate in Hz of files that state none.
        unit: Their unit: V, mV or uV.
        gain: In place of `unit`: the counts that make a mV.
        reader: The name of your own function from a path to a `Record`.
        unlabelled: No labels are needed, so the files directly in the folder count too.
    """
    root = Path(str(path)).expanduser()
    require(root.is_dir(), f"data.path {root} is not a folder: give the one that has a sub-folder per class")

    def segment_of(file: Path, label: str, subject: str | None) -> Segment:
        record = file.relative_to(root).as_posix()
        return Segment(subject or record, record, label, file_source(reader, file), fs=source_fs, unit=unit, gain=gain)

    visible = [item for item in sorted(root.iterdir()) if not is_hidden(Path(item.name))]
    segments = []
    ignored = []
    for folder in filter(Path.is_dir, visible):
        recordings, others = recordings_among(files_below(folder), bool(reader))
        ignored += [other.relative_to(root).as_posix() for other in others]
        if not recordings:
            ignored.append(f"{folder.name}/")
        for file in recordings:
            subject = None if file.parent == folder else file.relative_to(folder).parts[0]
            segments.append(segment_of(file, folder.name, subject))
    loose = [item for item in visible if item.is_file()]
    if unlabelled:
        recordings, loose = recordings_among(loose, bool(reader))
        segments += [segment_of(file, "", None) for file in recordings]
    ignored += [item.name for item in loose]

    classes = sorted({str(segment.label) for segment in segments})
    require(
        len(classes) > 1 or unlabelled,
        f"{root} has recordings in {len(classes)} sub-folder(s): it needs one per class, two at least",
    )
    notes = []
    if nameless := sum(segment.subject == segment.record for segment in segments):
        notes.append(
            f"No subject ids for {nameless} file(s): each counts as another person. If one person has several, the "
            "result is flattered: put them in CLASS/SUBJECT/, or use data=manifest."
        )
    if ignored:
        notes.append(f"Ignored {len(ignored)} item(s) that are no recording of a class: {', '.join(ignored[:4])}.")
    return Database(root.resolve().name, classes, segments, notes, public=False)
