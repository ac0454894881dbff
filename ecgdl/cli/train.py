"""`python train.py` and `ecgdl train`."""

import ctypes
import sys

from ecgdl.cli.terminal import collect_garbage_less, short_errors
from ecgdl.runs.api import train
from ecgdl.runs.sweep import FailedJobsError


def keep_freed_memory() -> None:
    """glibc hands large blocks back to the system, so every batch would page its activations in afresh."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(-4, 0)  # M_MMAP_MAX
        libc.mallopt(-1, 2**31 - 1)  # M_TRIM_THRESHOLD


def main(argv: list[str] | None = None) -> None:
    keep_freed_memory()
    if argv is None:
        collect_garbage_less()
    with short_errors():
        try:
            train(*(sys.argv[1:] if argv is None else argv))
        except FailedJobsError as error:
            sys.exit(f"Error: {error}")
