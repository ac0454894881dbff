"""Folders that are computed once and shared between runs, safely under parallel jobs and kills."""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ecgdl.files import cache_folder, fingerprint

KINDS = ("examples", "features")


def cached(kind: str, key: object, fill: Callable[[Path], None], title: str = "") -> Path:
    """The folder for `key`. If there is none, `fill` writes it under another name and it is then renamed."""
    folder = cache_folder() / kind / fingerprint(key)
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not folder.is_dir():
                _fill(folder, fill)
    with suppress(OSError):  # a cache that is shared for reading only
        folder.with_suffix(".used").write_text(title, encoding="utf-8")
    return folder


def cached_json(key: object, compute: Callable[[], object], title: str) -> Any:
    """What `compute` gives, as JSON returns it: tuples become lists."""

    def fill(folder: Path) -> None:
        (folder / "values.json").write_text(json.dumps(compute()), encoding="utf-8")

    return json.loads((cached("features", ("json", key), fill, title) / "values.json").read_text(encoding="utf-8"))


def _fill(folder: Path, fill: Callable[[Path], None]) -> None:
    scratch = folder.with_suffix(".partial")
    shutil.rmtree(scratch, ignore_errors=True)  # left by a killed job
    scratch.mkdir()
    try:
        fill(scratch)
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@dataclass(frozen=True)
class Entry:
    folder: Path
    title: str
    n_bytes: int
    last_used: float  # seconds since 1970

    def remove(self) -> bool:
        """False if a job is writing it."""
        try:
            with FileLock(self.folder.with_suffix(".lock"), timeout=0):
                scratch = self.folder.with_suffix(".partial")
                if self.folder != scratch:
                    shutil.rmtree(scratch, ignore_errors=True)
                    self.folder.rename(scratch)  # so that no job finds half of it
                shutil.rmtree(scratch)
                self.folder.with_suffix(".used").unlink(missing_ok=True)
        except Timeout:
            return False
        return True


def size_of(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def entries() -> list[Entry]:
    """The most recently used first."""
    found = []
    for folder in (path for kind in KINDS for path in (cache_folder() / kind).glob("*") if path.is_dir()):
        mark = folder.with_suffix(".used")
        title = mark.read_text(encoding="utf-8") if mark.is_file() else ""
        found.append(Entry(folder, title, size_of(folder), (mark if mark.is_file() else folder).stat().st_mtime))
    return sorted(found, key=lambda entry: -entry.last_used)
