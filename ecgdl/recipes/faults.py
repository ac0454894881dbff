"""Simulated faults of electrodes and amplifiers, at `FS` and in units of a QRS complex's height."""

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from ecgdl.recipes.retiming import FS

Random = np.random.Generator


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def stretch_of(rng: Random, n_samples: int, shortest_s: float, longest_s: float) -> slice:
    """A random stretch, which may reach over either end."""
    length = round(log_uniform(rng, shortest_s, longest_s) * FS)
    first = rng.integers(-length // 2, n_samples - length // 3)
    return slice(max(0, first), max(1, min(n_samples, first + length)))


def hiss(rng: Random, n_samples: int) -> np.ndarray:
    """Noise of a deviation of 1, from white to dull."""
    noise = lfilter([1], [1, -rng.uniform(-0.4, 0.85)], rng.normal(size=n_samples))
    return noise / noise.std()


def wander(rng: Random, n_samples: int) -> np.ndarray:
    """A smooth baseline of a deviation of 1."""
    hz = np.fft.rfftfreq(2 * n_samples, 1 / FS)
    spectrum = (rng.normal(size=len(hz)) + 1j * rng.normal(size=len(hz))) / (1 + (hz / log_uniform(rng, 0.1, 1)) ** 3)
    baseline = np.fft.irfft(spectrum)[:n_samples]
    return (baseline - baseline.mean()) / baseline.std()


def idle_converter(rng: Random, n_samples: int) -> np.ndarray:
    """A line so quiet that it takes only a few of the converter's steps."""
    line = log_uniform(rng, 0.15, 1.5) * wander(rng, n_samples) + log_uniform(rng, 0.1, 0.6) * hiss(rng, n_samples)
    return np.round(line + rng.random())


def recoloured(rng: Random, noise: np.ndarray) -> np.ndarray:
    """The noise through a random smooth filter, which also turns the phase and so changes the shape of its bumps."""
    spectrum = np.fft.rfft(noise - np.linspace(noise[0], noise[-1], len(noise)))
    octaves = np.log2(np.fft.rfftfreq(len(noise), 1 / FS).clip(0.5))
    gains = np.exp(np.interp(octaves, np.arange(-1, 7), rng.normal(0, 0.35, 8)))
    return np.fft.irfft(spectrum * gains * np.exp(2j * np.pi * rng.random()), len(noise))


def hum(rng: Random, n_samples: int) -> np.ndarray:
    """The mains, or what a low sampling rate makes of it."""
    hz = rng.choice([50, 60, 50, 60, 40, 25, 16.7]) + rng.normal(0, 0.1)
    return np.sin(2 * np.pi * (hz * np.arange(n_samples) / FS + rng.random()))


def jumps(rng: Random, n_samples: int, where: slice, count: int) -> np.ndarray:
    """Sudden steps of a size of about 1, each of which dies away, as when an electrode slips."""
    steps = np.zeros(n_samples)
    steps[rng.integers(where.start, where.stop, count)] = rng.normal(size=count)
    rise = np.exp(-1 / (FS * log_uniform(rng, 0.002, 0.06)))
    decay = np.exp(-1 / (FS * log_uniform(rng, 0.03, 2.5)))
    return lfilter([1 - rise], np.convolve([1, -rise], [1, -decay]), steps)


def spikes(rng: Random, n_samples: int, times_s: np.ndarray) -> np.ndarray:
    """A pacemaker's or a trigger's pulses, of a height of about 1."""
    offsets = np.arange(-5, 9)
    positions = times_s[(times_s > 0.05) & (times_s < n_samples / FS - 0.1)] * FS
    after = offsets - positions[:, None] % 1
    sharpness = rng.uniform(0.5, 1)
    recovery = rng.uniform(-0.6, 0.2) * np.exp(-after.clip(0) / rng.uniform(0.7, 4)) * (after > 0.8)
    shapes = np.sinc(sharpness * after) * np.exp(-((after / 3) ** 2)) + recovery
    signal = np.zeros(n_samples)
    np.add.at(signal, positions.astype(int)[:, None] + offsets, shapes)
    return signal * rng.choice([-1, 1])


def smeared_spikes(rng: Random, n_samples: int, times_s: np.ndarray) -> np.ndarray:
    """A pacemaker's pulses as a monitor's filters leave them: nearly as wide as a QRS complex, and ringing."""
    low_pass = butter(rng.integers(1, 4), log_uniform(rng, 12, 45), fs=FS, output="sos")
    high_pass = butter(rng.integers(1, 3), log_uniform(rng, 1, 14), "highpass", fs=FS, output="sos")
    signal = sosfilt(np.vstack([low_pass, high_pass]), spikes(rng, n_samples, times_s))
    return signal / (np.abs(signal).max() + 1e-6)


def trigger_channel(rng: Random, n_samples: int) -> np.ndarray:
    """Square pulses or spikes at a heart's rate, on a level line."""
    intervals_s = log_uniform(rng, 0.3, 2) * np.exp(rng.choice([0, 0.03, 0.2]) * rng.normal(size=100))
    times_s = np.cumsum(intervals_s) - 0.2
    if rng.random() < 0.3:
        return spikes(rng, n_samples, times_s)
    clock_s = np.arange(n_samples) / FS
    since_s = clock_s - np.r_[-np.inf, times_s][np.searchsorted(times_s, clock_s)]
    pulses = (since_s < log_uniform(rng, 0.02, 0.25)).astype(float)
    return np.convolve(pulses, rng.dirichlet([1, 4, 1]), "same")
