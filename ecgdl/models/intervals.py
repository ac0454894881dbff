"""Networks that see the RR intervals about a window (`data.intervals`) beside its signal."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgdl.errors import require
from ecgdl.models.base import Network, fastest_layout
from ecgdl.models.xresnet1d import XResNet1d

_LAGS = (1, 2, 3)  # bigeminy repeats after two intervals, and trigeminy after three
_WIDTH = 64


def _relative(intervals_s: Tensor, jitter_s: float) -> tuple[Tensor, Tensor, Tensor]:
    """`[batch, count]` → the logarithms less their mean, 0 for a missing one; that mean; and which are there."""
    known = (intervals_s > 0).to(intervals_s.dtype)
    if jitter_s:  # recorders differ in how exactly they time a beat
        intervals_s = intervals_s + jitter_s * torch.rand_like(known[:, :1]) * torch.randn_like(known)
    logs = intervals_s.clamp_min(0.1).log() * known
    mean = logs.sum(1, keepdim=True) / known.sum(1, keepdim=True).clamp_min(1)
    return (logs - mean) * known, mean, known


def _varied(intervals_s: Tensor) -> Tensor:
    """Faster or slower, and some with their ends cut off, so that no sequence is learnt by heart."""
    tempo, is_cut, before, after = torch.rand(4, len(intervals_s), 1, device=intervals_s.device)
    place = torch.linspace(-1, 1, intervals_s.shape[1], device=intervals_s.device)
    is_kept = (is_cut > 0.3) | ((place > -0.12 - before**2) & (place < 0.12 + after**2))
    return intervals_s * (0.3 * (tempo - 0.5)).exp() * is_kept


class RhythmNet(Network):
    """The sum of two networks' logits: one on the intervals, and one on the signal, which is silent where that is zero.

    So it learns from beat times without a signal too, and can be applied to them.

    Args:
        widths: Of the network on the signal, as in `XResNet1d`.
        strides: The same.
        jitter_s: In training, the most noise that is added to the intervals.
    """

    takes = "signal"

    def __init__(
        self,
        in_channels: int,
        n_classes: int,
        n_side: int = 0,
        n_intervals: int = 0,
        widths: Sequence[int] = (16, 32, 32, 32, 64),
        strides: Sequence[int] = (2, 2, 2, 2, 2),
        jitter_s: float = 0.015,
    ) -> None:
        super().__init__()
        require(
            n_side == n_intervals >= 8,
            "this model takes RR intervals, and no other side features: set data.intervals=64",
        )
        self.jitter_s = jitter_s
        self.shape = XResNet1d(in_channels, n_classes, widths=widths, strides=strides)
        self.rhythm = XResNet1d(4 + len(_LAGS), n_classes, widths=(32, 32, 64, 64), strides=(1, 2, 2, 2), dropout=0.1)

    def forward(self, x: Tensor, side: Tensor) -> Tensor:
        logs, mean, known = _relative(_varied(side) if self.training else side, self.jitter_s * self.training)
        changes = [(logs - logs.roll(lag, 1)).abs() * known * known.roll(lag, 1) for lag in _LAGS]
        nearness = 1 - torch.linspace(-1, 1, side.shape[1], device=side.device).abs()
        tracks = [4 * logs, *(torch.log1p(40 * change) for change in changes), mean * known, nearness * known, known]
        logits = self.rhythm(torch.stack(tracks, 1))
        has_signal = x.abs().amax((1, 2)) > 0
        if not self.training:
            return logits + self.shape(x) * has_signal[:, None]
        rows = has_signal.nonzero()[:, 0]  # the others would only upset the batch normalisation
        return logits.index_add(0, rows, self.shape(x[rows]).to(logits.dtype)) if len(rows) > 1 else logits


class BeatNet(Network):
    """For a window about one beat. It keeps where in the window a thing is, and weighs shape and timing together.

    Its side features are the intervals, and then any others.

    Args:
        widths: Of the convolutions, as in `XResNet1d`.
        strides: The same.
        dropout: Of what they have found.
        jitter_s: In training, the most noise that is added to the intervals.
    """

    takes = "signal"
    fixed_length = True

    def __init__(
        self,
        in_channels: int,
        n_classes: int,
        window_samples: int,
        n_side: int = 0,
        n_intervals: int = 0,
        widths: Sequence[int] = (32, 32, 32, 64),
        strides: Sequence[int] = (2, 2, 2, 2),
        dropout: float = 0.3,
        jitter_s: float = 0.008,
    ) -> None:
        super().__init__()
        require(n_intervals, "this model takes RR intervals: set data.intervals=16")
        self.intervals, self.jitter_s = n_intervals, jitter_s
        self.features = XResNet1d(in_channels, n_classes, widths=widths, strides=strides).features
        places = math.ceil(window_samples / math.prod(strides))
        self.shape = nn.Sequential(nn.Dropout(dropout), nn.Linear(places * widths[-1], _WIDTH), nn.ReLU())
        layers = nn.Linear(n_side + 1, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH), nn.ReLU()
        self.timing = nn.Sequential(nn.BatchNorm1d(n_side + 1), *layers)
        self.joint = nn.Sequential(nn.Linear(2 * _WIDTH, _WIDTH), nn.ReLU())
        self.out = nn.Linear(_WIDTH, n_classes)

    def forward(self, x: Tensor, side: Tensor) -> Tensor:
        logs, mean, _ = _relative(side[:, : self.intervals], self.jitter_s * self.training)
        timing = self.timing(torch.cat([side[:, self.intervals :], logs, mean], 1))
        shape = self.shape(self.features(fastest_layout(x[:, :, None])).flatten(1))
        return self.out(self.joint(torch.cat([shape, timing], 1)))
