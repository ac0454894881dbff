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
    """The log intervals `[batch, count]` less their mean, 0 for a missing one; that mean; and which are there."""
    known = (intervals_s > 0).to(intervals_s.dtype)
    if jitter_s:  # recorders differ in how exactly they time a beat
        intervals_s = intervals_s + jitter_s * torch.rand_like(known[:, :1]) * torch.randn_like(known)
    logs = intervals_s.clamp_min(0.1).log() * known
    mean = logs.sum(1, keepdim=True) / known.sum(1, keepdim=True).clamp_min(1)
    return (logs - mean) * known, mean, known


def _varied(intervals_s: Tensor) -> Tensor:
    """Makes intervals faster or slower, and cuts the ends off some, so that no sequence is learnt by heart."""
    tempo, is_cut, before, after = torch.rand(4, len(intervals_s), 1, device=intervals_s.device)
    place = torch.linspace(-1, 1, intervals_s.shape[1], device=intervals_s.device)
    is_kept = (is_cut > 0.3) | ((place > -0.12 - before**2) & (place < 0.12 + after**2))
    return intervals_s * (0.3 * (tempo - 0.5)).exp() * is_kept


class RhythmNet(Network):
    """A rhythm classifier: signals `[batch, in_channels, samples]` and RR intervals in s → logits.

    It adds the logits of a network on the intervals to those of one on the signal, which is silent where that is zero.
    So it learns from beat times without a signal too, and can be applied to them.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        n_side: The number of side features. All must be intervals.
        n_intervals: The number of intervals, `data.intervals`; at least 8. A missing one is 0.
        widths: The channels of each stage of the network on the signal, as in `XResNet1d`.
        strides: By how much each of those stages lowers the rate.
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
        if self.training:
            logs, mean, known = _relative(_varied(side), self.jitter_s)
        else:
            logs, mean, known = _relative(side, jitter_s=0)
        changes = [(logs - logs.roll(lag, 1)).abs() * known * known.roll(lag, 1) for lag in _LAGS]
        nearness = 1 - torch.linspace(-1, 1, side.shape[1], device=side.device).abs()
        tracks = [4 * logs, *(torch.log1p(40 * change) for change in changes), mean * known, nearness * known, known]
        logits = self.rhythm(torch.stack(tracks, 1))
        has_signal = x.abs().amax((1, 2)) > 0
        if not self.training:
            return logits + self.shape(x) * has_signal[:, None]
        rows = has_signal.nonzero()[:, 0]  # the others would only upset the batch normalisation
        if len(rows) <= 1:
            return logits
        return logits.index_add(0, rows, self.shape(x[rows]).to(logits.dtype))


class BeatNet(Network):
    """A beat classifier: windows `[batch, in_channels, window_samples]` about a beat and RR intervals in s → logits.

    It keeps where in the window a thing is, and weighs shape and timing together.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        window_samples: The length of a window; the pipeline gives it.
        n_side: The number of side features: the intervals, and then any others.
        n_intervals: The number of intervals, `data.intervals`. A missing one is 0.
        widths: The channels of each stage of convolutions, as in `XResNet1d`.
        strides: By how much each of those stages lowers the rate.
        dropout: The chance that an output of the convolutions is dropped in training.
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
        self.intervals = n_intervals
        self.jitter_s = jitter_s
        self.features = XResNet1d(in_channels, n_classes, widths=widths, strides=strides).features
        places = math.ceil(window_samples / math.prod(strides))
        self.shape = nn.Sequential(nn.Dropout(dropout), nn.Linear(places * widths[-1], _WIDTH), nn.ReLU())
        self.timing = nn.Sequential(
            nn.BatchNorm1d(n_side + 1), nn.Linear(n_side + 1, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH), nn.ReLU()
        )
        self.joint = nn.Sequential(nn.Linear(2 * _WIDTH, _WIDTH), nn.ReLU())
        self.out = nn.Linear(_WIDTH, n_classes)

    def forward(self, x: Tensor, side: Tensor) -> Tensor:
        jitter_s = self.jitter_s if self.training else 0
        logs, mean, _ = _relative(side[:, : self.intervals], jitter_s)
        timing = self.timing(torch.cat([side[:, self.intervals :], logs, mean], 1))
        maps = self.features(fastest_layout(x[:, :, None]))
        shape = self.shape(maps.flatten(1))
        return self.out(self.joint(torch.cat([shape, timing], 1)))
