"""The maximal overlap DWT, and the features of Maharaj and Alonso, "Discriminant Analysis of Multivariate Time Series
Using Wavelets". Their DB2, DB4, DB6, DB8, SYM8 and CF6 are PyWavelets' haar, db2, db3, db4, sym4 and coif1."""

from collections.abc import Iterator
from itertools import combinations

import pywt
import torch
from torch import Tensor, nn

from ecgdl.errors import require, require_choice
from ecgdl.transforms.base import FLAT_MV, Features, fill_missing
from ecgdl.transforms.features.factors import common_factors, factor_names


class MODWT(nn.Module):
    """The maximal overlap DWT: `[..., n_samples]` → `[..., levels + 1, n_samples]`, in the signal's unit.

    It gives the details from fine to coarse, and then the smooth.

    Args:
        n_samples: The length of a window; any works.
        wavelet: PyWavelets' name of an orthogonal wavelet.
        levels: Their number; None for every level that has a coefficient clear of the circular boundary.
    """

    filters: Tensor

    def __init__(self, n_samples: int, wavelet: str = "db2", levels: int | None = None) -> None:
        super().__init__()
        known = wavelet in pywt.wavelist(kind="discrete") and pywt.Wavelet(wavelet).orthogonal
        choices = "haar, db2, db3, db4, sym4, coif1"
        require(known, f"unknown wavelet {wavelet!r}: choose an orthogonal one, such as {choices}")
        bank = pywt.Wavelet(wavelet)
        self.taps = bank.dec_len
        most = ((n_samples - 1) // (self.taps - 1) + 1).bit_length() - 1
        self.levels = most if levels is None else levels
        require(1 <= self.levels <= most, f"{n_samples} samples allow {most} levels of {wavelet}, not {self.levels}")
        self.register_buffer("filters", torch.tensor([bank.dec_hi, bank.dec_lo]) / 2**0.5, persistent=False)

    def boundary(self, level: int) -> int:
        """How many of a level's first coefficients wrap around."""
        return (2**level - 1) * (self.taps - 1)

    def pyramid(self, signal: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
        """Each level's detail and smooth."""
        smooth = signal
        for level in range(self.levels):
            delayed = torch.stack([smooth.roll(tap << level, -1) for tap in range(self.taps)], -2)
            detail, smooth = (self.filters.to(signal.dtype) @ delayed).unbind(-2)
            yield detail, smooth

    def forward(self, signal: Tensor) -> Tensor:
        details, smooths = zip(*self.pyramid(signal), strict=True)
        return torch.stack([*details, smooths[-1]], -2)


class WaveletMoments(Features):
    """Unbiased wavelet variances and correlations: `[batch, leads, samples]` in mV → `[batch, features]`.

    A flat lead has a variance and correlations of 0.

    Args:
        n_samples: The length of a window; the pipeline gives it.
        leads: The names of the leads; the pipeline gives them.
        wavelet: PyWavelets' name of an orthogonal wavelet.
        features: At each level, 'var' for each lead's variance in mV², 'cor' for each pair's correlation, or 'varcor'.
        band_hz: Keeps only the levels whose centre lies in this range.
        last_level: The coarsest level; None for all that the window allows.
        stabilise: Gives logarithms of variances and Fisher's z of correlations, which are closer to normal.
        factors: First reduces the leads to this many common factors.
        fs: The sampling rate in Hz; the pipeline gives it.
    """

    def __init__(
        self,
        n_samples: int,
        leads: list[str],
        wavelet: str = "db2",
        features: str = "varcor",
        band_hz: tuple[float, float] | None = None,
        last_level: int | None = None,
        stabilise: bool = False,
        factors: int | None = None,
        fs: float = 1.0,
    ) -> None:
        super().__init__()
        require_choice("features", features, ("var", "cor", "varcor"))
        leads = factor_names(leads, factors)
        require(features != "cor" or len(leads) > 1, "correlations need two leads or more: set data.leads=all")
        self.modwt = MODWT(n_samples, wavelet, last_level)
        low, high = band_hz or (0, fs)
        self.levels = [j for j in range(1, self.modwt.levels + 1) if low <= fs / 2 ** (j + 0.5) <= high]
        require(self.levels, f"no level lies between {low} and {high} Hz at {fs:g} Hz: set transform.band_hz=null")
        self.stabilise = stabilise
        self.factors = factors
        self.exportable = factors is None
        self.singles = list(range(len(leads))) if "var" in features else []
        self.pairs = list(combinations(range(len(leads)), 2)) if "cor" in features else []
        per_level = [f"var {leads[i]}" for i in self.singles] + [f"cor {leads[i]}×{leads[j]}" for i, j in self.pairs]
        self.names = [f"{name}, level {level}" for level in self.levels for name in per_level]

    def forward(self, signal: Tensor) -> Tensor:
        signal = fill_missing(signal)
        signal = common_factors(signal - signal[..., :1], self.factors)
        parts = []
        for level, (detail, _) in enumerate(self.modwt.pyramid(signal), 1):
            if level not in self.levels:
                continue
            clear = detail[..., self.modwt.boundary(level) :]
            covariance = clear @ clear.mT / clear.shape[-1]
            variance = covariance.diagonal(0, -2, -1)
            if self.singles:
                parts.append((variance + FLAT_MV**2).log() if self.stabilise else variance)
            if self.pairs:
                spread = variance.sqrt().clamp_min(FLAT_MV**2)
                first = [i for i, _ in self.pairs]
                second = [j for _, j in self.pairs]
                r = covariance[:, first, second] / spread[:, first] / spread[:, second]
                parts.append(r.clamp(-0.999, 0.999).atanh() if self.stabilise else r)
        return torch.cat(parts, 1)
