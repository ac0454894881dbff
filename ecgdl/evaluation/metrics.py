"""The figures of merit of a classifier."""

import numpy as np

from ecgdl.evaluation import intervals
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS, Draws, Estimate, by_subject, ratio, subject_numbers
from ecgdl.evaluation.predictions import PredictionTable

OVERALL = ("accuracy", "balanced_accuracy", "precision", "recall", "specificity", "macro_f1", "auroc")
PER_CLASS = ("precision", "recall", "specificity", "f1", "auroc")


def class_estimates(tp: np.ndarray, fp: np.ndarray, fn: np.ndarray, draws: Draws) -> dict[str, Estimate]:
    """From each subject's counts, `[subjects, classes]`. A class with no test example has no figures."""
    tested = (tp + fn).sum(0) > 0
    return {
        "precision": ratio(tp, tp + fp, draws, empty=0.0).where(tested),
        "recall": ratio(tp, tp + fn, draws).where(tested),
        "f1": ratio(2 * tp, 2 * tp + fp + fn, draws).where(tested),
    }


def estimates(predictions: PredictionTable, draws: Draws) -> dict[str, Estimate]:
    subject = subject_numbers(predictions.subjects)
    true, predicted, classes = predictions.true, predictions.predicted, predictions.classes
    tp, fn = by_subject(true & predicted, subject), by_subject(true & ~predicted, subject)
    fp, tn = by_subject(~true & predicted, subject), by_subject(~true & ~predicted, subject)
    per_class = class_estimates(tp, fp, fn, draws)
    per_class["specificity"] = ratio(tn, tn + fp, draws).where(true.any(0))
    per_class["auroc"] = intervals.auroc(predictions.probabilities, true, subject, draws)

    right = by_subject((true == predicted).all(1, keepdims=True), subject)
    count = by_subject(np.ones((len(subject), 1)), subject)
    found = {"accuracy": ratio(right, count, draws)[0], "balanced_accuracy": per_class["recall"].class_mean()}
    found |= {"macro_f1" if name == "f1" else name: per_class[name].class_mean() for name in PER_CLASS}
    if len(classes) == 2 and predictions.labels.ndim == 1:  # the two classes' AUROCs are one figure
        found["auroc"] = per_class["auroc"].mean()
    for name, members in predictions.f1_means.items():
        if set(members) <= set(classes):
            found[name] = per_class["f1"][[classes.index(member) for member in members]].class_mean()
    found["error"] = found["accuracy"].complement()
    found["mean_subject_accuracy"] = ratio(right / count, np.ones_like(count), draws)[0]
    for name in PER_CLASS:
        found |= {f"{name}_{label}": per_class[name][c] for c, label in enumerate(classes)}
    return found


def weighted_metrics(predictions: PredictionTable, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each figure for each row of `weights`, whose columns are the subjects in sorted order."""
    return {name: estimate.value for name, estimate in estimates(predictions, Draws.fixed(weights)).items()}


def calibration(predictions: PredictionTable, bins: int = 10) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per bin that is not empty: the mean stated probability, the share that came true, and the count.

    The probability is the predicted class's; with several labels to an example, every class's.
    """
    stated = np.ones_like(predictions.predicted) if predictions.labels.ndim > 1 else predictions.predicted
    chances, right = predictions.probabilities[stated], predictions.true[stated]
    which = (chances * bins).astype(int).clip(max=bins - 1)
    counts = np.bincount(which)
    used = counts > 0
    confidence, accuracy = (np.bincount(which, values)[used] / counts[used] for values in (chances, right))
    return confidence, accuracy, counts[used]


def _of_probabilities(predictions: PredictionTable) -> dict[str, float]:
    confidence, accuracy, counts = calibration(predictions)
    error = np.abs(confidence - accuracy) @ counts / counts.sum()
    return {"loss": float(predictions.losses.mean()), "calibration_error": float(error)}


def point_metrics(predictions: PredictionTable) -> dict[str, float]:
    weights = np.ones((1, predictions.n_subjects))
    metrics = {name: float(values[0]) for name, values in weighted_metrics(predictions, weights).items()}
    return metrics | _of_probabilities(predictions)


def too_few_subjects(predictions: PredictionTable) -> dict[str, int]:
    """The classes that have test subjects, but too few for an interval."""
    counts = (by_subject(predictions.true, subject_numbers(predictions.subjects)) > 0).sum(0)
    return {name: int(n) for name, n in zip(predictions.classes, counts, strict=True) if 0 < n < FEWEST_SUBJECTS}


def with_intervals(predictions: PredictionTable, seed: int = 0) -> dict[str, float]:
    found = estimates(predictions, Draws.random(predictions.n_subjects, seed))
    without = {f"{name}_{label}" for label in too_few_subjects(predictions) for name in PER_CLASS}
    if predictions.n_subjects < FEWEST_SUBJECTS:
        without = set(found)
    return intervals.with_intervals(found, without) | _of_probabilities(predictions)


def score(predictions: PredictionTable, seed: int = 0) -> dict[str, float]:
    """The flat figures of metrics.json: per window, per subject (`subject_…`), and medians over folds (`median_…`)."""
    metrics = with_intervals(predictions, seed)
    if subjects := predictions.per_subject():
        same = subjects.n_subjects == len(predictions.labels)
        figures = dict(metrics) if same else with_intervals(subjects, seed)
        metrics |= {f"subject_{name}": value for name, value in figures.items() if "mean_subject" not in name}
    fold = predictions.table["fold"].to_numpy()
    if fold.max() > 0 and predictions.table.groupby("fold")["subject"].nunique().max() > 1:
        folds = [point_metrics(predictions.rows(np.flatnonzero(fold == k))) for k in np.unique(fold)]
        for name in folds[0]:
            defined = [figures[name] for figures in folds if np.isfinite(figures[name])]
            metrics[f"median_{name}"] = float(np.median(defined)) if defined else np.nan
    return {**metrics, "test_subjects": predictions.n_subjects, "test_examples": len(predictions.labels)}


def paired_difference(
    first: PredictionTable, second: PredictionTable, seed: int = 0
) -> dict[str, tuple[float, float, float]]:
    """Each figure of `second` minus that of `first`, with its interval. Both have the same subjects and draws."""
    draws = Draws.random(first.n_subjects, seed)
    a, b = estimates(first, draws), estimates(second, draws)
    return {name: b[name].minus(a[name]).summary() for name in a if name in b}


def confusion(predictions: PredictionTable) -> np.ndarray:
    """Rows are true classes."""
    n = len(predictions.classes)
    return np.bincount(predictions.labels * n + predictions.probabilities.argmax(1), minlength=n * n).reshape(n, n)
