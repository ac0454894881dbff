"""Scores a segmentation by its events: whether each onset and offset is found, and how far off it is."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ecgdl.evaluation.beat_matching import match
from ecgdl.evaluation.intervals import FEWEST_SUBJECTS, Draws, Estimate, divide, subject_numbers, with_intervals
from ecgdl.evaluation.label_runs import SHORTEST_S, runs
from ecgdl.evaluation.metrics import class_estimates

SIDES = ("onset", "offset")


def boundary_names(classes: list[str]) -> list[str]:
    return [f"{name}_{side}" for name in classes[1:] for side in SIDES]


def _edges(labels: np.ndarray, classes: list[str], shortest: int) -> dict[str, np.ndarray]:
    """The samples of each boundary. The window's own ends are none."""
    starts, kinds = runs(labels, shortest)
    sides = dict(zip(SIDES, (kinds[1:], kinds[:-1]), strict=True))
    return {
        f"{name}_{side}": starts[1:][own == c] for c, name in enumerate(classes) if c for side, own in sides.items()
    }


def matched(
    true: np.ndarray,
    detected: dict[str, np.ndarray],
    classes: list[str],
    fs: float,
    tolerance_s: Callable[[str], float],
) -> list[tuple[str, float, float]]:
    """Each boundary's name, true time and detected time, with NaN where one is lacking.

    `true` has the class number of each sample. Where it is -1, a detected boundary may match but is never false.
    """
    found = []
    for name, annotated in _edges(true, classes, 1).items():
        partner = match(annotated / fs, detected[name] / fs, tolerance_s(name))
        unmatched = np.delete(detected[name], partner[partner >= 0])
        false = unmatched[(true[unmatched] >= 0) & (true[unmatched - 1] >= 0)]
        answers = np.r_[detected[name] / fs, np.nan][partner]  # -1 is the appended one
        found += [(name, time, answer) for time, answer in zip((annotated / fs).tolist(), answers, strict=True)]
        found += [(name, np.nan, time) for time in (false / fs).tolist()]
    return found


def boundaries(
    true: np.ndarray, predicted: np.ndarray, classes: list[str], fs: float, tolerance_s: Callable[[str], float]
) -> list[tuple[str, float, float]]:
    """`matched`, for the predicted class number of each sample."""
    return matched(true, _edges(predicted, classes, round(SHORTEST_S * fs)), classes, fs, tolerance_s)


def score(table: pd.DataFrame, names: list[str], seed: int = 0) -> dict[str, float]:
    """`table` has subject, boundary, true_s and predicted_s. Errors are those of the matched boundaries, in ms."""
    subject = subject_numbers(table["subject"].to_numpy())
    n_subjects, column = subject.max(initial=0) + 1, table["boundary"].map(names.index).to_numpy(int)
    errors_ms = 1000 * (table["predicted_s"] - table["true_s"]).to_numpy(float)

    def summed(values: np.ndarray | pd.Series) -> np.ndarray:
        sums = np.zeros((n_subjects, len(names)))
        np.add.at(sums, (subject, column), np.nan_to_num(np.asarray(values, float)))
        return sums

    draws, hits = Draws.random(n_subjects, seed), summed(np.isfinite(errors_ms))
    missed = summed(table["predicted_s"].isna())
    figures = class_estimates(hits, summed(table["true_s"].isna()), missed, draws)
    figures["sensitivity"] = figures.pop("recall")
    found = {"macro_f1" if name == "f1" else name: estimate.class_mean() for name, estimate in figures.items()}

    mean, square = (divide(draws.weights @ summed(errors_ms**power), draws.weights @ hits) for power in (1, 2))
    for name, values in ("bias_ms", mean), ("deviation_ms", np.sqrt((square - mean**2).clip(0))):
        figures[name] = Estimate(values, values, values)
    without = set(found) if n_subjects < FEWEST_SUBJECTS else set()
    for c, boundary in enumerate(names):
        found |= {f"{name}_{boundary}": estimate[c] for name, estimate in figures.items()}
        if (hits[:, c] + missed[:, c] > 0).sum() < FEWEST_SUBJECTS:
            without |= {f"{name}_{boundary}" for name in figures}
    return with_intervals(found, without)


def dice(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> float:
    """The F1 of the labelled samples, as a mean over the classes but the background."""
    known = true >= 0
    sides = [(true == c, (predicted == c) & known) for c in range(1, n_classes)]
    return float(np.mean([2 * (a & b).sum() / (a.sum() + b.sum()) for a, b in sides if a.any()] or np.nan))
