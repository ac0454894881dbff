"""Any estimator with scikit-learn's interface. It is stored with skops, which unpickles nothing."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from scipy.special import logit
from torch import Tensor

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.models.estimators.base import FeatureEstimator

_LEAST = 1e-6  # of a probability

UNKNOWN = -1  # a label that its class's copy is not fitted to


class ScikitLearn(FeatureEstimator):
    """Wraps an object with `fit`, and with `predict_proba`, `decision_function` or `predict`.

    The pipeline does so by itself when `model._target_` names such a class. It sees z-scores of the flattened input.
    For several labels or targets, a copy is fitted to each. A `random_state` of None follows the run's seed.

    Args:
        n_classes: The number of classes, labels or targets; the pipeline gives it.
        estimator: The object, not yet fitted. It is copied, and stays as it is.
        numeric: The targets are numbers, and `predict` gives them.
    """

    takes = ""  # anything
    any_labels = True
    fitted = (*FeatureEstimator.fitted, "stored")
    stored: Tensor

    def __init__(self, n_classes: int, estimator: Any = None, numeric: bool = False) -> None:
        super().__init__(n_classes)
        self.estimator = estimator
        self.numeric = numeric
        self.copies: list[Any] = []

    def fit(self, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        super().fit(x.reshape(len(x), -1), y, rng)

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        import skops.io

        self.single_label = y.ndim == 1
        if self.single_label:
            columns = y[None]
        elif self.numeric:
            columns = y.T
        else:
            columns = y.astype(int).T
        self.copies = [self._fitted_copy(z, column, rng) for column in columns]
        stored = skops.io.dumps([self.single_label, self.copies])
        self.stored = torch.frombuffer(bytearray(stored), dtype=torch.uint8)

    def _fitted_copy(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Any:
        is_known = y != UNKNOWN
        if not self.numeric and not is_known.all():
            if len(np.unique(y[is_known])) < 2:  # nothing tells the class from its absence
                from sklearn.dummy import DummyClassifier

                return DummyClassifier().fit(z, (y == 1).astype(int))
            z = z[is_known]
            y = y[is_known]

        estimator = copy.deepcopy(self.estimator)
        settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
        for name, value in settings.items():
            if name.endswith("random_state") and value is None:
                estimator.set_params(**{name: int(rng.integers(2**31))})
        try:
            estimator.fit(z, y)
        except ValueError as error:
            raise EcgdlError(f"{type(estimator).__name__} cannot be fitted: {first_line(error)}") from error
        return estimator

    def restore(self, is_trusted: Callable[[str], bool]) -> None:
        """Rebuilds the fitted objects of a loaded model. skops vouches for most of scikit-learn's types."""
        import skops.io

        data = self.stored.numpy().tobytes()
        unknown = skops.io.get_untrusted_types(data=data)
        refused = [name for name in unknown if not is_trusted(name)]
        flags = " ".join(f"--trust {name}" for name in refused)
        require(not refused, f"refusing to load {', '.join(refused)}. If the run is yours, add {flags}")
        self.single_label, self.copies = skops.io.loads(data, trusted=unknown)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        return super().forward(x.flatten(1))

    def logits(self, z: Tensor) -> Tensor:
        values = z.cpu().numpy()
        if self.numeric:
            outputs = np.column_stack([estimator.predict(values) for estimator in self.copies])
        elif self.single_label:
            outputs = _class_scores(self.copies[0], values, self.n_classes)
        else:
            outputs = np.column_stack([np.diff(_class_scores(estimator, values, 2)) for estimator in self.copies])
        return torch.from_numpy(outputs).to(z.device)


def _class_scores(estimator: Any, z: np.ndarray, n_classes: int) -> np.ndarray:
    """An estimator's log-probabilities, or else its decision values, `[examples, classes]`."""
    if hasattr(estimator, "predict_proba"):
        probabilities = np.zeros((len(z), n_classes))
        probabilities[:, getattr(estimator, "classes_", slice(None))] = estimator.predict_proba(z)
        return np.log(probabilities.clip(_LEAST))
    if hasattr(estimator, "decision_function"):
        values = estimator.decision_function(z)
        return np.column_stack([-values, values]) / 2 if values.ndim == 1 else values
    predicted = np.asarray(estimator.predict(z))
    require(
        np.isin(predicted, np.arange(n_classes)).all(),
        f"{type(estimator).__name__} predicts numbers, not classes: add task=regression, or take a classifier",
    )
    return -logit(_LEAST) * (predicted[:, None] == np.arange(n_classes))
