"""Folders that are computed once and shared between runs, safely under parallel jobs and kills.

An entry is the folder `KIND/NAME`, where the name is the fingerprint of its key. `NAME.lock` beside it is held while it
is written as `NAME.partial`, and `NAME.used` has its title and the time of its last use.
"""

import atexit
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ecgdl.code_digest import UNREPEATABLE
from ecgdl.files import cache_folder, fingerprint

KINDS = ("examples", "features")
_ENTRY_NAME = re.compile(rf"({UNREPEATABLE})?[0-9a-f]{{24}}(\.partial)?")
_DAY_S = 86400

_temporary: dict[Path, tuple[FileLock, int]] = {}  # the folders in use, each with its lock and the process that has it


def cached(kind: str, key: object, fill: Callable[[Path], None], title: str = "") -> Path:
    """The folder for `key`. If there is none, `fill` writes it under another name and it is then renamed.

    A key that holds a `NoDigest`, or the name of a folder that was made for one, never comes again. Its folder lasts
    until `release`, or until the process ends.
    """
    parent = cache_folder() / kind
    key_text = json.dumps(key, sort_keys=True, default=str)
    if UNREPEATABLE in key_text:
        return _temporary_folder(parent, fill, title)
    folder = parent / fingerprint(key_text)
    if not folder.is_dir():
        parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not folder.is_dir():
                _fill(folder, fill)
    _mark_used(folder, title)
    return folder


def cached_json(key: object, compute: Callable[[], object], title: str) -> Any:
    """What `compute` gives, as JSON returns it: tuples become lists."""

    def fill(folder: Path) -> None:
        (folder / "values.json").write_text(json.dumps(compute()), encoding="utf-8")

    folder = cached("features", ("json", key), fill, title)
    return json.loads((folder / "values.json").read_text(encoding="utf-8"))


def _mark_used(folder: Path, title: str) -> None:
    with suppress(OSError):  # a cache that is shared for reading only
        folder.with_suffix(".used").write_text(title, encoding="utf-8")


def _fill(folder: Path, fill: Callable[[Path], None]) -> None:
    scratch = folder.with_suffix(".partial")
    shutil.rmtree(scratch, ignore_errors=True)  # left by a killed job
    scratch.mkdir()
    try:
        fill(scratch)
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _temporary_folder(parent: Path, fill: Callable[[Path], None], title: str) -> Path:
    """A folder that stays locked while it is in use. One that is not locked was left by a killed job, and goes."""
    parent.mkdir(parents=True, exist_ok=True)
    for left in parent.glob(f"{UNREPEATABLE}*"):
        if _is_entry(left):
            _remove(left)
    folder = parent / (UNREPEATABLE + uuid.uuid4().hex[:24])
    lock = FileLock(folder.with_suffix(".lock"), thread_local=False)
    lock.acquire()
    _temporary[folder] = lock, os.getpid()
    atexit.register(release, folder)
    _fill(folder, fill)
    _mark_used(folder, title)
    return folder


def release(folder: Path) -> None:
    """Removes a folder that this process made for a key that never comes again. Any other stays."""
    if folder not in _temporary:
        return
    lock, process = _temporary.pop(folder)
    if process == os.getpid():  # not in a forked worker
        shutil.rmtree(folder, ignore_errors=True)
        lock.release()
        if not folder.exists():
            _remove_marks(folder)


def _remove_marks(folder: Path) -> None:
    with suppress(OSError):
        folder.with_suffix(".used").unlink(missing_ok=True)
        if folder.name.startswith(UNREPEATABLE):  # another job may be waiting for any other lock
            folder.with_suffix(".lock").unlink(missing_ok=True)


def _is_entry(path: Path) -> bool:
    """Whether ecgdl made this folder: it has an entry's name, and one of the files that are put beside an entry."""
    if not _ENTRY_NAME.fullmatch(path.name) or not path.is_dir() or path.is_symlink():
        return False
    return path.with_suffix(".used").is_file() or path.with_suffix(".lock").is_file()


def _remove(folder: Path) -> bool:
    try:
        with FileLock(folder.with_suffix(".lock"), timeout=0):
            scratch = folder.with_suffix(".partial")
            if folder != scratch and folder.is_dir():
                shutil.rmtree(scratch, ignore_errors=True)
                folder.rename(scratch)  # so that no job finds half of it
            if scratch.is_dir():
                shutil.rmtree(scratch)
    except Timeout:
        return False
    _remove_marks(folder)
    return True


@dataclass(frozen=True)
class Entry:
    """A folder of windows or features that ecgdl made, and can make again."""

    folder: Path
    title: str
    n_bytes: int
    last_used: float  # seconds since 1970

    def remove(self) -> bool:
        """Removes it, unless a job is writing it. Returns whether it is gone."""
        return _remove(self.folder)


def size_of(folder: Path) -> int:
    """The bytes of all files under a folder."""
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def _entry(folder: Path) -> Entry:
    mark = folder.with_suffix(".used")
    if not mark.is_file():
        return Entry(folder, "", size_of(folder), folder.stat().st_mtime)
    return Entry(folder, mark.read_text(encoding="utf-8"), size_of(folder), mark.stat().st_mtime)


def entries() -> list[Entry]:
    """The entries of the cache, the most recently used first. A folder that ecgdl did not make is none."""
    found = [_entry(path) for kind in KINDS for path in (cache_folder() / kind).glob("*") if _is_entry(path)]
    return sorted(found, key=lambda entry: -entry.last_used)


def downloads() -> list[Path]:
    """The folders of the downloaded databases. Nothing here removes them."""
    return sorted(path for path in (cache_folder() / "physionet").glob("*") if path.is_dir())


def prune(older_than_days: float | None = None, max_gb: float | None = None) -> list[Entry]:
    """Removes entries, and returns those that are gone.

    Args:
        older_than_days: Those go that have not been used for this long.
        max_gb: The least recently used go, until the rest fit in this size.
    """
    removed = []
    kept_bytes = 0
    for entry in entries():
        is_old = older_than_days is not None and time.time() - entry.last_used >= older_than_days * _DAY_S
        is_too_much = max_gb is not None and kept_bytes + entry.n_bytes > max_gb * 1e9
        if (is_old or is_too_much) and entry.remove():
            removed.append(entry)
        else:
            kept_bytes += entry.n_bytes
    return removed


def clear() -> list[Entry]:
    """Removes every entry that no job is writing, and returns those that are gone."""
    return [entry for entry in entries() if entry.remove()]
