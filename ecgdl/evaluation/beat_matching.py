"""Scores detected and classified beats against annotated ones, in any classes and over whole recordings.

The statistics of ANSI/AAMI EC57, which leave some beats out, are in `ec57`.
"""

import numpy as np

from ecgdl.evaluation.intervals import FEWEST_SUBJECTS, Draws, ratio, with_intervals
from ecgdl.evaluation.metrics import class_estimates

TOLERANCE_S = 0.15


def match(annotated_s: np.ndarray, detected_s: np.ndarray, tolerance_s: float = TOLERANCE_S) -> np.ndarray:
    """For each annotated beat, the index of its detection, or -1. The closest pairs come first; each is used once."""
    first = np.searchsorted(detected_s, annotated_s - tolerance_s - 1e-9)
    last = np.searchsorted(detected_s, annotated_s + tolerance_s + 1e-9)
    pairs = []
    for beat, time_s in enumerate(annotated_s):
        for detection in range(first[beat], last[beat]):
            pairs.append((abs(detected_s[detection] - time_s), beat, detection))

    partner = np.full(len(annotated_s), -1)
    taken = set()
    for _, beat, detection in sorted(pairs):
        if partner[beat] < 0 and detection not in taken:
            partner[beat] = detection
            taken.add(detection)
    return partner


def beat_confusion(
    annotated_s: np.ndarray, true: np.ndarray, detected_s: np.ndarray, predicted: np.ndarray, n_classes: int
) -> np.ndarray:
    """Counts the beats of one recording by their true and their predicted class.

    Args:
        annotated_s: The time of each annotated beat.
        true: Its class number. A beat with -1 is not scored, and neither is its detection.
        detected_s: The time of each detected beat, in order.
        predicted: Its class number.
        n_classes: How many classes there are.

    Returns:
        `[classes + 1, classes + 1]`, rows being true. The last column holds missed beats, and the last row false ones.
    """
    partner = match(annotated_s, detected_s)
    answers = np.append(predicted, n_classes)[partner]  # -1 is the appended one
    false = np.delete(predicted, partner[partner >= 0])
    is_scored = true >= 0
    counts = np.zeros((n_classes + 1, n_classes + 1), int)
    np.add.at(counts, (true[is_scored], answers[is_scored]), 1)
    counts[-1] = np.bincount(false, minlength=n_classes + 1)
    return counts


def score(counts: np.ndarray, classes: list[str], seed: int = 0) -> dict[str, float]:
    """The `end_to_end_` metrics with their intervals, from a `beat_confusion` for each subject."""
    draws = Draws.random(len(counts), seed)
    tp = np.diagonal(counts, axis1=1, axis2=2)[:, :-1].astype(float)
    annotated = counts[:, :-1].sum(2)
    detected = counts[:, :, :-1].sum(1)
    matched = counts[:, :-1, :-1].sum((1, 2))[:, None].astype(float)
    per_class = class_estimates(tp, fp=detected - tp, fn=annotated - tp, draws=draws)

    estimates = {
        "macro_f1": per_class["f1"].class_mean(),
        "detector_sensitivity": ratio(matched, annotated.sum(1, keepdims=True), draws)[0],
        "detector_precision": ratio(matched, detected.sum(1, keepdims=True), draws)[0],
    }
    without = set(estimates) if len(counts) < FEWEST_SUBJECTS else set()
    for c, label in enumerate(classes):
        estimates |= {f"{name}_{label}": estimate[c] for name, estimate in per_class.items()}
        if (annotated[:, c] > 0).sum() < FEWEST_SUBJECTS:
            without |= {f"{name}_{label}" for name in per_class}

    metrics = with_intervals(estimates, without)
    metrics["missed_beats"] = int(counts[:, :, -1].sum())
    metrics["false_beats"] = int(counts[:, -1].sum())
    return {f"end_to_end_{name}": value for name, value in metrics.items()}
