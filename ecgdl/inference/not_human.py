"""Why a refused stretch is no human ECG, where that can be told."""

import numpy as np

from ecgdl.records.resample import bridge

_FASTEST_HUMAN_BPM = 320
_FASTEST_BPM = 900


def _spiky_rate_bpm(lead: np.ndarray, fs: float) -> float:
    """The rate of sharp complexes that follow each other steadily; 0 if there are none."""
    from scipy.signal import find_peaks

    slopes = np.abs(np.diff(lead))
    height = np.quantile(slopes, 0.99)
    if height < 4 * np.median(slopes):
        return 0.0
    peaks, _ = find_peaks(slopes, 0.5 * height, distance=max(1, 60 / _FASTEST_BPM * fs))
    intervals = np.diff(peaks)
    if len(intervals) < 8 or np.ptp(np.quantile(intervals, [0.25, 0.75])) > 0.2 * np.median(intervals):
        return 0.0
    return float(60 * fs / np.median(intervals))


def explanation(lead: np.ndarray, fs: float) -> str:
    """Says in a clause what some seconds of one lead look like, or gives '' if they are just noise."""
    lead = bridge(lead)
    size = np.ptp(lead)
    if len(lead) < fs or not size:
        return ""
    rate_bpm = _spiky_rate_bpm(lead, fs)
    if rate_bpm > _FASTEST_HUMAN_BPM:
        return f"it beats about {rate_bpm:.0f} times a minute, which is no human rate (or its sampling rate is wrong)"
    is_at_a_level = np.minimum(lead - lead.min(), lead.max() - lead) < 0.08 * size
    jumps = np.count_nonzero(np.diff(lead > lead.min() + size / 2))
    if is_at_a_level.mean() > 0.95 and jumps >= 4:
        return "it only jumps between two levels, as a trigger channel does"
    return ""
