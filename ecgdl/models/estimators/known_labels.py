"""Fits scikit-learn's estimators to labels of which some are unknown."""

from typing import Any

import numpy as np

from ecgdl.models.estimators.scikit_learn import ScikitLearn

UNKNOWN = -1


class OnKnownLabels(ScikitLearn):
    """Fits each class's copy of an estimator to the examples whose label for that class is not `UNKNOWN`."""

    def _fitted_copy(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Any:
        from sklearn.dummy import DummyClassifier

        is_known = y != UNKNOWN
        if self.numeric or is_known.all():
            return super()._fitted_copy(z, y, rng)
        if len(np.unique(y[is_known])) < 2:  # nothing tells the class from its absence
            return DummyClassifier().fit(z, (y == 1).astype(int))
        return super()._fitted_copy(z[is_known], y[is_known], rng)
