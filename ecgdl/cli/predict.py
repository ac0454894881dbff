"""Apply a trained run to recordings. Writes CSV to standard output."""

import argparse
import csv
import sys
from typing import TYPE_CHECKING

from ecgdl.cli.arguments import add_device, add_force, add_model, add_windows, open_windows, parser_for
from ecgdl.cli.pictures import Destination, Pictures, add_picture, take_back_recordings
from ecgdl.cli.terminal import for_each_file
from ecgdl.errors import require
from ecgdl.files import csv_cell

if TYPE_CHECKING:
    from ecgdl.inference.outputs import Result
    from ecgdl.inference.predictor import Predictor
    from ecgdl.inference.tables import ByFile
    from ecgdl.inference.windowed import WindowedRecord


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = parser_for("predict", __doc__)
    add_model(parser)
    parser.add_argument("files", nargs="*", metavar="FILE")
    add_windows(parser)
    parser.add_argument("--episodes", action="store_true", help="a row per episode and per refused stretch")
    parser.add_argument(
        "--covariates",
        action="append",
        default=[],
        metavar="age=63,sex=female|TABLE",
        help="for a model with covariates: their values, or a manifest with a row for each file; may be repeated",
    )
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
    add_force(parser)
    args = parser.parse_intermixed_args(argv)
    take_back_recordings(args, "plot", "explain", "report", "annotations")
    require(args.files, "name a recording to classify")
    require(not (args.windows and args.episodes), "--windows and --episodes give different tables: choose one")
    return args


def _check(predictor: "Predictor", args: argparse.Namespace) -> None:
    from ecgdl.inference.outputs import WindowOutput

    output = predictor.output
    predictor.require_outputs()
    if args.explain:
        require(predictor.is_network, "--explain needs a network: see the features in the report")
        require(isinstance(output, WindowOutput), "--explain is for classifiers: --plot shades a segmentation")
    if args.operating_point:
        require(
            predictor.thresholds,
            "this model has no operating point: a classifier gets one when it is trained with a validation part",
        )
    if args.report:
        require(output.gives_probabilities, "--report and --annotations need classes")
    if args.annotations:
        require(output.annotation_suffix, "--report and --annotations need classes")
    if args.episodes:
        require(
            output.has_episodes,
            "--episodes needs a model of single beats, or one that was trained with predict.episodes_of=CLASS",
        )


def _table(predictor: "Predictor", args: argparse.Namespace) -> "ByFile":
    from ecgdl.inference.tables import ByEpisode, ByFile, ByWindow

    if args.windows:
        return ByWindow(predictor.output, flagged=args.operating_point)
    if args.episodes:
        return ByEpisode(predictor.output)
    quality = predictor.blueprint.usage.quality if args.quality is None else args.quality
    return ByFile(predictor.output, quality=quality, flagged=args.operating_point)


class _Files:
    """Writes the plots, pages and annotation files that the options ask for."""

    def __init__(self, predictor: "Predictor", args: argparse.Namespace) -> None:
        self.predictor = predictor
        self.args = args
        several = len(args.files) > 1
        suffix = predictor.output.annotation_suffix or ""
        self.plots = Pictures(args.plot or ".", several, force=args.force)
        self.explanations = Pictures(args.explain or ".", several, force=args.force)
        self.pages = Destination(args.report or ".", several, (".html",))
        self.annotations = Destination(args.annotations or ".", several, (suffix,))

    def write(self, windows: "WindowedRecord", result: "Result") -> None:
        args = self.args
        output = self.predictor.output
        stream = windows.stream
        if args.plot:
            from ecgdl.report.trace import answer_over_time

            self.plots.save(answer_over_time(stream, result), stream.name)
        if args.explain:
            from ecgdl.inference.outputs import Prediction
            from ecgdl.report.explanations import explain_recording

            assert isinstance(result, Prediction)
            self.explanations.save(explain_recording(self.predictor, windows, result), f"{stream.name}_explained")
        if args.report:
            from ecgdl.inference.overview import overview_of
            from ecgdl.report.recording import write_recording_report

            overview = overview_of(windows, output, result, self.predictor.device)
            with self.pages.path_for(stream.name) as path:
                write_recording_report(path, windows, overview, model=args.run, force=args.force)
        if args.annotations:
            from ecgdl.inference.annotation_file import write_annotations

            with self.annotations.path_for(stream.name) as path:
                write_annotations(path, output, result, fs=stream.fs, force=args.force)


def main(argv: list[str]) -> None:
    args = _parse(argv)

    from ecgdl.inference.given_covariates import GivenCovariates
    from ecgdl.inference.saved import load

    predictor = load(args.run, args.trust, device=args.device)
    _check(predictor, args)
    covariates = GivenCovariates(predictor.blueprint.covariates, args.covariates)
    table = _table(predictor, args)
    files = _Files(predictor, args)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["file", *table.header()])

    def predict(file: str) -> None:
        windows = open_windows(predictor, file, args, covariates.of(file))
        result = predictor.predict_windows(windows)
        writer.writerows(map(csv_cell, [file, *row]) for row in table.rows(result))
        sys.stdout.flush()
        files.write(windows, result)

    if not for_each_file(args.files, predict, "Predicting"):
        sys.exit(1)
