"""The recordings in a folder."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ecgdl.errors import EcgdlError
from ecgdl.records.formats.json_text import JSON
from ecgdl.records.formats.parquet import PARQUET
from ecgdl.records.formats.sheets import WORKBOOKS
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.reader import SUFFIXES, holds_no_samples, locate, suffix_by_content

# Files of these types also lie beside recordings: as their settings, notes or heart sounds.
_OFTEN_NOTES = (*JSON, *WORKBOOKS)
_ALSO_OTHER = (*_OFTEN_NOTES, *PARQUET, ".wav")
_ABOUT_RECORDINGS = re.compile(
    r"(?i)((train|val|test)[\W_])?(labels?|manifest|meta(data)?|diagnos[a-z]+|annotations|patients|subjects)\d*"
)


def is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)


def _is_annotation(path: Path) -> bool:
    """Whether it is a WFDB annotation file. Those may have any ending, also one of a format's."""
    return path.suffix.lower() in (".ecg", ".xml") and path.with_suffix(".hea").is_file()


def files_below(folder: Path) -> list[Path]:
    """All files in a folder and its subfolders, in order, but for hidden ones."""
    walked = (Path(parent, name) for parent, _, names in os.walk(folder, followlinks=True) for name in names)
    return sorted(path for path in walked if not is_hidden(path.relative_to(folder)))


def _companions(known: set[Path]) -> set[Path]:
    """Those of the files that hold no samples, or are named as labels are, or as a recording in another format is."""
    doubtful = {path for path in known if path.suffix.lower() in _ALSO_OTHER}
    stems = {path.with_suffix("") for path in known - doubtful if path.suffix != ".ecgz"}
    beside = {path for path in doubtful if path.with_suffix("") in stems or _ABOUT_RECORDINGS.fullmatch(path.stem)}
    return beside | {
        path for path in doubtful - beside if path.suffix.lower() in _OFTEN_NOTES and holds_no_samples(path)
    }


def recordings_among(files: list[Path], any_type: bool) -> tuple[list[Path], list[Path]]:
    """The recordings among `files`, a WFDB record once, and the files of other types."""
    if any_type:
        return files, []
    known = {path for path in files if suffix_by_content(path) in SUFFIXES and not _is_annotation(path)}
    known -= _companions(known)
    found = dict.fromkeys(locate(path) for path in files if path in known)
    for header in [path for path in found if path.suffix == ".hea" and path.is_file()]:
        with suppress(EcgdlError):  # it is reported when it is opened
            for name, _ in read_header(header).segments:  # they are no recordings of their own
                found.pop(header.parent / f"{name}.hea", None)
    for source in [path for path in found if path.suffix != ".ecgz"]:
        found.pop(source.with_suffix(".ecgz"), None)  # its compressed copy
    others = [p for p in files if p not in known and p.with_suffix(".hea") not in found]
    return list(found), others
