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
    from ecgdl.codec.search.network_fit import WaveletCoder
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
    parser.add_argument("-f", "--force", action="store_true", help="replace a file that cannot be made again")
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
    names_a_folder = any(os.path.isdir(name) for name in [args.output, *args.files])
    args.to_folder = names_a_folder or args.output.endswith(("/", os.sep)) or len(args.files) > 1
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


def _compress(args: argparse.Namespace, stream: "RecordStream", path: Path, remark: str = "") -> "Compressed":
    from ecgdl.codec.compress import compress

    done = compress(
        stream,
        path,
        prdn=args.prdn,
        prd=args.prd,
        lossless=args.lossless,
        leads=args.lead,
        network=_network_of(args),
        all_channels=args.all_channels,
        remark=remark,
        force=args.force,
    )
    if stream.other_channels and not args.all_channels:
        others = ", ".join(stream.other_channels)
        log.warning("Only ECG leads are stored, not %s: --all-channels keeps those too.", others)
    return done


def _compress_one(args: argparse.Namespace) -> None:
    from ecgdl.codec.replacing import check_name
    from ecgdl.records.reader import locate
    from ecgdl.report.page import as_text

    (file,) = args.files
    check_name(args.output, file)
    stream = open_file(file, args)
    if args.report:
        from ecgdl.tasks import codec_page

        codec_page.check_page(args.report, stream, args.output, force=args.force)
    done = _compress(args, stream, args.output)
    summary = f"{args.output}: {done.n_bytes} bytes, CR {done.cr:.2f}"
    table = [["lead", "PRD (%)", "PRDN (%)"]]
    for lead, prd, prdn in zip(done.leads, done.prd, done.prdn, strict=True):
        table.append([lead, f"{prd:.3f}", f"{prdn:.2f}"])
    print(f"{summary}\n{as_text(table)}")
    if args.report:
        codec_page.write_fidelity_report(
            args.report,
            source=stream,
            compressed=args.output,
            annotation_file=locate(file).with_suffix(".atr"),
            summary=summary,
            table=table,
            force=args.force,
        )


def _tell(notes: Counter[str]) -> None:
    for note, count in notes.most_common(_MOST_NOTES):
        log.warning("%s%s", note, f" This holds for {count} files." if count > 1 else "")
    if len(notes) > _MOST_NOTES:
        log.warning("There are %d more such notes.", len(notes) - _MOST_NOTES)


def _total(done: list["Compressed"]) -> str:
    if not done:
        return "0 compressed"
    n_bytes = sum(result.n_bytes for result in done)
    source_bytes = sum(result.source_bits for result in done) / 8
    return f"{len(done)} compressed to {n_bytes} bytes, CR {source_bytes / n_bytes:.2f}"


def _compress_many(args: argparse.Namespace) -> None:
    from ecgdl.codec.batch import Batch, targets_of
    from ecgdl.codec.target import Target

    require(not args.report, "--report is for one recording: name one, with -o X.ecgz")
    targets = targets_of(args.files, args.output)
    target = Target(
        prdn=args.prdn,
        prd=args.prd,
        lossless=args.lossless,
        all_channels=args.all_channels,
        network=bool(args.paper or args.model),
    )
    batch = Batch(
        open=partial(open_file, args=args),
        compress=partial(_compress, args),
        target=target,
        options=repr([getattr(args, name) for name in ("lead", "model", *_PAPER_OPTIONS)]),
        force=args.force,
    )

    done = []
    notes = Counter[str]()
    failed = 0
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
    skipped = len(targets) - len(done) - failed
    print(f"{args.output}: {_total(done)}; {skipped} skipped as done; {failed} failed")
    if failed:
        sys.exit(1)


def main(argv: list[str]) -> None:
    args = _parse(argv)
    _network.cache_clear()  # in a program that calls this twice, the run may have been trained again
    _network_of(args)  # to refuse bad options at once
    if args.to_folder:
        _compress_many(args)
    else:
        _compress_one(args)
