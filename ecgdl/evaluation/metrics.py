"""The metrics of a classifier."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ecgdl.evaluation import intervals, ranking
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS, Draws, Estimate, by_subject, ratio, subject_numbers

if TYPE_CHECKING:  # it needs pandas, which `ecgdl predict` starts without
    from ecgdl.evaluation.predictions import PredictionTable

OVERALL = ("accuracy", "balanced_accuracy", "precision", "recall", "specificity", "macro_f1", "auroc", "auprc")
PER_CLASS = ("precision", "recall", "specificity", "f1", "auroc", "auprc")


def class_estimates(tp: np.ndarray, fp: np.ndarray, fn: np.ndarray, draws: Draws) -> dict[str, Estimate]:
    """Precision, recall and F1, from each subject's counts as `[subjects, classes]`. An untested class has none."""
    tested = (tp + fn).sum(0) > 0
    return {
        "precision": ratio(tp, tp + fp, draws, empty=0.0).where(tested),
        "recall": ratio(tp, tp + fn, draws).where(tested),
        "f1": ratio(2 * tp, 2 * tp + fp + fn, draws).where(tested),
    }


def _per_class(predictions: PredictionTable, subject: np.ndarray, draws: Draws) -> dict[str, Estimate]:
    """Precision, recall, F1 and specificity, with a column for each class."""
    true = predictions.true
    absent = predictions.absent
    predicted = predictions.predicted
    tp = by_subject(true & predicted, subject)
    fn = by_subject(true & ~predicted, subject)
    fp = by_subject(absent & predicted, subject)
    tn = by_subject(absent & ~predicted, subject)
    per_class = class_estimates(tp, fp, fn, draws)
    per_class["specificity"] = ratio(tn, tn + fp, draws).where(true.any(0))
    return per_class


def _balanced_accuracy(predictions: PredictionTable, per_class: dict[str, Estimate]) -> Estimate:
    """The mean recall. With several labels, the mean of sensitivity and specificity in the classes that have both."""
    if not predictions.multilabel:
        return per_class["recall"].class_mean()
    has_negatives = predictions.absent.any(0)
    sensitivity = per_class["recall"].where(has_negatives)
    return sensitivity.beside(per_class["specificity"]).class_mean()


def _of_each_class(per_class: dict[str, Estimate], classes: list[str]) -> dict[str, Estimate]:
    """The columns, each under a name such as `recall_CHF`."""
    return {f"{name}_{label}": per_class[name][c] for name in per_class for c, label in enumerate(classes)}


def decision_estimates(predictions: PredictionTable, draws: Draws) -> dict[str, Estimate]:
    """The metrics of the predicted classes, in each draw."""
    classes = predictions.classes
    subject = subject_numbers(predictions.subjects)
    per_class = _per_class(predictions, subject, draws)
    is_scored = predictions.known.sum(1, keepdims=True) > 0
    is_wrong = (predictions.known & (predictions.true != predictions.predicted)).any(1, keepdims=True)
    right = by_subject(is_scored & ~is_wrong, subject)
    count = by_subject(is_scored, subject)

    found = {"accuracy": ratio(right, count, draws)[0], "balanced_accuracy": _balanced_accuracy(predictions, per_class)}
    for name, estimate in per_class.items():
        found["macro_f1" if name == "f1" else name] = estimate.class_mean()
    for name, members in predictions.f1_means.items():
        if set(members) <= set(classes):
            columns = [classes.index(member) for member in members]
            found[name] = per_class["f1"][columns].class_mean()
    found["error"] = found["accuracy"].complement()
    found["mean_subject_accuracy"] = ratio(right / count.clip(1), count.clip(max=1), draws)[0]
    return found | _of_each_class(per_class, classes)


def ranking_estimates(predictions: PredictionTable, draws: Draws) -> dict[str, Estimate]:
    """The metrics of the order of the probabilities, in each draw."""
    subject = subject_numbers(predictions.subjects)
    per_class = {
        "auroc": ranking.auroc(predictions.probabilities, predictions.true, subject, draws, predictions.absent),
        "auprc": ranking.auprc(predictions.probabilities, predictions.true, subject, draws, predictions.absent),
    }
    found = {name: estimate.class_mean() for name, estimate in per_class.items()}
    if len(predictions.classes) == 2 and not predictions.multilabel:  # the two classes' AUROCs are one number
        found["auroc"] = per_class["auroc"].mean()
    return found | _of_each_class(per_class, predictions.classes)


def estimates(predictions: PredictionTable, draws: Draws) -> dict[str, Estimate]:
    """Each metric in each draw, overall and for each class."""
    return decision_estimates(predictions, draws) | ranking_estimates(predictions, draws)


def weighted_metrics(predictions: PredictionTable, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each metric for each row of `weights`, whose columns are the subjects in sorted order."""
    return {name: estimate.value for name, estimate in estimates(predictions, Draws.fixed(weights)).items()}


def calibration(predictions: PredictionTable, bins: int = 10) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per bin that is not empty: the mean stated probability, the share that came true, and the count.

    The probability is the predicted class's; with several labels to an example, that of every known one.
    """
    stated = predictions.known if predictions.multilabel else predictions.predicted
    chances = predictions.probabilities[stated]
    came_true = predictions.true[stated]
    bin_numbers = (chances * bins).astype(int).clip(max=bins - 1)
    counts = np.bincount(bin_numbers)
    used = counts > 0
    confidence = np.bincount(bin_numbers, chances)[used] / counts[used]
    accuracy = np.bincount(bin_numbers, came_true)[used] / counts[used]
    return confidence, accuracy, counts[used]


def _loss_and_calibration(predictions: PredictionTable) -> dict[str, float]:
    is_scored = predictions.known.any(1)
    if not is_scored.any():
        return {"loss": np.nan, "calibration_error": np.nan}
    confidence, accuracy, counts = calibration(predictions)
    error = np.abs(confidence - accuracy) @ counts / counts.sum()
    return {"loss": float(predictions.losses[is_scored].mean()), "calibration_error": float(error)}


def point_metrics(predictions: PredictionTable) -> dict[str, float]:
    """The metrics without intervals."""
    weights = np.ones((1, predictions.n_subjects))
    metrics = {name: float(values[0]) for name, values in weighted_metrics(predictions, weights).items()}
    return metrics | _loss_and_calibration(predictions)


def too_few_subjects(predictions: PredictionTable) -> dict[str, int]:
    """The classes that have test subjects, but too few for an interval, each with its count of them."""
    has_class = by_subject(predictions.true, subject_numbers(predictions.subjects)) > 0
    counts = has_class.sum(0)
    return {name: int(n) for name, n in zip(predictions.classes, counts, strict=True) if 0 < n < FEWEST_SUBJECTS}


def with_intervals(predictions: PredictionTable, seed: int = 0) -> dict[str, float]:
    """The metrics of these examples, each with its `_low` and `_high`."""
    found = estimates(predictions, Draws.random(predictions.n_subjects, seed))
    without = {f"{name}_{label}" for label in too_few_subjects(predictions) for name in PER_CLASS}
    if predictions.n_subjects < FEWEST_SUBJECTS:
        without = set(found)
    return intervals.with_intervals(found, without) | _loss_and_calibration(predictions)


def _fold_medians(predictions: PredictionTable) -> dict[str, float]:
    """Each metric's median over the folds in which it is defined. Empty for one fold, or folds of one subject."""
    fold = predictions.table["fold"].to_numpy()
    if fold.max() == 0 or predictions.table.groupby("fold")["subject"].nunique().max() == 1:
        return {}
    per_fold = [point_metrics(predictions.rows(np.flatnonzero(fold == k))) for k in np.unique(fold)]
    medians = {}
    for name in per_fold[0]:
        defined = [metrics[name] for metrics in per_fold if np.isfinite(metrics[name])]
        medians[f"median_{name}"] = float(np.median(defined)) if defined else np.nan
    return medians


def score(predictions: PredictionTable, seed: int = 0) -> dict[str, float]:
    """The flat metrics of metrics.json: per window, per subject (`subject_…`), and medians over folds (`median_…`)."""
    metrics = with_intervals(predictions, seed)
    if subjects := predictions.per_subject():
        is_one_each = subjects.n_subjects == len(predictions.labels)
        per_subject = metrics if is_one_each else with_intervals(subjects, seed)
        metrics |= {f"subject_{name}": value for name, value in per_subject.items() if "mean_subject" not in name}
    metrics |= _fold_medians(predictions)
    return {**metrics, "test_subjects": predictions.n_subjects, "test_examples": len(predictions.labels)}


def paired_difference(
    first: PredictionTable, second: PredictionTable, seed: int = 0
) -> dict[str, tuple[float, float, float]]:
    """Each metric of `second` minus that of `first`, with its interval. Both have the same subjects and draws."""
    draws = Draws.random(first.n_subjects, seed)
    before = estimates(first, draws)
    after = estimates(second, draws)
    return {name: after[name].minus(before[name]).summary() for name in before if name in after}


def confusion(predictions: PredictionTable) -> np.ndarray:
    """The count of examples for each true class (rows) and each predicted one (columns)."""
    n_classes = len(predictions.classes)
    cells = predictions.labels * n_classes + predictions.probabilities.argmax(1)
    return np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes)
