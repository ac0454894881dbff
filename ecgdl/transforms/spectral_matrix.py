"""Smoothed cross-spectra of the leads."""

import torch
from torch import Tensor

from ecgdl.errors import require
from ecgdl.transforms.base import Transform, fill_missing
from ecgdl.transforms.features.factors import common_factors, factor_names


class SpectralMatrix(Transform):
    """Cross-spectra of the leads: `[batch, leads, samples]` in mV → `[batch, bands, leads, leads, 2]` in mV².

    They are the periodogram's mean over adjacent bands. The last axis holds the real and the imaginary part.

    Args:
        n_samples: The length of a window; the pipeline gives it.
        leads: The names of the leads; the pipeline gives them.
        bandwidth: The width of a band in cycles a sample. It is widened to more frequencies than there are leads, or
            the matrices would be singular.
        factors: First reduces the leads to this many common factors.
    """

    gives = "spectra"
    exportable = False

    def __init__(self, n_samples: int, leads: list[str], bandwidth: float = 0.01, factors: int | None = None) -> None:
        super().__init__()
        self.factors = factors
        n_series = len(factor_names(leads, factors))
        self.width = max(round(bandwidth * n_samples), n_series + 1)
        require(self.width < n_samples // 2, "the window is too short for this bandwidth")

    def forward(self, signal: Tensor) -> Tensor:
        signal = common_factors(fill_missing(signal), self.factors).double()
        spectra = torch.fft.rfft(signal, norm="ortho")[..., 1:]
        bands = spectra.unfold(-1, self.width, self.width).transpose(1, 2)
        return torch.view_as_real(bands @ bands.mH / self.width)
