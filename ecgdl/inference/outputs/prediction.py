"""What a model of windows gives for one recording."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ecgdl.files import JOIN
from ecgdl.inference.outputs.base import Result
from ecgdl.inference.refusal import UNUSABLE, refusal
from ecgdl.inference.screening import VF
from ecgdl.records.annotations import Span


@dataclass(frozen=True)
class Prediction(Result):
    """The classes of a recording, window by window.

    With `time_s` it becomes a `BeatPrediction`, and with `episodes_of` an `EpisodePrediction`.

    Args:
        classes: In the order of the probabilities.
        leads: The recording's leads that were used.
        start_s: When each window starts.
        end_s: When each window ends.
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

    are_probabilities: ClassVar[bool] = True
    chosen_by: ClassVar[str] = ""  # of a subclass: the argument that makes a Prediction one of its kind

    def __post_init__(self) -> None:
        if type(self) is not Prediction:
            return
        for kind in Prediction.__subclasses__():
            if kind.chosen_by and getattr(self, kind.chosen_by) is not None:
                object.__setattr__(self, "__class__", kind)
                return

    @property
    def spans_s(self) -> np.ndarray:
        """`[windows, 2]`: the start and end of each window, in seconds."""
        return np.column_stack([self.start_s, self.end_s])

    @property
    def usable(self) -> np.ndarray:
        """Whether each window has an answer."""
        return np.array([not fault for fault in self.faults], bool)

    @property
    def mean_outputs(self) -> np.ndarray:
        """`[classes]`: the mean over the usable windows; NaN if there are none, or if the recording is refused."""
        usable = self.window_probabilities[self.usable]
        if not len(usable) or refusal(self.refused, self.span_s):
            return np.full(len(self.classes), np.nan)
        return usable.mean(0, dtype=float)

    @property
    def probabilities(self) -> dict[str, float]:
        """The `mean_outputs` by class."""
        return dict(zip(self.classes, self.mean_outputs.tolist(), strict=True))

    @property
    def predicted(self) -> Any:
        """The recording's class; several are joined by `|`. It is `unusable` if all its windows are.

        With the quality screen, it is also `unusable` if less than half and less than 30 s is left, and `VF` if most of
        it is that.
        """
        return refusal(self.refused, self.span_s) or self.answer(self.mean_outputs)

    @property
    def window_predicted(self) -> list[Any]:
        """The answer for each window."""
        rows = zip(self.window_probabilities, self.faults, strict=True)
        return [VF if fault == VF else self.answer(outputs) for outputs, fault in rows]

    def _is_predicted(self) -> np.ndarray:
        """`[usable windows, classes]`, of booleans."""
        outputs = self.window_probabilities[self.usable]
        if self.multilabel:
            return outputs >= 0.5
        return outputs.argmax(1)[:, None] == np.arange(len(self.classes))

    @property
    def counts(self) -> dict[str, int]:
        """How many usable windows, or beats, have each class."""
        return dict(zip(self.classes, self._is_predicted().sum(0).tolist(), strict=True))

    @property
    def burden(self) -> float:
        """The share of the usable time that is of the class `episodes_of`; NaN for a model without one."""
        return np.nan

    def answer(self, outputs: np.ndarray) -> Any:
        """The class that these probabilities stand for.

        Args:
            outputs: `[classes]`, such as a row of `window_probabilities`.
        """
        if np.isnan(outputs).any():
            return UNUSABLE
        if self.multilabel:
            return JOIN.join(name for name, chance in zip(self.classes, outputs, strict=True) if chance >= 0.5)
        return self.classes[outputs.argmax()]

    def flagged(self, outputs: np.ndarray | None = None) -> list[str]:
        """The classes that reach their thresholds.

        Args:
            outputs: `[classes]`; by default the recording's mean probabilities.
        """
        chances = self.probabilities if outputs is None else dict(zip(self.classes, outputs, strict=True))
        return [name for name, threshold in self.thresholds.items() if chances[name] >= threshold]

    def typical_times_s(self) -> dict[str, float]:
        names = np.array(self.window_predicted, object)
        times_s = self.spans_s.mean(1) if self.time_s is None else self.time_s
        typical = {}
        for number, name in enumerate(self.classes):
            rows = np.flatnonzero(names == name)
            if len(rows):
                by_confidence = rows[np.argsort(self.window_probabilities[rows, number])]
                typical[name] = times_s[by_confidence[len(rows) // 2]]
        return typical


class NumericPrediction(Prediction):
    """A regression's values for a recording, window by window.

    Args:
        classes: The names of the targets.
        leads: The recording's leads that were used.
        start_s: When each window starts.
        end_s: When each window ends.
        window_probabilities: The `window_values`.
        faults: Why each window is unusable; '' if it is not.
        multilabel: Not used by a regression.
        thresholds: Not used by a regression.
        time_s: For a model of single beats, each window's beat.
        refused: What the quality screen has refused, each with its reason.
        episodes_of: Not used by a regression.
        span_s: The stretch of the recording that was looked at.
    """

    are_probabilities: ClassVar[bool] = False

    @property
    def values(self) -> dict[str, float]:
        """Each target's mean over the usable windows; NaN if there are none."""
        return self.probabilities

    @property
    def predicted(self) -> Any:
        """The recording's value; a tuple of them for several targets."""
        return self.answer(self.mean_outputs)

    @property
    def window_predicted(self) -> list[Any]:
        """The value of each window; a tuple of them for several targets."""
        return [self.answer(outputs) for outputs in self.window_probabilities]

    @property
    def window_values(self) -> np.ndarray:
        """`[windows, targets]`, with NaN for an unusable window."""
        return self.window_probabilities

    def answer(self, outputs: np.ndarray) -> Any:
        """The values as one number, or as a tuple of several.

        Args:
            outputs: `[targets]`, such as a row of `window_values`.
        """
        return float(outputs[0]) if len(outputs) == 1 else tuple(outputs.tolist())
