"""How far features tell classes apart, in the statistics of Owis et al."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

INCONCLUSIVE = -1  # in place of a class number: a tied vote

PValues = dict[tuple[str, str], float | None]  # for each two classes; None if one has fewer than two values


@dataclass(frozen=True)
class ClassSummary:
    """The segments of one class. `mean`, `deviation` and `n_lacking` have a number for each feature."""

    n_segments: int
    n_subjects: int
    mean: dict[str, float]
    deviation: dict[str, float]
    n_lacking: dict[str, int]


@dataclass(frozen=True)
class Recalls:
    """A classifier's recall of each class among its conclusive answers, and its share of inconclusive ones."""

    recalls: list[float]
    inconclusive: list[float]

    @property
    def mean(self) -> float:
        """The balanced accuracy."""
        return float(np.mean(self.recalls))


def summarise(values: pd.DataFrame, features: list[str], label: str) -> ClassSummary:
    """Describes one class. `values` has the subject, label and features of each segment."""
    group = values[values["label"] == label]
    return ClassSummary(
        n_segments=len(group),
        n_subjects=group["subject"].nunique(),
        mean={feature: float(group[feature].mean()) for feature in features},
        deviation={feature: float(group[feature].std()) for feature in features},
        n_lacking={feature: int(group[feature].isna().sum()) for feature in features},
    )


def t_tests(values: pd.DataFrame, feature: str, classes: list[str]) -> PValues:
    """Pooled t-tests of a feature between each two classes. Each row of `values` counts as independent."""
    groups = {name: values.loc[values["label"] == name, feature].dropna() for name in classes}
    p_values: PValues = {}
    for first, second in combinations(classes, 2):
        is_testable = len(groups[first]) > 1 and len(groups[second]) > 1
        p_values[first, second] = ttest_ind(groups[first], groups[second]).pvalue if is_testable else None
    return p_values


def conclusive_recalls(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> Recalls:
    """Scores class numbers, of which the predicted may be `INCONCLUSIVE`."""
    recalls = []
    inconclusive = []
    for c in range(n_classes):
        answers = predicted[true == c]
        decided = answers[answers != INCONCLUSIVE]
        recalls.append(float((decided == c).mean()) if len(decided) else np.nan)
        inconclusive.append(1 - len(decided) / len(answers) if len(answers) else 0.0)
    return Recalls(recalls, inconclusive)
