"""Compress recordings to .ecgz files."""

import argparse
import logging
import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ecgdl.cli.arguments import add_leads, add_reading, open_file, parser_for
from ecgdl.errors import EcgdlError, require

if TYPE_CHECKING:
    from ecgdl.codec.compress import Compressed
    from ecgdl.codec.wavelet_network import WaveletCoder
    from ecgdl.records.record import RecordStream

log = logging.getLogger(__name__)

_REPORT_S = 3600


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


def _network(args: argparse.Namespace) -> "WaveletCoder | None":
    options = {
        name: getattr(args, name)
        for name in ("neurons", "bits", "optimizer", "steps", "restarts", "wide")
        if getattr(args, name) is not None
    }
    require(args.paper or not options, f"--{', --'.join(options)} only count with --paper: add it")
    if not (args.paper or args.model):
        require(
            args.prdn is not None or args.prd is not None or args.lossless,
            "say how exact it must be: --prdn P, --prd P or --lossless",
        )
        return None
    from ecgdl.inference.wavelet_coders import paper_coder, trained_coder

    return paper_coder(**options) if args.paper else trained_coder(args.model)


def _report(args: argparse.Namespace, stream: "RecordStream", table: list[list[str]], summary: str) -> None:
    from ecgdl.codec.decompress import decompress
    from ecgdl.records.annotations import read_annotations
    from ecgdl.records.reader import locate
    from ecgdl.report.fidelity import Pair, fidelity
    from ecgdl.report.page import Section, write_report

    decoded, beside = decompress(args.output, _REPORT_S), locate(args.files[0]).with_suffix(".atr")
    original = stream.read(0, decoded.signal.shape[1])
    annotations = read_annotations(beside) if beside.is_file() else None
    sections = [Section("Result", summary, [table])]
    for lead, signal in zip(decoded.leads, decoded.signal, strict=True):
        pair = Pair(lead, decoded.fs, original[stream.leads.index(lead)], signal, annotations)
        sections.append(fidelity([pair], f"Lead {lead}, the first {decoded.duration_s:.0f} s")[1])
    write_report(args.report, stream.name, "", [], sections)


def _check_target(file: str, target: Path, all_channels: bool, force: bool) -> None:
    """An ordinary .ecgz file is replaced without a word."""
    from ecgdl.codec.compress import ALL_CHANNELS
    from ecgdl.codec.container import MAGIC
    from ecgdl.codec.decompress import read_header

    if not target.is_file():
        return
    require(
        not (Path(file).exists() and target.samefile(file)), f"{target} is the recording itself: choose another name"
    )
    with target.open("rb") as existing:
        is_ours = target.suffix == ".ecgz" or existing.read(4) in (MAGIC, b"")
    require(is_ours or force, f"{target} exists, and is no .ecgz file: choose another name, or pass --force")
    is_archive = False
    with suppress(EcgdlError):
        is_archive = ALL_CHANNELS in read_header(target).target
    require(
        all_channels or force or not is_archive,
        f"{target} holds all channels, and may be the only copy: choose another name, or pass --force",
    )


def _compress(args: argparse.Namespace, file: str, target: Path, remark: str = "") -> "Compressed":
    from ecgdl.codec.compress import compress

    _check_target(file, target, args.all_channels and args.lossless, args.force)
    stream = open_file(file, args)
    if stream.other_channels and not args.all_channels:
        log.warning(
            "Only ECG leads are stored, not %s: --all-channels keeps those too.", ", ".join(stream.other_channels)
        )
    target_and_leads = args.prdn, args.prd, args.lossless, args.lead
    return compress(
        stream, target, *target_and_leads, network=_network(args), all_channels=args.all_channels, remark=remark
    )


def main(argv: list[str]) -> None:
    args = _parse(argv)
    _network(args)  # to refuse bad options at once
    if args.to_folder or len(args.files) > 1:
        from ecgdl.cli.compress_many import compress_many

        compress_many(args, partial(_compress, args))
        return

    from ecgdl.records.reader import SUFFIXES
    from ecgdl.report.page import as_text

    require(
        args.output.suffix.lower() not in set(SUFFIXES) - {".ecgz"},
        f"{args.output} is named like a recording, which it could overwrite: end it in .ecgz",
    )
    require(
        not args.report or (args.report.suffix in (".html", ".htm") and args.report != args.output),
        "--report needs a name of its own that ends in .html",
    )
    done = _compress(args, args.files[0], args.output)
    summary = f"{args.output}: {done.n_bytes} bytes, CR {done.cr:.2f}"
    table = [["lead", "PRD (%)", "PRDN (%)"]]
    table += [
        [lead, f"{prd:.3f}", f"{prdn:.2f}"] for lead, prd, prdn in zip(done.leads, done.prd, done.prdn, strict=True)
    ]
    print(f"{summary}\n{as_text(table)}")
    if args.report:
        _report(args, open_file(args.files[0], args), table, summary)
