"""Puts finished files in their place, so that no other process can write there between the check and the move."""

from collections.abc import Callable
from pathlib import Path

from filelock import SoftFileLock, Timeout

from ecgdl.errors import EcgdlError

_LOCK_TIMEOUT_S = 20  # a lock is only held while files are renamed


def _stamps(paths: list[Path]) -> dict[Path, tuple[int, int, int]]:
    """For each file that exists, numbers that change when it is written or replaced."""
    stamps = {}
    for path in paths:
        try:
            status = path.stat()
        except FileNotFoundError:
            continue
        stamps[path] = (status.st_ino, status.st_size, status.st_mtime_ns)
    return stamps


def check_then_move(
    name: Path, watched: Callable[[], list[Path]], check: Callable[[], None], move: Callable[[], object]
) -> None:
    """Calls `move` once `check` has passed on the very files that it replaces.

    The check may be slow, so it runs without the lock, and runs again if a file has changed meanwhile.

    Args:
        name: What is written. Processes that give the same name take turns.
        watched: Lists the files that `move` would replace or remove.
        check: Raises an error if they must stay.
        move: Renames the new files into their place.
    """
    lock = name.with_name(f".{name.name}.lock")
    while True:
        checked = _stamps(watched())
        check()
        try:
            with SoftFileLock(lock, timeout=_LOCK_TIMEOUT_S):
                if _stamps(watched()) == checked:
                    move()
                    return
        except Timeout:
            raise EcgdlError(f"another process is writing {name}: if none is running, delete {lock}") from None
