"""Random changes to training windows, batched on the device."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from ecgdl.errors import require
from ecgdl.transforms.artefacts import artefacts
from ecgdl.transforms.base import Batch, fill_missing, known_length


@dataclass(frozen=True)
class Augmentation:
    """The settings under `augment`. By default nothing changes."""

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
    shape = (*signal.shape[:-1], 1)
    device = signal.device
    n_tracks, length = recorded.shape
    track = torch.randint(n_tracks, shape, device=device)
    start = torch.randint(length, shape, device=device)
    noise = recorded[track, (start + torch.arange(signal.shape[-1], device=device)) % length]
    noise = (noise - noise.mean(-1, keepdim=True)) / noise.std(-1, keepdim=True).clamp_min(1e-6)
    return signal + noise * fill_missing(signal).std(-1, keepdim=True) * 10 ** (-snr_db / 20)


def halves(batch: Batch, keep_length: bool) -> Batch:
    """Doubles a batch: the first half of each window, then the second. `keep_length` repeats them to its length."""
    signal = batch["signal"]
    half = (known_length(signal) // 2).clamp_min(1)
    t = torch.arange(signal.shape[-1] // (1 if keep_length else 2), device=signal.device) % half
    parts = [signal.gather(-1, index.expand(-1, signal.shape[1], -1)) for index in (t, t + half)]
    return {name: torch.cat(parts if name == "signal" else [value, value]) for name, value in batch.items()}


def _some_leads(signal: Tensor) -> Tensor:
    """Chooses the leads that stay, as booleans `[batch, leads, 1]`.

    Small counts are the likelier. Half of the windows keep their first leads, as watches and limb recorders do, and
    the others a random choice.
    """
    batch, leads, _ = signal.shape
    count, in_order = torch.rand(2, batch, 1, 1, device=signal.device)
    order = torch.arange(leads, device=signal.device)[:, None]
    rank = torch.where(in_order < 0.5, order, torch.rand(batch, leads, 1, device=signal.device).argsort(1))
    present = signal.any(2, keepdim=True).any(0)  # a slot that the data never fills does not count
    rank_among_present = (rank + leads * ~present).argsort(1).argsort(1)
    return rank_among_present < (present.sum() ** count).floor()


def _uniform(low: float, high: float, signal: Tensor, per_lead: bool = False) -> Tensor:
    """A random value for each window of a batch, or for each of its leads."""
    batch, leads, _ = signal.shape
    return low + (high - low) * torch.rand(batch, leads if per_lead else 1, 1, device=signal.device)


def _by_chance(chance: float, signal: Tensor) -> Tensor:
    """Picks windows at random, as booleans `[batch, 1, 1]`."""
    return _uniform(0, 1, signal) < chance


class Augment(nn.Module):
    """Changes windows `[batch, leads, samples]` at random.

    Args:
        settings: Which changes, and how much.
        recorded: Noise `[tracks, samples]` at the windows' rate, for `noise` and `artefacts`.
        keep_length: A cropped window is repeated to its old length, for transforms that take only that.
    """

    recorded: Tensor

    def __init__(self, settings: Augmentation, recorded: Tensor | None = None, keep_length: bool = True) -> None:
        super().__init__()
        require(recorded is not None or not settings.needs_recorded_noise, "augment.noise needs recorded noise")
        self.settings = settings
        self.keep_length = keep_length
        self.register_buffer("recorded", recorded, persistent=False)

    def forward(self, signal: Tensor) -> Tensor:
        return self._changed(signal, None)[0]

    def with_labels(self, signal: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """Changes windows together with their `labels`, `[batch, samples]`, which move with their samples."""
        signal, moved = self._changed(signal, labels)
        return signal, labels if moved is None else moved

    def _changed(self, signal: Tensor, labels: Tensor | None) -> tuple[Tensor, Tensor | None]:
        settings = self.settings
        if settings.shift or settings.stretch or settings.crop < 1:
            signal, labels = self._moved(signal, labels)
        if settings.noise:
            noisy = add_noise(signal, self.recorded, self._snr_db(signal))
            signal = torch.where(_by_chance(settings.noise, signal), noisy, signal)
        if settings.artefacts:
            batch, leads, n_samples = signal.shape
            noise = artefacts(self.recorded, batch * leads, n_samples).view_as(signal)
            size = fill_missing(signal).std(-1, keepdim=True) * 10 ** (-self._snr_db(signal) / 20)
            signal = signal + noise * size * _by_chance(settings.artefacts, signal)
        if settings.gain:
            signal = signal * _uniform(-settings.gain, settings.gain, signal).exp()
        if settings.polarity:
            signal = torch.where(_by_chance(settings.polarity, signal), -signal, signal)
        if settings.few_leads:
            signal = torch.where(_by_chance(settings.few_leads, signal), signal * _some_leads(signal), signal)
        if settings.lead_dropout:
            has_signal = signal.any(2, keepdim=True)  # the lead that always stays must not be an empty one
            draw = _uniform(0, 1, signal, per_lead=True) * has_signal
            stays = (draw >= settings.lead_dropout) | (draw == draw.amax(1, keepdim=True))
            signal = signal * stays
        return signal, labels

    def _snr_db(self, signal: Tensor) -> Tensor:
        low, high = self.settings.noise_db
        return _uniform(low, high, signal)

    def _moved(self, signal: Tensor, labels: Tensor | None) -> tuple[Tensor, Tensor | None]:
        """Crops, shifts and stretches in one interpolation."""
        settings = self.settings
        _, leads, n_samples = signal.shape
        length = known_length(signal)
        kept = max(2, round(settings.crop * n_samples))
        t = torch.arange(n_samples if self.keep_length else kept, device=signal.device) % kept

        crop_start = _uniform(0, 1, signal) * (length - kept).clamp_min(0)
        shift = _uniform(-settings.shift, settings.shift, signal) * length
        speed = _uniform(-settings.stretch, settings.stretch, signal).exp()
        position = (crop_start + shift).round() + kept / 2 + (t - kept / 2) * speed

        index = position.floor().long()
        before = signal.gather(-1, (index % length).expand(-1, leads, -1))
        after = signal.gather(-1, ((index + 1) % length).expand(-1, leads, -1))
        if labels is not None:
            labels = labels.gather(-1, (position.round().long() % length)[:, 0])
        return torch.lerp(before, after, position - position.floor()), labels
