"""Compresses files and folders: in parallel, without doing anything twice, and without overwriting an only copy."""

import os
import zlib
from collections import Counter
from collections.abc import Callable, Generator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

from ecgdl.codec.compress import ALL_CHANNELS, Compressed
from ecgdl.codec.container import MAGIC
from ecgdl.codec.decompress import read_header
from ecgdl.errors import EcgdlError, require, some
from ecgdl.messages import collected_notes, explain
from ecgdl.progress import Progress
from ecgdl.records.listing import files_below, recordings_among
from ecgdl.records.reader import locate
from ecgdl.records.siblings import siblings

_MOST_JOBS = 60  # Windows takes no more


def check_target(source: Path, target: Path, keeps_all: bool, force: bool) -> None:
    """An ordinary .ecgz file is replaced without a word."""
    if not target.is_file():
        return
    is_source = source.exists() and target.samefile(source)
    require(not is_source, f"{target} is the recording itself: choose another name")
    with target.open("rb") as existing:
        is_ours = target.suffix == ".ecgz" or existing.read(4) in (MAGIC, b"")
    require(is_ours or force, f"{target} exists, and is no .ecgz file: choose another name, or pass --force")
    is_archive = False
    with suppress(EcgdlError):
        is_archive = ALL_CHANNELS in read_header(target).target
    require(
        keeps_all or force or not is_archive,
        f"{target} holds all channels, and may be the only copy: choose another name, or pass --force",
    )


def targets_of(files: list[str], output: Path) -> dict[Path, Path]:
    """Where each recording goes. What lies in a folder keeps its place below `output`."""
    targets = {}
    for given in (Path(file).expanduser() for file in files):
        if not given.is_dir():
            targets[locate(given)] = output / f"{locate(given).stem}.ecgz"
            continue
        found = [path for path in recordings_among(files_below(given), False)[0] if path.suffix != ".ecgz"]
        require(found, f"{given} holds no recording of a known type: check the path")
        targets |= {path: output / path.relative_to(given).with_suffix(".ecgz") for path in found}
    counts = Counter(targets.values())
    clashing = [str(path) for path, target in targets.items() if counts[target] > 1]
    require(not clashing, f"{some(clashing, 4)} would get the same name: compress them into different folders")
    return targets


@dataclass(frozen=True)
class Outcome:
    """With neither `compressed` nor `error`, the recording was skipped as done."""

    source: Path
    compressed: Compressed | None
    error: str
    notes: list[str]


@dataclass(frozen=True)
class Batch:
    """What is done to each recording. It is pickled for the worker processes.

    Args:
        compress: Takes the source, the target and a remark to store in it.
        settings: The `target_name` of the files that it writes, without the remark.
        leads: The chosen leads, which a later call must choose too.
        force: Replace a file of another source or other settings.
    """

    compress: Callable[[str, Path, str], Compressed]
    settings: str
    leads: list[str] | None = None
    force: bool = False

    def _remark(self, source: Path) -> str:
        """A checksum of the chosen leads and of the source's files, by which a later call knows it again."""
        checksum = zlib.crc32(repr(self.leads).encode())
        for path in siblings(source):
            with path.open("rb") as file:
                while chunk := file.read(1 << 22):
                    checksum = zlib.crc32(chunk, checksum)
        return f"source {checksum:08x}"

    def _unless_done(self, source: Path, target: Path) -> Compressed | None:
        remark, stored = self._remark(source), None
        with suppress(EcgdlError):  # absent or damaged
            stored = read_header(target).target
        if stored == f"{self.settings}, {remark}":
            return None
        require(
            stored is None or self.force,
            f"{target} is of another source or other settings: choose another folder, or pass --force",
        )
        return self.compress(str(source), target, remark)

    def _attempt(self, source: Path, target: Path) -> Outcome:
        compressed, error = None, ""
        with collected_notes() as notes, Progress("", None):  # inside a progress, one file shows none of its own
            try:
                compressed = self._unless_done(source, target)
            except (EcgdlError, OSError) as failure:
                error = explain(failure)
        return Outcome(source, compressed, error, notes)

    def run(self, targets: dict[Path, Path], jobs: int | None = None) -> Generator[Outcome, None, None]:
        """In the order of `targets`, and `jobs` at a time: by default one for each core."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        jobs = min(jobs or cores, len(targets), _MOST_JOBS)
        if jobs < 2:
            yield from map(self._attempt, targets, targets.values())
            return
        pool = ProcessPoolExecutor(jobs, get_context("spawn"))
        try:
            yield from pool.map(self._attempt, targets, targets.values())
        finally:
            pool.shutdown(cancel_futures=True)
