"""Paired differences between runs that share their test subjects."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path

from ecgdl.evaluation import metrics, regression
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.evaluation.regression import ValueTable

_ALL_PAIRS = 5  # of more runs, each is compared with the first alone

Differences = dict[str, dict[str, tuple[float, float, float]]]  # by pair and metric: the difference and its interval


def paired_differences(runs: Iterable[tuple[str, Path]]) -> Differences:
    """Compares the classifiers, and the regressions, that have the same test subjects and outputs.

    Args:
        runs: The name of each, and its predictions.csv. One without that file, or of another task, is left out.

    Returns:
        The differences of each pair, under a title such as `b minus a`.
    """
    groups: dict[tuple, list] = defaultdict(list)
    for name, path in runs:
        if not path.is_file():
            continue
        if predictions := PredictionTable.read(path) or ValueTable.read(path):
            outputs = predictions.classes if isinstance(predictions, PredictionTable) else predictions.targets
            subjects = frozenset(predictions.table["subject"])
            groups[type(predictions), subjects, tuple(outputs)].append((name, predictions))

    differences = {}
    for group in groups.values():
        pairs = list(combinations(group, 2))
        if len(group) > _ALL_PAIRS:
            pairs = pairs[: len(group) - 1]
        for (first_name, first), (second_name, second) in pairs:
            scoring = metrics if isinstance(first, PredictionTable) else regression
            differences[f"{second_name} minus {first_name}"] = scoring.paired_difference(first, second)
    return differences
