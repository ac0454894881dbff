"""The usual measurements of an ECG, from its beats or its waves."""

import numpy as np

from ecgdl.records.annotations import Span

WAVES = ("P", "QRS", "T")
MEASUREMENTS = ("heart_rate_bpm", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qtc_fridericia_ms")
_LONGEST_PR_S = 0.45
_LONGEST_QT_S = 0.8
_STEADY_PR_S = 0.04  # with a larger quartile range, the P waves are not what sets off the beats
_EDGE_S = 0.01


def rr_intervals(beats_s: np.ndarray, refused: list[Span]) -> np.ndarray:
    """The time between beats in seconds; NaN for one that reaches across a refused stretch."""
    gaps_before = np.searchsorted([start for start, *_ in refused], beats_s)
    return np.where(np.diff(gaps_before) == 0, np.diff(beats_s), np.nan)


def heart_rate(beats_s: np.ndarray, refused: list[Span]) -> float:
    """The mean rate, in beats a minute; NaN with fewer than two beats."""
    intervals = rr_intervals(beats_s, refused)
    return 60 / float(np.nanmean(intervals)) if np.nansum(intervals) else np.nan


def _median_of_most(values: np.ndarray) -> float:
    """The median; NaN unless at least half of the beats have a value."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) >= max(1, len(values) / 2) else np.nan


def _whole_waves(waves: np.ndarray, span_s: tuple[float, float]) -> np.ndarray:
    return waves[(waves[:, 0] > span_s[0] + _EDGE_S) & (waves[:, 1] < span_s[1] - _EDGE_S)]


def measure(
    p: np.ndarray, qrs: np.ndarray, t: np.ndarray, span_s: tuple[float, float], refused: list[Span]
) -> dict[str, float]:
    """Medians over the beats, from `[waves, 2]` of starts and ends in seconds. What cannot be measured is NaN.

    `qtc_ms` is Bazett's. A wave that an end of `span_s` cuts off is left out.
    """
    p = _whole_waves(p, span_s)
    qrs = _whole_waves(qrs, span_s)
    t = _whole_waves(t, span_s)
    onsets = qrs[:, 0]
    earlier = np.r_[-np.inf, qrs[:, 1]][:-1]
    later = np.r_[onsets, np.inf][1:]

    p_onsets = np.r_[np.nan, p[:, 0]][np.searchsorted(p[:, 0], onsets)]
    pr = np.where((p_onsets > earlier) & (onsets - p_onsets < _LONGEST_PR_S), onsets - p_onsets, np.nan)
    pr_s = _median_of_most(pr)
    if np.isfinite(pr_s) and np.ptp(np.nanquantile(pr, [0.25, 0.75])) > _STEADY_PR_S:
        pr_s = np.nan

    t_ends = np.r_[t[:, 1], np.nan][np.searchsorted(t[:, 0], onsets)]
    qt_s = _median_of_most(np.where((t_ends <= later) & (t_ends - onsets < _LONGEST_QT_S), t_ends - onsets, np.nan))
    rate = heart_rate(onsets, refused)
    return {
        "heart_rate_bpm": rate,
        "pr_ms": 1000 * pr_s,
        "qrs_ms": 1000 * _median_of_most(qrs[:, 1] - onsets),
        "qt_ms": 1000 * qt_s,
        "qtc_ms": 1000 * (qt_s * (rate / 60) ** 0.5),
        "qtc_fridericia_ms": 1000 * (qt_s * (rate / 60) ** (1 / 3)),
    }
