"""The median beat of each lead, with its waves."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d
from scipy.signal import detrend

from ecgdl.analysis import boundaries
from ecgdl.analysis.boundaries import Wave
from ecgdl.analysis.strip import FS, Strip, around
from ecgdl.inference.assistant import assistant

_BEFORE_S = 0.6
_AFTER_S = 0.9
_FEWEST_BEATS = 2
_LEVEL_S = 0.016  # before the QRS
_SHOWN_BEFORE_S = 0.3  # the QRS, at least
_SHOWN_AFTER_S = 0.45
_MARGIN_S = 0.06
_SMOOTHING_S = 0.008
_SMALLEST_P_MV = 0.04
# The least likeness of a P wave from beat to beat. In a few leads, chance alone makes waves alike.
_STEADY_P = {"seen": 0.3, "by shape": 0.6, "by shape in a few leads": 0.8}
_FEW_LEADS = 3
_SECOND_P_SHIFT_S = 0.06
_SECOND_P_ERROR = 0.15  # of the P wave's energy
_SLOW_INTERVAL_S = 1.0


@dataclass(frozen=True)
class MedianBeats:
    """The median of the dominant beats in each lead, with the boundaries that all leads share.

    Args:
        signal: `[leads, samples]` in mV, with 0 at the level just before the QRS.
        fs: Its rate in Hz.
        leads: The name of each row. A standard lead has its usual spelling, such as `aVR`.
        n_beats: How many beats it is the median of.
        waves_s: The onset and offset of `P`, `QRS` and `T`, in seconds from the first sample. A wave that was not
            found is left out.
        has_second_p: Whether a slow rhythm's P wave comes again half an interval later, without a QRS.
    """

    signal: np.ndarray
    fs: float
    leads: list[str]
    n_beats: int
    waves_s: dict[str, tuple[float, float]]
    has_second_p: bool = False

    def wave(self, name: str) -> np.ndarray | None:
        """The samples of `P`, `QRS` or `T`, `[leads, samples]`; None if it was not found."""
        if name not in self.waves_s:
            return None
        onset_s, offset_s = self.waves_s[name]
        return self.signal[:, round(onset_s * self.fs) : round(offset_s * self.fs) + 1]


def _wave_labels(strip: Strip, device: torch.device) -> np.ndarray:
    """The class of each sample of the median beats, `[leads, samples]`, by the shipped `waves`.

    The network sees the whole strip, and its answers are averaged over the beats. On the median beats themselves it
    would take the ripple that is left of fibrillation for a P wave.
    """
    network = assistant("waves", device)
    step = round(FS / network.blueprint.windowing.fs)
    probabilities = network(np.ascontiguousarray(strip.signal[:, None, ::step], np.float32))
    rows = probabilities.reshape(-1, probabilities.shape[-1]).repeat(step, -1)
    totals = np.nansum(around(rows, strip.typical_beats, -_BEFORE_S, _AFTER_S), 0)
    return totals.reshape(*probabilities.shape[:2], -1).argmax(1)


def _p_likeness(stretches: np.ndarray, wave: Wave) -> float:
    """The median correlation of a beat's P wave with the mean of the other beats'."""
    waves = stretches[:, :, slice(*wave)]
    waves = waves[np.isfinite(waves).all((1, 2))]
    if len(waves) < _FEWEST_BEATS:
        return 0.0
    waves = detrend(gaussian_filter1d(waves, _SMOOTHING_S * FS)).reshape(len(waves), -1)
    others = waves.sum(0) - waves
    sizes = np.linalg.norm(waves, axis=1) * np.linalg.norm(others, axis=1)
    return float(np.median((waves * others).sum(1) / (sizes + 1e-12)))


def _is_p_wave(stretches: np.ndarray, median: np.ndarray, wave: Wave, is_seen: bool) -> bool:
    """Whether it comes before most beats. One that the network has not seen must also be of some size."""
    likeness = _p_likeness(stretches, wave)
    if is_seen:
        return likeness >= _STEADY_P["seen"]
    least = _STEADY_P["by shape" if len(median) > _FEW_LEADS else "by shape in a few leads"]
    return likeness >= least and np.ptp(median[:, slice(*wave)], axis=1).max() > _SMALLEST_P_MV


def _comes_again(median: np.ndarray, wave: Wave, interval: int) -> bool:
    """Whether a wave of that shape and size lies half an interval later."""
    onset, offset = wave
    reach = round(_SECOND_P_SHIFT_S * FS)
    smooth = gaussian_filter1d(median, _SMOOTHING_S * FS)
    later = smooth[:, onset + interval // 2 - reach : offset + interval // 2 + reach]
    if interval < _SLOW_INTERVAL_S * FS or later.shape[1] < offset - onset:
        return False
    first = detrend(smooth[:, onset:offset])
    candidates = detrend(sliding_window_view(later, offset - onset, axis=1))
    errors = ((candidates - first[:, None]) ** 2).sum((0, 2))
    return bool(errors.min() < _SECOND_P_ERROR * (first**2).sum())


def _median(stretches: np.ndarray) -> np.ndarray:
    """The median over the first axis of the values that are known; 0 where none is."""
    ordered = np.sort(stretches, 0)  # NaN comes last
    count = np.isfinite(stretches).sum(0, keepdims=True)
    below = np.take_along_axis(ordered, (count - 1).clip(0) // 2, 0)
    above = np.take_along_axis(ordered, count // 2, 0)
    return np.nan_to_num((below[0] + above[0]) / 2)


def median_beats(strip: Strip, device: torch.device) -> MedianBeats | None:
    """The median beats of a strip; None if it has no two beats of one shape, or no QRS can be marked in them."""
    beats = strip.typical_beats
    if len(beats) < _FEWEST_BEATS:
        return None
    stretches = around(strip.signal, beats, -_BEFORE_S, _AFTER_S)
    median = _median(stretches)
    labels = _wave_labels(strip, device)
    qrs = boundaries.qrs_complex(labels, beat=round(_BEFORE_S * FS))
    if qrs is None:
        return None
    median -= median[:, max(0, qrs[0] - round(_LEVEL_S * FS)) : qrs[0] + 1].mean(1, keepdims=True)

    interval = round(float(np.median(strip.intervals_s)) * FS)
    t = boundaries.t_wave(labels, median, qrs, interval)
    earlier_t_end = (t[1] if t else qrs[0] + interval // 2) - interval
    p, is_seen = boundaries.p_wave(labels, median, qrs, earlier_t_end)
    if p and not _is_p_wave(stretches, median, p, is_seen):
        p = None

    waves = {name: wave for name, wave in (("P", p), ("QRS", qrs), ("T", t)) if wave}
    edges = np.array(list(waves.values()))
    first = max(0, round(min(qrs[0] - _SHOWN_BEFORE_S * FS, edges.min() - _MARGIN_S * FS)))
    last = round(max(qrs[0] + _SHOWN_AFTER_S * FS, edges.max() + _MARGIN_S * FS))
    return MedianBeats(
        signal=median[:, first:last],
        fs=FS,
        leads=strip.leads,
        n_beats=len(beats),
        waves_s={name: ((onset - first) / FS, (offset - first) / FS) for name, (onset, offset) in waves.items()},
        has_second_p=p is not None and _comes_again(median, p, interval),
    )
