"""The baseline from the covariates alone: logistic or ridge regression, fitted to the training part."""

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression, Ridge

from ecgdl.data.examples import Examples
from ecgdl.inference.predictor import Predictor
from ecgdl.tasks.base import Task

_NEVER = -20.0  # the logit of a class without a training example


def covariate_features(predictor: Predictor, examples: Examples) -> np.ndarray:
    """What the model makes of each example's covariates: `[examples, features]`, with no column if it has none."""
    if predictor.covariates is None:
        return np.empty((len(examples), 0), np.float32)
    return predictor.covariates.features(torch.as_tensor(examples.covariate_values)).cpu().numpy()


def _logistic(features: np.ndarray, labels: np.ndarray, n_classes: int, weight: float) -> np.ndarray:
    """`[classes, features + 1]`: the weights and then the bias of each class's logit, for class numbers."""
    rows = np.zeros((n_classes, features.shape[1] + 1))
    present = np.unique(labels)
    rows[:, -1] = _NEVER
    rows[present] = 0
    if len(present) > 1:
        model = LogisticRegression(C=weight, max_iter=1000).fit(features.astype(float), labels)
        rows[present[-len(model.coef_) :]] = np.c_[model.coef_, model.intercept_]  # of two classes, the second alone
    return rows - rows[present].mean(0) if len(present) else rows


def fit_baseline(predictor: Predictor, task: Task, examples: Examples, train: np.ndarray) -> None:
    """Fits the baseline of a model with covariates, after the task's `before_fit`. Training starts from it."""
    if predictor.covariates is None:
        return
    features = covariate_features(predictor, examples)[train]
    labels = examples.labels[train]
    weight = len(set(examples.subjects[train])) / len(train)  # many windows of one person tell no more than one
    if examples.numeric:
        targets = task.estimator_labels(predictor, labels)
        model = Ridge(alpha=1 / weight).fit(features.astype(float), targets)
        rows = np.c_[model.coef_.reshape(targets.shape[1], -1), model.intercept_]
    elif labels.ndim == 1:
        rows = _logistic(features, labels, len(examples.classes), weight)
    else:
        pairs = []
        for column in labels.T:
            is_known = ~np.isnan(column)
            pairs.append(_logistic(features[is_known], column[is_known].astype(int), 2, weight))
        rows = np.array([present - absent for absent, present in pairs])
    fitted = torch.from_numpy(rows).float()
    predictor.covariates.start_at(fitted[:, :-1], fitted[:, -1])


@torch.no_grad()
def baseline_outputs(predictor: Predictor, task: Task, examples: Examples, rows: np.ndarray) -> np.ndarray | None:
    """What the task's `outputs` are for the covariates alone; None for a model without any."""
    if predictor.covariates is None:
        return None
    logits = predictor.covariates.baseline(torch.from_numpy(covariate_features(predictor, examples)[rows]))
    return task.outputs(predictor, logits * predictor.temperature)  # that was fitted to the network's logits
