"""Say what recordings show: findings, measurements and events. Research software; the criteria are for adults."""

import argparse
import csv
import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from ecgdl.cli.arguments import (
    add_beats,
    add_device,
    add_force,
    add_leads,
    add_reading,
    add_span,
    open_with_beats,
    parser_for,
)
from ecgdl.cli.pictures import Destination, add_picture, take_back_recordings
from ecgdl.cli.terminal import for_each_file
from ecgdl.errors import require
from ecgdl.files import atomic, csv_cell, require_replaceable

if TYPE_CHECKING:
    from ecgdl.analysis.result import Analysis

log = logging.getLogger(__name__)

_JSON_SUFFIXES = (".json", ".jsonl")
_BINARY_SUFFIXES = (".xlsx", ".xls", ".parquet", ".pdf")


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = parser_for("analyze", __doc__)
    parser.add_argument("files", nargs="*", metavar="FILE", help="recordings, or WFDB annotation files of beats")
    parser.add_argument("--json", action="store_true", help="print everything as JSON, a line for each file")
    parser.add_argument("--csv", action="store_true", help="print a table with a row for each file")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="results.csv", help="write that table to a file; or the JSON, to a .json"
    )
    add_picture(parser, "report", "write a page on each recording, to an .html file or into a folder")
    add_reading(parser)
    add_leads(parser, "look at this lead alone; may be repeated")
    add_beats(parser, "take the times of the beats from this WFDB annotation file, as in atr")
    add_span(parser)
    add_device(parser)
    add_force(parser)
    args = parser.parse_intermixed_args(argv)
    take_back_recordings(args, "report")
    require(args.files, "name a recording to analyze; `ecgdl example` writes two")
    if args.output:
        is_text = args.output.suffix.lower() not in _BINARY_SUFFIXES
        require(is_text, f"{args.output.suffix} is not written: give -o a name that ends in .csv or .json")
    if args.output and not (args.json or args.csv):
        args.json = args.output.suffix.lower() in _JSON_SUFFIXES
        args.csv = not args.json
    require(not (args.json and args.csv), "--json and --csv give different outputs: choose one")
    return args


def analyze_file(file: str, args: argparse.Namespace) -> "Analysis":
    """Analyses one file as the options say."""
    from ecgdl.analysis.pipeline import analyze

    stream, beats_s = open_with_beats(file, args)
    return analyze(stream, leads=args.lead, start_s=args.start, end_s=args.end, beats_s=beats_s, device=args.device)


def _is_result(path: Path) -> bool:
    """Whether this command wrote the file."""
    from ecgdl.analysis.result import NOTICE
    from ecgdl.analysis.table import is_table

    with path.open(encoding="utf-8") as file:
        start = file.readline(8192)
    return is_table(path) or (start.startswith('{"file": ') and NOTICE in start)


@contextmanager
def _destination(args: argparse.Namespace) -> Iterator[TextIO]:
    if args.output is None:
        yield sys.stdout
        return
    require_replaceable(args.output, _is_result, args.force)
    with atomic(args.output) as scratch, scratch.open("w", newline="", encoding="utf-8", errors="replace") as file:
        yield file
    log.info("Saved %s", args.output)


def main(argv: list[str]) -> None:
    args = _parse(argv)

    from ecgdl.analysis import table
    from ecgdl.analysis.summary import summary
    from ecgdl.inference.devices import choose_device

    choose_device(args.device)
    pages = Destination(args.report or ".", len(args.files) > 1, (".html",))
    done: list[str] = []
    with _destination(args) as out:
        writer = csv.writer(out, lineterminator="\n")
        if args.csv:
            writer.writerow(table.COLUMNS)

        def tell(file: str) -> None:
            analysis = analyze_file(file, args)
            if args.json:
                print(json.dumps({"file": file, **analysis.to_dict()}, allow_nan=False), file=out)
            elif args.csv:
                writer.writerow(map(csv_cell, table.row(analysis, file)))
            else:
                print(("\n" if done else "") + summary(analysis, title=file), file=out)
            out.flush()
            done.append(file)
            if args.report:
                from ecgdl.report.analysis_page import write_analysis_report

                with pages.path_for(analysis.reading.stream.name) as path:
                    write_analysis_report(path, analysis, force=args.force)

        all_good = for_each_file(args.files, tell, "Analysing")
        if not done:
            sys.exit(1)  # within the block, so that an earlier output stays
    if not all_good:
        sys.exit(1)
