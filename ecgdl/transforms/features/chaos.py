"""The two features of Owis et al."""

import math

import torch
from torch import Tensor

from ecgdl.transforms.base import Features
from ecgdl.transforms.features.correlation_dimension import Dimension, correlation_dimension
from ecgdl.transforms.features.embedding import embed
from ecgdl.transforms.features.lyapunov import largest_lyapunov


class Chaos(Features):
    """The first lead's correlation dimension D2, and its largest Lyapunov exponent in bits a second.

    Lags are times, so that records of different rates compare; the defaults are the paper's at 360 Hz.
    A feature is NaN where it cannot be had, and `dimension_of` says why.
    """

    exportable = False

    def __init__(
        self,
        n_samples: int,
        fs: float,
        dimension: int = 8,
        lag_s: float = 0.083,
        theiler_s: float = 0.0,
        threshold: float = 0.1,
        wolf_dimension: int = 4,
        wolf_lag_s: float = 0.167,
        evolve_s: float = 0.069,
        min_separation_mv: float = 0.01,
        max_separation: float = 0.15,
        max_angle_deg: float = 30.0,
    ) -> None:
        super().__init__()
        self.fs, self.names = fs, ["D2", "λ"]
        self.dimension, self.lag, self.theiler, self.threshold = (
            dimension,
            round(lag_s * fs),
            round(theiler_s * fs),
            threshold,
        )
        lags = wolf_dimension, round(wolf_lag_s * fs), round(evolve_s * fs)
        self.wolf = *lags, min_separation_mv, max_separation, max_angle_deg, round(0.028 * fs)
        embed(torch.empty(n_samples), dimension, self.lag)  # these refuse a window that is too short
        embed(torch.empty(max(n_samples - lags[2], 0)), *lags[:2])

    def dimension_of(self, lead: Tensor) -> Dimension:
        return correlation_dimension(lead, self.dimension, self.lag, self.theiler, self.threshold)

    def forward(self, signal: Tensor) -> Tensor:
        d2 = torch.tensor([self.dimension_of(lead).value for lead in signal[:, 0]]).to(signal)
        exponents = torch.cat([largest_lyapunov(part, *self.wolf) for part in signal[:, 0].split(64)])
        return torch.stack([d2, exponents * self.fs / math.log(2)], 1)
