"""`ecgdl compress` on several files or on folders: in parallel, and without doing anything twice."""

import argparse
import glob
import logging
import os
import sys
import zlib
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from ecgdl.codec.compress import Compressed, target_name
from ecgdl.codec.decompress import read_header
from ecgdl.errors import EcgdlError, require, some
from ecgdl.messages import collected_notes, complain, explain
from ecgdl.progress import Progress
from ecgdl.records.listing import files_below, recordings_among
from ecgdl.records.reader import locate

log = logging.getLogger(__name__)

Work = Callable[[str, Path, str], Compressed]
_MOST_NOTES = 10


def _targets(files: list[str], output: Path) -> dict[Path, Path]:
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


def _remark(source: Path, leads: list[str] | None) -> str:
    """A checksum of the chosen leads and of all files of the source's name, by which a later call knows it again."""
    checksum = zlib.crc32(repr(leads).encode())
    for path in sorted(source.parent.glob(f"{glob.escape(source.stem)}.*")):
        if path.is_file() and (path == source or path.suffix != ".ecgz"):
            with path.open("rb") as file:
                while chunk := file.read(1 << 22):
                    checksum = zlib.crc32(chunk, checksum)
    return f"source {checksum:08x}"


def _unless_done(work: Work, args: argparse.Namespace, source: Path, target: Path) -> Compressed | None:
    remark, made = _remark(source, args.lead), None
    with suppress(EcgdlError):  # absent or damaged
        made = read_header(target).target
    if made == target_name(
        args.prdn, args.prd, args.lossless, args.all_channels, bool(args.paper or args.model), remark
    ):
        return None
    require(
        made is None or args.force,
        f"{target} is of another source or other settings: choose another folder, or pass --force",
    )
    return work(str(source), target, remark)


def _attempt(
    work: Work, args: argparse.Namespace, pair: tuple[Path, Path]
) -> tuple[Compressed | str | None, list[str]]:
    """The result, what went wrong, or None if it was done already; and the notes."""
    result: Compressed | str | None
    with collected_notes() as notes, Progress("", None):  # inside a progress, one file shows none of its own
        try:
            result = _unless_done(work, args, *pair)
        except (EcgdlError, OSError) as error:
            result = explain(error)
    return result, notes


def compress_many(args: argparse.Namespace, work: Work) -> None:
    require(not args.report, "--report is for one recording: name one, with -o X.ecgz")
    is_folder = not args.output.is_file() and args.output.suffix != ".ecgz"
    require(is_folder, f"several recordings need a folder, and -o {args.output} names a file")
    require(args.jobs is None or args.jobs > 0, "--jobs must be 1 or more")
    waiting = list(_targets(args.files, args.output).items())
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = max(1, min(args.jobs or cores, len(waiting), 60))  # Windows takes no more
    done, all_notes, failed = list[Compressed](), list[str](), 0
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        results = (pool.map if jobs > 1 else map)(partial(_attempt, work, args), waiting)
        with Progress("Compressing", len(waiting)) as progress:
            for (source, _), (result, notes) in zip(waiting, results, strict=True):
                if isinstance(result, str):
                    complain(EcgdlError(result), str(source))
                    failed += 1
                elif result:
                    done.append(result)
                all_notes += notes
                progress.advance()
    finally:
        pool.shutdown(cancel_futures=True)

    counts = Counter(all_notes)
    for note, count in counts.most_common(_MOST_NOTES):
        log.warning("%s%s", note, f" This holds for {count} files." * (count > 1))
    if len(counts) > _MOST_NOTES:
        log.warning("There are %d more such notes.", len(counts) - _MOST_NOTES)
    n_bytes, skipped = sum(result.n_bytes for result in done), len(waiting) - len(done) - failed
    ratio = f" to {n_bytes} bytes, CR {sum(result.source_bits for result in done) / 8 / n_bytes:.2f}" if done else ""
    print(f"{args.output}: {len(done)} compressed{ratio}; {skipped} skipped as done; {failed} failed")
    if failed:
        sys.exit(1)
