"""A support vector machine with a radial kernel. scikit-learn fits it; the fitted function is evaluated in torch."""

import numpy as np
import torch
from torch import Tensor

from ecgdl.errors import require_positive
from ecgdl.models.estimators.base import FeatureEstimator


class Svm(FeatureEstimator):
    """A support vector machine with a radial kernel: features `[batch, features]` → decision values as logits.

    Classes weigh the same; with more than two, each stands against the rest.

    Args:
        n_classes: The number of classes; the pipeline gives it.
        c: The penalty on examples within the margin. A lower one gives a smoother boundary.
        gamma: The kernel is exp(−γ‖a − b‖²) on z-scores, with γ = `gamma` / the number of features.
    """

    fitted = (*FeatureEstimator.fitted, "support", "weights", "offsets")
    support: Tensor
    weights: Tensor
    offsets: Tensor

    def __init__(self, n_classes: int, c: float = 1.0, gamma: float = 1.0) -> None:
        super().__init__(n_classes)
        require_positive("model.c", c)
        require_positive("model.gamma", gamma)
        self.c = c
        self.gamma = gamma

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        from sklearn.svm import SVC  # prediction need not wait for it

        weights = np.zeros((len(y), self.n_classes))
        offsets = np.zeros(self.n_classes)
        balance = (len(y) / self.n_classes / np.bincount(y))[y]
        first = 1 if self.n_classes == 2 else 0  # of two classes, one machine decides both
        for c in range(first, self.n_classes):
            machine = SVC(C=self.c, gamma=self.gamma / z.shape[1])
            machine.fit(z, y == c, sample_weight=balance)
            weights[machine.support_, c] = machine.dual_coef_[0]
            offsets[c] = machine.intercept_[0]
        if self.n_classes == 2:
            weights[:, 0] = -weights[:, 1]
            offsets[0] = -offsets[1]
        is_support = weights.any(1)
        self.keep(support=z[is_support], weights=weights[is_support], offsets=offsets)

    def logits(self, z: Tensor) -> Tensor:
        distances = z.square().sum(1, keepdim=True) - 2 * z @ self.support.T + self.support.square().sum(1)
        return torch.exp(distances * (-self.gamma / z.shape[1])) @ self.weights + self.offsets
