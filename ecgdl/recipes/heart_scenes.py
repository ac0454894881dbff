"""Clean scenes of a heart: stretches of recordings as they are, and their beats in simulated rhythms."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ecgdl.recipes import faults
from ecgdl.recipes.faults import Random, log_uniform
from ecgdl.recipes.retiming import FS, Lead, join_cycles

Item = TypeVar("Item")

SCENE_S = 16
N_SAMPLES = SCENE_S * FS
_MARGIN_S = 6  # a rhythm is this much longer than a scene, which starts anywhere in it
_QRS_AND_T_S = 0.52


@dataclass
class Material:
    """What scenes are made of. All signals are at `FS`.

    Args:
        resting: Ten seconds each.
        long: Annotated stretches that are longer than a scene.
        ventricular: The cycles of ventricular beats.
        fibrillation: Stretches of ventricular fibrillation and flutter.
        pulse_waves: Stretches of blood pressure and of photoplethysmograms.
        partly_labelled: Recordings with real artefacts, and the class of each sample where that is known.
        noise: `[3, samples]`: baseline wander, electrode motion and muscle noise.
    """

    resting: list[Lead] = field(default_factory=list)
    long: list[Lead] = field(default_factory=list)
    ventricular: list[np.ndarray] = field(default_factory=list)
    fibrillation: list[np.ndarray] = field(default_factory=list)
    pulse_waves: list[np.ndarray] = field(default_factory=list)
    partly_labelled: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    noise: np.ndarray = field(default_factory=lambda: np.zeros((3, 0)))


def pick(rng: Random, items: list[Item]) -> Item:
    return items[rng.integers(len(items))]


def excerpt(rng: Random, lead: Lead) -> Lead:
    """A scene's length of it, from anywhere."""
    first = rng.integers(max(1, len(lead.signal) - N_SAMPLES))
    signal = lead.signal[first : first + N_SAMPLES]
    beats_s = lead.beats_s - first / FS
    return Lead(
        np.pad(signal, (0, N_SAMPLES - len(signal)), "edge"), beats_s[(beats_s > -0.1) & (beats_s < SCENE_S + 0.1)]
    )


def played(rng: Random, signal: np.ndarray, speed: float) -> np.ndarray:
    """A scene's length of a signal at another speed, from anywhere. It turns back at the ends."""
    last = len(signal) - 1
    positions = rng.uniform(0, max(1, last - speed * N_SAMPLES)) + speed * np.arange(N_SAMPLES)
    return np.interp(last - np.abs(positions % (2 * last) - last), np.arange(len(signal)), signal)


def _intervals(rng: Random, rate_bpm: float) -> np.ndarray:
    """Steady, breathing or fibrillating, and enough for a scene."""
    count = int((SCENE_S + _MARGIN_S) * rate_bpm / 60 * 1.2) + 3
    spread = rng.choice([0.005, 0.02, 0.06, 0.22])
    return (60 / rate_bpm * np.exp(spread * rng.normal(size=count))).clip(0.2)


def _cycles(rng: Random, lead: Lead, count: int, longest_s: float = np.inf) -> list[np.ndarray]:
    """So many cycles in their order, from anywhere and round again."""
    n_cycles = min(len(lead.beats_s) - 1, count)
    first = int(rng.integers(len(lead.beats_s) - n_cycles))
    distinct = [lead.cycle(first + number, longest_s) for number in range(n_cycles)]
    return [distinct[number % n_cycles] for number in range(count)]


def _with_atria(rng: Random, scene: Lead, source: Lead, height: float) -> Lead:
    """Adds P waves that no beat follows, or the waves of atrial fibrillation or flutter."""
    clock_s = np.arange(N_SAMPLES) / FS
    if rng.random() < 0.3:
        is_flutter = rng.random() < 0.5
        phase = 2 * np.pi * rng.uniform(3.5, 5.5) * clock_s if is_flutter else 2 * np.pi * rng.uniform(5, 8) * clock_s
        if not is_flutter:
            phase += 4 * faults.wander(rng, N_SAMPLES)
        waves = np.sin(phase) + rng.uniform(0, 0.45) * np.sin(2 * phase)
        return Lead(scene.signal + height * log_uniform(rng, 0.01, 0.1) * waves, scene.beats_s)
    p_wave = source.p_wave(int(rng.integers(len(source.beats_s) - 1)))
    p_wave = np.interp(np.arange(0, len(p_wave) - 1, log_uniform(rng, 0.8, 1.9)), np.arange(len(p_wave)), p_wave)
    p_wave = p_wave * min(rng.uniform(0.8, 2.5), rng.uniform(0.2, 0.4) * height / (np.ptp(p_wave) + 1e-6))
    intervals_s = log_uniform(rng, 0.45, 1.3) * np.exp(0.03 * rng.normal(size=45))
    starts = np.round((np.cumsum(intervals_s) - rng.random()) * FS).astype(int)
    impulses = np.zeros(N_SAMPLES)
    impulses[starts[(starts >= 0) & (starts < N_SAMPLES)]] = 1
    return Lead(scene.signal + np.convolve(impulses, p_wave)[:N_SAMPLES], scene.beats_s)


def _with_pacemaker(rng: Random, scene: Lead, height: float, chambers: str) -> Lead:
    """Adds a spike before each beat for each chamber, `A` or `V`; and now and then some that no beat answers.

    Only those next to a complex are taller than it. Otherwise the network learns to take a narrow complex for a spike,
    and its T wave for the beat.
    """
    times_s = scene.beats_s[rng.random(len(scene.beats_s)) < rng.choice([1, 1, 1, 0.7])]
    signal = scene.signal.copy()
    if "A" in chambers:
        draw = faults.smeared_spikes if rng.random() < 0.7 else faults.spikes
        signal += height * log_uniform(rng, 0.15, 0.9) * draw(rng, N_SAMPLES, times_s - rng.uniform(0.19, 0.35))
    if "V" in chambers:
        draw = faults.smeared_spikes if rng.random() < 0.4 else faults.spikes
        signal += height * log_uniform(rng, 0.15, 3) * draw(rng, N_SAMPLES, times_s - rng.uniform(0.04, 0.14))
    if rng.random() < 0.08:
        unanswered_s = np.arange(rng.random(), SCENE_S, rng.uniform(0.6, 1.1))
        signal += height * log_uniform(rng, 0.15, 0.7) * faults.spikes(rng, N_SAMPLES, unanswered_s)
    return Lead(signal, scene.beats_s)


def _with_other_waves(rng: Random, cycles: list[np.ndarray], height: float) -> list[np.ndarray]:
    """Makes the P and T waves taller or flatter, up to a little more than the QRS complex."""
    tallest = max(np.ptp(cycles[0][-max(2, len(cycles[0]) - 26) :]), 1e-3)
    gain = min(log_uniform(rng, 0.3, 4), max(1, 1.2 * height / tallest))
    return [cycle * np.interp(np.arange(len(cycle)), [20, 32], [1, gain]) for cycle in cycles]


def simulated(rng: Random, material: Material) -> tuple[Lead, float]:
    """A lead's beats in a random rhythm, and the usual height of their complexes."""
    source = pick(rng, material.long if rng.random() < 0.2 else material.resting)
    kind = rng.choice(["ordinary", "fast", "slow", "pause", "ventricular"], p=[0.3, 0.1, 0.13, 0.27, 0.2])
    rates_bpm = {"fast": (130, 290), "slow": (16, 45), "pause": (35, 130)}.get(kind, (45, 140))
    intervals_s = _intervals(rng, log_uniform(rng, *rates_bpm))
    count = len(intervals_s)
    is_blocked = kind in ("slow", "pause") and rng.random() < 0.65
    cycles = _cycles(rng, source, count, _QRS_AND_T_S if is_blocked else np.inf)
    height = float(np.median([np.ptp(cycle[:24]) for cycle in cycles[:9]])) + 1e-3
    if rng.random() < 0.3:
        cycles = _with_other_waves(rng, cycles, height)
    chambers = rng.choice(["", "A", "V", "AV"], p=[0.76, 0.1, 0.06, 0.08]) if np.median(intervals_s) > 0.5 else ""
    is_narrow = kind == "fast" or rng.random() < 0.3  # PTB-XL at 100 Hz has no sharp complexes of its own
    width = rng.uniform(0.5, 1) if is_narrow else rng.uniform(0.85, 1.2)
    if kind != "fast" and ("V" in chambers or rng.random() < 0.15):
        width = rng.uniform(1.2, 1.9)
    widths = np.full(count, width)

    if kind == "pause":
        for _ in range(rng.choice([1, 1, 2])):
            number = min(count - 1, int(np.searchsorted(np.cumsum(intervals_s), rng.uniform(0, SCENE_S))))
            intervals_s[number] = log_uniform(rng, 2, 22)
    if kind == "ventricular":
        beat = pick(rng, material.ventricular)
        beat = beat * rng.choice([-1, 1]) * height * log_uniform(rng, 0.5, 5) / (np.ptp(beat) + 1e-6)
        if rng.random() < 0.6:  # a run
            first = rng.integers(count)
            run_s = log_uniform(rng, 0.27, 0.6) * np.exp(0.04 * rng.normal(size=round(log_uniform(rng, 3, 70))))
            intervals_s = np.r_[intervals_s[:first], run_s, intervals_s[first:]]
            widths = np.r_[widths[:first], np.full(len(run_s), rng.uniform(0.9, 1.4)), widths[first:]]
            cycles[first:first] = [beat * rng.uniform(0.85, 1.15) for _ in run_s]
        else:
            for number in range(rng.integers(1, 4), count, rng.choice([2, 2, 3, 5, 9])):
                intervals_s[number] += 0.3 * intervals_s[number - 1]
                intervals_s[number - 1] = max(0.3, 0.7 * intervals_s[number - 1])
                cycles[number] = beat
                widths[number] = 1

    whole = join_cycles(cycles, intervals_s, widths)
    length = (SCENE_S + (2 * _MARGIN_S if kind in ("pause", "ventricular") else _MARGIN_S)) * FS
    scene = excerpt(rng, Lead(whole.signal[:length], whole.beats_s))
    if is_blocked or rng.random() < 0.05:
        scene = _with_atria(rng, scene, source, height)
    if chambers:
        scene = _with_pacemaker(rng, scene, height, chambers)
    return scene, height


def recorded(rng: Random, material: Material) -> tuple[Lead, float]:
    """A stretch of an annotated recording, and the usual height of its complexes."""
    scene = excerpt(rng, pick(rng, material.long))
    around = np.round(scene.beats_s * FS).astype(int)[:, None] + np.arange(-12, 12)
    heights = np.ptp(scene.signal[around.clip(0, N_SAMPLES - 1)], axis=1)
    return scene, float(np.median(heights) if len(heights) else np.ptp(scene.signal)) + 1e-3


def fibrillating(rng: Random, material: Material) -> np.ndarray:
    """Ventricular fibrillation: recorded, or drawn as waves whose rate and size wander."""
    if rng.random() < 0.8:
        return played(rng, pick(rng, material.fibrillation), log_uniform(rng, 0.85, 1.25))
    waves = np.zeros(N_SAMPLES)
    rate_hz = rng.uniform(3, 7.5)
    for size in 1, rng.uniform(0, 0.8):
        phase = 2 * np.pi * np.cumsum(rate_hz * np.exp(0.15 * faults.wander(rng, N_SAMPLES))) / FS
        shape = np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + rng.uniform(0, 6))
        waves += size * shape * np.exp(0.4 * faults.wander(rng, N_SAMPLES))
    return waves + rng.uniform(0, 0.8) * faults.wander(rng, N_SAMPLES)


def too_fast(rng: Random, material: Material) -> np.ndarray:
    """The ECG of a small animal, at 350 to 750 a minute."""
    source = pick(rng, material.resting)
    one_minute = np.concatenate([cycle[:-1] for cycle in _cycles(rng, source, 220)])
    speed = rng.uniform(350, 750) / 60 * len(one_minute) / 220 / FS
    smooth = np.convolve(one_minute, np.hanning(2 * round(speed) + 1), "same")
    return played(rng, smooth, speed)
