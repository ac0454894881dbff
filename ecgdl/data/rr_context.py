"""The RR intervals around a beat or a window, as its side features."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, percentile_filter, uniform_filter1d

from ecgdl.errors import require_choice

INTERVALS = ("pre", "post", "prepre", "postpost", "local", "wide", "long", "jitter")
_INTERVAL_LIMITS_S = 0.15, 3.0


def check_names(names: list[str]) -> None:
    for name in names:
        for part in str(name).split("/", 1):
            require_choice("RR interval in data.rr", part, INTERVALS)


def rr_context(times_s: np.ndarray, names: list[str]) -> np.ndarray:
    """`[beats, names]`. A name gives an interval in seconds, and 'a/b' the logarithm of a ratio.

    `pre` and `post` end and start at the beat, `prepre` and `postpost` lie one further out. `local` is the mean of 11
    intervals about the beat, `wide` that of 301, and `long` their 90th percentile over 61, which a run of early beats
    does not pull down. `jitter` is the usual change between intervals that are one, two or three apart, whichever is
    least: it is large in fibrillation, where an early beat means nothing, and small in bigeminy.
    """
    intervals = np.diff(times_s).clip(*_INTERVAL_LIMITS_S) if len(times_s) > 1 else np.ones(1)
    padded, n = np.pad(intervals, 2, "edge"), len(times_s)
    values = {name: padded[k : k + n] for k, name in enumerate(("prepre", "pre", "post", "postpost"))}
    values["local"], values["wide"] = (uniform_filter1d(values["pre"], size) for size in (11, 301))
    values["long"] = percentile_filter(values["pre"], 90, 61) if n else values["pre"]
    changes = (np.abs(values["pre"] - np.roll(values["pre"], lag)) for lag in (1, 2, 3))
    values["jitter"] = np.min([median_filter(change, 31) for change in changes], 0) + 0.02 if n else values["pre"]
    columns = np.zeros((n, len(names)), np.float32)
    for c, name in enumerate(names):
        top, _, bottom = name.partition("/")
        columns[:, c] = np.log(values[top] / values[bottom]) if bottom else values[top]
    return columns


def nearest_intervals(beats_s: np.ndarray, passed: np.ndarray, count: int) -> np.ndarray:
    """`[places, count]`: the RR intervals in seconds about each place, half before and half after; 0 where none is.

    A place is the count of the beats that have `passed`. Just after a beat, the two in the middle end and start there.
    """
    half = count // 2
    padded = np.zeros(len(beats_s) + 2 * half + 1, np.float32)
    padded[half + 1 : half + len(beats_s)] = np.diff(beats_s).clip(*_INTERVAL_LIMITS_S)
    return sliding_window_view(padded, count)[passed]
