"""Finds supraventricular tachycardias that last longer than a network sees.

In its middle such a run looks like a fast sinus rhythm. It is told by its start: a sinus rhythm speeds up gradually.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgdl.evaluation.label_runs import stretches

_SLOWEST_S = 0.55  # 109 a minute
_FADED_S = 0.6
_BEFORE = 12  # intervals that give the rate before a run
_SHORTEST = 10  # intervals
_JUMP = 0.7  # the run's first intervals over those before it
_STEP = 1.25  # a larger change from one interval to the next is no part of a steady run
_JITTER = 0.04  # the median change of an interval in a run; fibrillation has more
_EARLIER = 60  # intervals in which a rhythm may have had the same rate before
_LASTING = 5  # so many intervals are mostly longer where it has ended


def _end_of_run(intervals_s: np.ndarray, first: int) -> int | None:
    """The first interval after the run; None if it fades away, as a sinus rhythm does. It goes on across a gap."""
    known = first + np.flatnonzero(np.isfinite(intervals_s[first:]))
    known_s = intervals_s[known]
    for number in range(_SHORTEST, len(known)):
        usual_s = np.median(known_s[number - _SHORTEST : number])
        if usual_s > _FADED_S:
            return None
        limit_s = _STEP * usual_s
        if known_s[number] > limit_s and np.median(known_s[number : number + _LASTING]) > limit_s:
            return int(known[number])
    return len(intervals_s)


def _only_resumes(intervals_s: np.ndarray, is_in_run: np.ndarray, first: int) -> bool:
    """Whether a sinus rhythm of this rate was there before the slow beats, as in a spell of heart block."""
    earlier = slice(max(0, first - _EARLIER), first)
    is_as_fast = intervals_s[earlier] < _STEP * np.median(intervals_s[first : first + _SHORTEST])
    longest_count = max((end - start for start, end in stretches(is_as_fast & ~is_in_run[earlier])), default=0)
    return longest_count >= _SHORTEST


def in_sustained_run(intervals_s: np.ndarray) -> np.ndarray:
    """Whether each interval lies in a fast and steady run that starts abruptly. An unknown interval is NaN."""
    is_in_run = np.zeros(len(intervals_s), bool)
    if len(intervals_s) < _BEFORE + _SHORTEST:
        return is_in_run
    spans_s = sliding_window_view(intervals_s, _BEFORE + _SHORTEST)
    before_s = np.median(spans_s[:, :_BEFORE], 1)
    run_s = np.median(spans_s[:, _BEFORE:], 1)
    is_steady = spans_s[:, _BEFORE:].max(1) < _STEP * run_s
    is_start = is_steady & (run_s < _SLOWEST_S) & (run_s < _JUMP * before_s)

    for first in (_BEFORE + np.flatnonzero(is_start)).tolist():
        if is_in_run[first] or _only_resumes(intervals_s, is_in_run, first):
            continue
        end = _end_of_run(intervals_s, first)
        if end is not None:
            run = intervals_s[first:end]
            is_in_run[first:end] = np.nanmedian(np.abs(np.diff(run)) / run[1:]) < _JITTER
    return is_in_run
