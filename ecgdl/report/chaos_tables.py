"""The five tables of Owis et al. Every classifier is fitted on the run's own folds."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import torch

from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.models import Discriminant, MinimumDistance, NearestNeighbours
from ecgdl.models.estimators.base import Estimator
from ecgdl.report import dynamics
from ecgdl.report.page import Section, Table, percent
from ecgdl.transforms import Chaos
from ecgdl.transforms.features.correlation_dimension import plateau_lengths
from ecgdl.transforms.features.embedding import choose_dimension, false_neighbours

CLASSIFIERS: dict[str, Callable[[int], Estimator]] = {
    "minimum distance": MinimumDistance,
    "Bayes": partial(Discriminant, quadratic=True, stepwise=False),
    **{f"{k}-NN": partial(NearestNeighbours, k=k) for k in (1, 2, 3, 4, 5, 6, 12)},
}
_INCONCLUSIVE = -1


def _answers(features: np.ndarray, labels: np.ndarray, fold: Fold, model: Estimator, seed: int) -> np.ndarray:
    model.fit(features[fold.train], labels[fold.train], np.random.default_rng(seed))
    tested = torch.from_numpy(features[fold.test])
    predicted = model(tested).argmax(1)
    if isinstance(model, NearestNeighbours):
        predicted[model.inconclusive(tested)] = _INCONCLUSIVE
    return predicted.numpy()


def _recalls(
    features: np.ndarray, labels: np.ndarray, names: list[str], folds: list[Fold], seed: int
) -> tuple[Table, dict[str, float]]:
    true = labels[np.concatenate([fold.test for fold in folds])]
    table, means = [["", *names, "mean"]], {}
    for name, make in CLASSIFIERS.items():
        predicted = np.concatenate([_answers(features, labels, fold, make(labels.max() + 1), seed) for fold in folds])
        row, recalls = [name], []
        for c in range(len(names)):
            own = predicted[true == c]
            decided = own[own != _INCONCLUSIVE]
            recalls.append(float((decided == c).mean()) if len(decided) else np.nan)
            tied = f" ({1 - len(decided) / len(own):.0%})" if len(decided) < len(own) else ""
            row.append(percent(recalls[-1]) + tied)
        means[name] = float(np.mean(recalls))
        table.append([*row, percent(means[name])])
    return table, means


def embedding_section(examples: Examples, train: np.ndarray, chaos: Chaos) -> Section:
    curves = {}
    for c, name in enumerate(examples.classes):
        if len(rows := train[examples.labels[train] == c]):
            curves[name] = chaos.dimension_of(torch.tensor(examples.signal[rows[len(rows) // 2], 0]))
    sample = examples.batch(train[:: max(1, len(train) // 15)])["signal"][:, 0]
    longest_lag = (sample.shape[1] - 10) // 10
    shares = torch.stack([false_neighbours(lead, min(chaos.lag, longest_lag)) for lead in sample]).nanmean(0)
    tried = {round(k * chaos.lag / 5) for k in range(1, 9)}
    lags = sorted(lag for lag in tried if 0 < lag < sample.shape[1] / (chaos.dimension + 1))
    plateaus, lags_ms = plateau_lengths(sample, chaos.dimension, lags), 1000 * np.array(lags) / chaos.fs
    text = (
        f"On {len(sample)} training segments, false neighbours suggest a dimension of {choose_dimension(shares)}, "
        f"and the longest plateau a lag of {lags_ms[plateaus.argmax()]:.0f} ms. The run uses {chaos.dimension} and "
        f"{1000 * chaos.lag / chaos.fs:.0f} ms."
    )
    figures = {
        "correlation": dynamics.correlation_curves(curves),
        "embedding": dynamics.embedding_choice(shares.numpy(), lags_ms, plateaus),
    }
    return Section("Embedding and scaling region", text, figures=figures)


def tables(
    examples: Examples, folds: list[Fold], features: np.ndarray, names: list[str], seed: int
) -> tuple[dict[str, float], list[Section]]:
    """`names` are those of the features. The first class is the normal one."""
    classes, labels = examples.classes, examples.labels
    values = pd.DataFrame(features.astype(float), columns=names)
    values = values.assign(subject=examples.subjects, label=np.array(classes)[labels])
    metrics, sections = dynamics.statistics(values, classes)
    text = "Recall in %, of the conclusive answers; in brackets, the share of tied votes."
    normal_or_not = [f"{classes[0]} (specificity)", "others (sensitivity)"]
    problems = {
        "classification": ("Table IV: classification", labels, classes),
        "detection": ("Table V: detection", (labels > 0).astype(int), normal_or_not),
    }
    for key, (title, targets, headings) in problems.items():
        table, means = _recalls(features, targets, headings, folds, seed)
        metrics |= {f"{key}_balanced_accuracy_{name.replace(' ', '_')}": mean for name, mean in means.items()}
        sections.append(Section(title, text, [table]))
    return metrics, sections
