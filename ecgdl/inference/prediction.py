"""What a model gives for one recording."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecgdl.evaluation.episodes import LASTING_S
from ecgdl.files import JOIN
from ecgdl.inference.measurements import rr_intervals
from ecgdl.inference.screening import VF
from ecgdl.records.annotations import Span

UNUSABLE = "unusable"
_BRIDGED_S = 60.0  # an episode goes on through so much that is unusable


def seconds_of(spans: list[Span], *labels: str) -> float:
    """The total length of those with one of the labels; without any, of all."""
    return float(sum(end - start for start, end, label in spans if label in labels or not labels))


def refusal(refused: list[Span], span_s: tuple[float, float]) -> str:
    """The answer for a recording of which less than half, and less than 30 s, can be read; or most of which is VF."""
    duration_s, refused_s, vf_s = span_s[1] - span_s[0], seconds_of(refused), seconds_of(refused, VF)
    if duration_s - refused_s < min(LASTING_S, refused_s):
        return VF if 4 * vf_s > refused_s else UNUSABLE
    return VF if 2 * vf_s > duration_s else ""


@dataclass(frozen=True)
class Prediction:
    """The classes of a recording, window by window.

    Args:
        classes: In the order of the probabilities.
        leads: The recording's leads that were used.
        start_s: Of each window.
        end_s: Of each window.
        window_probabilities: `[windows, classes]`, with NaN for an unusable window.
        faults: Why each window is unusable; '' if it is not.
        multilabel: Every class with a probability of one half or more is predicted.
        thresholds: The model's operating point: for each class, the probability from which it is flagged.
        time_s: For a model of single beats, each window's beat.
        refused: What the quality screen has refused, each with its reason. No beat is given there.
        episodes_of: The class that `episodes` and `burden` are of.
        span_s: The stretch of the recording that was looked at.
    """

    classes: list[str]
    leads: list[str]
    start_s: np.ndarray
    end_s: np.ndarray
    window_probabilities: np.ndarray
    faults: list[str]
    multilabel: bool = False
    thresholds: dict[str, float] = field(default_factory=dict)
    time_s: np.ndarray | None = None
    refused: list[Span] = field(default_factory=list)
    episodes_of: str | None = None
    span_s: tuple[float, float] = (0.0, np.inf)

    @property
    def spans_s(self) -> np.ndarray:
        return np.column_stack([self.start_s, self.end_s])

    @property
    def usable(self) -> np.ndarray:
        return np.array([not fault for fault in self.faults], bool)

    @property
    def mean_outputs(self) -> np.ndarray:
        usable = self.window_probabilities[self.usable]
        has_answer = len(usable) and not refusal(self.refused, self.span_s)
        return usable.mean(0, dtype=float) if has_answer else np.full(len(self.classes), np.nan)

    @property
    def probabilities(self) -> dict[str, float]:
        """The mean over the usable windows; NaN if there are none."""
        return dict(zip(self.classes, self.mean_outputs.tolist(), strict=True))

    @property
    def predicted(self) -> Any:
        """The recording's class; several are joined by `|`. It is `unusable` if all its windows are.

        With the quality screen, it is also `unusable` if less than half and less than 30 s is left, and `VF` if most of
        it is that. It is `episodes_of` if one of those lasts over 30 s.
        """
        if verdict := refusal(self.refused, self.span_s):
            return verdict
        if self.episodes_of and not self.multilabel:
            longest_s = max((end - start for start, end, _ in self.episodes), default=0)
            if longest_s > LASTING_S:
                return self.episodes_of
        return self.answer(self.mean_outputs)

    @property
    def window_predicted(self) -> list[Any]:
        rows = zip(self.window_probabilities, self.faults, strict=True)
        return [VF if fault == VF else self.answer(row) for row, fault in rows]

    def _is_predicted(self) -> np.ndarray:
        """`[usable windows, classes]`"""
        outputs = self.window_probabilities[self.usable]
        return outputs >= 0.5 if self.multilabel else outputs.argmax(1)[:, None] == np.arange(len(self.classes))

    @property
    def counts(self) -> dict[str, int]:
        """How many usable windows, or beats, have each class."""
        return dict(zip(self.classes, self._is_predicted().sum(0).tolist(), strict=True))

    def _in_episode(self) -> np.ndarray:
        """For each usable window."""
        return self._is_predicted()[:, self.classes.index(str(self.episodes_of))]

    def _runs_of_beats(self, time_s: np.ndarray) -> list[Span]:
        kinds = np.nan_to_num(self.window_probabilities).argmax(1)
        goes_on = (np.diff(kinds) == 0) & np.isfinite(rr_intervals(time_s, self.refused))
        firsts = np.flatnonzero(np.r_[True, ~goes_on])
        lasts = np.r_[firsts[1:], len(kinds)] - 1
        is_run = (kinds[firsts] > 0) & (lasts - firsts >= 2)
        pairs = zip(firsts[is_run], lasts[is_run], strict=True)
        return [(float(time_s[first]), float(time_s[last]), self.classes[kinds[first]]) for first, last in pairs]

    @property
    def episodes(self) -> list[Span]:
        """The runs of windows of the class `episodes_of`. Up to a minute that is unusable does not end one.

        Of single beats, the runs of three or more of one class but the first.
        """
        if self.time_s is not None and len(self.time_s):
            return self._runs_of_beats(self.time_s)
        if self.episodes_of is None:
            return []
        found: list[Span] = []
        goes_on = False
        for (start, end), is_in in zip(self.spans_s[self.usable].tolist(), self._in_episode(), strict=True):
            if is_in and goes_on and start - found[-1][1] <= _BRIDGED_S:
                start = found.pop()[0]
            if is_in:
                found.append((start, end, self.episodes_of))
            goes_on = is_in
        return found

    @property
    def burden(self) -> float:
        """The share of the usable time that is of the class `episodes_of`; NaN if there is none."""
        if self.episodes_of is None or np.isnan(self.mean_outputs).any():
            return np.nan
        return float(np.average(self._in_episode(), weights=(self.end_s - self.start_s)[self.usable]))

    def answer(self, outputs: np.ndarray) -> Any:
        if np.isnan(outputs).any():
            return UNUSABLE
        if self.multilabel:
            return JOIN.join(name for name, p in zip(self.classes, outputs, strict=True) if p >= 0.5)
        return self.classes[outputs.argmax()]

    def flagged(self, outputs: np.ndarray | None = None) -> list[str]:
        """The classes that reach their thresholds: in the recording's mean probabilities, or in the given ones."""
        chances = self.probabilities if outputs is None else dict(zip(self.classes, outputs, strict=True))
        return [name for name, threshold in self.thresholds.items() if chances[name] >= threshold]


class NumericPrediction(Prediction):
    """A regression's values. `classes` names the targets, and `predicted` is a number, or a tuple for several."""

    @property
    def values(self) -> dict[str, float]:
        """The mean over the usable windows; NaN if there are none."""
        return self.probabilities

    @property
    def predicted(self) -> Any:
        return self.answer(self.mean_outputs)

    @property
    def window_predicted(self) -> list[Any]:
        return [self.answer(row) for row in self.window_probabilities]

    @property
    def window_values(self) -> np.ndarray:
        """`[windows, targets]`, with NaN for an unusable window."""
        return self.window_probabilities

    def answer(self, outputs: np.ndarray) -> Any:
        return float(outputs[0]) if len(outputs) == 1 else tuple(outputs.tolist())
