"""Scores detected and classified beats against annotated ones, as ANSI/AAMI EC57 does."""

import numpy as np

from ecgdl.evaluation.intervals import FEWEST_SUBJECTS, Draws, ratio, with_intervals
from ecgdl.evaluation.metrics import class_estimates

TOLERANCE_S = 0.15


def match(annotated_s: np.ndarray, detected_s: np.ndarray, tolerance_s: float = TOLERANCE_S) -> np.ndarray:
    """For each annotated beat, the index of its detection, or -1. The closest pairs come first; each is used once."""
    first = np.searchsorted(detected_s, annotated_s - tolerance_s - 1e-9)
    last = np.searchsorted(detected_s, annotated_s + tolerance_s + 1e-9)
    pairs = [(abs(detected_s[d] - time), a, d) for a, time in enumerate(annotated_s) for d in range(first[a], last[a])]
    partner, taken = np.full(len(annotated_s), -1), set()
    for _, a, d in sorted(pairs):
        if partner[a] < 0 and d not in taken:
            partner[a] = d
            taken.add(d)
    return partner


def beat_confusion(
    annotated_s: np.ndarray, true: np.ndarray, detected_s: np.ndarray, predicted: np.ndarray, n_classes: int
) -> np.ndarray:
    """`[classes + 1, classes + 1]`, rows being true. The last column holds missed beats, and the last row false ones.

    An annotated beat whose class is -1 is not scored, and neither is its detection.
    """
    partner = match(annotated_s, detected_s)
    answers = np.r_[predicted, n_classes][partner]  # -1 is the appended one
    false = np.delete(predicted, partner[partner >= 0])
    counts = np.zeros((n_classes + 1, n_classes + 1), int)
    np.add.at(counts, (true[true >= 0], answers[true >= 0]), 1)
    counts[-1] = np.bincount(false, minlength=n_classes + 1)
    return counts


def score(counts: np.ndarray, classes: list[str], seed: int = 0) -> dict[str, float]:
    """`counts` has a `beat_confusion` for each subject."""
    draws = Draws.random(len(counts), seed)
    tp = np.diagonal(counts, 0, 1, 2)[:, :-1].astype(float)
    annotated, detected = counts[:, :-1].sum(2), counts[:, :, :-1].sum(1)
    per_class = class_estimates(tp, detected - tp, annotated - tp, draws)
    matched = counts[:, :-1, :-1].sum((1, 2))[:, None].astype(float)
    found = {
        "macro_f1": per_class["f1"].class_mean(),
        "detector_sensitivity": ratio(matched, annotated.sum(1, keepdims=True), draws)[0],
        "detector_precision": ratio(matched, detected.sum(1, keepdims=True), draws)[0],
    }
    without = set(found) if len(counts) < FEWEST_SUBJECTS else set()
    for c, label in enumerate(classes):
        found |= {f"{name}_{label}": estimate[c] for name, estimate in per_class.items()}
        if (annotated[:, c] > 0).sum() < FEWEST_SUBJECTS:
            without |= {f"{name}_{label}" for name in per_class}
    totals = {"missed_beats": int(counts[:, :, -1].sum()), "false_beats": int(counts[:, -1].sum())}
    return {f"end_to_end_{name}": value for name, value in (with_intervals(found, without) | totals).items()}
