"""Puts the files of a decoded WFDB record in their place, without losing an earlier record or mixing with it."""

import filecmp
import re
from pathlib import Path

import numpy as np

from ecgdl.codec.archive import SOURCE_HEADER
from ecgdl.codec.placing import check_then_move
from ecgdl.errors import EcgdlError, require, some
from ecgdl.files import FORCE_ADVICE
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.siblings import siblings
from ecgdl.records.whole import LARGEST_ANNOTATIONS, is_annotator

_USUAL_ENDINGS = ("atr", "qrs", SOURCE_HEADER)
_SKIP = 59  # the code of an annotation that two more words follow
_NOTE = 63  # the code of one that a text follows


def file_of(record: Path, ending: str) -> Path:
    """The record's file with that ending."""
    return Path(f"{record}.{ending}")


def _holds_annotations(path: Path) -> bool:
    """Whether the file is a run of WFDB annotations up to its last word. A spreadsheet, say, ends in zeros too."""
    size = path.stat().st_size
    if size % 2 or size > LARGEST_ANNOTATIONS:
        return False
    words = np.fromfile(path, "<u2")
    at = 0
    while at < len(words) and words[at]:
        code, length = divmod(int(words[at]), 1 << 10)
        at += 1
        if code == _SKIP:
            at += 2
        elif code == _NOTE:
            at += (length + 1) // 2
    return at < len(words) and not words[at:].any()


def _signal_files(record: Path) -> list[Path]:
    """The files of the record's name that its present header keeps signals in."""
    header = file_of(record, "hea")
    if not header.is_file():
        return []
    try:
        names = {signal.file for signal in read_header(header).signals}
    except (EcgdlError, ValueError):
        return []
    of_record = re.compile(re.escape(record.name) + r"[._][-\w.]+")
    return [record.with_name(name) for name in sorted(names) if of_record.fullmatch(name)]


def _companions(record: Path) -> list[Path]:
    """The annotation and signal files that a reader would take for part of the record."""
    found = _signal_files(record)
    for path in siblings(file_of(record, "hea")):
        ending = path.name.removeprefix(f"{record.name}.")
        if path.is_file() and is_annotator(ending) and (ending in _USUAL_ENDINGS or _holds_annotations(path)):
            found.append(path)
    return [record.with_name(path.name) for path in found if path.is_file()]


def _is_same(path: Path, new_file: Path) -> bool:
    return path.is_file() and filecmp.cmp(path, new_file, shallow=False)


def place_record(record: Path, new_files: dict[Path, Path], force: bool) -> None:
    """Renames the files of a record into their place.

    Args:
        record: Its path, without an ending.
        new_files: For each of its files, the scratch file that holds the content.
        force: Replace files that differ, and remove those that belong to another signal.
    """
    header = file_of(record, "hea")
    signal = file_of(record, "dat")
    strangers: list[Path] = []

    def check() -> None:
        strangers.clear()
        if not _is_same(signal, new_files[signal]):  # annotations that were added to the same signal stay
            strangers.extend(path for path in _companions(record) if path not in new_files)
        if force:
            return
        filled = [path for path in new_files if path.is_file() and path.stat().st_size]
        differing = [path for path in filled if not _is_same(path, new_files[path])]
        lost = {path.name for path in differing + strangers}
        require(
            not lost,
            f"{record} has files of another recording, or edited ones, which would be lost ({some(lost)}): "
            f"{FORCE_ADVICE}",
        )

    def move() -> None:
        # The header goes first and comes last, so that an interruption leaves nothing that reads as a mixed record.
        header.unlink(missing_ok=True)
        for path in strangers:
            path.unlink(missing_ok=True)
        for path, scratch in new_files.items():
            if path != header:
                scratch.replace(path)
        new_files[header].replace(header)

    check_then_move(header, watched=lambda: [*new_files, *_companions(record)], check=check, move=move)
