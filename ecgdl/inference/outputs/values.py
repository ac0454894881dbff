"""Numbers in a unit of their own, as a regression gives them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import torch
from torch import Tensor

from ecgdl.data.database import Database
from ecgdl.errors import require
from ecgdl.inference.outputs.prediction import NumericPrediction, Prediction
from ecgdl.inference.outputs.windows import WindowOutput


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
