"""Files that hold several recordings. Wherever a file is named, `FILE#2` names its second."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ecgdl.errors import EcgdlError, require
from ecgdl.records.record import RecordStream

log = logging.getLogger(__name__)

_FIRST_WILL_DO = (".xml", ".dcm")  # a cart's recordings are of one patient, and programs rely on getting the first


class Part(NamedTuple):
    """One of a file's recordings, not yet opened. Its label tells it from the others, as a time or a sheet does."""

    label: str
    open: Callable[[], RecordStream]


Opened = RecordStream | Sequence[Part]  # what the reader of a format gives


class SeveralRecordingsError(EcgdlError):
    """A file holds several recordings, and none was chosen. `labels` has one for each."""

    def __init__(self, message: str, labels: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.labels = list(labels)


class NoSamplesError(EcgdlError):
    """A file is sound, but holds something else than a recording, such as settings or notes."""


def split_number(path: str | Path) -> tuple[Path, int | None]:
    """The file and the number in `FILE#2`. A file whose own name ends so keeps it."""
    found = re.fullmatch(r"(.*[^/\\])#(\d{1,9})", str(path), re.DOTALL)
    if not found or Path(path).exists() or not Path(found[1]).is_file():
        return Path(path), None
    return Path(found[1]), int(found[2])


def file_of(path: str | Path) -> Path:
    """The file that holds a recording."""
    return split_number(path)[0]


def name_of(path: str | Path) -> str:
    """What a recording is called in messages and in the names of outputs: `visit_2` for `visit.xml#2`."""
    file, number = split_number(path)
    return file.stem if number is None else f"{file.stem}_{number}"


def chosen(opened: Opened, file: Path, number: int | None, only_one: bool = False) -> RecordStream:
    """Opens the recording of that number, from 1.

    Without a number there must be only one; but unless `only_one` is set, a cart's file gives its first, with a note.
    """
    parts = [Part("", lambda: opened)] if isinstance(opened, RecordStream) else opened
    count = len(parts)
    if number is None:
        if count > 1:
            fix = f"name one as {file.name}#1 to #{count}; ecgdl info lists them"
            if only_one or file.suffix.lower() not in _FIRST_WILL_DO:
                raise SeveralRecordingsError(f"it holds {count} recordings: {fix}", [part.label for part in parts])
            log.warning("%s holds %d recordings, and only the first is read: %s.", file, count, fix)
        return parts[0].open()
    choices = f"{count} recordings: choose from #1 to #{count}" if count > 1 else "one recording: leave out the number"
    require(1 <= number <= count, f"the file holds {choices}")
    return replace(parts[number - 1].open(), name=f"{file.stem}_{number}")
