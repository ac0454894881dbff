"""Apply a trained run to recordings. Writes CSV to standard output."""

import argparse
import csv
import sys
from typing import TYPE_CHECKING, Any

from ecgdl.cli.arguments import add_device, add_model, add_windows, open_windows, parser_for
from ecgdl.cli.pictures import Destination, Pictures, add_picture, take_back_recordings
from ecgdl.cli.terminal import for_each_file
from ecgdl.errors import require
from ecgdl.files import csv_cell

if TYPE_CHECKING:
    from ecgdl.inference.predictor import Predictor
    from ecgdl.inference.windowed import WindowedRecord


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = parser_for("predict", __doc__)
    add_model(parser)
    parser.add_argument("files", nargs="*", metavar="FILE")
    add_windows(parser)
    parser.add_argument("--episodes", action="store_true", help="a row per episode and per refused stretch")
    add_device(parser)
    parser.add_argument(
        "--operating-point",
        action="store_true",
        help="add a column with the classes that reach their thresholds for the run's wanted sensitivity",
    )
    add_picture(parser, "plot", "draw each trace with the answer over time, to an image file or into a folder")
    add_picture(parser, "explain", "draw a network's evidence (Grad-CAM) in the windows that most support its answer")
    add_picture(parser, "report", "write a page on each recording, to an .html file or into a folder")
    add_picture(parser, "annotations", "write a WFDB annotation file for each recording, into this folder")
    args = parser.parse_intermixed_args(argv)
    take_back_recordings(args, "plot", "explain", "report", "annotations")
    require(args.files, "name a recording to classify")
    require(not (args.windows and args.episodes), "--windows and --episodes give different tables: choose one")
    return args


def _check(predictor: "Predictor", args: argparse.Namespace) -> None:
    blueprint = predictor.blueprint
    predictor.require_outputs()
    require(not args.explain or predictor.is_network, "--explain needs a network: see the features in the report")
    require(not (args.explain and blueprint.per_sample), "--explain is for classifiers: --plot shades a segmentation")
    require(
        not args.operating_point or predictor.thresholds,
        "this model has no operating point: a classifier gets one when it is trained with a validation part",
    )
    require(not (blueprint.numeric and (args.report or args.annotations)), "--report and --annotations need classes")
    require(
        not args.episodes or blueprint.usage.episodes_of or blueprint.windowing.before_s is not None,
        "--episodes needs a model of single beats, or one that was trained with predict.episodes_of=CLASS",
    )


def _write_files(predictor: "Predictor", windows: "WindowedRecord", result: Any, to: dict[str, Any], run: str) -> None:
    stream = windows.stream
    if "plot" in to:
        from ecgdl.report.trace import answer_over_time

        to["plot"].save(answer_over_time(stream, result), stream.name)
    if "explain" in to:
        from ecgdl.report.explanations import explain_recording

        to["explain"].save(explain_recording(predictor, windows, result), f"{stream.name}_explained")
    if "report" in to:
        from ecgdl.report.recording import write_recording_report

        with to["report"].path_for(stream.name) as path:
            write_recording_report(path, windows, result, run)
    if "annotations" in to:
        from ecgdl.inference.annotation_file import write_annotations

        with to["annotations"].path_for(stream.name) as path:
            write_annotations(path, result, stream.fs)


def main(argv: list[str]) -> None:
    args = _parse(argv)

    from ecgdl.inference import tables
    from ecgdl.inference.annotation_file import suffix_for
    from ecgdl.inference.saved import load

    predictor = load(args.run, args.trust, device=args.device)
    _check(predictor, args)
    blueprint, several = predictor.blueprint, len(args.files) > 1
    kind = tables.ByWindow if args.windows else tables.ByEpisode if args.episodes else tables.ByFile
    table = kind(blueprint, blueprint.usage.quality if args.quality is None else args.quality, args.operating_point)
    to: dict[str, Destination] = {
        name: Pictures(path, several) for name in ("plot", "explain") if (path := vars(args)[name])
    }
    for name, suffix in ("report", ".html"), ("annotations", suffix_for(blueprint)):
        if path := vars(args)[name]:
            to[name] = Destination(path, several, (suffix,))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["file", *table.header()])

    def predict(file: str) -> None:
        windows = open_windows(predictor, file, args)
        result = predictor.predict_windows(windows)
        writer.writerows(map(csv_cell, [file, *row]) for row in table.rows(result))
        sys.stdout.flush()
        _write_files(predictor, windows, result, to, args.run)

    if not for_each_file(args.files, predict, "Predicting"):
        sys.exit(1)
