"""The RR intervals around a beat or a window, as its side features."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, percentile_filter, uniform_filter1d

from ecgdl.errors import require_choice

INTERVALS = ("pre", "post", "prepre", "postpost", "local", "wide", "long", "jitter")
_INTERVAL_LIMITS_S = 0.15, 3.0


def check_names(names: list[str]) -> None:
    """Refuses a name in `data.rr` that is no interval, or no ratio of two."""
    for name in names:
        for part in str(name).split("/", 1):
            require_choice("RR interval in data.rr", part, INTERVALS)


def rr_context(times_s: np.ndarray, names: list[str]) -> np.ndarray:
    """The named intervals of each beat in seconds: `[beats, names]`. A name 'a/b' gives the logarithm of a ratio.

    `pre` and `post` end and start at the beat, `prepre` and `postpost` lie one further out. `local` is the mean of 11
    intervals about the beat, `wide` that of 301, and `long` their 90th percentile over 61, which a run of early beats
    does not pull down. `jitter` is the usual change between intervals that are one, two or three apart, whichever is
    least: it is large in fibrillation, where an early beat means nothing, and small in bigeminy.
    """
    n_beats = len(times_s)
    columns = np.zeros((n_beats, len(names)), np.float32)
    if not n_beats:
        return columns
    intervals = np.diff(times_s).clip(*_INTERVAL_LIMITS_S) if n_beats > 1 else np.ones(1)
    padded = np.pad(intervals, 2, "edge")
    values = {name: padded[k : k + n_beats] for k, name in enumerate(("prepre", "pre", "post", "postpost"))}
    pre = values["pre"]
    values["local"] = uniform_filter1d(pre, 11)
    values["wide"] = uniform_filter1d(pre, 301)
    values["long"] = percentile_filter(pre, 90, 61)
    usual_changes = [median_filter(np.abs(pre - np.roll(pre, lag)), 31) for lag in (1, 2, 3)]
    values["jitter"] = np.min(usual_changes, 0) + 0.02
    for column, name in enumerate(names):
        top, _, bottom = name.partition("/")
        columns[:, column] = np.log(values[top] / values[bottom]) if bottom else values[top]
    return columns


def nearest_intervals(beats_s: np.ndarray, passed: np.ndarray, count: int) -> np.ndarray:
    """The RR intervals in seconds about each place, half before and half after: `[places, count]`, 0 where none is.

    A place is the count of the beats that have `passed`. Just after a beat, the two in the middle end and start there.
    """
    half = count // 2
    padded = np.zeros(len(beats_s) + 2 * half + 1, np.float32)
    padded[half + 1 : half + len(beats_s)] = np.diff(beats_s).clip(*_INTERVAL_LIMITS_S)
    return sliding_window_view(padded, count)[passed]
