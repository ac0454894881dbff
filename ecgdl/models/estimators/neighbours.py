"""Classifiers by Euclidean distance between z-scores."""

import numpy as np
import torch
from torch import Tensor

from ecgdl.errors import require, require_count
from ecgdl.models.estimators.base import FeatureEstimator


class MinimumDistance(FeatureEstimator):
    """Chooses the class with the nearest mean: features `[batch, features]` → logits.

    Args:
        n_classes: The number of classes; the pipeline gives it.
    """

    fitted = (*FeatureEstimator.fitted, "means")
    means: Tensor

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        self.keep(means=[z[y == c].mean(0) for c in range(self.n_classes)])

    def logits(self, z: Tensor) -> Tensor:
        return -0.5 * (z[:, None] - self.means).square().sum(-1)


class NearestNeighbours(FeatureEstimator):
    """Lets the nearest training examples vote: features `[batch, features]` → the logarithms of the votes.

    A tied vote is `inconclusive` in Owis et al. Where a class must be named, the nearer voters have it.

    Args:
        n_classes: The number of classes; the pipeline gives it.
        k: The number of voters.
    """

    fitted = (*FeatureEstimator.fitted, "examples", "labels")
    examples: Tensor
    labels: Tensor  # one-hot

    def __init__(self, n_classes: int, k: int = 5) -> None:
        super().__init__(n_classes)
        require_count("model.k", k)
        self.k = k

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        require(self.k <= len(y), f"model.k is {self.k}, but there are only {len(y)} training examples")
        self.keep(examples=z, labels=np.eye(self.n_classes)[y])

    def _ballots(self, z: Tensor) -> Tensor:
        """The one-hot labels of the nearest examples, `[batch, k, classes]`, nearest first."""
        distances = self.examples.square().sum(1) - 2 * z @ self.examples.T
        return self.labels[distances.topk(self.k, largest=False).indices]

    def logits(self, z: Tensor) -> Tensor:
        weights = 1 + 1e-3 * 0.5 ** torch.arange(self.k, device=z.device)
        return ((self._ballots(z) * weights[:, None]).sum(1) + 1e-6).log()

    def inconclusive(self, x: Tensor) -> Tensor:
        """Whether the vote on each example is tied, `[batch]`."""
        votes = self._ballots(self.scaled(x)).sum(1)
        first, second = votes.topk(2).values.unbind(1)
        return first == second
