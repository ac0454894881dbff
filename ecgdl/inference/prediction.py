"""What a model gives for one recording."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecgdl.files import JOIN

UNUSABLE = "unusable"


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
    """

    classes: list[str]
    leads: list[str]
    start_s: np.ndarray
    end_s: np.ndarray
    window_probabilities: np.ndarray
    faults: list[str]
    multilabel: bool = False
    thresholds: dict[str, float] = field(default_factory=dict)

    @property
    def spans_s(self) -> np.ndarray:
        return np.column_stack([self.start_s, self.end_s])

    @property
    def usable(self) -> np.ndarray:
        return np.array([not fault for fault in self.faults])

    @property
    def mean_outputs(self) -> np.ndarray:
        usable = self.window_probabilities[self.usable]
        return usable.mean(0, dtype=float) if len(usable) else np.full(len(self.classes), np.nan)

    @property
    def probabilities(self) -> dict[str, float]:
        """The mean over the usable windows; NaN if there are none."""
        return dict(zip(self.classes, self.mean_outputs.tolist(), strict=True))

    @property
    def predicted(self) -> Any:
        """The recording's class; several are joined by `|`. It is `unusable` if all its windows are."""
        return self.answer(self.mean_outputs)

    @property
    def window_predicted(self) -> list[Any]:
        return [self.answer(row) for row in self.window_probabilities]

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
    def window_values(self) -> np.ndarray:
        """`[windows, targets]`, with NaN for an unusable window."""
        return self.window_probabilities

    def answer(self, outputs: np.ndarray) -> Any:
        return float(outputs[0]) if len(outputs) == 1 else tuple(outputs.tolist())
