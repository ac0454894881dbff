"""Compresses files and folders: in parallel, without doing anything twice, and without overwriting an only copy."""

import os
import zlib
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

from ecgdl.codec.compress import ALL_CHANNELS, Compressed
from ecgdl.codec.decompress import read_header
from ecgdl.codec.format.container import MAGIC, VERSION
from ecgdl.errors import EcgdlError, require, some
from ecgdl.messages import collected_notes, explain
from ecgdl.progress import Progress
from ecgdl.records.listing import files_below, recordings_among
from ecgdl.records.reader import locate
from ecgdl.records.record import RecordStream

_PIECE = 1 << 18  # samples
_MOST_JOBS = 60  # Windows takes no more


def check_target(source: Path, target: Path, keeps_all: bool, force: bool) -> None:
    """An ordinary .ecgz file, or a damaged one, is replaced without a word."""
    if not target.is_file():
        return
    is_source = source.exists() and target.samefile(source)
    require(not is_source, f"{target} is the recording itself: choose another name")
    if force:
        return
    with target.open("rb") as existing:
        start = existing.read(len(MAGIC) + 1)
    advice = "choose another name, or pass --force"
    is_ours = target.suffix == ".ecgz" or start.startswith(MAGIC) or not start
    require(is_ours, f"{target} exists, and is no .ecgz file: {advice}")
    is_newer = start.startswith(MAGIC) and start > MAGIC + bytes([VERSION])
    require(not is_newer, f"{target} is from a newer ecgdl: {advice}")
    is_archive = False
    with suppress(EcgdlError):
        is_archive = ALL_CHANNELS in read_header(target).target
    require(keeps_all or not is_archive, f"{target} holds all channels, and may be the only copy: {advice}")


def _content(stream: RecordStream, all_channels: bool) -> Iterator[bytes]:
    """All that a file would be made of, in pieces: as it was read, whatever files and options that took."""
    whole = stream.whole()
    yield repr((stream.fs, stream.leads, stream.digital, whole.comments, whole.start, list(whole.annotations))).encode()
    yield from whole.annotations.values()
    for first in range(0, stream.n_samples, _PIECE):
        yield stream.read(first, min(first + _PIECE, stream.n_samples)).tobytes()
    if not (all_channels and whole.read):
        return
    yield whole.header
    n_frames = stream.n_samples // whole.per_frame_of(stream.leads)
    for number, channel in enumerate(whole.channels):
        if channel.name in stream.leads:
            continue
        step = max(_PIECE // channel.per_frame, 1)
        for first in range(0, n_frames, step):
            yield whole.read(number, first, min(first + step, n_frames)).tobytes()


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
        open: Opens a source.
        compress: Takes the source's name, the opened source, the target and a remark to store in it.
        settings: The `target_name` of the files that it writes, without the remark.
        options: Whatever else decides their content, such as the chosen leads.
        force: Replace a file of another source or other settings.
    """

    open: Callable[[str], RecordStream]
    compress: Callable[[str, RecordStream, Path, str], Compressed]
    settings: str
    options: str = ""
    force: bool = False

    def _unless_done(self, source: Path, target: Path) -> Compressed | None:
        """The remark is a checksum, by which a later call knows the source and the options again."""
        stream, checksum = self.open(str(source)), zlib.crc32(self.options.encode())
        for piece in _content(stream, ALL_CHANNELS in self.settings):
            checksum = zlib.crc32(piece, checksum)
        remark, stored = f"source {checksum:08x}", None
        with suppress(EcgdlError):  # absent or damaged
            stored = read_header(target).target
        if stored == f"{self.settings}, {remark}":
            return None
        require(
            stored is None or self.force,
            f"{target} is of another source or other settings: choose another folder, or pass --force",
        )
        return self.compress(str(source), stream, target, remark)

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
