"""`ecgdl compress` on several files or on folders: in parallel, and without doing anything twice."""

import argparse
import logging
import os
import sys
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

Work = Callable[[str, Path], Compressed]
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


def _is_done(source: Path, target: Path, args: argparse.Namespace) -> bool:
    """With the same settings, whole, and not older than its source."""
    name = target_name(args.prdn, args.prd, args.lossless, args.lead, args.all_channels, bool(args.paper or args.model))
    with suppress(OSError, EcgdlError):
        parts = [part for part in (source, source.with_suffix(".dat"), source.with_suffix(".atr")) if part.is_file()]
        is_current = parts and all(target.stat().st_mtime >= part.stat().st_mtime for part in parts)
        return bool(is_current) and read_header(target).target == name
    return False


def _attempt(work: Work, pair: tuple[Path, Path]) -> tuple[Compressed | str, list[str]]:
    """The result or what went wrong, and the notes."""
    result: Compressed | str
    with collected_notes() as notes, Progress("", None):  # inside a progress, one file shows none of its own
        try:
            result = work(str(pair[0]), pair[1])
        except (EcgdlError, OSError) as error:
            result = explain(error)
    return result, notes


def compress_many(args: argparse.Namespace, work: Work) -> None:
    require(not args.report, "--report is for one recording: name one, with -o X.ecgz")
    is_folder = not args.output.is_file() and args.output.suffix != ".ecgz"
    require(is_folder, f"several recordings need a folder, and -o {args.output} names a file")
    require(args.jobs is None or args.jobs > 0, "--jobs must be 1 or more")
    targets = _targets(args.files, args.output)
    waiting = [pair for pair in targets.items() if not _is_done(*pair, args)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = max(1, min(args.jobs or cores, len(waiting), 60))  # Windows takes no more
    done, all_notes = list[Compressed](), list[str]()
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        results = (pool.map if jobs > 1 else map)(partial(_attempt, work), waiting)
        with Progress("Compressing", len(waiting)) as progress:
            for (source, _), (result, notes) in zip(waiting, results, strict=True):
                if isinstance(result, str):
                    complain(EcgdlError(result), str(source))
                else:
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
    n_bytes, failed = sum(result.n_bytes for result in done), len(waiting) - len(done)
    ratio = f" to {n_bytes} bytes, CR {sum(result.source_bits for result in done) / 8 / n_bytes:.2f}" if done else ""
    print(
        f"{args.output}: {len(done)} compressed{ratio}; {len(targets) - len(waiting)} skipped as done; {failed} failed"
    )
    if failed:
        sys.exit(1)
