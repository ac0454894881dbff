"""Classical estimators. They are torch modules whose fitted values are buffers, so they are saved, loaded and
exported as networks are, with no pickle."""

import copy
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ecgdl.errors import require
from ecgdl.models.base import Model


class Estimator(Model):
    """A model that is fitted in one call, to the transformed examples of the training part.

    Attributes:
        fitted: The names of the buffers that `fit` sets with `keep`; their shapes depend on the data.
        any_labels: `y` may also have a column for each of several labels or numeric targets.
    """

    fitted: ClassVar[tuple[str, ...]] = ()
    any_labels: ClassVar[bool] = False

    def __init__(self, n_classes: int) -> None:
        super().__init__()
        self.n_classes = n_classes
        for name in self.fitted:
            self.register_buffer(name, torch.empty(0))
        self.register_load_state_dict_pre_hook(Estimator._take_shapes)

    def fit(self, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def keep(self, **values: Any) -> None:
        for name, value in values.items():
            setattr(self, name, torch.as_tensor(np.array(value)))

    def leave_one_out(self, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Tensor:
        """Each example's logits from a fit to all others. The estimator is left fitted to all."""
        other, logits = copy.deepcopy(self), []
        for i in range(len(y)):
            other.fit(np.delete(x, i, 0), np.delete(y, i), rng)
            logits.append(other(torch.from_numpy(x[i : i + 1])))
        self.fit(x, y, rng)
        return torch.cat(logits)

    def importance(self) -> np.ndarray | None:
        """A value per feature, where the estimator can tell: 1 if it was selected, or the size of its weight."""
        return None

    def _take_shapes(self, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
        for name in self.fitted:
            if prefix + name in state:
                setattr(self, name, torch.empty_like(state[prefix + name]))

    def _require_classes(self, y: np.ndarray, least: int) -> None:
        fewest = int(np.bincount(y, minlength=self.n_classes).min())
        name = type(self).__name__
        require(
            fewest >= least, f"{name} needs {least} training example(s) of each class, and one has {fewest}: add data"
        )


class FeatureEstimator(Estimator):
    """An estimator on z-scores from the training part. A feature that could not be measured (NaN) counts as the mean.

    A subclass defines `fit_scaled(z, y, rng)`, which stores its values with `keep`, and `logits(z)`.
    """

    takes = "features"
    fitted: ClassVar[tuple[str, ...]] = ("centre", "spread")
    fewest_per_class: ClassVar[int] = 1
    centre: Tensor
    spread: Tensor

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def logits(self, z: Tensor) -> Tensor:
        raise NotImplementedError

    def scaled(self, x: Tensor) -> Tensor:
        z = (x.double() - self.centre) / self.spread
        return torch.where(z.isfinite(), z, 0)

    def fit(self, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        if y.ndim == 1:
            self._require_classes(y, self.fewest_per_class)
        known = np.isfinite(x)
        centre = np.where(known, x, 0).sum(0, dtype=float) / known.sum(0).clip(1)
        spread = np.sqrt((np.where(known, x - centre, 0) ** 2).sum(0) / known.sum(0).clip(1))
        # What varies only by rounding carries nothing, and must not be blown up to the size of the rest.
        self.keep(centre=centre, spread=np.where(spread > 1e-6 * np.abs(centre), spread, np.inf))
        self.fit_scaled(self.scaled(torch.from_numpy(x)).numpy(), y, rng)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        return self.logits(self.scaled(x)).float()
