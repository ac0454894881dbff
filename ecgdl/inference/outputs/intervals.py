"""Labelled intervals, such as P waves, QRS complexes and T waves, as a segmentation gives them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ecgdl.data.class_matching import match_labels
from ecgdl.data.database import Database
from ecgdl.data.windows import Windows
from ecgdl.errors import require, some
from ecgdl.evaluation.label_runs import SHORTEST_S, merged_runs
from ecgdl.inference.measurements import MEASUREMENTS, WAVES, measure
from ecgdl.inference.outputs.base import AppliedModel, Mark, Output, Result, Row, Summary, cells
from ecgdl.inference.refusal import UNUSABLE, refusal
from ecgdl.inference.screening import Screening
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import Span

_BATCH = 16
_WAVE_SYMBOLS = {"P": "p", "QRS": "N", "T": "t"}
_TITLES = {
    "pr_ms": "PR (ms)",
    "qrs_ms": "QRS (ms)",
    "qt_ms": "QT (ms)",
    "qtc_ms": "QTc (ms)",
    "qtc_fridericia_ms": "QTc by Fridericia (ms)",
}


@dataclass(frozen=True)
class Intervals(Result):
    """The labelled intervals of a recording, in order of time.

    Args:
        classes: All of the model's. The first is the background, which has no intervals.
        leads: The recording's leads that were used.
        start_s: When each interval starts.
        end_s: When each interval ends.
        window_predicted: The class of each.
        span_s: The stretch of the recording that was looked at.
        refused: What the quality screen has refused, each with its reason.
    """

    classes: list[str]
    leads: list[str]
    start_s: np.ndarray
    end_s: np.ndarray
    window_predicted: np.ndarray
    span_s: tuple[float, float]
    refused: list[Span] = field(default_factory=list)

    @property
    def predicted(self) -> str:
        """`unusable` or `VF` for a recording that was refused as a whole, and otherwise `readable`."""
        if verdict := refusal(self.refused, self.span_s):
            return verdict
        return UNUSABLE if self.refused and not len(self.start_s) else "readable"

    @property
    def counts(self) -> dict[str, int]:
        """How many intervals have each class."""
        return {name: int((self.window_predicted == name).sum()) for name in self.classes[1:]}

    def of(self, name: str) -> np.ndarray:
        """The intervals of one class.

        Args:
            name: The class.

        Returns:
            `[intervals, 2]`: their starts and ends in seconds.
        """
        return np.column_stack([self.start_s, self.end_s])[self.window_predicted == name]

    @property
    def measurements(self) -> dict[str, float]:
        """If the classes are P, QRS and T: the heart rate, PR, QRS, QT and QTc; NaN for what cannot be measured."""
        if not set(WAVES) <= set(self.classes):
            return {}
        if refusal(self.refused, self.span_s):
            return dict.fromkeys(MEASUREMENTS, np.nan)
        return measure(self.of("P"), self.of("QRS"), self.of("T"), self.span_s, self.refused)

    def stretches(self, first_s: float, last_s: float) -> list[Span]:
        rows = np.flatnonzero((self.end_s > first_s) & (self.start_s < last_s))
        return [(self.start_s[k], self.end_s[k], self.window_predicted[k]) for k in rows]


def runs_of_blocks(blocks: Iterable[tuple[int, np.ndarray]], fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Finds the runs of one class in `stitched` probabilities. Returns their edges in seconds, and their classes."""
    all_starts = []
    all_kinds = []
    end = 0
    for first, probabilities in blocks:
        labels = probabilities.argmax(0)
        end = first + len(labels)
        changes = np.flatnonzero(np.diff(labels, prepend=-1))
        all_starts.append(first + changes)
        all_kinds.append(labels[changes].astype(np.int8))
    starts, kinds = merged_runs(np.concatenate(all_starts), np.concatenate(all_kinds), end, round(SHORTEST_S * fs))
    return np.r_[starts, end] / fs, kinds


@torch.no_grad()
def _probabilities(predictor: AppliedModel, screening: Screening, fs: float, block: Windows) -> np.ndarray:
    """`[windows, classes, samples]`. Of more leads than the model takes, it is the mean over the readable ones."""
    n_windows, n_leads, n_samples = block.signal.shape
    examples = torch.from_numpy(block.signal).reshape(-1, predictor.n_leads, n_samples)
    outputs = torch.cat([predictor({"signal": batch}).cpu() for batch in examples.split(_BATCH)]).numpy()
    if n_leads == predictor.n_leads:
        return outputs
    seconds = screening.cell_at((block.starts[:, None] + np.arange(n_samples)) / fs)
    is_readable = (screening.by_lead[:, seconds] == 0).swapaxes(0, 1)
    weights = is_readable[:, :, None] + np.float32(1e-6)
    return (outputs.reshape(n_windows, n_leads, -1, n_samples) * weights).sum(1) / weights.sum(1)


class LabelledIntervals(Output[Intervals]):
    """A class for each sample, told as intervals. The first class is the background."""

    gives_probabilities: ClassVar[bool] = True
    annotation_suffix: ClassVar[str | None] = ".waves"  # no database's own annotations end so

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.names), self.blueprint.windowing.n_samples

    def activate(self, logits: Tensor, predictor: Any) -> Tensor:
        return (logits / predictor.temperature).softmax(1)

    def result(self, predictor: AppliedModel, windows: WindowedRecord) -> Intervals:
        screening = windows.screening
        assert screening is not None
        fs = windows.windowing.fs
        edges_s, kinds = runs_of_blocks(windows.stitched(partial(_probabilities, predictor, screening, fs)), fs)
        start_s = edges_s[:-1]
        end_s = np.minimum(edges_s[1:], windows.last_s)
        is_kept = (kinds > 0) & screening.is_readable(start_s) & screening.is_readable(end_s)
        return Intervals(
            classes=self.classes,
            leads=windows.leads,
            start_s=start_s[is_kept],
            end_s=end_s[is_kept],
            window_predicted=np.array(self.classes, object)[kinds[is_kept]],
            span_s=windows.span_s,
            refused=windows.refused,
        )

    def file_columns(self, flagged: bool = False) -> list[str]:
        measurements = MEASUREMENTS if set(WAVES) <= set(self.classes) else ()
        return [*measurements, *(f"n_{name}" for name in self.classes[1:]), "predicted"]

    def file_row(self, result: Intervals, flagged: bool = False) -> Row:
        return [*cells(result.measurements.values(), 1), *result.counts.values(), result.predicted]

    def window_columns(self, flagged: bool = False) -> list[str]:
        return ["start_s", "end_s", "predicted"]

    def window_rows(self, result: Intervals, flagged: bool = False) -> Iterator[Row]:
        for start_s, end_s, name in zip(result.start_s, result.end_s, result.window_predicted, strict=True):
            yield [*cells([start_s, end_s], 4), name]

    def marks(self, result: Intervals) -> list[Mark]:
        """Brackets about each interval, and its symbol in the middle. Any class but P, QRS and T becomes a note."""
        marks = []
        for start_s, end_s, name in zip(result.start_s, result.end_s, result.window_predicted, strict=True):
            middle_s = (start_s + end_s) / 2
            middle = Mark(middle_s, _WAVE_SYMBOLS[name]) if name in _WAVE_SYMBOLS else Mark(middle_s, '"', str(name))
            marks += [Mark(start_s, "("), middle, Mark(end_s, ")")]
        return marks

    def summary(self, result: Intervals) -> Summary:
        lengths = {_TITLES[name]: value for name, value in result.measurements.items() if name in _TITLES}
        return Summary(result.counts, total=len(result.start_s), unit="intervals", measurements=lengths)

    def beat_times_s(self, result: Intervals) -> np.ndarray | None:
        return result.of("QRS").mean(1) if "QRS" in self.classes else None

    def match_labels(
        self, database: Database, mapping: Mapping[str, Any], targets: Callable[[Database], Database]
    ) -> tuple[Database, list[list[int]] | None]:
        matched = match_labels(targets(database), self.classes, multilabel=False, mapping=mapping).database
        labels = {label for segment in matched.segments for *_, label in segment.spans}
        wanted = self.classes[1:]
        require(labels & set(wanted), f"no interval has a class of the model ({some(wanted)}): use --map LABEL=CLASS")
        return matched, None
