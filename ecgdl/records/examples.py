"""The two simulated recordings of `ecgdl example`."""

import datetime
from pathlib import Path

import edfio
import numpy as np

from ecgdl.errors import require
from ecgdl.files import atomic, require_replaceable
from ecgdl.records.annotations import Span
from ecgdl.records.drawn_heart import ATRIAL, CONDUCTED, SINUS, VENTRICULAR, draw_dipole, leads_of
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.record import Record

Random = np.random.Generator

HOUR_S = 3600
HOUR_EVENTS: tuple[Span, ...] = (
    (300, 420, "bradycardia"),
    (720, 724, "pause"),
    (1200, 1680, "AF"),
    (2100, 2103, "VT"),
    (2520, 2640, "tachycardia"),
    (3000, 3040, "unusable"),
)

_USUAL_BPM = 68
_EPISODE_BPM = {"bradycardia": 42, "tachycardia": 140, "AF": 90, "VT": 150}
_RAMP_S = 40  # a sinus rhythm changes its rate gradually
_EXTRA_BEATS = {VENTRICULAR: 97, ATRIAL: 71}  # one in so many, in the usual rhythm
_HOUR_LEADS = ("II", "V1")
_HOUR_STARTS = datetime.time(22, 0)
_EQUIPMENT = "ecgdl-simulated"
_RANGE_MV = (-8, 8)


def _sinus_interval_s(time_s: float, rate_bpm: float, rng: Random) -> float:
    """With the swings of breathing and of the blood pressure, which fade at a high rate."""
    swing = 0.022 * np.sin(2 * np.pi * 0.25 * time_s) + 0.025 * np.sin(2 * np.pi * 0.1 * time_s)
    return float(60 / rate_bpm * (1 + (swing + 0.006 * rng.normal()) * min(1, (_USUAL_BPM / rate_bpm) ** 2)))


def _sinus_rate_bpm(time_s: float) -> float:
    rate_bpm = _USUAL_BPM + 3 * np.sin(2 * np.pi * time_s / 500)
    for start_s, end_s, kind in HOUR_EVENTS:
        if kind in ("bradycardia", "tachycardia"):
            share = np.interp(time_s, [start_s - _RAMP_S, start_s, end_s, end_s + _RAMP_S], [0, 1, 1, 0])
            rate_bpm += share * (_EPISODE_BPM[kind] - rate_bpm)
    return float(rate_bpm)


def _next_beats(time_s: float, number: int, rng: Random) -> list[tuple[float, str]]:
    """The beats that follow the one at this time, each with the interval before it."""
    rate_bpm = _sinus_rate_bpm(time_s)
    sinus_s = _sinus_interval_s(time_s, rate_bpm, rng)
    for start_s, end_s, kind in HOUR_EVENTS:
        starts_now = time_s < start_s <= time_s + sinus_s
        if kind == "pause" and starts_now:
            return [(end_s - start_s, SINUS)]
        if kind == "VT" and starts_now:
            step_s = 60 / _EPISODE_BPM[kind]
            run = [(step_s, VENTRICULAR)] * round((end_s - start_s) / step_s)
            return [(0.6 * sinus_s, VENTRICULAR), *run, (1.3 * sinus_s, SINUS)]
        if kind == "AF" and start_s <= time_s < end_s:
            return [(0.3 + rng.gamma(5, (60 / _EPISODE_BPM[kind] - 0.3) / 5), CONDUCTED)]
    is_calm = all(not start_s - _RAMP_S < time_s < end_s + _RAMP_S for start_s, end_s, _ in HOUR_EVENTS)
    if is_calm and number % _EXTRA_BEATS[VENTRICULAR] == 0:
        return [(0.6 * sinus_s, VENTRICULAR), (1.4 * sinus_s, SINUS)]
    if is_calm and number % _EXTRA_BEATS[ATRIAL] == 0:
        return [(0.65 * sinus_s, ATRIAL), (1.1 * sinus_s, SINUS)]
    return [(sinus_s, SINUS)]


def hour_beats() -> tuple[np.ndarray, list[str]]:
    """The time of each beat of the simulated hour, and its kind."""
    rng = np.random.default_rng(0)
    beats_s = [0.5]
    kinds = [SINUS]
    while beats_s[-1] < HOUR_S:
        for interval_s, kind in _next_beats(beats_s[-1], len(beats_s), rng):
            beats_s.append(beats_s[-1] + interval_s)
            kinds.append(kind)
    return np.array(beats_s), kinds


def _noise(rng: Random, shape: tuple[int, ...], fs: float, low_hz: float, high_hz: float) -> np.ndarray:
    """Noise within a band, with a deviation of 1."""
    spectrum = np.fft.rfft(rng.normal(size=shape))
    hz = np.fft.rfftfreq(shape[-1], 1 / fs)
    noise = np.fft.irfft(spectrum * ((hz >= low_hz) & (hz <= high_hz)), shape[-1])
    return noise / noise.std()


def _as_recorded(dipole: np.ndarray, fs: float, rng: Random) -> np.ndarray:
    """With breathing, a wandering baseline and a little muscle noise."""
    breath = 1 + 0.03 * np.sin(2 * np.pi * 0.25 * np.arange(dipole.shape[1]) / fs)
    wander = 0.015 * _noise(rng, dipole.shape, fs, 0.1, 0.4)
    return dipole * breath + wander + 0.005 * _noise(rng, dipole.shape, fs, 5, 100)


def resting_ecg() -> Record:
    """Ten seconds of a normal sinus rhythm of 68 a minute, in twelve leads at 500 Hz."""
    fs = 500
    rng = np.random.default_rng(0)
    beats_s = [-0.4]
    while beats_s[-1] < 10:
        beats_s.append(beats_s[-1] + _sinus_interval_s(beats_s[-1], _USUAL_BPM, rng))
    dipole = draw_dipole(np.array(beats_s), [SINUS] * len(beats_s), 10 * fs, fs)
    return Record(leads_of(_as_recorded(dipole, fs, rng)), fs, leads=list(TWELVE_LEADS), name="resting")


def holter_hour() -> Record:
    """An hour in two leads at 200 Hz, with `HOUR_EVENTS` and with atrial and ventricular extra beats."""
    fs = 200
    rng = np.random.default_rng(1)
    dipole = draw_dipole(*hour_beats(), HOUR_S * fs, fs)
    for start_s, end_s, kind in HOUR_EVENTS:
        stretch = dipole[:, round(start_s * fs) : round(end_s * fs)]
        if kind == "AF":
            stretch += 0.03 * _noise(rng, stretch.shape, fs, 5, 8)
        if kind == "unusable":  # the electrodes have come loose
            stretch[:] = 0.5 * _noise(rng, stretch.shape, fs, 0.2, 2) + 0.3 * _noise(rng, stretch.shape, fs, 2, 60)
    return Record(leads_of(_as_recorded(dipole, fs, rng), _HOUR_LEADS), fs, leads=list(_HOUR_LEADS), name="hour")


def _write_edf(path: Path, record: Record, starts: datetime.time | None) -> None:
    signals = [
        edfio.EdfSignal(values, record.fs, label=lead, physical_dimension="mV", physical_range=_RANGE_MV)
        for lead, values in zip(record.leads, record.signal, strict=True)
    ]
    with atomic(path) as scratch:
        edfio.Edf(signals, recording=edfio.Recording(equipment_code=_EQUIPMENT), starttime=starts).write(scratch)


def _is_example(path: Path) -> bool:
    with path.open("rb") as file:
        return _EQUIPMENT.encode() in file.read(256)


def write_examples(folder: Path, force: bool = False) -> tuple[Path, Path]:
    """Writes `resting.edf` and `hour.edf`, and gives their paths.

    Args:
        folder: Where; it is made if need be.
        force: Replace files of those names that ecgdl did not write.
    """
    require(not folder.is_file(), f"{folder} is a file: name a folder")
    resting = folder / "resting.edf"
    hour = folder / "hour.edf"
    for path in resting, hour:
        require_replaceable(path, _is_example, force)
    _write_edf(resting, resting_ecg(), starts=None)
    _write_edf(hour, holter_hour(), starts=_HOUR_STARTS)
    return resting, hour
