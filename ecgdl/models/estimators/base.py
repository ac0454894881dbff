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

    A subclass defines `fit(x, y, rng)`, which stores its values with `keep`, and `forward(x, side)`.

    Args:
        n_classes: The number of classes; the pipeline gives it.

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
        """Fits it to inputs `[examples, ...]` and class numbers `[examples]`, drawing only from `rng`."""
        raise NotImplementedError

    def keep(self, **values: Any) -> None:
        """Stores arrays in the buffers that `fitted` names."""
        for name, value in values.items():
            setattr(self, name, torch.as_tensor(np.array(value)))

    def leave_one_out(self, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Tensor:
        """Each example's logits from a fit to all others. The estimator is left fitted to all."""
        other = copy.deepcopy(self)
        logits = []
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
        message = f"{name} needs {least} training example(s) of each class, and one has {fewest}: add data"
        require(fewest >= least, message)


class FeatureEstimator(Estimator):
    """An estimator on features `[batch, features]`, which it turns into z-scores by the training part.

    A feature that could not be measured (NaN) counts as the mean. A subclass defines `fit_scaled(z, y, rng)`, which
    stores its values with `keep`, and `logits(z)`.

    Args:
        n_classes: The number of classes; the pipeline gives it.

    Attributes:
        fewest_per_class: How many training examples each class needs.
    """

    takes = "features"
    fitted: ClassVar[tuple[str, ...]] = ("centre", "spread")
    fewest_per_class: ClassVar[int] = 1
    centre: Tensor
    spread: Tensor

    def fit_scaled(self, z: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        """Fits it to z-scores `[examples, features]` and class numbers `[examples]`."""
        raise NotImplementedError

    def logits(self, z: Tensor) -> Tensor:
        """The logits `[batch, n_classes]` of z-scores `[batch, features]`."""
        raise NotImplementedError

    def scaled(self, x: Tensor) -> Tensor:
        """The z-scores of features, with 0 for those that are missing or never varied."""
        z = (x.double() - self.centre) / self.spread
        return torch.where(z.isfinite(), z, 0)

    def fit(self, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        if y.ndim == 1:
            self._require_classes(y, self.fewest_per_class)
        known = np.isfinite(x)
        counts = known.sum(0).clip(1)
        centre = np.where(known, x, 0).sum(0, dtype=float) / counts
        deviations = np.where(known, x - centre, 0)
        spread = np.sqrt((deviations**2).sum(0) / counts)
        # What varies only by rounding carries nothing, and must not be blown up to the size of the rest.
        self.keep(centre=centre, spread=np.where(spread > 1e-6 * np.abs(centre), spread, np.inf))
        self.fit_scaled(self.scaled(torch.from_numpy(x)).numpy(), y, rng)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        return self.logits(self.scaled(x)).float()
