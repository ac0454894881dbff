"""Compress recordings to .ecgz files."""

import argparse
import logging
import os
import sys
from collections import Counter
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgdl.cli.arguments import add_leads, add_reading, open_file, parser_for
from ecgdl.errors import EcgdlError, require
from ecgdl.messages import complain
from ecgdl.progress import Progress

if TYPE_CHECKING:
    from ecgdl.codec.compress import Compressed
    from ecgdl.codec.format.wavelet_network import WaveletCoder
    from ecgdl.records.record import RecordStream

log = logging.getLogger(__name__)

_PAPER_OPTIONS = ("neurons", "bits", "optimizer", "steps", "restarts", "wide")
_MOST_NOTES = 10


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = parser_for("compress", __doc__)
    parser.add_argument("files", nargs="+", metavar="FILE", help="recordings, or folders of them")
    parser.add_argument("-o", "--output", metavar="X.ecgz|FOLDER", required=True)
    target = parser.add_mutually_exclusive_group()
    target.add_argument(
        "--prdn",
        type=float,
        metavar="P",
        help="the error allowed, in percent of the signal about its mean (recommended; try 5)",
    )
    target.add_argument(
        "--prd", type=float, metavar="P", help="the same, of the stored values with their offset, as papers give it"
    )
    target.add_argument("--lossless", action="store_true", help="keep every digital sample")
    parser.add_argument("--all-channels", action="store_true", help="also keep those that are no ECG, exactly")
    parser.add_argument("-f", "--force", action="store_true", help="replace a file that may hold something else")
    parser.add_argument("-j", "--jobs", type=int, metavar="N", help="recordings at a time (default: one for each core)")
    add_leads(parser, "only this lead; may be repeated (default: all)")
    add_reading(parser)
    parser.add_argument(
        "--report",
        type=Path,
        metavar="X.html",
        help="show original over decoded, the worst beats, R peaks and ST level",
    )
    group = parser.add_argument_group(
        "wavelet network", "With no target the file holds its neurons alone; a target adds a residual."
    )
    network = group.add_mutually_exclusive_group()
    network.add_argument("--paper", action="store_true", help="fit it as Kadambe and Srinivasan do: 88 bits a beat")
    network.add_argument("--model", metavar="RUN", help="start it from a run of experiment=wavelet_compressor")
    group.add_argument("--neurons", type=int, help="with --paper (default: 4)")
    group.add_argument(
        "--bits",
        type=lambda text: tuple(map(int, text.split(","))),
        metavar="SHIFT,SCALE,WEIGHT",
        help="with --paper (default: 8,4,10)",
    )
    group.add_argument("--optimizer", choices=("cg", "lm"), help="with --paper (default: cg)")
    group.add_argument("--steps", type=int, help="with --paper (default: 100)")
    group.add_argument("--restarts", type=int, help="with --paper: rounds in which each neuron may move elsewhere")
    group.add_argument("--wide", action="store_true", default=None, help="with --paper: scales up to 48 ticks, not 16")
    args = parser.parse_intermixed_args(argv)
    args.to_folder = args.output.endswith(("/", os.sep)) or any(map(os.path.isdir, [args.output, *args.files]))
    args.output = Path(args.output)
    return args


@cache  # once a process, not once a file
def _network(run: str | None, **options: Any) -> "WaveletCoder":
    from ecgdl.inference.wavelet_coders import paper_coder, trained_coder

    return trained_coder(run) if run else paper_coder(**options)


def _network_of(args: argparse.Namespace) -> "WaveletCoder | None":
    options = {name: getattr(args, name) for name in _PAPER_OPTIONS if getattr(args, name) is not None}
    require(args.paper or not options, f"--{', --'.join(options)} only count with --paper: add it")
    if args.paper or args.model:
        return _network(args.model, **options)
    has_target = args.prdn is not None or args.prd is not None or args.lossless
    require(has_target, "say how exact it must be: --prdn P, --prd P or --lossless")
    return None


def _compress(
    args: argparse.Namespace, file: str, stream: "RecordStream", target: Path, remark: str = ""
) -> "Compressed":
    from ecgdl.codec.batch import check_target
    from ecgdl.codec.compress import compress

    check_target(Path(file), target, args.all_channels and args.lossless, args.force)
    if stream.other_channels and not args.all_channels:
        others = ", ".join(stream.other_channels)
        log.warning("Only ECG leads are stored, not %s: --all-channels keeps those too.", others)
    options = {"network": _network_of(args), "all_channels": args.all_channels, "remark": remark}
    return compress(stream, target, args.prdn, args.prd, args.lossless, args.lead, **options)


def _compress_one(args: argparse.Namespace) -> None:
    from ecgdl.records.reader import SUFFIXES, locate
    from ecgdl.report.page import as_text

    require(
        args.output.suffix.lower() not in set(SUFFIXES) - {".ecgz"},
        f"{args.output} is named like a recording, which it could overwrite: end it in .ecgz",
    )
    require(
        not args.report or (args.report.suffix in (".html", ".htm") and args.report != args.output),
        "--report needs a name of its own that ends in .html",
    )
    (file,) = args.files
    stream = open_file(file, args)
    done = _compress(args, file, stream, args.output)
    summary = f"{args.output}: {done.n_bytes} bytes, CR {done.cr:.2f}"
    table = [["lead", "PRD (%)", "PRDN (%)"]]
    for lead, prd, prdn in zip(done.leads, done.prd, done.prdn, strict=True):
        table.append([lead, f"{prd:.3f}", f"{prdn:.2f}"])
    print(f"{summary}\n{as_text(table)}")
    if args.report:
        from ecgdl.report.fidelity import write_fidelity_report

        write_fidelity_report(args.report, stream, args.output, locate(file).with_suffix(".atr"), summary, table)


def _tell(notes: Counter[str]) -> None:
    for note, count in notes.most_common(_MOST_NOTES):
        log.warning("%s%s", note, f" This holds for {count} files." if count > 1 else "")
    if len(notes) > _MOST_NOTES:
        log.warning("There are %d more such notes.", len(notes) - _MOST_NOTES)


def _compress_many(args: argparse.Namespace) -> None:
    from ecgdl.codec.batch import Batch, targets_of
    from ecgdl.codec.compress import target_name

    require(not args.report, "--report is for one recording: name one, with -o X.ecgz")
    is_folder = not args.output.is_file() and args.output.suffix != ".ecgz"
    require(is_folder, f"several recordings need a folder, and -o {args.output} names a file")
    require(args.jobs is None or args.jobs > 0, "--jobs must be 1 or more")
    targets = targets_of(args.files, args.output)
    settings = target_name(args.prdn, args.prd, args.lossless, args.all_channels, bool(args.paper or args.model))
    options = repr([getattr(args, name) for name in ("lead", "model", *_PAPER_OPTIONS)])
    batch = Batch(partial(open_file, args=args), partial(_compress, args), settings, options, args.force)

    done, notes, failed = [], Counter[str](), 0
    with Progress("Compressing", len(targets)) as progress, closing(batch.run(targets, args.jobs)) as outcomes:
        for outcome in outcomes:
            if outcome.error:
                complain(EcgdlError(outcome.error), str(outcome.source))
                failed += 1
            elif outcome.compressed:
                done.append(outcome.compressed)
            notes.update(outcome.notes)
            progress.advance()
    _tell(notes)
    n_bytes, skipped = sum(result.n_bytes for result in done), len(targets) - len(done) - failed
    ratio = f" to {n_bytes} bytes, CR {sum(result.source_bits for result in done) / 8 / n_bytes:.2f}" if done else ""
    print(f"{args.output}: {len(done)} compressed{ratio}; {skipped} skipped as done; {failed} failed")
    if failed:
        sys.exit(1)


def main(argv: list[str]) -> None:
    args = _parse(argv)
    _network.cache_clear()  # in a program that calls this twice, the run may have been trained again
    _network_of(args)  # to refuse bad options at once
    if args.to_folder or len(args.files) > 1:
        _compress_many(args)
    else:
        _compress_one(args)
