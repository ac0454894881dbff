"""Endless artefacts, for networks that would learn a few minutes of recorded noise by heart."""

import torch
from torch import Tensor
from torch.nn import functional

_KNOTS = 7  # of a random spectrum, evenly spaced in octaves


def _uniform(low: float, high: float, count: int, device: torch.device) -> Tensor:
    return low + (high - low) * torch.rand(count, 1, device=device)


def _unit(noise: Tensor) -> Tensor:
    """Scales noise to a mean of 0 and a deviation of 1."""
    noise = noise - noise.mean(-1, keepdim=True)
    return noise / noise.square().mean(-1, keepdim=True).sqrt().clamp_min(1e-6)


def _smooth(count: int, n_samples: int, knots: int, device: torch.device) -> Tensor:
    """Draws straight lines between normal random values, `[count, samples]`."""
    return functional.interpolate(torch.randn(count, 1, knots, device=device), n_samples, mode="linear")[:, 0]


def _coloured(noise: Tensor, spread: float, slope: Tensor | float = 0.0) -> Tensor:
    """Passes noise through a random filter, whose logarithm has that spread and falls by `slope` from knot to knot."""
    spectrum = torch.fft.rfft(noise)
    device = noise.device
    gains = spread * torch.randn(len(noise), _KNOTS, device=device) - slope * torch.arange(_KNOTS, device=device)
    shares = torch.linspace(0, 1, spectrum.shape[1], device=device).clamp_min(1e-9)  # of the highest frequency
    place = (shares.log2() + _KNOTS - 1).clamp(0, _KNOTS - 1.001)
    below = place.long()
    response = gains[:, below].lerp(gains[:, below + 1], place - below).exp()
    return torch.fft.irfft(spectrum * response, noise.shape[1])


def _replayed(recorded: Tensor, track: Tensor, n_samples: int) -> Tensor:
    """A stretch of each track, faster or slower, forwards or backwards, and of either sign."""
    count = len(track)
    device = recorded.device
    length = recorded.shape[1]
    speed = _uniform(-0.5, 0.5, count, device).exp() * _uniform(-1, 2, count, device).sign()
    position = _uniform(0, length, count, device) + speed * torch.arange(n_samples, device=device)
    turned = ((position % (2 * length - 4)) - (length - 2)).abs()  # it turns back at the ends, without a jump
    index = turned.long() + track * length
    values = recorded.flatten()
    stretch = values[index].lerp(values[index + 1], turned.frac())
    sign = _uniform(-1, 1, count, device).sign()
    return _unit(stretch) * sign


def _of_recordings(recorded: Tensor, count: int, n_samples: int) -> Tensor:
    device = recorded.device
    any_track = torch.randint(len(recorded), (2, count, 1), device=device)
    first = torch.where(_uniform(0, 1, count, device) < 0.6, 1, any_track[0])  # electrode motion looks most like beats
    second = _uniform(-0.5, 1, count, device).clamp_min(0) * _replayed(recorded, any_track[1], n_samples)
    mixed = _replayed(recorded, first, n_samples) + second
    return _unit(_coloured(mixed, spread=0.25))


def _made_up(count: int, n_samples: int, device: torch.device) -> Tensor:
    """Makes anything from steady hiss to lone pops: white noise of a more or less wild size, in a random colour."""
    wildness = _uniform(-1.5, 3, count, device).clamp_min(0)
    sizes = (wildness * _smooth(count, n_samples, max(2, n_samples // 12), device)).exp()
    white = torch.randn(count, n_samples, device=device) * sizes
    slope = _uniform(-0.2, 1, count, device)
    return _unit(_coloured(white, spread=0.5, slope=slope))


def artefacts(recorded: Tensor, count: int, n_samples: int) -> Tensor:
    """Makes random artefacts `[count, n_samples]`. Those from recorded noise have a deviation of 1.

    Args:
        recorded: `[3, samples]`: baseline wander, electrode motion and muscle noise.
        count: The number of artefacts.
        n_samples: The length of each.
    """
    device = recorded.device
    n_made_up = count // 4
    parts = [_of_recordings(recorded, count - n_made_up, n_samples)]
    if n_made_up:
        parts.append(0.3 * _made_up(n_made_up, n_samples, device))  # more of it lies in the band of the QRS
    noise = torch.cat(parts)[torch.randperm(count, device=device)]
    bursts = (6 * _smooth(count, n_samples, 6, device)).sigmoid().clamp_min(0.02)
    return torch.where(_uniform(0, 1, count, device) < 0.25, noise * bursts, noise)
