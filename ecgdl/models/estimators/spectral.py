"""The spectral-matrix classifiers of Kakizawa, Shumway and Taniguchi, "Discrimination and Clustering for Multivariate
Time Series", which Maharaj and Alonso use as baselines."""

import numpy as np
import torch
from torch import Tensor

from ecgdl.errors import require, require_choice
from ecgdl.models.estimators.base import Estimator


def _regular(spectra: Tensor) -> Tensor:
    """The spectra as complex matrices with a small ridge: four of the twelve leads are sums of others."""
    matrices = torch.view_as_complex(spectra.double().contiguous())
    ridge = 1e-6 * matrices.diagonal(0, -2, -1).real.mean(-1)[..., None, None] + 1e-30
    return matrices + ridge * torch.eye(matrices.shape[-1], device=matrices.device)


class SpectralDistance(Estimator):
    """Chooses the class whose mean spectral matrices are nearest: `[batch, bands, leads, leads, 2]` → logits.

    The logits are minus half the distances, and are not calibrated.

    Args:
        n_classes: The number of classes; the pipeline gives it.
        measure: The distance: 'kullback_leibler' or 'chernoff'.
        alpha: The example's weight in Chernoff's distance, between 0 and 1.
    """

    takes = "spectra"
    fitted = ("means",)
    means: Tensor

    def __init__(self, n_classes: int, measure: str = "kullback_leibler", alpha: float = 0.3) -> None:
        super().__init__(n_classes)
        require_choice("model.measure", measure, ("kullback_leibler", "chernoff"))
        require(0 < alpha < 1, "model.alpha must lie between 0 and 1")
        self.measure = measure
        self.alpha = alpha

    def fit(self, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        self._require_classes(y, 1)
        self.keep(means=[x[y == c].mean(0) for c in range(self.n_classes)])

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        spectra = _regular(x)[:, None]
        means = _regular(self.means)
        log_det = torch.linalg.slogdet(spectra).logabsdet
        mean_log_det = torch.linalg.slogdet(means).logabsdet
        if self.measure == "kullback_leibler":
            trace = (spectra * torch.linalg.inv(means).mT).real.sum((-2, -1))
            distances = trace - log_det + mean_log_det - spectra.shape[-1]
        else:
            mixed_log_det = torch.linalg.slogdet(self.alpha * spectra + (1 - self.alpha) * means).logabsdet
            distances = mixed_log_det - mean_log_det - self.alpha * (log_det - mean_log_det)
        return -0.5 * distances.mean(-1).float()
