"""What a clinician would ask of a decoded lead: are the beats there, is the ST level right, and where is it worst?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from ecgdl.records.annotations import Annotations
from ecgdl.records.beats import nearest_distance, r_peaks
from ecgdl.records.resample import bridge

# Times from the R peak.
BEAT_START_S = -0.25
BEAT_END_S = 0.45
_ISOELECTRIC_S = -0.07
_ST_S = 0.11  # about 60 ms after the J point

_KEPT_S = 0.05  # how far a peak may move
_ANNOTATED_S = 0.15  # how far a peak may be from its annotation


@dataclass(frozen=True)
class Pair:
    """One lead in mV, before and after compression."""

    name: str
    fs: float
    original: np.ndarray
    decoded: np.ndarray
    annotations: Annotations | None = None


def _looks_ectopic(peaks: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Whether each beat is early, or unlike the median beat."""
    if not len(peaks):
        return np.empty(0, bool)
    intervals = np.diff(peaks, prepend=-np.inf)
    usual = pd.Series(intervals[1:]).rolling(21, center=True, min_periods=1).median().to_numpy()
    is_early = intervals < 0.8 * np.r_[0, usual]
    shapes = beats - beats.mean(1, keepdims=True)
    typical = np.median(shapes, 0)
    likeness = shapes @ typical / (np.linalg.norm(shapes, axis=1) * np.linalg.norm(typical) + 1e-12)
    return is_early | (likeness < 0.7)


def _errors_of(pair: Pair) -> pd.DataFrame:
    fs = pair.fs
    original = bridge(pair.original)
    decoded = bridge(pair.decoded)
    offsets = np.arange(round(BEAT_START_S * fs), round(BEAT_END_S * fs))
    peaks = r_peaks(original, fs)
    peaks = peaks[(peaks + offsets[0] >= 0) & (peaks + offsets[-1] < len(original))]
    windows = peaks[:, None] + offsets
    if pair.annotations:
        ectopic_s = pair.annotations.beat_s[np.isin(pair.annotations.beat_classes, ("S", "V", "F"))]
        ectopic = nearest_distance(peaks / fs, ectopic_s) < _ANNOTATED_S
    else:
        ectopic = _looks_ectopic(peaks, original[windows])
    error = decoded - original
    smoothed = uniform_filter1d(error, max(1, round(0.02 * fs)))
    st_error = smoothed[peaks + round(_ST_S * fs)] - smoothed[peaks + round(_ISOELECTRIC_S * fs)]
    columns = {
        "peak": peaks,
        "ectopic": ectopic,
        "kept": nearest_distance(peaks, r_peaks(decoded, fs)) <= _KEPT_S * fs,
        "st_error_uv": 1000 * np.abs(st_error),
        "rms_error_uv": 1000 * np.sqrt((error[windows] ** 2).mean(1)),
    }
    return pd.DataFrame(columns)


def beat_errors(pairs: list[Pair]) -> pd.DataFrame:
    """A row for each beat that is detected in an original.

    Returns:
        The columns `pair` (its number in `pairs`), `peak` (the sample), `ectopic`, `kept` (the decoded lead has the
        peak too), `st_error_uv` and `rms_error_uv`.
    """
    tables = [_errors_of(pair).assign(pair=number) for number, pair in enumerate(pairs)]
    return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True)
class GroupErrors:
    """What became of a group of beats. `peaks_kept` is a fraction."""

    count: int
    peaks_kept: float
    st_mean_uv: float
    st_95th_percentile_uv: float
    st_largest_uv: float


def errors_by_group(beats: pd.DataFrame) -> dict[str, GroupErrors]:
    """Sums up `beat_errors` for `all`, `ectopic` and `other` beats. An empty group is left out."""
    groups = {"all": beats, "ectopic": beats[beats["ectopic"]], "other": beats[~beats["ectopic"]]}
    return {
        name: GroupErrors(
            count=len(group),
            peaks_kept=group["kept"].mean(),
            st_mean_uv=group["st_error_uv"].mean(),
            st_95th_percentile_uv=group["st_error_uv"].quantile(0.95),
            st_largest_uv=group["st_error_uv"].max(),
        )
        for name, group in groups.items()
        if len(group)
    }


def fidelity_metrics(beats: pd.DataFrame, prefix: str = "") -> dict[str, float]:
    """The metrics of `beat_errors` for metrics.json, with names that start with `prefix`."""
    metrics = {}
    for name, errors in errors_by_group(beats).items():
        metrics[f"{prefix}r_peaks_kept_{name}"] = errors.peaks_kept
        metrics[f"{prefix}st_error_uv_{name}"] = errors.st_mean_uv
    return metrics
