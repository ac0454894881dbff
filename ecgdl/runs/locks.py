"""A lock on a folder. The system holds it, so it ends with its process, however that ends."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecgdl.errors import EcgdlError

_LOCK_FILE = ".ecgdl.lock"
_TAKEN = (errno.EACCES, errno.EAGAIN)

# The system's lock keeps other processes out, and these the other threads of this one.
_held: set[tuple[int, Path]] = set()
_held_guard = threading.Lock()


class FolderInUseError(EcgdlError):
    """Another run is writing the folder."""

    def __init__(self, folder: Path | str) -> None:
        super().__init__(f"another run is writing {folder}: wait for its end, or choose another hydra.run.dir")


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike flock, this is not passed on to a DataLoader's workers, which outlive a killed run for a while.
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _TAKEN  # some cluster disks have no locks, and runs must work there too
    return True


def _open_locked(path: Path) -> int:
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        if not _try_lock(descriptor):
            os.close(descriptor)
            raise FolderInUseError(path.parent)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)  # its last holder removed the file in between


def _release(path: Path, descriptor: int) -> None:
    is_windows = sys.platform == "win32"  # it removes no open file; elsewhere that is the safe moment
    if is_windows:
        os.close(descriptor)
    with suppress(OSError):
        path.unlink()
    if not is_windows:
        os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps every other run out of the folder, which is made if need be.

    Raises:
        FolderInUseError: At once, if another one has it.
    """
    key = (os.getpid(), folder.resolve())
    with _held_guard:
        if key in _held:
            raise FolderInUseError(folder)
        path = folder.resolve() / _LOCK_FILE
        descriptor = _open_locked(path)
        _held.add(key)
    try:
        yield
    finally:
        with _held_guard:
            _release(path, descriptor)
            _held.remove(key)
