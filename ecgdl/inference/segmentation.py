"""What a segmentation gives for one recording."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from ecgdl.data.windows import Windows
from ecgdl.evaluation.label_runs import SHORTEST_S, merged_runs
from ecgdl.inference.measurements import MEASUREMENTS, WAVES, measure
from ecgdl.inference.prediction import UNUSABLE, refusal
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import Span
from ecgdl.transforms.base import Batch

_BATCH = 16


@dataclass(frozen=True)
class Intervals:
    """The labelled intervals of a recording, in order of time.

    Args:
        classes: All of the model's. The first is the background, which has no intervals.
        leads: The recording's leads that were used.
        start_s: Of each interval.
        end_s: Of each interval.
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
        return refusal(self.refused, self.span_s) or ("readable" if len(self.start_s) or not self.refused else UNUSABLE)

    @property
    def counts(self) -> dict[str, int]:
        return {name: int((self.window_predicted == name).sum()) for name in self.classes[1:]}

    def of(self, name: str) -> np.ndarray:
        """`[intervals, 2]`: the start and end in seconds of those of that class."""
        return np.column_stack([self.start_s, self.end_s])[self.window_predicted == name]

    @property
    def measurements(self) -> dict[str, float]:
        """If the classes are P, QRS and T: the heart rate, PR, QRS, QT and QTc; NaN for what cannot be measured."""
        if not set(WAVES) <= set(self.classes):
            return {}
        if refusal(self.refused, self.span_s):
            return dict.fromkeys(MEASUREMENTS, np.nan)
        return measure(self.of("P"), self.of("QRS"), self.of("T"), self.span_s, self.refused)


def runs_of_blocks(blocks: Iterable[tuple[int, np.ndarray]], fs: float) -> tuple[np.ndarray, np.ndarray]:
    """From `stitched` probabilities: the edges of the runs in seconds, and their classes, as from `runs`."""
    all_starts, all_kinds, end = [], [], 0
    for first, probabilities in blocks:
        labels, end = probabilities.argmax(0), first + probabilities.shape[1]
        changes = np.flatnonzero(np.diff(labels, prepend=-1))
        all_starts.append(first + changes)
        all_kinds.append(labels[changes].astype(np.int8))
    starts, kinds = merged_runs(np.concatenate(all_starts), np.concatenate(all_kinds), end, round(SHORTEST_S * fs))
    return np.r_[starts, end] / fs, kinds


def intervals_of(
    windows: WindowedRecord, model: Callable[[Batch], Tensor], classes: list[str], n_leads: int
) -> Intervals:
    """Where the recording gives more than the model's `n_leads`, it takes the mean over the readable ones."""
    screening, fs = windows.screening, windows.windowing.fs
    assert screening is not None

    @torch.no_grad()
    def probabilities(block: Windows) -> np.ndarray:
        count, leads, n_samples = block.signal.shape
        examples = torch.from_numpy(block.signal).reshape(-1, n_leads, n_samples)
        outputs = torch.cat([model({"signal": batch}).cpu() for batch in examples.split(_BATCH)]).numpy()
        if leads == n_leads:
            return outputs
        cells = screening.cell_at((block.starts[:, None] + np.arange(n_samples)) / fs)
        weights = (screening.by_lead[:, cells] == 0).swapaxes(0, 1)[:, :, None] + np.float32(1e-6)
        return (outputs.reshape(count, leads, -1, n_samples) * weights).sum(1) / weights.sum(1)

    edges_s, kinds = runs_of_blocks(windows.stitched(probabilities), fs)
    start_s, end_s = edges_s[:-1], np.minimum(edges_s[1:], windows.last_s)
    is_kept = (kinds > 0) & screening.is_readable(start_s) & screening.is_readable(end_s)
    found = start_s[is_kept], end_s[is_kept], np.array(classes, object)[kinds[is_kept]]
    return Intervals(classes, windows.leads, *found, windows.span_s, windows.refused)
