"""What a long recording shows, from its events and its beats."""

from collections.abc import Iterator

import numpy as np

from ecgdl.analysis import words
from ecgdl.analysis.events import FAST_BPM, SLOW_BPM, VERY_SLOW_BPM, Event, is_during, of_kind
from ecgdl.analysis.findings import Finding, finding
from ecgdl.analysis.reading import BEAT_CLASSES, Reading

_SLOW_MEAN_BPM = 60
_FAST_MEAN_BPM = 100
_SURE_BEAT = 0.8
_FEWEST_EXTRA_BEATS = 3
_LEAST_AN_HOUR = {"V": 10, "S": 30}
_PACED_SHARE = 0.1
_OWN_SHARE = 0.8  # with fewer normal beats, the mean rate is not that of the sinus node
_MOSTLY = 0.5


def _longest(reading: Reading, events: list[Event], noun: str) -> str:
    """How many there are, and the length and time of the longest."""
    longest = max(events, key=lambda event: event.duration_s)
    size = words.duration(longest.duration_s)
    if noun == "run" and longest.beats:
        size = words.counted(longest.beats, "beat")
    if longest.rate_bpm:
        size += f" at {longest.rate_bpm:.0f} a minute"
    count = words.counted(len(events), noun)
    if len(events) > 1:
        count += ", the longest"
    return f"{count} of {size}, from {words.clock(longest.start_s, reading.stream.start_time_s)}"


def _of_events(reading: Reading, events: list[Event]) -> Iterator[Finding]:
    if vf := of_kind(events, "VF"):
        yield finding("VF", _longest(reading, vf, "episode"))
    if runs := of_kind(events, "VT"):
        yield finding("VT", _longest(reading, runs, "run"))
    if pauses := of_kind(events, "pause"):
        yield finding("PAUSE", _longest(reading, pauses, "pause"))
    if af := of_kind(events, "AF"):
        burden = reading.readable_share([(event.start_s, event.end_s) for event in af])
        yield finding("AFIB", f"{words.percent(burden or 0)} of the readable time; {_longest(reading, af, 'episode')}")
    if runs := of_kind(events, "SVT"):
        yield finding("SVTAC", _longest(reading, runs, "run"))


def _slow_rate(reading: Reading, events: list[Event], is_sinus: bool) -> Iterator[Finding]:
    """The mean rate if it is slow, and the slow episodes. With pauses or very slow ones, it may be a block."""
    rate_bpm = round(reading.mean_rate_bpm or np.inf, 0)
    episodes = of_kind(events, "bradycardia")
    if rate_bpm < _SLOW_MEAN_BPM:
        reason = f"a mean rate of {rate_bpm:.0f} a minute"
        if episodes:
            reason += f"; under {SLOW_BPM} in {_longest(reading, episodes, 'episode')}"
        may_be_block = of_kind(events, "pause") or any((one.rate_bpm or 0) < VERY_SLOW_BPM for one in episodes)
        yield finding("SBRAD", reason) if is_sinus and not may_be_block else Finding("BRADY", "Bradycardia", reason)
    elif episodes:
        yield Finding("BRADY", "Episodes of bradycardia", _longest(reading, episodes, "episode"))


def _fast_rate(reading: Reading, events: list[Event], is_sinus: bool) -> Iterator[Finding]:
    """The mean rate if it is fast, and the fast episodes, unless runs account for them all."""
    rate_bpm = round(reading.mean_rate_bpm or 0)
    is_in_run = is_during(reading.beats_s, of_kind(events, "VT", "SVT"))
    episodes = of_kind(events, "tachycardia")
    beats = [slice(*np.searchsorted(reading.beats_s, [event.start_s, event.end_s])) for event in episodes]
    if all(is_in_run[of_episode].mean() >= _MOSTLY for of_episode in beats):
        episodes = []
    if rate_bpm > _FAST_MEAN_BPM:
        reason = f"a mean rate of {rate_bpm} a minute"
        if episodes:
            reason += f"; over {FAST_BPM} in {_longest(reading, episodes, 'episode')}"
        yield finding("STACH", reason) if is_sinus else Finding("TACHY", "Tachycardia", reason)
    elif episodes:
        yield Finding("TACHY", "Episodes of tachycardia", _longest(reading, episodes, "episode"))


def _is_sure(reading: Reading, classes: np.ndarray, name: str) -> np.ndarray:
    return (classes == name) & (reading.beat_probabilities[:, BEAT_CLASSES.index(name)] >= _SURE_BEAT)


def _are_frequent(reading: Reading, classes: np.ndarray, name: str) -> bool:
    """Whether enough beats are sure to be of that class."""
    least = max(_FEWEST_EXTRA_BEATS, _LEAST_AN_HOUR[name] * reading.readable_s / 3600)
    return _is_sure(reading, classes, name).sum() >= least


def without_doubtful_beats(reading: Reading, classes: np.ndarray, events: list[Event]) -> np.ndarray:
    """The classes, with N for the doubtful extra beats of a kind that is seldom sure: most of those are misclassed."""
    is_in_run = is_during(reading.beats_s, of_kind(events, "VT", "SVT"))
    for name in _LEAST_AN_HOUR:
        if not _are_frequent(reading, classes, name):
            classes = np.where((classes == name) & ~_is_sure(reading, classes, name) & ~is_in_run, "N", classes)
    return classes


def _of_beats(reading: Reading, classes: np.ndarray) -> Iterator[Finding]:
    """Extra beats and pacing."""
    for code, name in ("PVC", "V"), ("PAC", "S"):
        if _are_frequent(reading, classes, name):
            count = int((classes == name).sum())
            share = words.percent(count / len(classes))
            an_hour = 3600 * count / reading.readable_s
            yield finding(code, f"{words.counted(count, 'beat')}, {share} of all, {an_hour:,.0f} an hour")
    if len(classes) and (paced := (classes == "Q").mean()) >= _PACED_SHARE:
        yield finding("PACE", f"{words.percent(paced)} of the beats look paced")


def long_findings(reading: Reading, events: list[Event], classes: np.ndarray, looks_sinus: bool) -> list[Finding]:
    """The findings of rhythm, the gravest first.

    Args:
        reading: The recording.
        events: Its events.
        classes: The class of each beat, without S in fibrillation.
        looks_sinus: A typical stretch has sinus rhythm.
    """
    has_other_rhythm = bool(of_kind(events, "AF", "VF")) or (classes == "N").sum() < _OWN_SHARE * len(classes)
    is_sinus = looks_sinus and not has_other_rhythm
    findings = [
        *_of_events(reading, events),
        *_slow_rate(reading, events, is_sinus),
        *_fast_rate(reading, events, is_sinus),
        *_of_beats(reading, classes),
    ]
    if is_sinus and not findings:
        return [finding("SR", "in a typical stretch; the whole has no event of rhythm, and few extra beats or none")]
    return findings
