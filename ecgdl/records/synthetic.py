"""The dipole heart of Maharaj and Alonso, "Discriminant analysis of multivariate time series using wavelets", §4."""

import numpy as np

from ecgdl.records.record import Record

# Their Table 4: amplitude (mV), width (rad) and phase (rad) of each Gaussian wave.
WAVES = {
    "x": (
        [0.03, 0.08, -0.13, 0.85, 1.11, 0.75, 0.06, 0.10, 0.17, 0.39, 0.03],
        [0.09, 0.11, 0.05, 0.04, 0.03, 0.03, 0.04, 0.60, 0.30, 0.18, 0.50],
        [-1.09, -0.83, -0.19, -0.07, 0.00, 0.06, 0.22, 1.20, 1.42, 1.68, 2.90],
    ),
    "y": (
        [0.04, 0.02, -0.02, 0.32, 0.51, -0.32, 0.04, 0.08, 0.01],
        [0.07, 0.07, 0.04, 0.06, 0.04, 0.06, 0.45, 0.30, 0.50],
        [-1.10, -0.90, -0.76, -0.11, -0.01, 0.07, 0.80, 1.58, 2.90],
    ),
    "z": (
        [-0.03, -0.14, -0.04, 0.05, -0.40, 0.46, -0.12, -0.20, -0.35, -0.04],
        [0.03, 0.12, 0.04, 0.40, 0.05, 0.05, 0.80, 0.40, 0.20, 0.40],
        [-1.10, -0.93, -0.70, -0.40, -0.15, 0.10, 1.05, 1.25, 1.55, 2.80],
    ),
}
_T_WAVE = {"x": 9, "y": 7, "z": 8}


def dipole_heart(
    seed: int | tuple[int, ...],
    n_samples: int,
    fs: float,
    t_wave_gain: float = 1.0,
    variation: float = 0.08,
    noise_mv: float = 0.02,
) -> Record:
    """Simulates one subject's x, y and z leads.

    With `variation` and `noise_mv` at 0 this is the paper's Table 4 at 60 beats a minute.

    Args:
        seed: Chooses the subject.
        n_samples: The length of each lead.
        fs: The sampling rate in Hz.
        t_wave_gain: The paper's λ, which scales the T wave: above 1 it is hyperacute.
        variation: The relative spread between subjects of each wave's size. It also scales the spread of the heart
            rate and its variability.
        noise_mv: The deviation of the white noise. Baseline wander has twice that amplitude.

    Returns:
        A record of `[3, n_samples]` in mV.
    """
    rng = np.random.default_rng(seed)
    t = np.arange(n_samples) / fs
    mean_rr_s = np.exp(rng.normal(-variation, 1.5 * variation))
    beats = np.arange(int(2 * n_samples / fs / mean_rr_s) + 4)
    breath = np.sin(2 * np.pi * (rng.uniform(0.2, 0.33) * mean_rr_s * beats + rng.random()))
    rr_s = mean_rr_s * np.exp(variation * (0.5 * breath + 0.25 * rng.normal(size=len(beats))))
    beat_times = np.cumsum(rr_s) - rr_s[0] - rng.random() * rr_s[1]
    phase = 2 * np.pi * np.interp(t, beat_times, beats)

    leads = []
    for axis, table in WAVES.items():
        amplitude, width, centre = (np.array(row) for row in table)
        amplitude[_T_WAVE[axis]] *= t_wave_gain
        amplitude *= np.exp(rng.normal(0, variation, len(amplitude)) + rng.normal(0, variation))
        width *= np.exp(rng.normal(0, variation / 2, len(width)))
        distance = (phase[:, None] - centre + np.pi) % (2 * np.pi) - np.pi
        # The integral of the model's differential equation, so no solver is needed.
        clean = np.exp(-0.5 * (distance / width) ** 2) @ amplitude
        wander = 2 * np.sin(2 * np.pi * (rng.uniform(0.1, 0.35) * t + rng.random()))
        leads.append(clean + noise_mv * (rng.normal(size=n_samples) + wander))
    return Record(np.stack(leads), fs, leads=["vx", "vy", "vz"], name="synthetic")
