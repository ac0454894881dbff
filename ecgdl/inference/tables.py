"""What a model has found in a recording, as rows of a table."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ecgdl.files import JOIN
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.measurements import MEASUREMENTS, WAVES, heart_rate
from ecgdl.inference.prediction import Prediction, seconds_of
from ecgdl.inference.screening import VF
from ecgdl.inference.segmentation import Intervals

Row = list[Any]


def _cells(values: Iterable[float], digits: int = 6) -> Row:
    return ["" if math.isnan(value) else round(float(value), digits) for value in values]


def _refused(result: Prediction | Intervals) -> Row:
    vf_s = seconds_of(result.refused, VF)
    return _cells([seconds_of(result.refused) - vf_s, vf_s], 1)


class ByFile:
    """A row for each recording."""

    def __init__(self, blueprint: Blueprint, quality: bool, flags: bool = False) -> None:
        self.blueprint, self.quality, self.flags = blueprint, quality, flags
        self.of_beats = blueprint.windowing.before_s is not None and not blueprint.numeric

    def answer_names(self) -> list[str]:
        classes = self.blueprint.classes
        if not self.blueprint.numeric:
            return ["predicted", *(f"p_{name}" for name in classes), *(["flagged"] if self.flags else [])]
        return ["predicted"] if len(classes) == 1 else [f"predicted_{name}" for name in classes]

    def answer(self, result: Prediction, predicted: Any, outputs: np.ndarray) -> Row:
        if self.blueprint.numeric:
            return _cells(outputs)
        return [predicted, *_cells(outputs), *([JOIN.join(result.flagged(outputs))] if self.flags else [])]

    def header(self) -> list[str]:
        classes = self.blueprint.classes
        if self.blueprint.per_sample:
            names = [*(MEASUREMENTS if set(WAVES) <= set(classes) else ()), *(f"n_{name}" for name in classes[1:])]
            names.append("predicted")
        else:
            names = [*self.answer_names(), "windows", "unusable_windows"]
        if self.of_beats:
            names += ["heart_rate_bpm", *(f"n_{name}" for name in classes)]
        if self.blueprint.usage.episodes_of:
            names += ["episodes", "burden"]
        return names + ["unusable_s", "vf_s"] * self.quality

    def rows(self, result: Any) -> Iterator[Row]:
        if isinstance(result, Intervals):
            row = [*_cells(result.measurements.values(), 1), *result.counts.values(), result.predicted]
        else:
            answer = self.answer(result, result.predicted, result.mean_outputs)
            row = [*answer, len(result.faults), (~result.usable).sum()]
        if self.of_beats:
            row += [*_cells([heart_rate(result.time_s, result.refused)], 1), *result.counts.values()]
        if self.blueprint.usage.episodes_of:
            row += [len(result.episodes), *_cells([result.burden], 4)]
        yield row + _refused(result) * self.quality


class ByWindow(ByFile):
    """A row for each window, beat or interval."""

    def header(self) -> list[str]:
        if self.blueprint.per_sample:
            return ["start_s", "end_s", "predicted"]
        has_times = self.blueprint.windowing.before_s is not None
        return ["start_s", "end_s", *self.answer_names(), "fault", *["time_s"] * has_times]

    def rows(self, result: Any) -> Iterator[Row]:
        for k, predicted in enumerate(result.window_predicted):
            span_s = result.start_s[k], result.end_s[k]
            if isinstance(result, Intervals):
                yield [*_cells(span_s, 4), predicted]
                continue
            time_s = [] if result.time_s is None else _cells([result.time_s[k]], 4)
            yield [*span_s, *self.answer(result, predicted, result.window_probabilities[k]), result.faults[k], *time_s]


class ByEpisode(ByFile):
    """A row for each episode, and for each stretch that the quality screen has refused."""

    def header(self) -> list[str]:
        return ["start_s", "end_s", "duration_s", "episode"]

    def rows(self, result: Any) -> Iterator[Row]:
        episodes = result.episodes if isinstance(result, Prediction) else []
        for start_s, end_s, name in sorted(episodes + result.refused):
            yield [*_cells([start_s, end_s, end_s - start_s], 3), name]
