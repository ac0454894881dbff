"""Simulated signals that get mistaken for an ECG: pulse waves, breathing, hum and noise."""

from collections.abc import Callable

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from ecgdl.records.record import Record
from ecgdl.transforms.artefacts import artefacts

FS = 128
Random = np.random.Generator


def _drift(rng: Random, t: np.ndarray, smoothing_s: float) -> np.ndarray:
    """Slow noise of unit deviation."""
    slow = gaussian_filter1d(rng.normal(size=len(t)), smoothing_s * FS, mode="wrap")
    return (slow - slow.mean()) / slow.std()


def _pulse_wave(rng: Random, t: np.ndarray) -> np.ndarray:
    """A pressure curve or a photoplethysmogram: a quick rise, a reflected wave or two, and a slow fall."""
    period_s = 60 / rng.uniform(40, 150)
    irregularity = rng.choice([0.01, 0.04, 0.2])
    n_beats = int(2 * t[-1] / period_s) + 8
    intervals = period_s * np.exp(irregularity * rng.normal(size=n_beats))
    beats_s = np.cumsum(intervals) - 3 * period_s
    since = (t[:, None] - beats_s).clip(0) / period_s**0.5
    rise = rng.uniform(0.07, 0.24)
    sharpness = rng.uniform(1.5, 6)
    shape = (since / rise * np.exp(1 - since / rise)) ** sharpness
    for earliest, latest in (0.15, 0.3), (0.33, 0.55):
        height = rng.uniform(0, 0.7)
        delay = rng.uniform(earliest, latest)
        width = rng.uniform(0.04, 0.13)
        reflection = height * np.exp(-0.5 * ((since - delay) / width) ** 2)
        shape += np.where(since > 0, reflection, 0)
    wave = shape @ (intervals / period_s) ** rng.uniform(0, 1.5)
    keeps = np.exp(-1 / (FS * rng.uniform(0.1, 0.8)))  # the arteries store what the heart ejects
    stored = lfilter([1 - keeps], [1, -keeps], wave - wave.mean())
    wave = wave + rng.choice([0, 1, 4]) * stored
    return wave / wave.std() * (1 + rng.uniform(0, 0.2) * _drift(rng, t, 0.6))


def _breathing(rng: Random, t: np.ndarray) -> np.ndarray:
    """A lopsided, flattened sine of drifting rate, with a trace of the pulse."""
    rate_hz = rng.uniform(0.1, 0.9) * np.exp(0.2 * _drift(rng, t, 1))
    phase = 2 * np.pi * (np.cumsum(rate_hz) / FS + rng.random())
    depth = rng.uniform(0.3, 3)
    skew = rng.uniform(-0.8, 0.8)
    offset = rng.normal(0, 0.5)
    wave = np.tanh(depth * np.sin(phase + skew * np.sin(phase)) + offset)
    return wave / wave.std() + rng.uniform(-0.3, 0.3) * _pulse_wave(rng, t)


def _machine(rng: Random, t: np.ndarray) -> np.ndarray:
    """Hum, a slow sine or a square wave; never a sine at the rates of ventricular flutter."""
    hz = rng.choice([rng.uniform(0.2, 2), rng.uniform(9, 62), 50, 60])
    wave = np.sin(2 * np.pi * (hz * t + rng.random()))
    return np.sign(wave) if hz < 2 and rng.random() < 0.5 else wave


def _hiss(rng: Random, t: np.ndarray) -> np.ndarray:
    """Noise, from white to a random walk."""
    noise = lfilter([1], [1, -rng.choice([0, 0, 0.7, 0.95, 1])], rng.normal(size=len(t)))
    return noise / noise.std()


_KINDS: tuple[Callable[[Random, np.ndarray], np.ndarray], ...] = (
    *[_pulse_wave] * 4,
    _breathing,
    _breathing,
    _machine,
    _hiss,
)


def other_signals(seed: tuple[int, ...], count: int, each_s: float) -> Record:
    """One lead of `count` simulated signals that are no ECG, each `each_s` seconds long, one after the other."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(each_s * FS)) / FS
    parts = []
    for kind in rng.integers(len(_KINDS), size=count):
        wave = _KINDS[kind](rng, t) + rng.uniform(0, 0.4) * _drift(rng, t, 0.7)
        wave += 10 ** rng.uniform(-3, -1) * rng.normal(size=len(t))
        step = 10 ** rng.uniform(-3, -1)  # of a coarse converter
        parts.append(np.round(wave / step) * step)
    return Record(0.3 * np.concatenate(parts), FS)


def noises(seed: int, recorded: torch.Tensor, count: int, each_s: float) -> Record:
    """One lead of `count` artefacts, each `each_s` seconds long, made of noise that is `recorded` at `FS`."""
    with torch.random.fork_rng([]):
        torch.manual_seed(seed)
        return Record(0.3 * artefacts(recorded, count, round(each_s * FS)).flatten().numpy(), FS)
