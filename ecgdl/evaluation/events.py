"""Scores a segmentation by its events: whether each onset and offset is found, and how far off it is."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ecgdl.evaluation.beat_matching import match
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS, Draws, Estimate, divide, subject_numbers, with_intervals
from ecgdl.evaluation.label_runs import SHORTEST_S, runs
from ecgdl.evaluation.metrics import class_estimates

SIDES = ("onset", "offset")
_BLOCK_SAMPLES = 1_000_000


def boundary_names(classes: list[str]) -> list[str]:
    """The onset and offset of each class but the first, which is the background."""
    return [f"{name}_{side}" for name in classes[1:] for side in SIDES]


def _edges(labels: np.ndarray, classes: list[str], shortest: int) -> dict[str, np.ndarray]:
    """The samples of each boundary. The window's own ends are none."""
    starts, kinds = runs(labels, shortest)
    changes = starts[1:]
    edges = {}
    for c, name in enumerate(classes[1:], start=1):
        edges[f"{name}_onset"] = changes[kinds[1:] == c]
        edges[f"{name}_offset"] = changes[kinds[:-1] == c]
    return edges


def matched(
    true: np.ndarray,
    detected: dict[str, np.ndarray],
    classes: list[str],
    fs: float,
    tolerance_s: Callable[[str], float],
) -> list[tuple[str, float, float]]:
    """Pairs the detected boundaries of one window with the true ones.

    Args:
        true: The class number of each sample. Where it is -1, a detected boundary may match but is never false.
        detected: The samples of each of the `boundary_names`.
        classes: The first is the background.
        fs: The rate in Hz.
        tolerance_s: Gives, for a boundary's name, how far off it may be.

    Returns:
        Each boundary's name, true time and detected time, with NaN where one is lacking.
    """
    rows = []
    for name, annotated in _edges(true, classes, shortest=1).items():
        annotated_s = annotated / fs
        detected_s = detected[name] / fs
        partner = match(annotated_s, detected_s, tolerance_s(name))
        answers_s = np.append(detected_s, np.nan)[partner]  # -1 is the appended one
        rows += [(name, true_s, answer_s) for true_s, answer_s in zip(annotated_s.tolist(), answers_s, strict=True)]

        unmatched = np.delete(detected[name], partner[partner >= 0])
        is_false = (true[unmatched] >= 0) & (true[unmatched - 1] >= 0)
        rows += [(name, np.nan, false_s) for false_s in (unmatched[is_false] / fs).tolist()]
    return rows


def boundaries(
    true: np.ndarray, predicted: np.ndarray, classes: list[str], fs: float, tolerance_s: Callable[[str], float]
) -> list[tuple[str, float, float]]:
    """The `matched` boundaries of a window, from the predicted class number of each sample."""
    detected = _edges(predicted, classes, shortest=round(SHORTEST_S * fs))
    return matched(true, detected, classes, fs, tolerance_s)


def score(table: pd.DataFrame, names: list[str], seed: int = 0) -> dict[str, float]:
    """The metrics of each boundary and their means, with intervals. Errors are of the matched boundaries, in ms.

    Args:
        table: A row for each true or detected boundary: subject, boundary, true_s and predicted_s.
        names: The `boundary_names`.
        seed: Of the bootstrap.
    """
    subject = subject_numbers(table["subject"].to_numpy())
    n_subjects = subject.max(initial=0) + 1
    column = table["boundary"].map(names.index).to_numpy(int)
    errors_ms = 1000 * (table["predicted_s"] - table["true_s"]).to_numpy(float)

    def summed(values: np.ndarray | pd.Series) -> np.ndarray:
        sums = np.zeros((n_subjects, len(names)))
        np.add.at(sums, (subject, column), np.nan_to_num(np.asarray(values, float)))
        return sums

    draws = Draws.random(n_subjects, seed)
    hits = summed(np.isfinite(errors_ms))
    false = summed(table["true_s"].isna())
    missed = summed(table["predicted_s"].isna())
    per_boundary = class_estimates(hits, fp=false, fn=missed, draws=draws)
    per_boundary["sensitivity"] = per_boundary.pop("recall")
    estimates = {
        "precision": per_boundary["precision"].class_mean(),
        "macro_f1": per_boundary["f1"].class_mean(),
        "sensitivity": per_boundary["sensitivity"].class_mean(),
    }

    weighted_hits = draws.weights @ hits
    bias_ms = divide(draws.weights @ summed(errors_ms), weighted_hits)
    mean_square = divide(draws.weights @ summed(errors_ms**2), weighted_hits)
    deviation_ms = np.sqrt((mean_square - bias_ms**2).clip(0))
    per_boundary["bias_ms"] = Estimate(bias_ms, low=bias_ms, high=bias_ms)
    per_boundary["deviation_ms"] = Estimate(deviation_ms, low=deviation_ms, high=deviation_ms)

    without = set(estimates) if n_subjects < FEWEST_SUBJECTS else set()
    for c, boundary in enumerate(names):
        estimates |= {f"{name}_{boundary}": estimate[c] for name, estimate in per_boundary.items()}
        if (hits[:, c] + missed[:, c] > 0).sum() < FEWEST_SUBJECTS:
            without |= {f"{name}_{boundary}" for name in per_boundary}
    return with_intervals(estimates, without)


def dice(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> float:
    """The F1 of the labelled samples, as a mean over the classes but the background.

    Args:
        true: `[windows, samples]`: the class number of each sample, or -1 where it has none.
        predicted: The predicted ones, of the same shape.
        n_classes: With the background, which is class 0.
    """
    counts = np.zeros(n_classes**2, int)
    block_rows = max(1, _BLOCK_SAMPLES * len(true) // max(1, true.size))  # so that memory does not grow with the hours
    for first in range(0, len(true), block_rows):
        rows = slice(first, first + block_rows)
        known = true[rows] >= 0
        cells = true[rows][known].astype(int) * n_classes + predicted[rows][known]
        counts += np.bincount(cells, minlength=n_classes**2)

    confusion = counts.reshape(n_classes, n_classes)
    annotated = confusion.sum(1)
    detected = confusion.sum(0)
    scores = [2 * confusion[c, c] / (annotated[c] + detected[c]) for c in range(1, n_classes) if annotated[c]]
    return float(np.mean(scores)) if scores else np.nan
