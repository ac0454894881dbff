"""What all outputs share that answer window by window."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ecgdl.inference.outputs.base import AppliedModel, Output, Row, cells
from ecgdl.inference.outputs.prediction import NumericPrediction, Prediction
from ecgdl.inference.windowed import WindowedRecord


class WindowOutput(Output[Prediction]):
    """A row of numbers for each window, and their mean for the recording. A subclass needs only `activate`.

    Attributes:
        result_class: What `predict` returns; by default the numbers as they are.
    """

    result_class: ClassVar[type[Prediction]] = NumericPrediction

    @property
    def is_by_beat(self) -> bool:
        """Whether each window is about one beat."""
        return self.blueprint.windowing.before_s is not None

    @property
    def has_episodes(self) -> bool:
        return self.is_by_beat

    def result(self, predictor: AppliedModel, windows: WindowedRecord) -> Prediction:
        outputs, faults = predictor.outputs_by_window(windows)
        start_s, end_s = windows.spans_s()
        return self.result_class(
            classes=self.names,
            leads=windows.leads,
            start_s=start_s,
            end_s=end_s,
            window_probabilities=outputs,
            faults=faults,
            multilabel=self.blueprint.multilabel,
            thresholds=predictor.thresholds,
            time_s=windows.time_s,
            refused=windows.refused,
            episodes_of=self.blueprint.usage.episodes_of,
            span_s=windows.span_s,
        )

    def answer_columns(self, flagged: bool) -> list[str]:
        """The columns that hold the answer, for a window and for a recording alike."""
        if len(self.names) == 1:
            return ["predicted"]
        return [f"predicted_{name}" for name in self.names]

    def answer_cells(self, result: Prediction, predicted: Any, outputs: np.ndarray, flagged: bool) -> Row:
        """A cell for each of `answer_columns`."""
        return cells(outputs)

    def file_columns(self, flagged: bool = False) -> list[str]:
        return [*self.answer_columns(flagged), "windows", "unusable_windows"]

    def file_row(self, result: Prediction, flagged: bool = False) -> Row:
        answer = self.answer_cells(result, result.predicted, result.mean_outputs, flagged)
        return [*answer, len(result.faults), (~result.usable).sum()]

    def window_columns(self, flagged: bool = False) -> list[str]:
        columns = ["start_s", "end_s", *self.answer_columns(flagged), "fault"]
        if self.is_by_beat:
            columns.append("time_s")
        return columns

    def window_rows(self, result: Prediction, flagged: bool = False) -> Iterator[Row]:
        for k, predicted in enumerate(result.window_predicted):
            answer = self.answer_cells(result, predicted, result.window_probabilities[k], flagged)
            row = [result.start_s[k], result.end_s[k], *answer, result.faults[k]]
            if result.time_s is not None:
                row += cells([result.time_s[k]], 4)
            yield row
