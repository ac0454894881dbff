"""Numbers in a unit of their own, as a regression gives them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ecgdl.data.database import Database
from ecgdl.errors import require
from ecgdl.inference.outputs.prediction import Prediction
from ecgdl.inference.outputs.windows import WindowOutput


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


class Values(WindowOutput):
    """One or more numbers for each window. The network learns z-scores, by the predictor's `centre` and `spread`."""

    result_class: ClassVar[type[Prediction]] = NumericPrediction

    def stored_tensors(self) -> dict[str, Tensor]:
        return {"centre": torch.zeros(len(self.classes)), "spread": torch.ones(len(self.classes))}

    def activate(self, logits: Tensor, predictor: Any) -> Tensor:
        return logits * predictor.spread + predictor.centre

    def match_labels(
        self, database: Database, mapping: Mapping[str, Any], targets: Callable[[Database], Database]
    ) -> tuple[Database, list[list[int]] | None]:
        database = targets(database)
        count = len(self.classes)
        message = f"the model predicts {count} number(s), and the labels have another count"
        require(len(database.classes) == count, message)
        return replace(database, classes=self.classes), None
