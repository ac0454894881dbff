"""Apply a trained run to recordings. Writes CSV to standard output."""

import argparse
import csv
import math
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ecgdl.cli.arguments import add_device, add_model, add_windows, open_windows, parser_for
from ecgdl.cli.pictures import Pictures, add_picture, take_back_recordings
from ecgdl.cli.terminal import for_each_file
from ecgdl.errors import require
from ecgdl.files import JOIN, csv_cell

if TYPE_CHECKING:
    import numpy as np

    from ecgdl.inference.prediction import Prediction
    from ecgdl.inference.predictor import Predictor


def _cells(values: Iterable[float]) -> list[float | str]:
    return ["" if math.isnan(value) else round(float(value), 6) for value in values]


class _Columns:
    """The columns that hold a model's answer."""

    def __init__(self, predictor: "Predictor", flags: bool) -> None:
        self.numeric, self.flags = predictor.blueprint.numeric, flags
        if not self.numeric:
            self.names = ["predicted", *(f"p_{name}" for name in predictor.classes), *(["flagged"] if flags else [])]
        elif len(predictor.classes) == 1:
            self.names = ["predicted"]
        else:
            self.names = [f"predicted_{name}" for name in predictor.classes]

    def cells(self, result: "Prediction", outputs: "np.ndarray") -> list[float | str]:
        if self.numeric:
            return _cells(outputs)
        flagged = [JOIN.join(result.flagged(outputs))] if self.flags else []
        return [result.answer(outputs), *_cells(outputs), *flagged]

    def header(self, windows: bool) -> list[str]:
        if windows:
            return ["file", "start_s", "end_s", *self.names, "fault"]
        return ["file", *self.names, "windows", "unusable_windows"]

    def rows(self, file: str, result: "Prediction", windows: bool) -> Iterator[list[object]]:
        if not windows:
            yield [file, *self.cells(result, result.mean_outputs), len(result.faults), (~result.usable).sum()]
            return
        columns = result.start_s, result.end_s, result.window_probabilities, result.faults
        for start_s, end_s, outputs, fault in zip(*columns, strict=True):
            yield [file, start_s, end_s, *self.cells(result, outputs), fault]


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = parser_for("predict", __doc__)
    add_model(parser)
    parser.add_argument("files", nargs="*", metavar="FILE")
    add_windows(parser)
    add_device(parser)
    parser.add_argument(
        "--operating-point",
        action="store_true",
        help="add a column with the classes that reach their thresholds for the run's wanted sensitivity",
    )
    add_picture(parser, "plot", "draw each trace with the answer over time, to an image file or into a folder")
    add_picture(parser, "explain", "draw a network's evidence (Grad-CAM) in the windows that most support its answer")
    args = parser.parse_intermixed_args(argv)
    take_back_recordings(args, "plot", "explain")
    require(args.files, "name a recording to classify")
    return args


def main(argv: list[str]) -> None:
    args = _parse(argv)

    from ecgdl.inference.saved import load

    predictor = load(args.run, args.trust, device=args.device)
    predictor.require_outputs()
    require(not args.explain or predictor.is_network, "--explain needs a network: see the features in the report")
    require(
        not args.operating_point or predictor.thresholds,
        "this model has no operating point: a classifier gets one when it is trained with a validation part",
    )
    columns, writer = _Columns(predictor, args.operating_point), csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns.header(args.windows))
    plots, explanations = (Pictures(target or ".", len(args.files) > 1) for target in (args.plot, args.explain))

    def predict(file: str) -> None:
        windows = open_windows(predictor, file, args)
        result, stream = predictor.predict_windows(windows), windows.stream
        writer.writerows(map(csv_cell, row) for row in columns.rows(file, result, args.windows))
        sys.stdout.flush()
        if args.plot:
            from ecgdl.report.trace import answer_over_time

            plots.save(answer_over_time(stream, result), stream.name)
        if args.explain:
            from ecgdl.report.explanations import explain_recording

            explanations.save(explain_recording(predictor, windows, result), f"{stream.name}_explained")

    if not for_each_file(args.files, predict, "Predicting"):
        sys.exit(1)
