"""Random changes to training windows, batched on the device."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from ecgdl.errors import require
from ecgdl.transforms.artefacts import artefacts
from ecgdl.transforms.base import Batch, fill_missing, known_length


@dataclass(frozen=True)
class Augmentation:
    shift: float = 0.0  # the largest circular shift, as a share of the window; 0.5 is any
    crop: float = 1.0  # the share of the window that is kept
    stretch: float = 0.0  # time runs faster or slower by up to exp(±stretch), about the window's middle
    gain: float = 0.0  # a window is scaled by up to exp(±gain)
    polarity: float = 0.0  # the chance that a window is inverted
    lead_dropout: float = 0.0  # the chance that a lead is zeroed; one always stays
    noise: float = 0.0  # the chance that recorded noise is added
    noise_db: tuple[float, float] = (6.0, 24.0)  # its range of signal-to-noise ratios
    few_leads: float = 0.0  # the chance that a window keeps only some leads, from one to nearly all
    artefacts: float = 0.0  # the chance that varied and made-up noise is added, at `noise_db`

    def __post_init__(self) -> None:
        for name in ("shift", "crop", "stretch", "gain", "polarity", "lead_dropout", "noise", "few_leads", "artefacts"):
            value = getattr(self, name)
            require(isinstance(value, int | float) and 0 <= value <= 1, f"augment.{name} must be from 0 to 1")
        require(self.crop > 0, "augment.crop is the share that is kept, so it must be above 0")

    @property
    def needs_recorded_noise(self) -> bool:
        return bool(self.noise or self.artefacts)


def add_noise(signal: Tensor, recorded: Tensor, snr_db: Tensor | float) -> Tensor:
    """Adds a random stretch of `recorded` (`[tracks, samples]`) to each lead, at that ratio of variances."""
    shape, device = (*signal.shape[:-1], 1), signal.device
    track, start = (torch.randint(size, shape, device=device) for size in recorded.shape)
    noise = recorded[track, (start + torch.arange(signal.shape[-1], device=device)) % recorded.shape[1]]
    noise = (noise - noise.mean(-1, keepdim=True)) / noise.std(-1, keepdim=True).clamp_min(1e-6)
    return signal + noise * fill_missing(signal).std(-1, keepdim=True) * 10 ** (-snr_db / 20)


def halves(batch: Batch, keep_length: bool) -> Batch:
    """Twice the rows: the first half of each window, and then the second. `keep_length` repeats them to its length."""
    signal = batch["signal"]
    half = (known_length(signal) // 2).clamp_min(1)
    t = torch.arange(signal.shape[-1] // (1 if keep_length else 2), device=signal.device) % half
    parts = [signal.gather(-1, index.expand(-1, signal.shape[1], -1)) for index in (t, t + half)]
    return {name: torch.cat(parts if name == "signal" else [value, value]) for name, value in batch.items()}


def _some_leads(signal: Tensor) -> Tensor:
    """`[batch, leads, 1]`, of booleans. Small counts are the likelier. Half of the windows keep their first leads, as
    watches and limb recorders do, and the others a random choice."""
    batch, leads, _ = signal.shape
    count, in_order = torch.rand(2, batch, 1, 1, device=signal.device)
    order = torch.arange(leads, device=signal.device)[:, None]
    rank = torch.where(in_order < 0.5, order, torch.rand(batch, leads, 1, device=signal.device).argsort(1))
    present = signal.any(2, keepdim=True).any(0)  # a slot that the data never fills does not count
    rank_among_present = (rank + leads * ~present).argsort(1).argsort(1)
    return rank_among_present < (present.sum() ** count).floor()


class Augment(nn.Module):
    """With `keep_length`, a cropped window is repeated to its old length, for transforms that take only that."""

    recorded: Tensor

    def __init__(self, settings: Augmentation, recorded: Tensor | None = None, keep_length: bool = True) -> None:
        super().__init__()
        require(recorded is not None or not settings.needs_recorded_noise, "augment.noise needs recorded noise")
        self.settings, self.keep_length = settings, keep_length
        self.register_buffer("recorded", recorded, persistent=False)

    def forward(self, signal: Tensor) -> Tensor:
        return self._changed(signal, None)[0]

    def with_labels(self, signal: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """`labels` are `[batch, samples]`, and move with their samples."""
        signal, moved = self._changed(signal, labels)
        return signal, labels if moved is None else moved

    def _changed(self, signal: Tensor, labels: Tensor | None) -> tuple[Tensor, Tensor | None]:
        settings, (batch, leads, _) = self.settings, signal.shape

        def uniform(low: float, high: float, per_lead: bool = False) -> Tensor:
            return low + (high - low) * torch.rand(batch, leads if per_lead else 1, 1, device=signal.device)

        if settings.shift or settings.stretch or settings.crop < 1:
            n, length = signal.shape[-1], known_length(signal)
            kept = max(2, round(settings.crop * n))
            t = torch.arange(n if self.keep_length else kept, device=signal.device) % kept
            start = uniform(0, 1) * (length - kept).clamp_min(0) + uniform(-settings.shift, settings.shift) * length
            position = start.round() + kept / 2 + (t - kept / 2) * uniform(-settings.stretch, settings.stretch).exp()
            before, after = (
                signal.gather(-1, ((position.floor().long() + i) % length).expand(-1, leads, -1)) for i in (0, 1)
            )
            signal = torch.lerp(before, after, position - position.floor())
            if labels is not None:
                labels = labels.gather(-1, (position.round().long() % length)[:, 0])
        if settings.noise:
            noisy = add_noise(signal, self.recorded, uniform(*settings.noise_db))
            signal = torch.where(uniform(0, 1) < settings.noise, noisy, signal)
        if settings.artefacts:
            noise = artefacts(self.recorded, batch * leads, signal.shape[-1]).view_as(signal)
            size = fill_missing(signal).std(-1, keepdim=True) * 10 ** (-uniform(*settings.noise_db) / 20)
            signal = signal + noise * size * (uniform(0, 1) < settings.artefacts)
        if settings.gain:
            signal = signal * uniform(-settings.gain, settings.gain).exp()
        if settings.polarity:
            signal = torch.where(uniform(0, 1) < settings.polarity, -signal, signal)
        if settings.few_leads:
            signal = torch.where(uniform(0, 1) < settings.few_leads, signal * _some_leads(signal), signal)
        if settings.lead_dropout:
            draw = uniform(0, 1, per_lead=True) * signal.any(2, keepdim=True)  # the one that stays is not an empty one
            signal = signal * ((draw >= settings.lead_dropout) | (draw == draw.amax(1, keepdim=True)))
        return signal, labels
