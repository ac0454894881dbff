"""Labelled scenes for the monitor: a heart, fibrillation or another signal, with noise and faults laid over it."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.ndimage import binary_closing, maximum_filter1d, uniform_filter1d
from scipy.signal import butter, lfilter

from ecgdl.recipes import faults, heart_scenes, not_ecg
from ecgdl.recipes.faults import Random, log_uniform, stretch_of
from ecgdl.recipes.heart_scenes import N_SAMPLES, SCENE_S, Material, pick, played
from ecgdl.recipes.retiming import FS

CLASSES = ["none", "beat", "VF", "noise"]
_NONE, _BEAT, _VF, _NOISE = range(4)
_HALF_MARK_S = 0.04
_QRS_BAND = butter(2, [5, 28], "bandpass", fs=FS)
_DROWNED = 0.6  # the noise's deviation in that band, over the complexes' peak in it, from which no beat is marked
_HIDES_A_PAUSE = 0.22  # the same, from which nobody can tell that there is no beat


@dataclass
class Scene:
    """A signal and the class of each sample. `clean` is in units of a QRS complex's height."""

    clean: np.ndarray
    labels: np.ndarray
    noise: np.ndarray


def _heart(rng: Random, material: Material) -> Scene:
    make = heart_scenes.recorded if rng.random() < 0.3 else heart_scenes.simulated
    lead, height = make(rng, material)
    clock_s = np.arange(N_SAMPLES) / FS
    marks_begun = np.searchsorted(lead.beats_s - _HALF_MARK_S, clock_s)
    marks_ended = np.searchsorted(lead.beats_s + _HALF_MARK_S, clock_s)
    clean = (lead.signal - np.median(lead.signal)) / height
    if rng.random() < 0.3:  # breathing
        clean = clean * np.exp(rng.uniform(0, 0.25) * faults.wander(rng, N_SAMPLES))
    if rng.random() < 0.06:  # another gain, or another lead
        clean[stretch_of(rng, N_SAMPLES, 3, 16)] *= log_uniform(rng, 0.35, 2.8)
    return Scene(clean, np.where(marks_begun > marks_ended, _BEAT, _NONE), np.zeros(N_SAMPLES))


def _replace(scene: Scene, where: slice, signal: np.ndarray, label: int) -> None:
    share = np.zeros(N_SAMPLES)
    share[where] = 1
    share = uniform_filter1d(share, 9)
    scene.clean = scene.clean * (1 - share) + signal * share
    scene.labels[where] = label


def _unit(signal: np.ndarray) -> np.ndarray:
    return (signal - signal.mean()) / (signal.std() + 1e-6)


def _recorded_noise(rng: Random, material: Material) -> np.ndarray:
    noise = np.zeros(N_SAMPLES)
    for track, chance in enumerate((0.3, 0.65, 0.4)):
        if rng.random() < chance or (track == 2 and not noise.any()):
            stretch = played(rng, material.noise[track][:: rng.choice([1, -1])], log_uniform(rng, 0.6, 1.7))
            noise += rng.choice([-1, 1]) * rng.uniform(0.3, 1) * _unit(stretch)
    return _unit(faults.recoloured(rng, noise))


def _noise_alone(rng: Random, material: Material) -> np.ndarray:
    """Mostly electrode motion, which looks most like beats, in more forms than a few minutes of it have."""
    kind = rng.choice(["motion", "varied", "mixed", "hiss", "idle"], p=[0.37, 0.28, 0.19, 0.08, 0.08])
    if kind == "idle":
        return _unit(faults.idle_converter(rng, N_SAMPLES))
    if kind == "motion":
        return _unit(faults.recoloured(rng, played(rng, material.noise[1], log_uniform(rng, 0.6, 1.6))))
    if kind == "varied":
        return _unit(not_ecg.noises(int(rng.integers(2**31)), torch.from_numpy(material.noise), 1, SCENE_S).signal[0])
    return _recorded_noise(rng, material) if kind == "mixed" else faults.hiss(rng, N_SAMPLES)


def _other_signal(rng: Random, material: Material) -> np.ndarray:
    kind = rng.choice(["recorded", "drawn", "noise", "trigger", "animal"], p=[0.17, 0.13, 0.6, 0.05, 0.05])
    if kind == "recorded":
        return _unit(played(rng, pick(rng, material.pulse_waves), log_uniform(rng, 0.85, 1.2)))
    if kind == "drawn":
        return _unit(not_ecg.other_signals((int(rng.integers(2**31)),), 1, SCENE_S).signal[0])
    if kind == "noise":
        return _noise_alone(rng, material)
    if kind == "trigger":
        return _unit(faults.trigger_channel(rng, N_SAMPLES))
    return _unit(heart_scenes.too_fast(rng, material))


def _add_noise(rng: Random, material: Material, scene: Scene) -> None:
    noise = log_uniform(rng, 0.001, 0.03) * faults.hiss(rng, N_SAMPLES)
    if rng.random() < 0.6:
        noise += log_uniform(rng, 0.01, 0.3 if rng.random() < 0.6 else 5) * faults.wander(rng, N_SAMPLES)
    if rng.random() < 0.5:
        noise += log_uniform(rng, 0.05, 1.1) * _recorded_noise(rng, material)
    if rng.random() < 0.2:
        noise += log_uniform(rng, 0.03, 0.3) * faults.hiss(rng, N_SAMPLES)
    if rng.random() < 0.35:
        burst = np.zeros(N_SAMPLES)
        burst[stretch_of(rng, N_SAMPLES, 0.5, 10)] = log_uniform(rng, 0.15, 4)
        kind = _recorded_noise(rng, material) if rng.random() < 0.7 else faults.hiss(rng, N_SAMPLES)
        noise += uniform_filter1d(burst, rng.integers(4, 64)) * kind
    if rng.random() < 0.15:
        noise += log_uniform(rng, 0.3, 10) * faults.jumps(rng, N_SAMPLES, slice(0, N_SAMPLES), int(rng.integers(1, 5)))
    scene.noise += noise


def _mark_drowned(scene: Scene) -> None:
    """Labels as noise where the beats are lost in it, and where it could hide the beats of what looks like a pause."""
    in_band = np.abs(lfilter(*_QRS_BAND, scene.clean))
    is_beat = scene.labels == _BEAT
    peaks = maximum_filter1d(in_band, 25)[is_beat]
    peak = np.median(peaks) if len(peaks) else 0.4
    power = lfilter(*_QRS_BAND, scene.noise - scene.noise[0]) ** 2
    # A mean of roots, so that one short pop does not drown the beats around it.
    level = uniform_filter1d(np.sqrt(uniform_filter1d(power, 24).clip(0) ** 0.5), FS) ** 2 / peak
    is_in_pause = ~maximum_filter1d(is_beat, 3 * FS) & (scene.labels == _NONE)
    limits = np.where(is_in_pause, _HIDES_A_PAUSE, _DROWNED)
    is_drowned = np.pad(level > limits, FS, "edge")
    scene.labels[binary_closing(is_drowned, np.ones(FS // 2))[FS:-FS]] = _NOISE


def _lose_contact(rng: Random, material: Material, scene: Scene) -> tuple[float, float]:
    """An electrode comes off for a while. Returns the limits of the amplifier."""
    where = stretch_of(rng, N_SAMPLES, 1, 18)
    _replace(scene, where, np.zeros(N_SAMPLES), _NOISE)
    rail = log_uniform(rng, 2, 40)
    edges = slice(where.start, min(where.stop, where.start + FS))
    count = rng.integers(1, 3 + (where.stop - where.start) // 24)
    scene.noise += (
        rail * rng.uniform(0.7, 4) * faults.jumps(rng, N_SAMPLES, edges if rng.random() < 0.3 else where, count)
    )
    kind = rng.choice(["jumps", "noise", "hum", "level"])
    if kind == "noise":
        scene.noise[where] += (rail * log_uniform(rng, 0.05, 2) * _recorded_noise(rng, material))[where]
    elif kind == "hum":
        scene.noise[where] += (rail * log_uniform(rng, 0.1, 3) * faults.hum(rng, N_SAMPLES))[where]
    elif kind == "level":
        scene.noise[where] = rng.choice([-2, 2, rng.uniform(-1, 1)]) * rail
    return -rail * rng.uniform(0.6, 1), rail


def draw_scene(rng: Random, material: Material) -> tuple[np.ndarray, np.ndarray]:
    """A signal of `SCENE_S`, and the number in `CLASSES` of each of its samples; -1 where that is not known."""
    if material.partly_labelled and rng.random() < 0.09:
        signal, labels = pick(rng, material.partly_labelled)
        first = rng.integers(len(signal) - N_SAMPLES) if rng.random() < 0.6 else 0  # most artefacts are at the start
        return signal[first : first + N_SAMPLES], labels[first : first + N_SAMPLES]

    scene = _heart(rng, material)
    kind = rng.choice(["heart", "fibrillation", "other", "loose"], p=[0.68, 0.07, 0.15, 0.1])
    if kind == "fibrillation":
        where = slice(0, N_SAMPLES) if rng.random() < 0.4 else stretch_of(rng, N_SAMPLES, 3, 20)
        waves = _unit(heart_scenes.fibrillating(rng, material))
        _replace(scene, where, log_uniform(rng, 0.1, 0.8) * waves, _VF)
    if kind == "other":
        _replace(scene, slice(0, N_SAMPLES), 0.3 * _other_signal(rng, material), _NOISE)
    if kind in ("heart", "loose") or rng.random() < 0.25:
        _add_noise(rng, material, scene)
    else:
        scene.noise += log_uniform(rng, 0.0003, 0.02) * faults.hiss(rng, N_SAMPLES)
    if kind == "fibrillation":
        scene.noise *= min(1, 0.5 * scene.clean.std() / scene.noise.std())
    _mark_drowned(scene)

    limits = _lose_contact(rng, material, scene) if kind == "loose" else None
    signal = scene.clean + scene.noise
    if rng.random() < 0.12:
        signal += log_uniform(rng, 0.01, 0.5) * faults.hum(rng, N_SAMPLES)
    if limits:
        is_at_rail = (signal < limits[0]) | (signal > limits[1])
        scene.labels[uniform_filter1d(is_at_rail.astype(float), FS // 4) > 0.7] = _NOISE
        signal = signal.clip(*limits)
    elif kind == "heart" and rng.random() < 0.04:  # a gain that is too high cuts off the peaks
        signal = signal.clip(*np.quantile(signal, [rng.uniform(0, 0.03), rng.uniform(0.93, 1)]))
    if rng.random() < 0.25:  # a monitor's narrow band
        band = butter(1, [log_uniform(rng, 0.3, 3), rng.uniform(18, 45)], "bandpass", fs=FS)
        signal = lfilter(*band, signal - signal[0])
    if rng.random() < 0.2:  # a coarse converter
        step = log_uniform(rng, 0.002, 0.04)
        signal = np.round(signal / step) * step
    return signal, scene.labels
