"""A network of one sigmoid layer, trained by Levenberg-Marquardt."""

from collections.abc import Callable

import numpy as np
import torch
from scipy.special import expit
from torch import Tensor

from ecgdl.errors import require_count
from ecgdl.models.estimators.base import FeatureEstimator

Problem = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # weights → errors and their Jacobian


def levenberg_marquardt(
    problem: Problem, start: np.ndarray, decay: float = 0.0, steps: int = 100, tolerance: float = 1e-12
) -> np.ndarray:
    """Minimises ‖errors‖² + decay·‖weights‖². The damping falls after a step that helps, and else rises."""
    weights = start
    damping = 1.0
    errors, jacobian = problem(weights)
    loss = errors @ errors + decay * weights @ weights
    for _ in range(steps):
        gradient = jacobian.T @ errors + decay * weights
        ridge = damping + decay
        if len(errors) < len(weights):  # the same step through the smaller system
            inner = np.linalg.solve(jacobian @ jacobian.T + ridge * np.eye(len(errors)), jacobian @ gradient)
            trial = weights - (gradient - jacobian.T @ inner) / ridge
        else:
            trial = weights - np.linalg.solve(jacobian.T @ jacobian + ridge * np.eye(len(weights)), gradient)
        trial_errors, trial_jacobian = problem(trial)
        gain = loss - (trial_errors @ trial_errors + decay * trial @ trial)
        if gain > 0:
            weights = trial
            errors = trial_errors
            jacobian = trial_jacobian
            loss -= gain
        damping = max(damping / 5, 1e-10) if gain > 0 else damping * 5
        if 0 < gain < tolerance * loss or damping > 1e10:
            break
    return weights


class LmNetwork(FeatureEstimator):
    """A network of one sigmoid layer, fitted by Levenberg-Marquardt: features `[batch, features]` → logits.

    Its sigmoid outputs, one for two classes, are fitted to the squared error with classes weighing the same.

    Args:
        n_classes: The number of classes; the pipeline gives it.
        hidden: The neurons of the hidden layer.
        decay: The penalty on the squared weights. It keeps them from fitting a few examples exactly.
        steps: The most steps of the fit.
    """

    fitted = (*FeatureEstimator.fitted, "inner", "outer")
    inner: Tensor
    outer: Tensor

    def __init__(self, n_classes: int, hidden: int = 6, decay: float = 0.01, steps: int = 50) -> None:
        super().__init__(n_classes)
        require_count("model.hidden", hidden)
        self.hidden = hidden
        self.decay = decay
        self.steps = steps
        self.n_outputs = 1 if n_classes == 2 else n_classes

    def _layers(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inner, outer = np.split(weights, [len(weights) - (self.hidden + 1) * self.n_outputs])
        return inner.reshape(-1, self.hidden), outer.reshape(-1, self.n_outputs)

    def problem(self, z: np.ndarray, y: np.ndarray) -> Problem:
        """The least-squares problem of fitting z-scores `[examples, features]` to class numbers."""
        inputs = np.c_[z, np.ones(len(z))]
        targets = np.eye(self.n_classes)[y, -self.n_outputs :]
        balance = np.sqrt(len(y) / self.n_classes / np.bincount(y))[y, None]
        identity = np.eye(self.n_outputs)

        def errors_and_jacobian(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            inner, outer = self._layers(weights)
            hidden = np.c_[expit(inputs @ inner), inputs[:, -1]]
            outputs = expit(hidden @ outer)
            slope = balance * outputs * (1 - outputs)
            back = slope[:, :, None] * outer[:-1].T * (hidden * (1 - hidden))[:, None, :-1]
            by_inner = inputs[:, None, :, None] * back[:, :, None]
            by_outer = hidden[:, None, :, None] * (slope[:, :, None] * identity)[:, :, None]
            jacobian = np.concatenate([part.reshape(outputs.size, -1) for part in (by_inner, by_outer)], 1)
            return (balance * (outputs - targets)).ravel(), jacobian

        return errors_and_jacobian

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        n_inputs = z.shape[1] + 1  # with the bias
        n_weights = n_inputs * self.hidden + (self.hidden + 1) * self.n_outputs
        start = rng.normal(0, n_inputs**-0.5, n_weights)
        weights = levenberg_marquardt(self.problem(z, y), start, decay=self.decay, steps=self.steps, tolerance=1e-4)
        inner, outer = self._layers(weights)
        self.keep(inner=inner, outer=outer)

    def logits(self, z: Tensor) -> Tensor:
        hidden = torch.sigmoid(z @ self.inner[:-1] + self.inner[-1])
        outputs = hidden @ self.outer[:-1] + self.outer[-1]
        return torch.cat([torch.zeros_like(outputs), outputs], 1) if self.n_outputs == 1 else outputs
