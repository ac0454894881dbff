"""Amends the screen's verdicts where there are no beats: in pauses, and in ventricular fibrillation."""

from dataclasses import replace

import numpy as np

from ecgdl.evaluation.label_runs import stretches
from ecgdl.inference.overview import PAUSE_S
from ecgdl.inference.screening import BEAT_MARGIN_S, Screening
from ecgdl.inference.verdicts import FIBRILLATION, NOISE, READABLE, look_at_samples
from ecgdl.records.record import RecordStream

_AFTER_BEAT_S = 0.6  # the T wave is over
_BEFORE_BEAT_S = 0.3
_LONGEST_S = 60  # the screen refuses a longer gap
_NEIGHBOURS = 4  # on either side
_NEIGHBOUR_S = 0.1
_QUIET = 0.5  # of the slope of those beats
_LULL_S = 5


def _beat_slopes(stream: RecordStream, channels: list[int], beats_s: np.ndarray) -> np.ndarray:
    """The median slope of those beats in each lead."""
    slopes = []
    for time_s in beats_s:
        span_s = max(0, time_s - _NEIGHBOUR_S), min(time_s + _NEIGHBOUR_S, stream.duration_s)
        slopes.append(look_at_samples(stream, channels, *span_s, np.empty(0)).slopes[:, 0])
    return np.median(np.nan_to_num(slopes), 0)


def without_loud_pauses(
    screening: Screening, beats_s: np.ndarray, channels: list[int], stream: RecordStream
) -> Screening:
    """Refuses the seconds of a gap between beats in which every readable lead has something as steep as a beat."""
    beats_s = beats_s[beats_s < stream.duration_s]  # annotations may go on after a signal that was cut short
    if not len(beats_s):
        return screening
    by_lead = screening.by_lead.copy()
    bounds_s = np.r_[screening.start_s - _AFTER_BEAT_S, beats_s, screening.end_s + _BEFORE_BEAT_S]
    for number in np.flatnonzero(np.diff(bounds_s) >= PAUSE_S):
        before_s, after_s = bounds_s[number : number + 2]
        start_s = max(before_s + _AFTER_BEAT_S, screening.start_s)
        end_s = min(after_s - _BEFORE_BEAT_S, start_s + _LONGEST_S, screening.end_s)
        # The seconds of the two beats stay readable.
        first, last = screening.cell_at(np.array([before_s + 1 + BEAT_MARGIN_S, after_s - 1 - BEAT_MARGIN_S]))
        if end_s - start_s < 1 or screening.cells[first] != READABLE:
            continue
        usual = _beat_slopes(stream, channels, beats_s[max(0, number - _NEIGHBOURS) : number + _NEIGHBOURS])
        slopes = look_at_samples(stream, channels, start_s, end_s, np.empty(0)).slopes
        cells = screening.cell_at(start_s + 0.5 + np.arange(slopes.shape[1])).clip(first, last)
        is_quiet = (slopes < _QUIET * usual[:, None]) & (screening.by_lead[:, cells] == READABLE)
        loud = cells[~is_quiet.any(0) & (screening.cells[cells] == READABLE)]
        by_lead[:, loud] = by_lead[:, loud].clip(NOISE)
    return replace(screening, by_lead=by_lead)


def without_lulls(screening: Screening, beats_s: np.ndarray) -> tuple[Screening, np.ndarray]:
    """Lets ventricular fibrillation go on through a few seconds that look otherwise, and drops their beats."""
    by_lead = screening.by_lead.copy()
    is_kept = np.ones(len(beats_s), bool)
    for first, end in stretches(screening.cells != FIBRILLATION):
        if first > 0 and end < len(screening.cells) and end - first <= _LULL_S:
            by_lead[:, first:end] = FIBRILLATION
            is_kept[slice(*np.searchsorted(beats_s, [screening.start_s + first, screening.start_s + end]))] = False
    return replace(screening, by_lead=by_lead), beats_s[is_kept]
