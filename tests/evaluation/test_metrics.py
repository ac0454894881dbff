import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as sk

from ecgdl.evaluation.metrics import score, weighted_metrics
from ecgdl.evaluation.predictions import PredictionTable


def predictions(subjects, labels, probabilities):
    table = pd.DataFrame({"subject": [f"s{s:03d}" for s in subjects], "fold": 0})
    return PredictionTable(table, list("abc")[: probabilities.shape[1]], np.asarray(labels), probabilities)


@given(st.integers(0, 10000))
def test_weighted_figures_equal_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    subjects, labels = np.arange(60) // 5, rng.permutation(60) % 3
    p = rng.integers(1, 5, (60, 3)) + np.eye(3)[labels]  # with ties
    p /= p.sum(1, keepdims=True)
    weights = rng.integers(1, 4, (1, 12)).astype(float)
    ours = {name: value[0] for name, value in weighted_metrics(predictions(subjects, labels, p), weights).items()}
    w, predicted = {"sample_weight": weights[0, subjects]}, p.argmax(1)
    precision, recall, f1, _ = sk.precision_recall_fscore_support(labels, predicted, zero_division=0, **w)
    expected = {
        "accuracy": sk.accuracy_score(labels, predicted, **w),
        "balanced_accuracy": sk.balanced_accuracy_score(labels, predicted, **w),
        "macro_f1": f1.mean(),
        "precision": precision.mean(),
        "recall_b": recall[1],
        "specificity_c": sk.recall_score(labels != 2, predicted != 2, **w),
        "auroc": sk.roc_auc_score(labels, p, multi_class="ovr", **w),
    }
    assert {name: ours[name] for name in expected} == pytest.approx(expected)


def test_intervals_count_people_not_windows():
    labels, right = np.arange(200) % 2, np.arange(200) // 2 % 5 > 0
    p = np.eye(2)[np.where(right, labels, 1 - labels)]
    once = score(predictions(np.arange(200), labels, p))
    repeated = score(predictions(np.arange(200).repeat(20), labels.repeat(20), p.repeat(20, 0)))
    binomial = 2 * 1.96 * np.sqrt(0.8 * 0.2 / 200)
    for metrics in once, repeated:
        assert metrics["accuracy_high"] - metrics["accuracy_low"] == pytest.approx(binomial, rel=0.15)


def test_a_subject_gets_the_class_of_their_mean_probabilities():
    p = np.array([[0.9, 0.1], [0.4, 0.6], [0.4, 0.6], [0.2, 0.8]])
    metrics = score(predictions([0, 0, 0, 1], [0, 0, 0, 1], p))
    assert (metrics["accuracy"], metrics["subject_accuracy"]) == (0.5, 1.0)
