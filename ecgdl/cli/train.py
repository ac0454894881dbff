"""`python train.py` and `ecgdl train`."""

import ctypes
import sys

from ecgdl.cli.terminal import collect_garbage_less, short_errors
from ecgdl.runs.api import train
from ecgdl.runs.sweep import FailedJobsError


def keep_freed_memory() -> None:
    """Stops glibc from handing large blocks back, or every batch would page its activations in afresh."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(-4, 0)  # M_MMAP_MAX
        libc.mallopt(-1, 2**31 - 1)  # M_TRIM_THRESHOLD


def main(argv: list[str] | None = None) -> None:
    """Runs the command with these arguments; by default with the program's own."""
    keep_freed_memory()
    if argv is None:
        collect_garbage_less()
        argv = sys.argv[1:]
    with short_errors():
        try:
            train(*argv)
        except FailedJobsError as error:
            sys.exit(f"Error: {error}")
