"""Classes with their probabilities."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from torch import Tensor

from ecgdl.data.class_matching import match_labels
from ecgdl.data.database import Database
from ecgdl.errors import require
from ecgdl.files import JOIN
from ecgdl.inference.outputs.base import Mark, Row, Summary, cells
from ecgdl.inference.outputs.prediction import Prediction
from ecgdl.inference.outputs.windows import WindowOutput

_RHYTHM_NOTES = {"AF": "AFIB"}


class Classes(WindowOutput):
    """One class for each window; or, for a multi-label model, any number of them."""

    result_class: ClassVar[type[Prediction]] = Prediction
    gives_probabilities: ClassVar[bool] = True
    annotation_suffix: ClassVar[str | None] = ".rhythm"

    @property
    def classes_compete(self) -> bool:
        return not self.blueprint.multilabel

    def activate(self, logits: Tensor, predictor: Any) -> Tensor:
        logits = logits / predictor.temperature
        return logits.softmax(-1) if self.classes_compete else logits.sigmoid()

    def answer_columns(self, flagged: bool) -> list[str]:
        columns = ["predicted", *(f"p_{name}" for name in self.names)]
        if flagged:
            columns.append("flagged")
        return columns

    def answer_cells(self, result: Prediction, predicted: Any, outputs: np.ndarray, flagged: bool) -> Row:
        row = [predicted, *cells(outputs)]
        if flagged:
            row.append(JOIN.join(result.flagged(outputs)))
        return row

    def marks(self, result: Prediction) -> list[Mark]:
        """A mark at each change of the class."""
        marks = []
        before = None
        for start_s, name in zip(result.start_s, map(str, result.window_predicted), strict=True):
            if name != before:
                marks.append(Mark(start_s, "+", f"({_RHYTHM_NOTES.get(name, name)}"))
            before = name
        return marks

    def summary(self, result: Prediction) -> Summary:
        return Summary(result.counts, total=result.usable.sum())

    def match_labels(
        self, database: Database, mapping: Mapping[str, Any], targets: Callable[[Database], Database]
    ) -> tuple[Database, list[list[int]] | None]:
        require(not database.numeric, f"the labels of {database.name} are numbers, and the model gives classes")
        matched = match_labels(replace(database, per_sample=False), self.classes, self.blueprint.multilabel, mapping)
        return matched.database, matched.columns

    def of_groups(self, values: np.ndarray, columns: list[list[int]] | None) -> np.ndarray:
        """Gives each group the sum of its classes' probabilities if those exclude each other, else the highest."""
        if columns is None:
            return values
        join = np.sum if self.classes_compete else np.max
        return np.column_stack([join(values[:, group], axis=1) for group in columns])
