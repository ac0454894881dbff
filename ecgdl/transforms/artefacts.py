"""Endless artefacts, for networks that would learn a few minutes of recorded noise by heart."""

import torch
from torch import Tensor
from torch.nn import functional

_KNOTS = 7  # of a random spectrum, evenly spaced in octaves


def _uniform(low: float, high: float, count: int, device: torch.device) -> Tensor:
    return low + (high - low) * torch.rand(count, 1, device=device)


def _unit(noise: Tensor) -> Tensor:
    noise = noise - noise.mean(-1, keepdim=True)
    return noise / noise.square().mean(-1, keepdim=True).sqrt().clamp_min(1e-6)


def _smooth(count: int, n_samples: int, knots: int, device: torch.device) -> Tensor:
    """`[count, samples]`: straight lines between normal random values."""
    return functional.interpolate(torch.randn(count, 1, knots, device=device), n_samples, mode="linear")[:, 0]


def _coloured(noise: Tensor, spread: float, slope: Tensor | float = 0.0) -> Tensor:
    """Through a random filter, whose logarithm has that spread and falls by `slope` from knot to knot."""
    spectrum, device = torch.fft.rfft(noise), noise.device
    gains = spread * torch.randn(len(noise), _KNOTS, device=device) - slope * torch.arange(_KNOTS, device=device)
    shares = torch.linspace(0, 1, spectrum.shape[1], device=device).clamp_min(1e-9)  # of the highest frequency
    place = (shares.log2() + _KNOTS - 1).clamp(0, _KNOTS - 1.001)
    below = place.long()
    return torch.fft.irfft(spectrum * gains[:, below].lerp(gains[:, below + 1], place - below).exp(), noise.shape[1])


def _replayed(recorded: Tensor, track: Tensor, n_samples: int) -> Tensor:
    """A stretch of each track, faster or slower, forwards or backwards, and of either sign."""
    count, device, length = len(track), recorded.device, recorded.shape[1]
    speed = _uniform(-0.5, 0.5, count, device).exp() * _uniform(-1, 2, count, device).sign()
    position = _uniform(0, length, count, device) + speed * torch.arange(n_samples, device=device)
    turned = ((position % (2 * length - 4)) - (length - 2)).abs()  # it turns back at the ends, without a jump
    index = turned.long() + track * length
    values = recorded.flatten()
    return _unit(values[index].lerp(values[index + 1], turned.frac())) * _uniform(-1, 1, count, device).sign()


def _of_recordings(recorded: Tensor, count: int, n_samples: int) -> Tensor:
    device = recorded.device
    any_track = torch.randint(len(recorded), (2, count, 1), device=device)
    first = torch.where(_uniform(0, 1, count, device) < 0.6, 1, any_track[0])  # electrode motion looks most like beats
    second = _uniform(-0.5, 1, count, device).clamp_min(0) * _replayed(recorded, any_track[1], n_samples)
    return _unit(_coloured(_replayed(recorded, first, n_samples) + second, 0.25))


def _made_up(count: int, n_samples: int, device: torch.device) -> Tensor:
    """From steady hiss to lone pops: white noise whose size varies more or less wildly, in a random colour."""
    wildness = _uniform(-1.5, 3, count, device).clamp_min(0)
    sizes = (wildness * _smooth(count, n_samples, max(2, n_samples // 12), device)).exp()
    white = torch.randn(count, n_samples, device=device) * sizes
    return _unit(_coloured(white, 0.5, _uniform(-0.2, 1, count, device)))


def artefacts(recorded: Tensor, count: int, n_samples: int) -> Tensor:
    """`[count, samples]`, with a deviation of 1 for recorded noise.

    Args:
        recorded: `[3, samples]`: baseline wander, electrode motion and muscle noise.
        count: How many.
        n_samples: Of each.
    """
    device, n_made_up = recorded.device, count // 4
    parts = [_of_recordings(recorded, count - n_made_up, n_samples)]
    if n_made_up:
        parts.append(0.3 * _made_up(n_made_up, n_samples, device))  # more of it lies in the band of the QRS
    noise = torch.cat(parts)[torch.randperm(count, device=device)]
    bursts = (6 * _smooth(count, n_samples, 6, device)).sigmoid().clamp_min(0.02)
    return torch.where(_uniform(0, 1, count, device) < 0.25, noise * bursts, noise)
