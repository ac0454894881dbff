"""The analysis of `experiment=chaos_arrhythmia`. Every classifier is fitted on the run's own folds."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import torch

from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.evaluation import separation
from ecgdl.inference.predictor import Predictor
from ecgdl.models import Discriminant, MinimumDistance, NearestNeighbours
from ecgdl.models.estimators.base import Estimator
from ecgdl.report import chaos_tables, dynamics
from ecgdl.report.page import Section
from ecgdl.runs.job import Job
from ecgdl.transforms import Chaos
from ecgdl.transforms.features.correlation_dimension import plateau_lengths
from ecgdl.transforms.features.embedding import choose_dimension, false_neighbours

FEATURES = {"D2": "d2", "λ": "lyapunov"}  # each with its name in metrics.json
CLASSIFIERS: dict[str, Callable[[int], Estimator]] = {
    "minimum distance": MinimumDistance,
    "Bayes": partial(Discriminant, quadratic=True, stepwise=False),
    **{f"{k}-NN": partial(NearestNeighbours, k=k) for k in (1, 2, 3, 4, 5, 6, 12)},
}


def _feature_tables(values: pd.DataFrame, classes: list[str]) -> tuple[dict[str, float], list[Section]]:
    """Tables I to III, and each class's mean features. `values` has the subject, label, D2 and λ of each segment."""
    summaries = {name: separation.summarise(values, list(FEATURES), name) for name in classes}
    metrics: dict[str, float] = {}
    for name, summary in summaries.items():
        metrics |= {f"{key}_mean_{name}": summary.mean[feature] for feature, key in FEATURES.items()}

    sections = [chaos_tables.features_section(summaries, values)]
    subject_means = values.groupby(["subject", "label"], as_index=False)[list(FEATURES)].mean()
    for number, feature in zip(("II", "III"), FEATURES, strict=True):
        section = chaos_tables.t_test_section(
            title=f"Table {number}: pooled t-tests of {feature}",
            classes=classes,
            by_segment=separation.t_tests(values, feature, classes),
            by_subject=separation.t_tests(subject_means, feature, classes),
        )
        sections.append(section)
    return metrics, sections


def _answers(model: Estimator, features: np.ndarray, labels: np.ndarray, fold: Fold, seed: int) -> np.ndarray:
    """Fits the model to a fold's training part, and gives its class numbers for the test part."""
    model.fit(features[fold.train], labels[fold.train], np.random.default_rng(seed))
    tested = torch.from_numpy(features[fold.test])
    predicted = model(tested).argmax(1)
    if isinstance(model, NearestNeighbours):
        predicted[model.inconclusive(tested)] = separation.INCONCLUSIVE
    return predicted.numpy()


def _classifier_tables(
    features: np.ndarray, labels: np.ndarray, classes: list[str], folds: list[Fold], seed: int
) -> tuple[dict[str, float], list[Section]]:
    """Tables IV and V, and each classifier's balanced accuracy. The first class is the normal one."""
    is_abnormal = (labels > 0).astype(int)
    normal_or_not = [f"{classes[0]} (specificity)", "others (sensitivity)"]
    tested = np.concatenate([fold.test for fold in folds])
    metrics = {}
    sections = []
    for number, problem, targets, headings in [
        ("IV", "classification", labels, classes),
        ("V", "detection", is_abnormal, normal_or_not),
    ]:
        recalls = {}
        for name, make_model in CLASSIFIERS.items():
            answers = [_answers(make_model(targets.max() + 1), features, targets, fold, seed) for fold in folds]
            recalls[name] = separation.conclusive_recalls(targets[tested], np.concatenate(answers), len(headings))
            metrics[f"{problem}_balanced_accuracy_{name.replace(' ', '_')}"] = recalls[name].mean
        sections.append(chaos_tables.recall_section(f"Table {number}: {problem}", headings, recalls))
    return metrics, sections


def _embedding_section(examples: Examples, train: np.ndarray, chaos: Chaos) -> Section:
    """The embedding that some training segments suggest, beside the one that the run uses."""
    curves = {}
    for c, name in enumerate(examples.classes):
        rows = train[examples.labels[train] == c]
        if len(rows):
            middle = rows[len(rows) // 2]
            curves[name] = chaos.dimension_of(torch.tensor(examples.signal[middle, 0]))

    step = max(1, len(train) // 15)
    leads = examples.batch(train[::step])["signal"][:, 0]
    n_samples = leads.shape[1]
    neighbour_lag = min(chaos.lag, (n_samples - 10) // 10)
    false_shares = torch.stack([false_neighbours(lead, neighbour_lag) for lead in leads]).nanmean(0)
    tried = {round(k * chaos.lag / 5) for k in range(1, 9)}
    lags = sorted(lag for lag in tried if 0 < lag < n_samples / (chaos.dimension + 1))
    plateaus = plateau_lengths(leads, chaos.dimension, lags)
    lags_ms = 1000 * np.array(lags) / chaos.fs

    text = (
        f"On {len(leads)} training segments, false neighbours suggest a dimension of {choose_dimension(false_shares)}, "
        f"and the longest plateau a lag of {lags_ms[plateaus.argmax()]:.0f} ms. The run uses {chaos.dimension} and "
        f"{1000 * chaos.lag / chaos.fs:.0f} ms."
    )
    plots = {
        "correlation": dynamics.correlation_curves(curves),
        "embedding": dynamics.embedding_choice(false_shares.numpy(), lags_ms, plateaus),
    }
    return Section("Embedding and scaling region", text, figures=plots)


def analyse(job: Job, features: np.ndarray, classifier: Predictor) -> tuple[dict[str, float], list[Section]]:
    """Adds the five tables of Owis et al. to a run's report.

    Args:
        job: The run, with its examples and folds. The first class is the normal one.
        features: `[examples, features]`: the D2 and λ of each example.
        classifier: The first fold's model. Nothing is added unless its transform is `Chaos`.

    Returns:
        Metrics for metrics.json, and sections for the report.
    """
    chaos = classifier.transform
    if not isinstance(chaos, Chaos):
        return {}, []
    examples = job.examples
    values = pd.DataFrame(features.astype(float), columns=chaos.names)
    values["subject"] = examples.subjects
    values["label"] = np.array(examples.classes)[examples.labels]

    means, feature_sections = _feature_tables(values, examples.classes)
    accuracies, classifier_sections = _classifier_tables(
        features=features, labels=examples.labels, classes=examples.classes, folds=job.folds, seed=job.seed
    )
    sections = feature_sections + classifier_sections
    if job.reporting.draw:
        sections.append(_embedding_section(examples, job.folds[0].train, chaos))
    return means | accuracies, sections
