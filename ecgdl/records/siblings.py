"""The files that share a recording's name, such as a WFDB record's header, signal and annotations."""

import os
import time
from bisect import bisect_left
from functools import lru_cache
from pathlib import Path

_SETTLED_S = 3  # a folder's time may move in steps of 2 s, so a younger listing could miss a new file


@lru_cache(maxsize=8)
def _listing(folder: Path, modified_ns: int) -> list[str]:
    return sorted(os.listdir(folder))


def _names_in(folder: Path) -> list[str]:
    """The sorted names in a folder. Listing a database's anew for each record would take longer than compressing it."""
    state = folder.stat()
    if time.time() - max(state.st_mtime, state.st_ctime) < _SETTLED_S:
        return sorted(os.listdir(folder))
    return _listing(folder.resolve(), max(state.st_mtime_ns, state.st_ctime_ns))


def siblings(path: Path) -> list[Path]:
    """The files `STEM.*` beside a path, in order, without a compressed copy."""
    names = _names_in(path.parent)
    first = bisect_left(names, f"{path.stem}.")
    last = bisect_left(names, f"{path.stem}/")  # "/" is the character after "."
    found = [path.with_name(name) for name in names[first:last]]
    return [file for file in found if file.is_file() and file.suffix != ".ecgz"]
