import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as sk

from ecgdl.evaluation import events, ranking
from ecgdl.evaluation.metrics import point_metrics, score, weighted_metrics
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.tasks import ClassificationModule
from ecgdl.training import Optimization
from tests.helpers import TINY, scalars, train


def predictions(subjects, labels, probabilities):
    table = pd.DataFrame({"subject": [f"s{s:03d}" for s in subjects], "fold": 0})
    classes = list("abc")[: probabilities.shape[1]]
    return PredictionTable(table, classes, np.asarray(labels), probabilities)


def findings(n_classes=3):
    """Several labels for each of 60 subjects, from rare to common, and probabilities with ties."""
    rng = np.random.default_rng(0)
    labels = (rng.random((60, 3)) < [0.1, 0.3, 0.8]).astype(float)
    probabilities = (rng.integers(0, 8, labels.shape) + 2 * labels) / 10
    return predictions(range(60), labels[:, :n_classes], probabilities[:, :n_classes])


@given(st.integers(0, 10000))
def test_weighted_metrics_equal_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    subjects = np.arange(60) // 5
    labels = rng.permutation(60) % 3
    p = rng.integers(1, 5, (60, 3)) + np.eye(3)[labels]  # with ties
    p /= p.sum(1, keepdims=True)
    weights = rng.integers(1, 4, (1, 12)).astype(float)
    ours = weighted_metrics(predictions(subjects, labels, p), weights)

    weighted = {"sample_weight": weights[0, subjects]}
    predicted = p.argmax(1)
    precision, recall, f1, _ = sk.precision_recall_fscore_support(labels, predicted, zero_division=0, **weighted)
    expected = {
        "accuracy": sk.accuracy_score(labels, predicted, **weighted),
        "balanced_accuracy": sk.balanced_accuracy_score(labels, predicted, **weighted),
        "macro_f1": f1.mean(),
        "precision": precision.mean(),
        "recall_b": recall[1],
        "specificity_c": sk.recall_score(labels != 2, predicted != 2, **weighted),
        "auroc": sk.roc_auc_score(labels, p, multi_class="ovr", **weighted),
        "auprc": sk.average_precision_score(np.eye(3)[labels], p, **weighted),
        "auprc_b": sk.average_precision_score(labels == 1, p[:, 1], **weighted),
    }
    assert {name: ours[name][0] for name in expected} == pytest.approx(expected)


def test_auprc_is_scikit_learns_in_every_draw(monkeypatch):
    monkeypatch.setattr(ranking, "_CHUNK_VALUES", 1)
    tested = findings()
    weights = np.random.default_rng(1).integers(0, 3, (40, 60)).astype(float)
    expected = [sk.average_precision_score(tested.labels, tested.probabilities, sample_weight=row) for row in weights]
    assert weighted_metrics(tested, weights)["auprc"] == pytest.approx(expected)


def test_the_auprc_of_a_constant_is_the_share_of_the_class():
    labels = (np.arange(20) < 3).astype(float)[:, None]
    assert point_metrics(predictions(range(20), labels, np.full((20, 1), 0.2)))["auprc"] == pytest.approx(3 / 20)


def test_multilabel_balanced_accuracy_is_the_mean_of_sensitivity_and_specificity():
    tested = findings()
    per_class = [sk.balanced_accuracy_score(tested.true[:, c], tested.predicted[:, c]) for c in range(3)]
    metrics = score(tested)
    assert metrics["balanced_accuracy"] == pytest.approx(np.mean(per_class))
    assert metrics["balanced_accuracy_low"] < metrics["balanced_accuracy"] < metrics["balanced_accuracy_high"]


def test_flagging_every_finding_has_a_balanced_accuracy_of_one_half():
    flag_all = predictions(range(60), findings().labels, np.ones((60, 3)))
    assert point_metrics(flag_all)["balanced_accuracy"] == 0.5


@pytest.mark.parametrize("name", ["balanced_accuracy", "auprc"])
@pytest.mark.parametrize("label", [0, 1])
def test_a_finding_that_all_have_or_none_is_left_out_of_the_mean(name, label):
    tested = findings()
    tested.labels[:, 2] = label
    assert point_metrics(tested)[name] == pytest.approx(point_metrics(findings(n_classes=2))[name])


@pytest.mark.parametrize("n_classes", [1, 3])
def test_an_epoch_of_several_labels_logs_scikit_learns_metrics(n_classes):
    tested = findings(n_classes)
    scores = ClassificationModule(torch.nn.Identity(), n_classes, Optimization(), multilabel=True).val_scores
    for rows in np.array_split(np.arange(60), 4):
        scores.update(torch.tensor(tested.probabilities[rows]), torch.tensor(tested.labels[rows]).long())
    logged = scores.compute()
    balanced = [sk.balanced_accuracy_score(tested.true[:, c], tested.predicted[:, c]) for c in range(n_classes)]
    assert logged["val/balanced_accuracy"] == pytest.approx(np.mean(balanced))
    assert logged["val/auprc"] == pytest.approx(sk.average_precision_score(tested.labels, tested.probabilities))


def test_auprc_can_choose_the_epoch(tmp_path):
    settings = ["trainer.objective=auprc", "trainer.max_epochs=3", "trainer.patience=3", "trainer.precision=32"]
    metrics = train(tmp_path, *TINY, *settings)
    assert metrics["val_auprc"] == pytest.approx(max(scalars(tmp_path, "val/auprc")), abs=1e-5)
    assert metrics["subject_auprc_low"] < metrics["subject_auprc"]
    assert "AUPRC" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("windows", [1, 20])
def test_intervals_count_people_not_windows(windows):
    subjects = np.arange(200).repeat(windows)
    labels = subjects % 2
    right = subjects // 2 % 5 > 0
    p = np.eye(2)[np.where(right, labels, 1 - labels)]
    metrics = score(predictions(subjects, labels, p))
    binomial = 2 * 1.96 * np.sqrt(0.8 * 0.2 / 200)
    assert metrics["accuracy_high"] - metrics["accuracy_low"] == pytest.approx(binomial, rel=0.15)


def test_a_subject_gets_the_class_of_their_mean_probabilities():
    p = np.array([[0.9, 0.1], [0.4, 0.6], [0.4, 0.6], [0.2, 0.8]])
    metrics = score(predictions([0, 0, 0, 1], [0, 0, 0, 1], p))
    assert metrics["accuracy"] == 0.5
    assert metrics["subject_accuracy"] == 1


def test_dice_in_blocks_is_the_f1_of_the_labelled_samples(monkeypatch):
    monkeypatch.setattr(events, "_BLOCK_SAMPLES", 120)
    rng = np.random.default_rng(0)
    true = rng.integers(-1, 3, (7, 50), np.int8)
    predicted = rng.integers(0, 4, (7, 50))
    known = true >= 0
    expected = sk.f1_score(true[known], predicted[known], labels=[1, 2], average="macro")
    assert events.dice(true, predicted, n_classes=4) == pytest.approx(expected)
