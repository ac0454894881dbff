"""Unknown labels and mixup, in losses and metrics."""

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn import metrics as sklearn_metrics
from torch.nn import functional

from ecgdl.data.examples import ExampleIndex
from ecgdl.data.mixup import mixed, mixed_loss
from ecgdl.evaluation import operating_point
from ecgdl.evaluation.metrics import score
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.tasks.epoch_metrics import epoch_metrics
from ecgdl.tasks.unknown_labels import known_loss
from ecgdl.training import CrossEntropy, Focal


def partly_known(seed, count=60):
    """Labels of three classes, of which the last is never known, and probabilities."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(2, size=(count, 3)).astype(np.float32)
    probabilities = (0.3 * labels + 0.7 * rng.uniform(0.01, 1, labels.shape)).astype(np.float32)
    labels[rng.random(labels.shape) < 0.3] = np.nan
    labels[:, 2] = np.nan
    return labels, probabilities


def table_of(labels, probabilities):
    table = pd.DataFrame({"subject": range(len(labels)), "record": "r", "start_s": 0, "fold": 0, "lead": "I"})
    return PredictionTable(table, ["a", "b", "c"], labels, probabilities)


@pytest.mark.parametrize("seed", range(3))
def test_each_class_is_scored_as_scikit_learn_scores_its_known_rows(seed):
    labels, probabilities = partly_known(seed)
    table = table_of(labels, probabilities)
    metrics = score(table) | operating_point.score(table, [{"a": 0.5, "b": 0.5}])
    for c, name in enumerate("ab"):
        known = ~np.isnan(labels[:, c])
        true = labels[known, c]
        chances = probabilities[known, c]
        assert metrics[f"auroc_{name}"] == pytest.approx(sklearn_metrics.roc_auc_score(true, chances))
        assert metrics[f"auprc_{name}"] == pytest.approx(sklearn_metrics.average_precision_score(true, chances))
        assert metrics[f"f1_{name}"] == pytest.approx(sklearn_metrics.f1_score(true, chances >= 0.5))
        specificity = sklearn_metrics.recall_score(true, chances >= 0.5, pos_label=0)
        assert metrics[f"specificity_{name}"] == pytest.approx(specificity)
        assert metrics[f"operating_specificity_{name}"] == pytest.approx(specificity)
    assert np.isnan(metrics["auroc_c"])
    assert metrics["auroc"] == pytest.approx((metrics["auroc_a"] + metrics["auroc_b"]) / 2)

    of_epoch = epoch_metrics(3, multilabel=True, part="val")
    of_epoch.update(torch.from_numpy(probabilities), torch.from_numpy(labels).nan_to_num(-1).long())
    computed = of_epoch.compute()
    for name in "auroc", "auprc", "balanced_accuracy":
        assert computed[f"val/{name}"] == pytest.approx(metrics[name], abs=1e-6)


def test_no_metric_depends_on_the_answer_for_an_unknown_label(tmp_path):
    labels, probabilities = partly_known(0)
    table_of(labels, np.where(np.isnan(labels), 1 - probabilities, probabilities)).write(tmp_path / "predictions.csv")
    read = PredictionTable.read(tmp_path / "predictions.csv")
    np.testing.assert_array_equal(read.labels, labels)
    other = table_of(labels, read.probabilities.astype(np.float32))
    assert score(other) == pytest.approx(score(table_of(labels, probabilities)), nan_ok=True)


@pytest.mark.parametrize("loss", [CrossEntropy(), CrossEntropy(smoothing=0.2), Focal(), torch.nn.BCEWithLogitsLoss()])
def test_a_loss_is_that_of_the_known_labels_alone(loss):
    labels, probabilities = map(torch.from_numpy, partly_known(0))
    logits = probabilities.logit().requires_grad_()
    known = ~labels.isnan()
    found = known_loss(loss, logits, labels)
    assert found.item() == pytest.approx(loss(logits[known][:, None], labels[known][:, None]).item(), rel=1e-5)
    found.backward()
    assert not logits.grad[~known].any()
    assert logits.grad[known].all()


def test_class_weights_count_only_known_labels():
    labels = np.array([[1, 1], [0, np.nan], [0, np.nan], [0, 0]], np.float32)
    index = ExampleIndex("", ["a", "b"], pd.DataFrame(), labels, binding_parts=False)
    loss = CrossEntropy(weighted=True, train_labels=index.known_labels(np.arange(4)), n_classes=2)
    assert loss.weight.tolist() == [3, 1]


def test_mixup_blends_signals_and_labels_by_one_share():
    torch.manual_seed(0)
    labels = torch.tensor([0, 1, 2])
    signal = functional.one_hot(labels).float()[:, None]  # so a blend shows its shares
    batch = {"signal": signal, "moments": torch.zeros(3, 1, 2), "side": signal[:, 0], "label": labels}
    blended = mixed(batch, alpha=4, numeric=False)
    shares = blended["signal"][:, 0]
    assert 0.5 <= shares[0, 0] < 1
    torch.testing.assert_close(blended["side"], shares)
    logits = torch.randn(3, 3)
    loss = mixed_loss(lambda given: functional.cross_entropy(logits, given), blended)
    torch.testing.assert_close(loss, functional.cross_entropy(logits, shares))

    numbers = mixed(batch | {"label": signal[:, 0]}, alpha=4, numeric=True)
    torch.testing.assert_close(numbers["label"], numbers["signal"][:, 0])


def test_mixup_keeps_padding_in_its_own_window():
    signal = torch.tensor([[[1.0, torch.nan]], [[3.0, 5.0]]])
    batch = {"signal": signal, "moments": torch.zeros(2, 1, 2), "side": torch.zeros(2, 0), "label": torch.arange(2)}
    blended = mixed(batch, alpha=1, numeric=False)["signal"]
    assert blended[0, 0, 1].isnan()
    assert blended[1, 0, 1] == pytest.approx(5)
