"""Gaussian discriminants with equal priors."""

from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from ecgdl.errors import require, require_count
from ecgdl.models.estimators.base import FeatureEstimator
from ecgdl.models.estimators.stepwise import Stepwise


class Discriminant(FeatureEstimator):
    """A Gaussian discriminant with equal priors: features `[batch, features]` → logits.

    Quadratic and not stepwise, it is the Bayes minimum-error classifier.

    Args:
        n_classes: The number of classes; the pipeline gives it.
        quadratic: Each class has a covariance of its own. Otherwise they share one, and the rule is linear.
        stepwise: It selects features one at a time, by their leave-one-out error.
        max_features: The most that it selects.
        patience: The selection ends after this many steps without fewer errors.
    """

    fitted = (*FeatureEstimator.fitted, "selected", "means", "whiteners", "offsets")
    fewest_per_class: ClassVar[int] = 3
    selected: Tensor
    means: Tensor
    whiteners: Tensor
    offsets: Tensor

    def __init__(
        self, n_classes: int, quadratic: bool = False, stepwise: bool = True, max_features: int = 20, patience: int = 3
    ) -> None:
        super().__init__(n_classes)
        require_count("model.max_features", max_features)
        require_count("model.patience", patience)
        self.quadratic = quadratic
        self.stepwise = stepwise
        self.max_features = max_features
        self.patience = patience

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        selected = np.flatnonzero(z.any(0)).tolist()
        if self.stepwise:
            search = Stepwise(z, y, self.n_classes, quadratic=self.quadratic)
            selected, self._left_out = search.select(self.max_features, patience=self.patience)
        require(selected, "no feature varies within the classes: are the recordings flat, or all the same?")
        groups = [z[y == c][:, selected] for c in range(self.n_classes)]
        scatters = np.stack([(g - g.mean(0)).T @ (g - g.mean(0)) for g in groups])
        covariances = scatters / np.array([len(g) - 1 for g in groups])[:, None, None]
        if not self.quadratic:
            covariances[:] = scatters.sum(0) / (len(y) - self.n_classes)
        variances, axes = np.linalg.eigh(covariances)
        variances = variances.clip(1e-9)  # a singular covariance still gives a result
        self.keep(
            selected=selected,
            means=[group.mean(0) for group in groups],
            whiteners=axes / np.sqrt(variances)[:, None],
            offsets=-0.5 * np.log(variances).sum(1),
        )

    def logits(self, z: Tensor) -> Tensor:
        whitened = (z[None, :, self.selected] - self.means[:, None]) @ self.whiteners
        logits = self.offsets - 0.5 * whitened.square().sum(-1).T
        return logits - logits.amax(1, keepdim=True)

    def leave_one_out(self, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Tensor:
        if not self.stepwise:
            return super().leave_one_out(x, y, rng)
        self.fit(x, y, rng)
        return torch.from_numpy(self._left_out - self._left_out.max(1, keepdims=True)).float()

    def importance(self) -> np.ndarray | None:
        return np.isin(np.arange(len(self.centre)), self.selected).astype(float) if self.stepwise else None


class ShrinkageDiscriminant(FeatureEstimator):
    """A linear discriminant whose covariance is drawn towards its diagonal: features `[batch, features]` → logits.

    It selects no features, so it is steadier when patients are few.

    Args:
        n_classes: The number of classes; the pipeline gives it.
        shrinkage: The share of the diagonal, above 0 and at most 1; None for Ledoit and Wolf's estimate.
    """

    fitted = (*FeatureEstimator.fitted, "weights", "offsets")
    fewest_per_class: ClassVar[int] = 2
    weights: Tensor
    offsets: Tensor

    def __init__(self, n_classes: int, shrinkage: float | None = None) -> None:
        super().__init__(n_classes)
        require(shrinkage is None or 0 < shrinkage <= 1, "model.shrinkage must be above 0 and at most 1, or null")
        self.shrinkage = shrinkage

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        from sklearn.covariance import ledoit_wolf_shrinkage  # prediction need not wait for it

        means = np.stack([z[y == c].mean(0) for c in range(self.n_classes)])
        scale = (z - means[y]).std(0).clip(1e-3)
        within = (z - means[y]) / scale / np.sqrt(len(y))
        targets = (means / scale).T
        share = self.shrinkage or max(float(ledoit_wolf_shrinkage(within, assume_centered=True)), 1e-3)
        # The inverse of (1 − share)·covariance + share·I through an SVD: features far outnumber examples.
        _, lengths, axes = np.linalg.svd(within, full_matrices=False)
        gains = 1 / ((1 - share) * lengths**2 + share) - 1 / share
        weights = targets / share + axes.T @ (gains[:, None] * (axes @ targets))
        self.keep(weights=weights / scale[:, None], offsets=-0.5 * (targets * weights).sum(0))

    def logits(self, z: Tensor) -> Tensor:
        return z @ self.weights + self.offsets

    def importance(self) -> np.ndarray | None:
        sizes = self.weights.std(1).numpy()
        return sizes / sizes.max().clip(1e-12)
