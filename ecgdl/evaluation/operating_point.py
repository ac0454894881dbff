"""A threshold for each class, chosen on validation data for a wanted sensitivity, and how it does on test data."""

import math

import numpy as np

from ecgdl.evaluation.intervals import Draws, Estimate, by_subject, ratio, subject_numbers, with_intervals
from ecgdl.evaluation.metrics import too_few_subjects
from ecgdl.evaluation.predictions import PredictionTable

METRICS = ("sensitivity", "specificity", "precision")


def choose_thresholds(
    classes: list[str], true: np.ndarray, probabilities: np.ndarray, sensitivity: float
) -> dict[str, float]:
    """For each class with examples, the highest probability that enough of them reach.

    Args:
        classes: The names of the columns.
        true: `[examples, classes]`, of booleans.
        probabilities: Of the same shape.
        sensitivity: The least share of a class's examples that must reach its threshold.
    """
    thresholds = {}
    for c, name in enumerate(classes):
        positives = np.sort(probabilities[true[:, c], c])[::-1]
        if len(positives):
            needed = math.ceil(sensitivity * len(positives) - 1e-9)
            thresholds[name] = float(positives[needed - 1])
    return thresholds


def score(predictions: PredictionTable, thresholds: list[dict[str, float]], seed: int = 0) -> dict[str, float]:
    """The `operating_` metrics with their intervals.

    Args:
        predictions: Of the test part.
        thresholds: Those of each fold's model. A class counts if every fold that tests it has a threshold for it.
        seed: Of the bootstrap.
    """
    folds = predictions.table["fold"].to_numpy()
    classes = []
    for name, known in zip(predictions.classes, predictions.known.T, strict=True):
        testing = [thresholds[k] for k in np.unique(folds[known])] if thresholds else []
        if testing and all(name in fold for fold in testing):
            classes.append(name)
    if not classes:
        return {}
    columns = [predictions.classes.index(name) for name in classes]
    limits = np.array([[fold.get(name, np.inf) for name in classes] for fold in thresholds])
    flagged = predictions.probabilities[:, columns] >= limits[folds]
    true = predictions.true[:, columns]
    absent = predictions.absent[:, columns]
    subject = subject_numbers(predictions.subjects)
    draws = Draws.random(predictions.n_subjects, seed)

    def share(hits: np.ndarray, among: np.ndarray) -> Estimate:
        return ratio(by_subject(hits & among, subject), by_subject(among, subject), draws)

    per_class = {
        "sensitivity": share(flagged, among=true),
        "specificity": share(~flagged, among=absent),
        "precision": share(true, among=flagged & (true | absent)),
    }
    estimates: dict[str, Estimate] = {}
    for metric in METRICS:
        estimates |= {f"operating_{metric}_{name}": per_class[metric][c] for c, name in enumerate(classes)}
    without = {f"operating_{metric}_{name}" for name in too_few_subjects(predictions) for metric in METRICS}
    saved = {f"operating_threshold_{name}": thresholds[0].get(name, math.nan) for name in classes}
    return with_intervals(estimates, without) | saved
