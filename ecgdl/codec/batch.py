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

from ecgdl.codec.compress import Compressed
from ecgdl.codec.decompress import read_header
from ecgdl.codec.replacing import check_name
from ecgdl.codec.target import Target
from ecgdl.errors import EcgdlError, require, some
from ecgdl.messages import collected_notes, explain
from ecgdl.progress import Progress
from ecgdl.records.listing import files_below, recordings_among
from ecgdl.records.reader import locate
from ecgdl.records.record import RecordStream
from ecgdl.records.several import name_of

_PIECE = 1 << 18  # samples
_MOST_JOBS = 60  # Windows takes no more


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
    """The .ecgz file of each recording. What lies in a folder keeps its place below `output`."""
    names_a_file = output.is_file() or output.suffix == ".ecgz"
    require(not names_a_file, f"several recordings need a folder, and -o {output} names a file")
    targets = {}
    for file in files:
        given = Path(file).expanduser()
        if not given.is_dir():
            source = locate(given)
            targets[source] = output / f"{name_of(source)}.ecgz"
            continue
        recordings = recordings_among(files_below(given), False)[0]
        sources = [path for path in recordings if path.suffix != ".ecgz"]
        require(sources, f"{given} holds no recording of a known type: check the path")
        for source in sources:
            targets[source] = output / source.relative_to(given).with_suffix(".ecgz")
    counts = Counter(targets.values())
    clashing = [str(source) for source, target in targets.items() if counts[target] > 1]
    require(not clashing, f"{some(clashing, 4)} would get the same name: compress them into different folders")
    return targets


def _n_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Outcome:
    """What became of one recording. With neither `compressed` nor `error`, it was skipped as done."""

    source: Path
    compressed: Compressed | None
    error: str
    notes: list[str]


@dataclass(frozen=True)
class Batch:
    """What is done to each recording. It is pickled for the worker processes.

    Args:
        open: Opens a source.
        compress: Takes the opened source, the file to write and a remark to store in it.
        target: That of the files that `compress` writes.
        options: Whatever else decides their content, such as the chosen leads.
        force: Replace a file of another source or other settings.
    """

    open: Callable[[str], RecordStream]
    compress: Callable[[RecordStream, Path, str], Compressed]
    target: Target
    options: str = ""
    force: bool = False

    def _remark(self, stream: RecordStream) -> str:
        """A checksum, by which a later call knows the source and the options again."""
        checksum = zlib.crc32(self.options.encode())
        for piece in _content(stream, self.target.all_channels):
            checksum = zlib.crc32(piece, checksum)
        return f"source {checksum:08x}"

    def _unless_done(self, source: Path, path: Path) -> Compressed | None:
        check_name(path, source)
        stream = self.open(str(source))
        remark = self._remark(stream)
        stored = None
        with suppress(EcgdlError):  # absent, damaged or no .ecgz file: `compress` tells those apart
            stored = read_header(path).target
        if stored == self.target.words(remark):
            return None
        require(
            stored is None or self.force,
            f"{path} is of another source or other settings: choose another folder, or pass --force",
        )
        return self.compress(stream, path, remark)

    def _attempt(self, source: Path, path: Path) -> Outcome:
        compressed = None
        error = ""
        with collected_notes() as notes, Progress("", None):  # inside a progress, one file shows none of its own
            try:
                compressed = self._unless_done(source, path)
            except (EcgdlError, OSError) as failure:
                error = explain(failure)
        return Outcome(source, compressed, error, notes)

    def run(self, targets: dict[Path, Path], jobs: int | None = None) -> Generator[Outcome, None, None]:
        """Compresses in the order of `targets`, `jobs` at a time: by default one for each core."""
        require(jobs is None or jobs > 0, "--jobs must be 1 or more")
        jobs = min(jobs or _n_cores(), len(targets), _MOST_JOBS)
        if jobs < 2:
            yield from map(self._attempt, targets, targets.values())
            return
        pool = ProcessPoolExecutor(jobs, get_context("spawn"))
        try:
            yield from pool.map(self._attempt, targets, targets.values())
        finally:
            pool.shutdown(cancel_futures=True)
