"""Arguments that several subcommands share."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ecgdl.errors import require

if TYPE_CHECKING:
    import numpy as np

    from ecgdl.inference.predictor import Predictor
    from ecgdl.inference.windowed import WindowedRecord
    from ecgdl.records.record import RecordStream


def parser_for(command: str, description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(prog=f"ecgdl {command}", description=description)


def add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fs", type=float, metavar="HZ", help="the sampling rate of files that state none")
    parser.add_argument("--unit", metavar="V|mV|uV", help="the unit of files that state none, or a wrong one")
    parser.add_argument("--gain", type=float, metavar="COUNTS_PER_MV", help="for files that hold a converter's counts")
    parser.add_argument("--reader", metavar="mine.read", help="your own function from a path to an ecgdl.Record")


def open_file(file: str, args: argparse.Namespace, leads: Sequence[str] = (), only_one: bool = False) -> "RecordStream":
    """Opens a file as `add_reading` and `add_leads` say. `leads` are taken for ECG if `--lead` names none."""
    from ecgdl.records.reader import open_recording, read_with
    from ecgdl.specs import locate

    if args.reader:
        return read_with(locate(args.reader), Path(file)).stream()
    return open_recording(file, args.fs, args.unit, gain=args.gain, leads=args.lead or leads, only_one=only_one)


def add_leads(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("--lead", action="extend", type=lambda text: text.split(","), metavar="NAME", help=help)


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run folder, or the name of a model that `ecgdl models` lists")
    parser.add_argument(
        "--trust",
        action="extend",
        type=lambda text: text.split(","),
        default=[],
        metavar="mine.Net",
        help="a class of your own that the model is made of, found in the working directory; may be repeated",
    )


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace an output file that ecgdl did not write")


def add_device(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", default="auto", help="auto (a CUDA card if one works), cpu, cuda, cuda:N or mps")


def add_beats(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("--beats", metavar="EXT", help=help)


def add_span(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--start", type=float, default=0.0, metavar="S", help="begin at this second")
    parser.add_argument("--end", type=float, metavar="S", help="stop at this second")


def add_windows(parser: argparse.ArgumentParser) -> None:
    """Adds the arguments of `open_windows`."""
    add_reading(parser)
    add_leads(parser, "use this lead in place of the run's own; repeat it for a model of several leads")
    add_beats(parser, "for a model that needs beats: take them from this WFDB annotation file, as in atr")
    parser.add_argument(
        "--quality",
        action=argparse.BooleanOptionalAction,
        help="refuse stretches that are no readable ECG (in predict, the shipped models do by default)",
    )
    add_span(parser)
    parser.add_argument("--windows", action="store_true", help="a row per window, beat or wave, not per file")


def _lacks_signal(header: Path) -> bool:
    from ecgdl.records.formats.wfdb_header import read_header

    if header.suffix != ".hea" or not header.is_file():
        return False
    found = read_header(header)
    return not found.segments and not any(header.with_name(signal.file).is_file() for signal in found.signals)


def open_with_beats(
    file: str, args: argparse.Namespace, leads: Sequence[str] = ()
) -> "tuple[RecordStream, np.ndarray | None]":
    """Opens a file, with the beats of `--beats`. An annotation file, or a header alone, gives only beat times."""
    from ecgdl.records.annotations import read_annotations
    from ecgdl.records.beat_files import BEAT_FILES, open_beat_times
    from ecgdl.records.reader import locate

    require(args.beats is None or args.beats.isalnum(), "--beats takes the ending of an annotation file, as in atr")
    path = locate(file)
    if path.suffix in BEAT_FILES and not args.reader:
        return open_beat_times(path)
    if not args.beats:
        return open_file(file, args, leads), None
    marks = path.with_suffix(f".{args.beats}")
    if _lacks_signal(path):
        return open_beat_times(marks)
    beats_s = read_annotations(marks).beat_s
    return open_file(file, args, leads), beats_s


def open_windows(
    predictor: "Predictor", file: str, args: argparse.Namespace, covariates: Mapping[str, str] | None = None
) -> "WindowedRecord":
    """Cuts a file for a model."""
    from ecgdl.data.lead_choice import vouched_for

    stream, beats_s = open_with_beats(file, args, vouched_for(predictor.windowing.known_leads))
    return predictor.windows_of(
        stream,
        leads=args.lead,
        beats_s=beats_s,
        start_s=args.start,
        end_s=args.end,
        quality=args.quality,
        covariates=covariates,
    )
