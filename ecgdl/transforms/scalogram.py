"""Scalogram images from raw windows."""

from typing import Any

import torch
from torch import Tensor

from ecgdl.errors import require, require_choice, require_count
from ecgdl.transforms.base import Transform, band_edges, empty_output
from ecgdl.transforms.cwt import CWT
from ecgdl.transforms.pdf import extreme_value_pdf
from ecgdl.transforms.resize import Resize

STYLES = ("matlab", "unsaturated", "gray")
_RAMP = 0.004  # of a step
_CPU_CHUNK = 1 << 21  # coefficients at a time
_GPU_CHUNK = 1 << 26


def _steady_round(values: Tensor) -> Tensor:
    """Rounds, with a steep ramp in place of each step. It overwrites `values`.

    A step would turn a difference in the last bit, as between two processors or against ONNX, into a whole colour, and
    that can move a probability by 0.001.
    """
    whole = values.floor()
    ramp = values.sub_(whole).sub_(0.5).div_(_RAMP).add_(0.5).clamp_(0, 1)
    return whole.add_(ramp)


class Scalogram(Transform):
    """Draws scalograms: `[batch, leads, n_samples]` in mV → images `[batch, channels, size, size]` in 0..1.

    The highest frequency is on top. Every lead has three channels, or one if gray. One lead may come without its axis.

    Args:
        n_samples: The length of a window; the pipeline gives it.
        wavelet: 'amor' for the analytic Morlet, or 'morse'.
        voices: The scales in an octave.
        size: The height and width of an image, in pixels.
        style: 'matlab' is the usual MATLAB recipe, whose upper half of the magnitudes saturates in dark red.
            'unsaturated' spreads the same colours over all magnitudes. 'gray' is the square root of the scaled
            magnitude, which keeps P and T waves visible.
        pdf: First maps the signal through the extreme-value density, with μ and σ of the 'window' or the 'record'.
    """

    gives = "image"
    peaks: Tensor

    def __init__(
        self,
        n_samples: int,
        wavelet: str = "amor",
        voices: int = 12,
        size: int = 227,
        style: str = "matlab",
        pdf: str | None = None,
    ) -> None:
        super().__init__()
        require_choice("style", style, STYLES)
        require_choice("pdf", pdf, (None, "window", "record"))
        require_count("size", size)
        self.style = style
        self.pdf = pdf
        self.needs_moments = pdf == "record"
        self.cwt = CWT(n_samples, wavelet, voices)
        self.size = size
        self.resize = Resize(len(self.cwt.scales), n_samples, size)
        self.register_buffer("peaks", torch.tensor([3.0, 2.0, 1.0])[:, None, None], persistent=False)

    @classmethod
    def wants_moments(cls, settings: dict[str, Any]) -> bool:
        return settings.get("pdf") == "record"

    def frequencies(self) -> Tensor:
        return band_edges(self.cwt.frequencies)

    def channels(self, n_leads: int) -> int:
        return n_leads if self.style == "gray" else 3 * n_leads

    def forward(self, signal: Tensor, moments: Tensor | None = None) -> Tensor:
        """Draws a batch. `moments` is `[batch, (leads,) 2]`: each record's mean and deviation, for `pdf="record"`."""
        require(moments is not None or not self.needs_moments, "pdf='record' needs the records' moments")
        if self.pdf:
            signal = extreme_value_pdf(signal, moments if self.needs_moments else None)
        rows = signal.reshape(-1, signal.shape[-1])
        if torch.compiler.is_exporting():
            images = self._draw(rows)
        else:
            images = empty_output((len(rows), self.channels(1), self.size, self.size), self.peaks)
            step = max(1, (_CPU_CHUNK if rows.is_cpu else _GPU_CHUNK) // (len(self.cwt.scales) * self.cwt.n_samples))
            for first in range(0, len(rows), step):
                images[first : first + step] = self._draw(rows[first : first + step])
        n_leads = signal.shape[1] if signal.ndim == 3 else 1
        return images.reshape(-1, self.channels(n_leads), self.size, self.size)

    def _draw(self, rows: Tensor) -> Tensor:
        magnitude = self.cwt(rows)[:, None]
        low = magnitude.amin((2, 3), keepdim=True)
        high = magnitude.amax((2, 3), keepdim=True)
        level = (magnitude - low) / (high - low).clamp_min(1e-12)
        if self.style == "gray":
            return self.resize(level.sqrt()).clamp_(0, 1)
        colours = 128 if self.style == "matlab" else 256
        index = _steady_round(level.mul_(255)).clamp_(max=colours - 1)
        # MATLAB's jet: red, green and blue are the same trapezoid in three places.
        distance = (index.add_(1).mul_(4 / colours) - self.peaks).abs_()
        image = distance.neg_().add_(1.5).clamp_(0, 1)
        return self.resize(image).clamp_(0, 1)
