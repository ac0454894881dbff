"""The user's own recordings, in a sub-folder per class."""

import os
from contextlib import suppress
from pathlib import Path

from ecgdl.data.database import Database, Segment, own_source
from ecgdl.errors import EcgdlError, require
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.reader import SUFFIXES, locate, suffix_by_content


def _is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)


def _is_annotation(path: Path) -> bool:
    """WFDB annotation files may have any ending, also one of a format's."""
    return path.suffix.lower() in (".ecg", ".xml") and path.with_suffix(".hea").is_file()


def _files_below(folder: Path) -> list[Path]:
    walked = (Path(parent, name) for parent, _, names in os.walk(folder, followlinks=True) for name in names)
    return sorted(path for path in walked if not _is_hidden(path.relative_to(folder)))


def _recordings(files: list[Path], any_type: bool) -> tuple[list[Path], list[Path]]:
    """The recordings among `files`, a WFDB record once, and the files of other types."""
    if any_type:
        return files, []
    known = {path for path in files if suffix_by_content(path) in SUFFIXES and not _is_annotation(path)}
    found = dict.fromkeys(locate(path) for path in files if path in known)
    for header in [path for path in found if path.suffix == ".hea" and path.is_file()]:
        with suppress(EcgdlError):  # it is reported when it is opened
            for name, _ in read_header(header).segments:  # they are no recordings of their own
                found.pop(header.parent / f"{name}.hea", None)
    others = [p for p in files if p not in known and p.with_suffix(".hea") not in found]
    return list(found), others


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
    for folder in sorted(p for p in root.iterdir() if p.is_dir() and not _is_hidden(p.relative_to(root))):
        recordings, others = _recordings(_files_below(folder), bool(reader))
        ignored += [other.relative_to(root).as_posix() for other in others]
        ignored += [] if recordings else [f"{folder.name}/"]
        for file in recordings:
            record, inner = file.relative_to(root).as_posix(), file.relative_to(folder).parts
            nameless += len(inner) == 1
            subject = inner[0] if len(inner) > 1 else record
            segments.append(Segment(subject, record, folder.name, own_source(reader, file), source_fs, unit, gain=gain))
    loose = [path for path in sorted(root.iterdir()) if path.is_file() and not _is_hidden(Path(path.name))]
    if unlabelled:
        recordings, loose = _recordings(loose, bool(reader))
        nameless += len(recordings)
        for file in recordings:
            segments.append(Segment(file.name, file.name, "", own_source(reader, file), source_fs, unit, gain=gain))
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
