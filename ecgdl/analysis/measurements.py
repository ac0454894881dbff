"""The intervals, axes and amplitudes of a resting ECG."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ecgdl.analysis.median_beats import MedianBeats
from ecgdl.analysis.strip import levelled

GLOBAL = (
    "heart_rate_bpm",
    "p_ms",
    "pr_ms",
    "qrs_ms",
    "qt_ms",
    "qtc_ms",
    "qtc_fridericia_ms",
    "p_axis_deg",
    "qrs_axis_deg",
    "t_axis_deg",
)
# What each limb lead shows of a vector that points to the left, and of one that points down: Einthoven's triangle.
_HEIGHT = math.sqrt(3) / 2
FRONTAL = {
    "I": (1.0, 0.0),
    "II": (0.5, _HEIGHT),
    "III": (-0.5, _HEIGHT),
    "aVR": (-0.75, -_HEIGHT / 2),
    "aVL": (0.75, -_HEIGHT / 2),
    "aVF": (0.0, _HEIGHT),
}
_SMALLEST_WAVE_MV = 0.025
_ST_S = 0.06


@dataclass(frozen=True)
class Amplitudes:
    """The waves of one lead's median beat in mV, against the level before the QRS.

    Args:
        p_mv: The larger deflection of the P wave; None without one.
        q_mv: The depth of a Q or QS wave, which is negative; 0 without one.
        r_mv: The height of the tallest R wave; 0 without one.
        s_mv: The depth of the deepest wave after an R wave, which is negative; 0 without one.
        t_mv: The larger deflection of the T wave; None without one.
        st_j_mv: The level at the end of the QRS, the J point.
        st_60_mv: The level 60 ms later.
    """

    p_mv: float | None
    q_mv: float
    r_mv: float
    s_mv: float
    t_mv: float | None
    st_j_mv: float
    st_60_mv: float

    @property
    def depth_mv(self) -> float:
        """How far the QRS goes below the level before it, as a positive number."""
        return -min(self.q_mv, self.s_mv)


@dataclass(frozen=True)
class Measurements:
    """What is measured on a resting ECG. What cannot be measured is None. Intervals span all leads, as a cart's do.

    Args:
        heart_rate_bpm: The mean rate of all beats.
        p_ms: The duration of the P wave.
        pr_ms: From the onset of the P wave to that of the QRS.
        qrs_ms: The duration of the QRS.
        qt_ms: From its onset to the end of the T wave.
        qtc_ms: QT over the square root of the mean RR interval in seconds: Bazett's formula.
        qtc_fridericia_ms: QT over its cube root.
        p_axis_deg: The frontal direction of the P wave's area: 0 is to the left, and 90 down.
        qrs_axis_deg: That of the QRS.
        t_axis_deg: That of the T wave.
        amplitudes: By lead.
        median_beats: What all but the rate is measured on.
    """

    heart_rate_bpm: float | None = None
    p_ms: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None
    qtc_ms: float | None = None
    qtc_fridericia_ms: float | None = None
    p_axis_deg: float | None = None
    qrs_axis_deg: float | None = None
    t_axis_deg: float | None = None
    amplitudes: dict[str, Amplitudes] = field(default_factory=dict)
    median_beats: MedianBeats | None = None

    def to_dict(self) -> dict[str, Any]:
        """All but the median beats, as plain values."""
        amplitudes = {lead: asdict(waves) for lead, waves in self.amplitudes.items()}
        return {name: getattr(self, name) for name in GLOBAL} | {"amplitudes": amplitudes}

    def without_p_wave(self) -> "Measurements":
        """The same for a rhythm that has no P waves, whatever was taken for one."""
        beats = self.median_beats
        if beats is not None:
            beats = replace(beats, waves_s={name: wave for name, wave in beats.waves_s.items() if name != "P"})
        return replace(
            self,
            p_ms=None,
            pr_ms=None,
            p_axis_deg=None,
            amplitudes={lead: replace(waves, p_mv=None) for lead, waves in self.amplitudes.items()},
            median_beats=beats,
        )

    def without_axes(self) -> "Measurements":
        """The same for limb leads that are not what their names say."""
        return replace(self, p_axis_deg=None, qrs_axis_deg=None, t_axis_deg=None)


def _axis_deg(wave: np.ndarray | None, leads: list[str]) -> float | None:
    """The direction of the vector that fits the wave's area in the limb leads best; it takes two of them."""
    rows = [row for row, lead in enumerate(leads) if lead in FRONTAL]
    bipolar = [row for row in rows if leads[row] in ("I", "II", "III")]
    if len(bipolar) >= 2:  # the others follow from them, and some recorders mix up their names
        rows = bipolar
    if wave is None or len(rows) < 2 or np.abs(wave[rows]).max() < _SMALLEST_WAVE_MV:
        return None
    directions = np.array([FRONTAL[leads[row]] for row in rows])
    left, down = np.linalg.lstsq(directions, wave[rows].sum(1), rcond=None)[0]
    return round(math.degrees(math.atan2(down, left)))


def _mv(value: float) -> float:
    return round(float(value), 3) + 0.0  # no negative zero


def _peak_mv(wave: np.ndarray | None, row: int) -> float | None:
    return None if wave is None else _mv(wave[row, np.abs(wave[row]).argmax()])


def _q_r_s_mv(qrs: np.ndarray) -> list[float]:
    """What is negative before the first R wave is Q, and after it S."""
    # A raised ST segment at the end of a QS complex is no R wave.
    is_up = qrs > _SMALLEST_WAVE_MV
    has_r = is_up.any() and (qrs.max() > qrs[-1] or qrs[is_up.argmax() :].min() < 0)
    first_r = is_up.argmax() if has_r else len(qrs)
    waves = qrs[:first_r].min(initial=0), qrs[first_r:].max(initial=0), qrs[first_r:].min(initial=0)
    return [_mv(wave) if abs(wave) > _SMALLEST_WAVE_MV else 0.0 for wave in waves]


def _level_p_wave(beats: MedianBeats) -> np.ndarray | None:
    """The P wave against the line between its ends: it may lie on the slope of a T wave."""
    wave = beats.wave("P")
    return None if wave is None else levelled(wave)


def _amplitudes(beats: MedianBeats) -> dict[str, Amplitudes]:
    p_wave = _level_p_wave(beats)
    qrs = beats.wave("QRS")
    assert qrs is not None
    after_j = min(round((beats.waves_s["QRS"][1] + _ST_S) * beats.fs), beats.signal.shape[1] - 1)
    amplitudes = {}
    for row, lead in enumerate(beats.leads):
        q_mv, r_mv, s_mv = _q_r_s_mv(qrs[row])
        amplitudes[lead] = Amplitudes(
            p_mv=_peak_mv(p_wave, row),
            q_mv=q_mv,
            r_mv=r_mv,
            s_mv=s_mv,
            t_mv=_peak_mv(beats.wave("T"), row),
            st_j_mv=_mv(qrs[row, -1]),
            st_60_mv=_mv(beats.signal[row, after_j]),
        )
    return amplitudes


def _whole(value: float) -> float | None:
    return round(value) if math.isfinite(value) else None


def measure(beats: MedianBeats | None, rr_s: float) -> Measurements:
    """Measures the median beats. Values are rounded as they are shown, so that criteria and summaries agree.

    Args:
        beats: Without them there is only a rate.
        rr_s: The mean interval between all beats; NaN if there is none.
    """
    rate_bpm = round(60 / rr_s, 1) if math.isfinite(rr_s) else None
    if beats is None:
        return Measurements(heart_rate_bpm=rate_bpm)
    missing = math.nan, math.nan
    p_onset_s, p_offset_s = beats.waves_s.get("P", missing)
    onset_s, offset_s = beats.waves_s["QRS"]
    qt_ms = 1000 * (beats.waves_s.get("T", missing)[1] - onset_s)
    return Measurements(
        heart_rate_bpm=rate_bpm,
        p_ms=_whole(1000 * (p_offset_s - p_onset_s)),
        pr_ms=_whole(1000 * (onset_s - p_onset_s)),
        qrs_ms=_whole(1000 * (offset_s - onset_s)),
        qt_ms=_whole(qt_ms),
        qtc_ms=_whole(qt_ms / rr_s ** (1 / 2)),
        qtc_fridericia_ms=_whole(qt_ms / rr_s ** (1 / 3)),
        p_axis_deg=_axis_deg(_level_p_wave(beats), beats.leads),
        qrs_axis_deg=_axis_deg(beats.wave("QRS"), beats.leads),
        t_axis_deg=_axis_deg(beats.wave("T"), beats.leads),
        amplitudes=_amplitudes(beats),
        median_beats=beats,
    )
