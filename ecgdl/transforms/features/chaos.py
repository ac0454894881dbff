"""The two features of Owis et al."""

import math
from functools import partial

import torch
from torch import Tensor

from ecgdl.transforms.base import Features
from ecgdl.transforms.features.correlation_dimension import Dimension, correlation_dimension
from ecgdl.transforms.features.embedding import embed
from ecgdl.transforms.features.lyapunov import largest_lyapunov


class Chaos(Features):
    """The correlation dimension D2 and the largest Lyapunov exponent λ: `[batch, leads, samples]` → `[batch, 2]`.

    Both are of the first lead, in mV, and λ is in bits a second. Lags are times, so that records of different rates
    compare; the defaults are the paper's at 360 Hz. A feature may be NaN, and for D2 `dimension_of` says why.

    Args:
        n_samples: The length of a window; the pipeline gives it.
        fs: The sampling rate in Hz; the pipeline gives it.
        dimension: The embedding's dimension, for D2.
        lag_s: The embedding's lag, for D2.
        theiler_s: Pairs of points that are this close in time do not count for D2.
        threshold: In the scaling region, the slope changes by less than this from one radius to the next.
        wolf_dimension: The embedding's dimension, for λ.
        wolf_lag_s: The embedding's lag, for λ.
        evolve_s: How long a neighbour is followed at a time.
        min_separation_mv: A point that is nearer than this is no neighbour.
        max_separation: A neighbour is replaced beyond this share of the signal's range.
        max_angle_deg: How far the direction to its replacement should differ at most.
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
        self.fs = fs
        self.names = ["D2", "λ"]
        self.dimension = dimension
        self.lag = round(lag_s * fs)
        self.theiler = round(theiler_s * fs)
        self.threshold = threshold
        wolf_lag = round(wolf_lag_s * fs)
        evolve = round(evolve_s * fs)
        self.lyapunov = partial(
            largest_lyapunov,
            dimension=wolf_dimension,
            lag=wolf_lag,
            evolve=evolve,
            min_separation=min_separation_mv,
            max_separation=max_separation,
            max_angle_deg=max_angle_deg,
            theiler=round(0.028 * fs),
        )
        # These refuse a window that is too short.
        embed(torch.empty(n_samples), dimension, self.lag)
        embed(torch.empty(max(n_samples - evolve, 0)), wolf_dimension, wolf_lag)

    def dimension_of(self, lead: Tensor) -> Dimension:
        """The correlation dimension of one lead `[samples]`, with its curve or the reason why it has none."""
        return correlation_dimension(
            lead, dimension=self.dimension, lag=self.lag, theiler=self.theiler, threshold=self.threshold
        )

    def forward(self, signal: Tensor) -> Tensor:
        d2 = torch.tensor([self.dimension_of(lead).value for lead in signal[:, 0]]).to(signal)
        exponents = torch.cat([self.lyapunov(part) for part in signal[:, 0].split(64)])
        return torch.stack([d2, exponents * self.fs / math.log(2)], 1)
