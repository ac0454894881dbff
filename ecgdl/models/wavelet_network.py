"""The network of Kadambe and Srinivasan, "Wavelet Based Neural Network Architecture for ECG Signal Compression".

A beat is a sum of Morlet neurons. Parameters are `[beats, neurons, 3]`: weight (mV), scale and shift (ticks of 4 ms).
Beats are `[beats, FRAME_TICKS]` in mV, NaN past their end. All beats are fitted at once.
"""

import math

import torch
from torch import Tensor

from ecgdl.errors import require, require_choice, require_count
from ecgdl.records.beat_frames import FRAME_TICKS, MAX_SCALE, R_TICK, WIDE_SCALE

# (scale, shift from R): the paper's R, T, S and P first, then Q, ST and the flanks of T for larger networks.
_STARTS = [(4, 0), (12, 62), (4, 10), (12, -40), (4, -9), (12, 34), (14, 88), (12, -62), (14, 115), (2, 4), (14, 145)]
_CPU_BEATS = 64  # their waves stay in the cache


def initial_parameters(neurons: int) -> Tensor:
    """The parameters `[neurons, 3]` that a fit starts from, with weights of 0 as in the paper."""
    require_count("neurons", neurons)
    require(neurons <= 32, "a beat has at most 32 neurons")
    spread = [(8, (37 * k) % 200 - 70) for k in range(neurons - len(_STARTS))]
    return torch.tensor([(0.0, scale, R_TICK + shift) for scale, shift in (_STARTS + spread)[:neurons]])


def _arguments(parameters: Tensor) -> Tensor:
    t = torch.arange(FRAME_TICKS, device=parameters.device)
    # Far from its centre a neuron is 0; the limit keeps the arithmetic clear of denormal numbers.
    return ((t - parameters[..., 2:]) / parameters[..., 1:2]).clamp(-6, 6)


def synthesise(parameters: Tensor) -> Tensor:
    """The wavelet layer: Σ weight · cos(1.75u) · exp(−u²/2), with u = (t − shift) / scale."""
    u = _arguments(parameters)
    return (parameters[..., :1] * torch.cos(1.75 * u) * torch.exp(-0.5 * u * u)).sum(-2)


def linearise(parameters: Tensor, beats: Tensor) -> tuple[Tensor, Tensor]:
    """The errors `[beats, ticks]` and their derivatives `[beats, 3 × neurons, ticks]`."""
    u = _arguments(parameters)
    known = beats.isfinite()
    weight = parameters[..., :1]
    scale = parameters[..., 1:2]
    envelope = torch.exp(-0.5 * u * u) * known[:, None]
    wave = torch.cos(1.75 * u) * envelope
    by_shift = (1.75 * torch.sin(1.75 * u) * envelope + u * wave) * (weight / scale)
    slopes = torch.cat([wave, by_shift * u, by_shift], -1).unflatten(-1, (3, -1)).flatten(1, 2)
    # A segment's baseline is stored beside its neurons, so an error's mean does not count.
    share = known / known.sum(1, keepdim=True).clamp_min(1)
    slopes = slopes.addcmul_(slopes.sum(-1, keepdim=True), share[:, None], value=-1)
    return fit_errors((weight * wave).sum(1), beats), slopes


def fit_errors(synthesised: Tensor, beats: Tensor) -> Tensor:
    """The errors of synthesised beats about their mean, and 0 past a beat's end."""
    known = beats.isfinite()
    errors = (synthesised - beats.nan_to_num()) * known
    return (errors - errors.sum(1, keepdim=True) / known.sum(1, keepdim=True).clamp_min(1)) * known


def _bounded(parameters: Tensor, max_scale: float) -> Tensor:
    weight, scale, shift = parameters.unbind(-1)
    return torch.stack([weight, scale.clamp(1, max_scale), shift.clamp(0, FRAME_TICKS - 1)], -1)


def _descend(beats: Tensor, parameters: Tensor, steps: int, optimizer: str, max_scale: float) -> Tensor:
    """Takes steps of the optimizer. A beat keeps one only if its error falls, and is more cautious after a refusal."""
    added_caution = 0.1 if optimizer == "cg" else 0.0
    errors, slopes = linearise(parameters, beats)
    caution = torch.full_like(beats[:, :1], 0.1)
    direction = torch.zeros_like(slopes[..., 0])
    last_scaled = torch.zeros_like(direction)
    last_size = torch.full_like(caution, torch.inf)
    for _ in range(steps):
        gradient = (slopes @ errors[..., None])[..., 0]
        # The paper gives weights, scales and shifts step sizes of their own; here each parameter's curvature does.
        curvature = slopes.square().sum(-1)
        mean_of_kind = curvature.unflatten(1, (-1, 3)).mean(1).repeat(1, parameters.shape[1])
        curvature = curvature + 1e-2 * mean_of_kind + 1e-9
        if optimizer == "cg":
            _, scale, shift = parameters.unbind(-1)
            low = torch.stack([scale < 0, scale <= 1, shift <= 0], -1).flatten(1)
            high = torch.stack([scale < 0, scale >= max_scale, shift >= FRAME_TICKS - 1], -1).flatten(1)
            free = ~((low & (gradient > 0)) | (high & (gradient < 0)))
            scaled = gradient * free / curvature
            polak_ribiere = ((gradient * (scaled - last_scaled)).sum(1, keepdim=True) / last_size).clamp(0, 10)
            direction = (polak_ribiere * direction - scaled) * free
            along = (direction[:, None] @ slopes).square().sum(-1).clamp_min(1e-20)
            step = direction * -(gradient * direction).sum(1, keepdim=True) / along / (1 + caution)
            last_scaled = scaled
            last_size = (gradient * scaled).sum(1, keepdim=True).clamp_min(1e-20)
        else:
            damped = slopes @ slopes.mT + torch.diag_embed(caution * curvature)
            step = -torch.linalg.solve_ex(damped, gradient)[0].nan_to_num()
        trial = _bounded(parameters + step.unflatten(1, (-1, 3)), max_scale)
        trial_errors, trial_slopes = linearise(trial, beats)
        worse = ~(trial_errors.square().sum(1) < errors.square().sum(1))
        # Indexing by the mask would make a GPU wait for the count of its entries.
        parameters = torch.where(worse[:, None, None], parameters, trial)
        errors = torch.where(worse[:, None], errors, trial_errors)
        slopes = torch.where(worse[:, None, None], slopes, trial_slopes)
        direction = direction * ~worse[:, None]
        caution = torch.where(worse[:, None], 4 * caution + added_caution, caution / 3).clamp(1e-4, 1e6)
    return parameters


def _relocate(beats: Tensor, parameters: Tensor, rounds: int, max_scale: float) -> Tensor:
    """Leaves a local minimum: each neuron in turn moves to where it takes most of the error, if that fits better."""
    scales = torch.logspace(0.2, math.log10(max_scale), 9)
    shifts = torch.arange(0.0, FRAME_TICKS, 2)
    grid = torch.cartesian_prod(torch.ones(1), scales, shifts).to(beats)
    atoms = synthesise(grid[:, None])
    known = beats.isfinite().to(beats)
    energies = known @ atoms.square().T - (known @ atoms.T).square() / known.sum(1, keepdim=True).clamp_min(1) + 0.1

    def loss(candidate: Tensor) -> Tensor:
        return fit_errors(synthesise(candidate), beats).square().sum(1)

    for k in list(range(parameters.shape[1]))[::-1] * rounds:
        trial = parameters.clone()
        trial[:, k, 0] = 0
        trial = _descend(beats, trial, steps=1, optimizer="lm", max_scale=max_scale)
        trial[:, k, 0] = 0
        weights = -(fit_errors(synthesise(trial), beats) @ atoms.T) / energies
        best = (weights.square() * energies).argmax(1, keepdim=True)
        trial[:, k] = torch.cat([weights.gather(1, best), grid[best[:, 0], 1:]], 1)
        trial = _descend(beats, trial, steps=4, optimizer="lm", max_scale=max_scale)
        parameters = torch.where((loss(trial) < loss(parameters))[:, None, None], trial, parameters)
    return parameters


@torch.no_grad()
def fit_beats(
    beats: Tensor, start: Tensor, steps: int = 100, optimizer: str = "cg", restarts: int = 0, wide: bool = False
) -> Tensor:
    """Fits beats by least squares from `start`, with conjugate gradients ('cg') or Levenberg-Marquardt ('lm').

    `restarts` are rounds in which every neuron may move elsewhere; the paper has none. `wide` allows scales of up
    to 48 ticks, where the paper stops at 16.
    """
    require_choice("optimizer", optimizer, ("cg", "lm"))
    require_count("steps", steps, 0)
    require_count("restarts", restarts, 0)
    max_scale = WIDE_SCALE if wide else MAX_SCALE
    start = start.to(beats).expand(len(beats), -1, -1)
    size = _CPU_BEATS if beats.is_cpu else len(beats)
    parts = []
    for part, first in zip(beats.split(size), start.split(size), strict=True):
        fitted = _descend(part, first, steps=steps, optimizer=optimizer, max_scale=max_scale)
        if restarts:
            moved = _relocate(part, fitted, rounds=restarts, max_scale=max_scale)
            fitted = _descend(part, moved, steps=5, optimizer="lm", max_scale=max_scale)
        parts.append(fitted)
    return torch.cat(parts)
