"""What happens in a recording, and when: pauses, slow and fast episodes, runs, fibrillation, and what is unusable."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgdl.analysis.reading import BEAT_CLASSES, Reading
from ecgdl.evaluation.episodes import LASTING_S
from ecgdl.evaluation.label_runs import stretches
from ecgdl.inference.overview import PAUSE_S
from ecgdl.inference.screening import VF
from ecgdl.inference.verdicts import NOISE, READABLE, SHORTEST_PAUSE_S

SLOW_BPM = 50
VERY_SLOW_BPM = 40
FAST_BPM = 120
RUN_BPM = 100
KINDS = {
    "VF": "Ventricular fibrillation, flutter or very fast tachycardia",
    "VT": "Ventricular tachycardia",
    "pause": "Pause",
    "AF": "Atrial fibrillation",
    "SVT": "Supraventricular run",
    "bradycardia": "Bradycardia",
    "tachycardia": "Tachycardia",
    "unusable": "Unusable signal",
}

_SLOW = ((SLOW_BPM, 8), (VERY_SLOW_BPM, 4))  # a rate, and over how many intervals it must hold
_FAST = ((FAST_BPM, 16),)
_FEWEST_INTERVALS = 3
_RATE_GAP_S = 15  # episodes that are nearer to each other are one, if its rate is still beyond the limit
_AF_GAP_S = 20
_CLEAN = 0.07  # the probability of noise
_LIKE_VF = 0.45
_AF_WINDOW_S = 10
_SURE_AF = 0.95
_MUCH = 0.05  # of the beats
_IRREGULAR = 0.11  # the median change from one interval to the next
_SHORTEST_RUN = 3
_LONGEST_STEP_S = 1.0  # between two beats of a run
_STEADY = 1.3  # the longest of some intervals over the shortest
_SURE_RUN = {"V": 0.6, "S": 0.8}  # the mean probability of a run's beats, in a clean signal
_SURE_IN_NOISE = 0.9

Times = tuple[float, float]


@dataclass(frozen=True)
class Event:
    """Something that happens in a recording.

    Args:
        kind: `pause`, `bradycardia`, `tachycardia`, `AF`, `SVT`, `VT`, `VF` or `unusable`.
        start_s: When it starts, in seconds from the recording's first sample.
        end_s: When it ends.
        beats: How many beats it holds; None for a pause, `VF`, `unusable`, and a `VT` whose beats run together.
        rate_bpm: Their mean rate.
    """

    kind: str
    start_s: float
    end_s: float
    beats: int | None = None
    rate_bpm: float | None = None

    @property
    def duration_s(self) -> float:
        """Its length in seconds."""
        return self.end_s - self.start_s

    @property
    def text(self) -> str:
        """Its kind in plain words."""
        return KINDS[self.kind]


def of_kind(events: Iterable[Event], *kinds: str) -> list[Event]:
    """The events of those kinds."""
    return [event for event in events if event.kind in kinds]


def is_during(times_s: np.ndarray, events: Iterable[Event]) -> np.ndarray:
    """Whether each of these rising times lies in one of the events, its ends included."""
    is_inside = np.zeros(len(times_s), bool)
    for event in events:
        is_inside[np.searchsorted(times_s, event.start_s) : np.searchsorted(times_s, event.end_s, "right")] = True
    return is_inside


def with_beats(kind: str, start_s: float, end_s: float, reading: Reading) -> Event:
    """An event, with the count and the rate of the beats in it."""
    first = int(np.searchsorted(reading.beats_s, start_s))
    end = int(np.searchsorted(reading.beats_s, end_s, "right"))
    intervals_s = reading.intervals_s[first : max(first, end - 1)]
    rate_bpm = 60 / float(np.nanmean(intervals_s)) if np.isfinite(intervals_s).any() else None
    return Event(kind, float(start_s), float(end_s), beats=end - first, rate_bpm=rate_bpm)


def _joined(spans_s: Iterable[Times], gap_s: float) -> list[Times]:
    """Makes one of the spans that overlap, or are at most `gap_s` apart."""
    joined: list[Times] = []
    for start_s, end_s in sorted(spans_s):
        if joined and start_s - joined[-1][1] <= gap_s:
            joined[-1] = (joined[-1][0], max(end_s, joined[-1][1]))
        else:
            joined.append((start_s, end_s))
    return joined


def _in_order(events: list[Event]) -> list[Event]:
    return sorted(events, key=lambda event: event.start_s)


def _outside(spans_s: Iterable[Times], events: list[Event]) -> Iterator[Times]:
    """What is left of the spans beside some events, which are in order of time."""
    for start_s, end_s in spans_s:
        for event in events:
            if event.start_s < end_s and event.end_s > start_s:
                if event.start_s > start_s:
                    yield start_s, event.start_s
                start_s = event.end_s
        if start_s < end_s:
            yield start_s, end_s


def bursts_s(reading: Reading) -> list[Times]:
    """Ventricular tachycardias whose complexes run into each other, each too short for `VF`.

    The screen refuses them, since rubbing an electrode can look alike. They count if no lead looks noisy.
    """
    screening = reading.screening
    if screening.noise is None or screening.vf is None:
        return []
    spans_s = []
    for start_s, end_s, reason in reading.refused:
        first, last = screening.cell_at(np.array([start_s + 0.25, end_s - 0.25]))
        seconds = slice(first, last + 1)
        is_live = (screening.by_lead[:, seconds] <= NOISE).all(1)
        if reason == VF or not is_live.any():
            continue
        is_clean = np.quantile(screening.noise[is_live, seconds].mean(1), 0.75) < _CLEAN
        if is_clean and np.median(screening.vf[is_live, seconds].mean(1)) > _LIKE_VF:
            spans_s.append((start_s, end_s))
    return spans_s


def _unusable(reading: Reading, explained: list[Event]) -> list[Event]:
    spans_s = _joined([(start_s, end_s) for start_s, end_s, reason in reading.refused if reason != VF], 0)
    return [Event("unusable", start_s, end_s) for start_s, end_s in _outside(spans_s, _in_order(explained))]


def _pauses(reading: Reading) -> Iterator[Event]:
    """The long intervals; and the silence before the first beat, or after one with which a readable stretch ends."""
    beats_s = reading.beats_s
    for number in np.flatnonzero(reading.intervals_s >= PAUSE_S):
        yield Event("pause", float(beats_s[number]), float(beats_s[number + 1]))
    if not reading.stream.has_signal:
        return
    first_s, last_s = reading.span_s
    for first, end in stretches(reading.screening.cells == READABLE):
        end_s = last_s if end == len(reading.screening.cells) else first_s + end
        inside_s = beats_s[np.searchsorted(beats_s, first_s + first) : np.searchsorted(beats_s, end_s)]
        if not len(inside_s):
            continue
        if first == 0 and inside_s[0] - first_s >= SHORTEST_PAUSE_S:
            yield Event("pause", float(first_s), float(inside_s[0]))
        if end_s - inside_s[-1] >= SHORTEST_PAUSE_S:
            yield Event("pause", float(inside_s[-1]), float(end_s))


def _rate_episodes(reading: Reading, kind: str, limits: tuple[tuple[int, int], ...], sign: int) -> list[Event]:
    """Where the rate is beyond a limit. `sign` is 1 for slower than it, and -1 for faster.

    The mean of the intervals must be, and half of them too: one pause makes no bradycardia.
    """
    spans_s = []
    for limit_bpm, count in limits:
        count = min(count, len(reading.intervals_s))  # a strip may have fewer
        if count < _FEWEST_INTERVALS:
            continue
        excess_s = sign * (reading.intervals_s - 60 / limit_bpm)
        is_beyond = excess_s > 0
        by_mean = sliding_window_view(excess_s, count).sum(1) > 0
        by_most = sliding_window_view(is_beyond, count).sum(1) >= count / 2
        for first, end in stretches(by_mean & by_most):
            numbers = first + np.flatnonzero(is_beyond[first : end + count - 1])
            spans_s.append((reading.beats_s[numbers[0]], reading.beats_s[numbers[-1] + 1]))

    usual_limit_bpm = limits[0][0]
    episodes: list[Event] = []
    for start_s, end_s in _joined(spans_s, 0):
        if episodes and start_s - episodes[-1].end_s <= _RATE_GAP_S:
            both = with_beats(kind, episodes[-1].start_s, end_s, reading)
            if both.rate_bpm and sign * (usual_limit_bpm - both.rate_bpm) > 0:
                episodes[-1] = both
                continue
        episodes.append(with_beats(kind, start_s, end_s, reading))
    return episodes


def _may_be_ectopy(reading: Reading, start_s: float, end_s: float) -> bool:
    """Whether ventricular beats account for what `af` has seen: it is not sure, and the other beats are steady."""
    assert reading.af is not None
    first, end = np.searchsorted(reading.beats_s, [start_s, end_s])
    classes = reading.beat_classes[first:end]
    is_inside = (reading.af.start_s >= start_s) & (reading.af.start_s < end_s) & reading.af.usable
    is_sure = reading.af.window_probabilities[is_inside, reading.af.classes.index("AF")].mean() >= _SURE_AF
    is_paced = (classes == "Q").mean() >= _MUCH  # a pacemaker steadies the beats of fibrillation too
    if is_sure or is_paced or np.isin(classes, ["V", "F"]).mean() < _MUCH:
        return False
    is_conducted = np.isin(classes, ["N", "S"])
    intervals_s = reading.intervals_s[first : end - 1][is_conducted[:-1] & is_conducted[1:]]
    intervals_s = intervals_s[np.isfinite(intervals_s)]
    return len(intervals_s) < 2 or np.median(np.abs(np.diff(intervals_s)) / intervals_s[1:]) < _IRREGULAR


def _atrial_fibrillation(reading: Reading, vf: list[Event]) -> list[Event]:
    """The episodes of `af` that last, with the short ones next to them; none if ectopy may account for them all."""
    if reading.af is None:
        return []
    last_s = reading.span_s[1]
    spans_s = [(start_s, end_s) for start_s, end_s, _ in reading.af.episodes]
    lasting_s = [start_s for start_s, end_s in spans_s if end_s - start_s > LASTING_S]
    episodes_s = []
    for start_s, end_s in _joined(spans_s, _AF_GAP_S):
        if any(start_s <= time_s < end_s for time_s in lasting_s):
            is_last = last_s - end_s < _AF_WINDOW_S / 2  # so short a rest has no window
            episodes_s.append((start_s, last_s if is_last else end_s))
    if all(_may_be_ectopy(reading, *span_s) for span_s in episodes_s):
        return []
    pieces = [with_beats("AF", start_s, end_s, reading) for start_s, end_s in _outside(episodes_s, vf)]
    return [event for event in pieces if event.duration_s >= _AF_WINDOW_S]


def _is_amid_a_run(is_of_class: np.ndarray, intervals_s: np.ndarray) -> np.ndarray:
    """Whether each beat keeps the pace of a run, with two of its beats on either side, as a fusion beat does."""
    is_amid = np.zeros(len(is_of_class), bool)
    if len(is_of_class) >= 5:
        around_s = sliding_window_view(intervals_s, 4)
        keeps_pace = around_s.max(1) < _STEADY * around_s.min(1)
        is_amid[2:-2] = keeps_pace & sliding_window_view(is_of_class, 5)[:, [0, 1, 3, 4]].all(1)
    return is_amid


def _runs(reading: Reading, kind: str, beat_class: str, beside: list[Event]) -> Iterator[Event]:
    """Fast runs of beats of one class, outside the events `beside`."""
    is_of_class = (reading.beat_classes == beat_class) & ~is_during(reading.beats_s, beside)
    is_of_class |= _is_amid_a_run(is_of_class, reading.intervals_s)
    chances = reading.beat_probabilities[:, BEAT_CLASSES.index(beat_class)]
    goes_on = is_of_class[:-1] & is_of_class[1:] & (reading.intervals_s < _LONGEST_STEP_S)
    if not goes_on.any():
        return
    for first, last in stretches(goes_on):
        run = with_beats(kind, reading.beats_s[first], reading.beats_s[last], reading)
        clarity = reading.screening.clarity(reading.beats_s[first : last + 1]).mean()
        is_sure = chances[first : last + 1].mean() >= np.interp(
            clarity, [0, 1], [_SURE_IN_NOISE, _SURE_RUN[beat_class]]
        )
        if last - first + 1 >= _SHORTEST_RUN and (run.rate_bpm or 0) > RUN_BPM and is_sure:
            yield run


def find_events(reading: Reading) -> list[Event]:
    """All events of a recording, in order of their starts. docs/analysis.md has the criteria."""
    vf = [Event("VF", start_s, end_s) for start_s, end_s, reason in reading.refused if reason == VF]
    bursts = [Event("VT", start_s, end_s) for start_s, end_s in bursts_s(reading)]
    af = _atrial_fibrillation(reading, vf)
    events = [
        *vf,
        *af,
        *bursts,
        *_unusable(reading, vf + bursts),
        *_pauses(reading),
        *_rate_episodes(reading, "bradycardia", _SLOW, sign=1),
        *_rate_episodes(reading, "tachycardia", _FAST, sign=-1),
        *_runs(reading, "VT", "V", beside=[]),
        *_runs(reading, "SVT", "S", beside=af),
    ]
    return _in_order(events)
