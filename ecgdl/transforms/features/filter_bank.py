"""After Turajlic and Softic, "A Study of Filter-Bank Processing of ECG Signal for Diagnostic Applications"."""

import numpy as np
import torch
from scipy.signal import firwin
from torch import Tensor
from torch.nn import functional

from ecgdl.errors import require, require_choice, require_count
from ecgdl.transforms.base import Features, fill_missing

TOP_HZ = 62.5
STATISTICS = ("mean", "variance", "skewness", "kurtosis")
_HIGH_PASS_HZ = 0.8
_HIGH_PASS_S = 4.0


class FilterBank(Features):
    """Statistics of each band's percentage of the energy: `[batch, leads, samples]` → `[batch, features]`.

    There is a feature for each lead, band and statistic. As in SciPy, the variance divides by n and the kurtosis of a
    normal distribution is 0. Frames that are flat or have missing samples do not count.

    Args:
        n_samples: The length of a window, of two frames or more; the pipeline gives it.
        fs: The sampling rate in Hz, above 125; the pipeline gives it.
        leads: The names of the leads; the pipeline gives them.
        bands: The number of equal bands from 0 to 62.5 Hz.
        use_bands: Those that give features, counted from 1; None for all.
        statistics: Some of 'mean', 'variance', 'skewness' and 'kurtosis'; None for all.
        taps: The length of each band's filter.
        frame_s: The length of the frames over which the statistics are taken.
    """

    high_pass: Tensor
    bank: Tensor

    def __init__(
        self,
        n_samples: int,
        fs: float,
        leads: list[str],
        bands: int = 6,
        use_bands: list[int] | None = None,
        statistics: list[str] | None = None,
        taps: int = 60,
        frame_s: float = 5.0,
    ) -> None:
        super().__init__()
        require_count("transform.bands", bands, 2)
        require(fs > 2 * TOP_HZ, f"the bands reach {TOP_HZ} Hz: set data.fs=128")
        self.frame = round(frame_s * fs)
        has_two_frames = n_samples >= 2 * self.frame
        require(has_two_frames, f"statistics need two frames: set data.window_s to {2 * frame_s:g} or more")
        self.used = [band - 1 for band in use_bands or range(1, bands + 1)]
        require(all(0 <= band < bands for band in self.used), f"transform.use_bands must be from 1 to {bands}")
        self.statistics = list(statistics or STATISTICS)
        for name in self.statistics:
            require_choice("statistic", name, STATISTICS)
        edges = np.linspace(0, TOP_HZ, bands + 1)
        # The top filter is a band-pass too: a linear-phase filter of even length has a zero at Nyquist.
        bank = [firwin(taps, edges[1], fs=fs)]
        bank += [firwin(taps, edges[k : k + 2], pass_zero=False, fs=fs) for k in range(1, bands)]
        high_pass = firwin(round(_HIGH_PASS_S * fs) | 1, _HIGH_PASS_HZ, pass_zero=False, fs=fs)
        self.register_buffer("bank", torch.tensor(np.array(bank)[:, None], dtype=torch.float32), persistent=False)
        self.register_buffer("high_pass", torch.tensor(high_pass[None, None], dtype=torch.float32), persistent=False)
        prefixes = [f"{lead} " for lead in leads] if len(leads) > 1 else [""]
        self.names = [
            f"{lead}S{band + 1} {name}" for lead in prefixes for band in self.used for name in self.statistics
        ]

    def _frames(self, rows: Tensor) -> Tensor:
        """Cuts `[..., samples]` into whole frames, `[..., frames, samples]`."""
        n_frames = rows.shape[-1] // self.frame
        return rows[..., : n_frames * self.frame].unflatten(-1, (n_frames, self.frame))

    def percentages(self, signal: Tensor) -> Tensor:
        """Each band's share of the energy: `[..., samples]` → `[..., bands, frames]`; NaN if a frame does not count."""
        rows = signal.reshape(-1, 1, signal.shape[-1]).float()
        filtered = fill_missing(rows - fill_missing(rows)[..., :1])
        filtered = filtered - filtered.mean(-1, keepdim=True)
        for kernels in self.high_pass, self.bank:
            reach = kernels.shape[-1] - 1
            padded = functional.pad(filtered, (reach // 2, reach - reach // 2), "replicate")
            filtered = functional.conv1d(padded, kernels)
        energy = self._frames(filtered).square().sum(-1)
        raw = self._frames(rows)
        counts = raw.isfinite().all(-1) & (raw.amax(-1) > raw.amin(-1))
        shares = torch.where(counts, 100 * energy / energy.sum(1, keepdim=True), torch.nan)
        return shares.reshape(*signal.shape[:-1], *shares.shape[1:])

    def forward(self, signal: Tensor) -> Tensor:
        shares = self.percentages(signal)[..., self.used, :].double()
        known = shares.isfinite()

        def mean(values: Tensor) -> Tensor:
            return torch.where(known, values, 0).sum(-1) / known.sum(-1)

        centred = shares - mean(shares)[..., None]
        variance = mean(centred**2)
        values = {
            "mean": mean(shares),
            "variance": variance,
            "skewness": mean(centred**3) / variance**1.5,
            "kurtosis": mean(centred**4) / variance**2 - 3,
        }
        return torch.stack([values[name] for name in self.statistics], -1).flatten(1).float()
