"""Normal beats of PTB-XL in rhythms that Holter databases lack: exercise, infants' rates, slow hearts, fibrillation.

A beat is supraventricular here only if it comes early, or belongs to a run that starts abruptly. No rate makes it so.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ecgdl.data.database import Segment
from ecgdl.recipes import faults
from ecgdl.recipes.faults import Random, log_uniform
from ecgdl.recipes.retiming import FS, Lead, join_cycles, resampled
from ecgdl.records.record import Record

_BEATS = 100
_QRS_AND_T_S = 0.52
_COPIED_S = 150


def _sinus(rng: Random) -> np.ndarray:
    """Intervals that change slowly, and with the breath."""
    rates_bpm = (110, 230) if rng.random() < 0.6 else (24, 110)
    interval_s = 60 / log_uniform(rng, *rates_bpm)
    number = np.arange(_BEATS)
    trend = rng.uniform(0, 0.4) * np.sin(2 * np.pi * (number / rng.uniform(90, 500) + rng.random()))
    breathing = min(0.13, interval_s**2 * rng.uniform(0, 0.16)) * np.sin(2 * np.pi * number / rng.uniform(4, 9))
    return (interval_s * np.exp(trend + breathing + 0.008 * rng.normal(size=_BEATS))).clip(0.24)


def _add_ectopy(rng: Random, intervals_s: np.ndarray) -> list[str]:
    """Makes some beats early, alone or in runs. Returns the class of each beat."""
    classes = ["N"] * _BEATS
    number = rng.integers(2, 30)
    while number < _BEATS - 2:
        length = min(1 if rng.random() < 0.8 else rng.integers(2, 25), _BEATS - 2 - number)
        usual_s = intervals_s[number - 1]
        early_s = usual_s * rng.uniform(0.5, 0.78)
        if early_s > 0.23:
            intervals_s[number - 1 : number - 1 + length] = early_s * np.exp(0.03 * rng.normal(size=length))
            intervals_s[number - 1 + length] = usual_s * rng.uniform(1, 1.3)
            classes[number : number + length] = ["S"] * length
        number += length + rng.integers(3, 40)
    return classes


def _add_ventricular(rng: Random, intervals_s: np.ndarray) -> list[str]:
    """Makes some beats early and ventricular, alone or in runs. Returns the class of each beat."""
    classes = ["N"] * _BEATS
    number = rng.integers(10, 50)
    while number < _BEATS - 2:
        length = min(rng.choice([1, 2, int(rng.integers(3, 25))]), _BEATS - 2 - number)
        usual_s = intervals_s[number - 1]
        early_s = min(0.85 * usual_s, log_uniform(rng, 0.27, 0.6))
        intervals_s[number - 1 : number - 1 + length] = early_s * np.exp(0.04 * rng.normal(size=length))
        intervals_s[number - 1 + length] = usual_s * rng.uniform(1, 1.5)
        classes[number : number + length] = ["V"] * length
        number += length + rng.integers(15, 50)
    return classes


def _with_noise(rng: Random, signal: np.ndarray, height: float, noise: np.ndarray) -> np.ndarray:
    """Adds a little hiss, and to most signals recorded noise that comes and goes."""
    signal = signal + height * log_uniform(rng, 0.002, 0.02) * faults.hiss(rng, len(signal))
    if rng.random() < 0.35:
        return signal
    track = noise[rng.integers(len(noise))]
    stretch = track[(rng.integers(len(track)) + np.arange(len(signal))) % len(track)] / track.std()
    return signal + height * log_uniform(rng, 0.02, 0.35) * stretch * np.exp(0.7 * faults.wander(rng, len(signal)))


def _rhythm(rng: Random, source: Lead, ventricular: np.ndarray, noise: np.ndarray) -> tuple[Lead, list[str]]:
    is_fibrillation = rng.random() < 0.3
    classes = ["N"] * _BEATS
    if is_fibrillation:
        intervals_s = (60 / log_uniform(rng, 50, 180) * np.exp(rng.uniform(0.1, 0.28) * rng.normal(size=_BEATS))).clip(
            0.26
        )
    else:
        intervals_s = _sinus(rng)
        if rng.random() < 0.3:
            classes = _add_ectopy(rng, intervals_s)
    if "S" not in classes and rng.random() < 0.3:
        classes = _add_ventricular(rng, intervals_s)
    # A cycle ends with the P wave of the next beat. Fibrillation has none, and an early beat mostly hides its own.
    has_p_wave = [not is_fibrillation and (name == "N" or rng.random() < 0.4) for name in [*classes[1:], "N"]]
    numbers = [number % (len(source.beats_s) - 1) for number in range(_BEATS)]
    cycles = [source.cycle(k, np.inf if has else _QRS_AND_T_S) for k, has in zip(numbers, has_p_wave, strict=True)]
    width = rng.uniform(0.7, 1.05) if np.median(intervals_s) < 0.5 else 1.0
    height = float(np.ptp(cycles[0][:24]))
    other_beat = ventricular * rng.choice([-1, 1]) * height * log_uniform(rng, 0.6, 3) / (np.ptp(ventricular) + 1e-6)
    cycles = [other_beat if name == "V" else cycle for cycle, name in zip(cycles, classes, strict=True)]
    lead = join_cycles(cycles, intervals_s, np.where(np.array(classes) == "V", rng.uniform(1, 1.3), width))

    signal = lead.signal * np.exp(rng.uniform(0, 0.12) * faults.wander(rng, len(lead.signal)))
    if is_fibrillation:
        phase = 2 * np.pi * rng.uniform(5, 8) * np.arange(len(signal)) / FS + 4 * faults.wander(rng, len(signal))
        signal = signal + height * log_uniform(rng, 0.005, 0.06) * np.sin(phase)
    return Lead(_with_noise(rng, signal, height, noise), lead.beats_s), classes


def _segment(origin: Segment, name: str, signal: np.ndarray, beats: tuple[tuple[float, str], ...]) -> Segment:
    source = partial(Record, signal.astype(np.float32), FS)
    return Segment(origin.subject, f"{origin.record} {name}", "", source, beats=beats, part="train")


def _lead_of(segment: Segment) -> Lead:
    (signal,) = resampled(segment.open(), list(segment.channels or ()))
    return Lead(signal, np.array([time_s for time_s, _ in segment.beats]))


def simulated_rhythms(resting: list[Segment], count: int, noise: np.ndarray, seed: int = 0) -> list[Segment]:
    """So many rhythms of a hundred beats, each from a training lead of `resting_beats` that has only normal ones.

    Another lead lends a ventricular beat.
    """
    rng = np.random.default_rng(seed)
    normal = [lead for lead in resting if lead.part == "train" and {name for _, name in lead.beats} == {"N"}]
    ectopic = [lead for lead in resting if lead.part == "train" and "V" in [name for _, name in lead.beats[:-1]]]
    segments = []
    for origin in normal[:count]:
        lender = ectopic[rng.integers(len(ectopic))]
        ventricular = _lead_of(lender).cycle([name for _, name in lender.beats].index("V"), _QRS_AND_T_S)
        lead, classes = _rhythm(rng, _lead_of(origin), ventricular, noise)
        segments.append(
            _segment(origin, "retimed", lead.signal, tuple(zip(lead.beats_s.tolist(), classes, strict=True)))
        )
    return segments


def faster_copies(leads: list[Segment], noise: np.ndarray, seed: int = 0) -> list[Segment]:
    """Three stretches of each annotated lead: faster, as a child's heart or one at work is, and with noise."""
    rng = np.random.default_rng(seed)
    segments = []
    for origin in leads:
        stream = origin.open()
        for number in range(3):
            speed = log_uniform(rng, 1, 1.9)
            (signal,) = resampled(replace(stream, fs=round(stream.fs * speed)), list(origin.channels or ()))
            speed = round(stream.fs * speed) / stream.fs
            first = rng.integers(max(1, len(signal) - _COPIED_S * FS))
            stretch = signal[first : first + _COPIED_S * FS]
            times_s = ((time_s / speed - first / FS, name) for time_s, name in origin.beats)
            beats = tuple(beat for beat in times_s if 0 < beat[0] < len(stretch) / FS)
            height = float(np.median(np.ptp(stretch[: len(stretch) // FS * FS].reshape(-1, FS), axis=1)))
            segments.append(_segment(origin, f"faster{number}", _with_noise(rng, stretch, height, noise), beats))
    return segments
