"""Scalograms for long and multi-lead recordings."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgdl.errors import require, require_choice, require_count, require_positive
from ecgdl.transforms.base import Transform, band_edges
from ecgdl.transforms.pdf import extreme_value_pdf
from ecgdl.transforms.waveform import Waveform

_REACH = 3.5  # of a wavelet, in deviations of its envelope


def morlet_kernels(frequencies: np.ndarray, omega: float) -> np.ndarray:
    """Complex wavelets `[frequencies, taps]`, for frequencies in cycles a sample. A unit cosine gets magnitude 1."""
    spreads = omega / (2 * np.pi * frequencies[:, None])
    reach = math.ceil(_REACH * spreads.max())
    t = np.arange(-reach, reach + 1)
    envelopes = np.exp(-((t / spreads) ** 2) / 2)
    envelopes /= envelopes.sum(1, keepdims=True)
    waves = np.exp(2j * np.pi * frequencies[:, None] * t)
    offsets = (waves * envelopes).sum(1, keepdims=True)  # a short wavelet would let the baseline through
    return (2 * envelopes * (waves - offsets)).round(9)  # denormal numbers are very slow to multiply


class ScalogramStrip(Transform):
    """A scalogram as a signal: `[batch, leads, samples]` in mV → `[batch, leads × bands, samples / step]`.

    A square image of a minute has a pixel or two for each beat. Here time keeps its resolution and every band is a
    channel, so a network for signals takes it, at any length. The values are the square roots of the magnitudes of a
    Morlet transform, over the window's mean magnitude.

    Args:
        fs: The sampling rate in Hz; the pipeline gives it.
        high_hz: The centre of the first band, which is the highest.
        low_hz: The centre of the last band.
        bands: The number of bands. They are spaced evenly in octaves.
        omega: The wavelet's radians in a deviation of its envelope. MATLAB's 6 blurs a P wave into its QRS.
        step: Samples from one column to the next.
        pdf: `window` first maps the signal through the extreme-value density, as PDF-CWT does.
    """

    gives = "signal"
    kernels: Tensor

    def __init__(
        self,
        fs: float,
        high_hz: float = 32.0,
        low_hz: float = 2.0,
        bands: int = 16,
        omega: float = 2.5,
        step: int = 2,
        pdf: str | None = None,
    ) -> None:
        super().__init__()
        require_choice("transform.pdf", pdf, (None, "window"))
        require_positive("transform.high_hz", high_hz)
        require_positive("transform.low_hz", low_hz)
        require_positive("transform.omega", omega)
        require_count("transform.bands", bands)
        require_count("transform.step", step)
        in_range = low_hz <= high_hz < fs / 2
        require(in_range, f"transform.high_hz must be from low_hz to below {fs / 2:g}, half of data.fs")
        self.bands = bands
        self.step = step
        self.pdf = pdf
        centres = np.geomspace(high_hz, low_hz, bands) / fs
        self.centres = torch.from_numpy(centres)
        self.waveform = Waveform(fs)
        kernels = morlet_kernels(centres, omega)
        parts = np.concatenate([kernels.real, kernels.imag])[:, None]
        self.register_buffer("kernels", torch.from_numpy(parts).float(), persistent=False)

    def channels(self, n_leads: int) -> int:
        return n_leads * self.bands

    def frequencies(self) -> Tensor:
        return band_edges(self.centres)

    def magnitudes(self, signal: Tensor) -> Tensor:
        """The wavelet magnitudes `[batch, leads, bands, columns]`, in the signal's unit."""
        reach = self.kernels.shape[-1] // 2
        rows = functional.pad(signal, (reach, reach), "replicate").flatten(0, 1)[:, None]
        real, imaginary = functional.conv1d(rows, self.kernels, stride=self.step).square().chunk(2, 1)
        return (real + imaginary + 1e-12).sqrt().unflatten(0, (-1, signal.shape[1]))

    def forward(self, signal: Tensor) -> Tensor:
        signal = self.waveform(signal)
        if self.pdf:
            signal = extreme_value_pdf(signal)
        magnitudes = self.magnitudes(signal).flatten(1, 2)
        return (magnitudes / magnitudes.mean((1, 2), keepdim=True).clamp_min(1e-3)).sqrt()
