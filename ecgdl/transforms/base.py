"""What the pipeline asks of a transform."""

from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

Batch = dict[str, Tensor]

FLAT_MV = 1e-6


class Transform(nn.Module):
    """Turns windows `[batch, leads, samples]` in mV into a model's input, on the model's device.

    The pipeline passes `n_samples`, `fs` and `leads` (names) to a constructor that has such arguments. NaN in a window
    pads a short recording. Keep constants in buffers, so that they follow the device. Parameters are trained with the
    network, and saved with it.

    Attributes:
        gives: 'signal', 'image', 'features', 'spectra' or 'beats'.
        needs_moments: `forward` also takes `[batch, leads, 2]`: the mean and deviation of each window's recording.
        exportable: ONNX can express it.
    """

    gives: ClassVar[str]
    needs_moments = False
    exportable = True

    @classmethod
    def wants_moments(cls, settings: dict[str, Any]) -> bool:
        """Whether one with these settings will need moments. It is asked before the data is prepared."""
        return cls.needs_moments

    def channels(self, n_leads: int) -> int:
        """The size of the output's second axis."""
        return n_leads

    def frequencies(self) -> Tensor | None:
        """Where rows or channels are frequencies: those of the top and the bottom edge, in cycles a sample."""
        return None

    def of_batch(self, batch: Batch) -> Tensor:
        """Applies it to a batch's `signal`, and to whatever else of the batch it needs."""
        return self(batch["signal"], batch["moments"]) if self.needs_moments else self(batch["signal"])


class Features(Transform):
    """A transform from windows `[batch, leads, samples]` in mV to features `[batch, len(names)]`.

    A feature that cannot be measured is NaN. A subclass sets `names` and defines `forward`.

    Attributes:
        names: The name of each feature, for the report.
    """

    gives = "features"
    names: list[str]

    def channels(self, n_leads: int) -> int:
        return len(self.names)


def band_edges(centres: Tensor) -> Tensor:
    """The outer edges of falling bands that are spaced evenly in octaves."""
    half_band = (centres[0] / centres[-1]) ** (0.5 / max(len(centres) - 1, 1))
    return torch.stack([centres[0] * half_band, centres[-1] / half_band])


def fill_missing(signal: Tensor) -> Tensor:
    """Puts the mean of the known samples in place of the others."""
    known = signal.isfinite()
    mean = torch.where(known, signal, 0).sum(-1, keepdim=True) / known.sum(-1, keepdim=True).clamp_min(1)
    return torch.where(known, signal, mean)


def known_length(signal: Tensor) -> Tensor:
    """The count of samples before the NaN that pad a short recording to a window, `[batch, 1, 1]`."""
    counts = torch.arange(1, signal.shape[-1] + 1, device=signal.device)
    return (signal[:, :1].isfinite() * counts).amax(-1, keepdim=True).clamp_min(1)


def empty_output(shape: tuple[int, ...], like: Tensor) -> Tensor:
    """Allocates a tensor with the device and type of `like`.

    NumPy asks the system for huge pages and torch does not: paging in would take longer than the transform.
    """
    if like.is_cpu and like.dtype == torch.float32:
        return torch.from_numpy(np.empty(shape, np.float32))
    return like.new_empty(shape)
