"""Smoothed cross-spectra of the leads."""

import torch
from torch import Tensor

from ecgdl.errors import require
from ecgdl.transforms.base import Transform, fill_missing
from ecgdl.transforms.features.factors import common_factors, factor_names


class SpectralMatrix(Transform):
    """`[B, leads, N]` → `[B, bands, leads, leads, 2]`, real and imaginary parts: the periodogram's mean over adjacent
    bands of `bandwidth` cycles a sample. A band has more frequencies than there are leads, or it would be singular."""

    gives = "spectra"
    exportable = False

    def __init__(self, n_samples: int, leads: list[str], bandwidth: float = 0.01, factors: int | None = None) -> None:
        super().__init__()
        self.factors, self.width = factors, max(round(bandwidth * n_samples), len(factor_names(leads, factors)) + 1)
        require(self.width < n_samples // 2, "the window is too short for this bandwidth")

    def forward(self, signal: Tensor) -> Tensor:
        signal = common_factors(fill_missing(signal), self.factors).double()
        bands = torch.fft.rfft(signal, norm="ortho")[..., 1:].unfold(-1, self.width, self.width).transpose(1, 2)
        return torch.view_as_real(bands @ bands.mH / self.width)
