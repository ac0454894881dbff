"""Heart-rate variability, as in "Heart Rate Variability: Standards of Measurement" by the ESC and NASPE Task Force."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter

NAMES = ("n_intervals", "mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_percent", "lf_ms2", "hf_ms2", "lf_hf")
SHORTEST_S = 20  # of normal intervals
SHORTEST_SPECTRUM_S = 120  # the Task Force's least for LF

_LF_HZ = (0.04, 0.15)
_HF_HZ = (0.15, 0.4)
_FS = 4  # of the resampled intervals
_SEGMENT_S = 300
_LONGEST_GAP_S = 6  # a spectrum is not taken across a longer one
_LEAST_NORMAL = 0.8  # of the time of a stretch whose spectrum is taken
_FEWEST_STEPS = 10
_NEIGHBOURS = 11
_PLAUSIBLE = (0.7, 1.5)  # of the median of those intervals; beyond it a beat was missed, false or misclassed
_EARLY = 0.85  # of both intervals beside it


def _usual_s(intervals_s: np.ndarray) -> np.ndarray:
    """The median of the known intervals about each known one."""
    usual_s = np.full(len(intervals_s), np.nan)
    is_known = np.isfinite(intervals_s)
    usual_s[is_known] = median_filter(intervals_s[is_known], _NEIGHBOURS, mode="mirror")
    return usual_s


def comes_early(intervals_s: np.ndarray) -> np.ndarray:
    """Whether each beat is premature by its time alone. There is one more beat than intervals."""
    before_s = np.r_[np.nan, intervals_s[:-1]]
    after_s = np.r_[intervals_s[1:], np.nan]
    return np.r_[False, intervals_s < _EARLY * np.fmin(before_s, after_s)]


def normal_intervals(intervals_s: np.ndarray, is_normal: np.ndarray) -> np.ndarray:
    """The intervals between two normal beats, with NaN for all others.

    Args:
        intervals_s: From each beat to the next; NaN where that is not known.
        is_normal: For each beat.
    """
    normal_s = np.where(is_normal[:-1] & is_normal[1:], intervals_s, np.nan)
    ratios = normal_s / _usual_s(normal_s)
    return np.where((ratios > _PLAUSIBLE[0]) & (ratios < _PLAUSIBLE[1]), normal_s, np.nan)


def _band_powers(times_s: np.ndarray, normal_ms: np.ndarray) -> np.ndarray:
    """LF and HF of one stretch in ms², by Welch's method. The intervals that are NaN are filled in."""
    from scipy.signal import welch  # it takes half a second to import

    is_known = np.isfinite(normal_ms)
    filled_ms = np.interp(times_s, times_s[is_known], normal_ms[is_known])
    series_ms = CubicSpline(times_s, filled_ms)(np.arange(times_s[0], times_s[-1], 1 / _FS))
    # Segments that overlap by half, and are as long as lets them cover the stretch.
    n_halves = max(2, int(np.ceil(2 * len(series_ms) / (_SEGMENT_S * _FS))))
    length = 2 * (len(series_ms) // n_halves)
    hz, density = welch(series_ms, _FS, nperseg=length, detrend="linear")
    return np.array([density[(hz >= low) & (hz < high)].sum() * hz[1] for low, high in (_LF_HZ, _HF_HZ)])


def _spectrum(times_s: np.ndarray, normal_ms: np.ndarray) -> dict[str, float]:
    """The mean powers of the stretches that are long and whole enough; nothing if there is none."""
    known = np.flatnonzero(np.isfinite(normal_ms))
    powers = []
    durations_s = []
    for numbers in np.split(known, 1 + np.flatnonzero(np.diff(times_s[known]) > _LONGEST_GAP_S)):
        stretch = slice(numbers[0], numbers[-1] + 1)
        duration_s = np.ptp(times_s[stretch])
        if duration_s >= SHORTEST_SPECTRUM_S and normal_ms[numbers].sum() / 1000 >= _LEAST_NORMAL * duration_s:
            powers.append(_band_powers(times_s[stretch], normal_ms[stretch]))
            durations_s.append(duration_s)
    if not powers:
        return {}
    low, high = np.average(powers, axis=0, weights=durations_s).tolist()
    ratio = {"lf_hf": low / high} if high > 1e-6 else {}
    return {"lf_ms2": low, "hf_ms2": high, **ratio}


def variability(times_s: np.ndarray, normal_s: np.ndarray) -> dict[str, float | None]:
    """Measures the variability of normal-to-normal intervals.

    Args:
        times_s: When each interval ends, rising.
        normal_s: Its length in seconds; NaN for one that is left out. No difference is taken across such a one.

    Returns:
        A value for each of `NAMES`; None where there are too few intervals.
    """
    normal_ms = 1000 * normal_s
    known_ms = normal_ms[np.isfinite(normal_ms)]
    steps_ms = np.diff(normal_ms)
    steps_ms = steps_ms[np.isfinite(steps_ms)]
    values: dict[str, float | None] = dict.fromkeys(NAMES)
    if known_ms.sum() < 1000 * SHORTEST_S or len(steps_ms) < _FEWEST_STEPS:
        return values
    values["n_intervals"] = len(known_ms)
    values["mean_nn_ms"] = float(known_ms.mean())
    values["sdnn_ms"] = float(known_ms.std(ddof=1))
    values["rmssd_ms"] = float(np.sqrt(np.mean(steps_ms**2)))
    n_large = (np.abs(steps_ms).round(6) > 50).sum()  # rounded, since 50 itself is common between samples
    values["pnn50_percent"] = float(100 * n_large / (len(steps_ms) + 1))
    values.update(_spectrum(times_s, normal_ms))
    return values
