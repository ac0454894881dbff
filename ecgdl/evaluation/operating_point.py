"""A threshold for each class, chosen on validation data for a wanted sensitivity, and how it does on test data."""

import math

import numpy as np

from ecgdl.evaluation.intervals import Draws, by_subject, ratio, subject_numbers, with_intervals
from ecgdl.evaluation.metrics import too_few_subjects
from ecgdl.evaluation.predictions import PredictionTable

FIGURES = ("sensitivity", "specificity", "precision")


def choose_thresholds(
    classes: list[str], true: np.ndarray, probabilities: np.ndarray, sensitivity: float
) -> dict[str, float]:
    """The highest probability that at least that share of a class's examples reach. `true` is of booleans."""
    thresholds = {}
    for c, name in enumerate(classes):
        positives = np.sort(probabilities[true[:, c], c])[::-1]
        if len(positives):
            thresholds[name] = float(positives[math.ceil(sensitivity * len(positives) - 1e-9) - 1])
    return thresholds


def score(predictions: PredictionTable, thresholds: list[dict[str, float]], seed: int = 0) -> dict[str, float]:
    """`thresholds` has those of each fold's model. A class counts if every fold has a threshold for it."""
    classes = [name for name in predictions.classes if all(name in fold for fold in thresholds)]
    if not classes:
        return {}
    columns = [predictions.classes.index(name) for name in classes]
    limits = np.array([[fold[name] for name in classes] for fold in thresholds])
    flagged = predictions.probabilities[:, columns] >= limits[predictions.table["fold"].to_numpy()]
    true, subject = predictions.true[:, columns], subject_numbers(predictions.subjects)
    draws = Draws.random(predictions.n_subjects, seed)

    def share(hits: np.ndarray, among: np.ndarray) -> list:
        estimate = ratio(by_subject(hits & among, subject), by_subject(among, subject), draws)
        return [estimate[c] for c in range(len(classes))]

    shares = share(flagged, true), share(~flagged, ~true), share(true, flagged)
    found = {
        f"operating_{figure}_{name}": estimates[c]
        for figure, estimates in zip(FIGURES, shares, strict=True)
        for c, name in enumerate(classes)
    }
    without = {f"operating_{figure}_{name}" for figure in FIGURES for name in too_few_subjects(predictions)}
    return with_intervals(found, without) | {f"operating_threshold_{name}": thresholds[0][name] for name in classes}
