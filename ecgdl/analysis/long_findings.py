"""What a long recording shows, from its events and its beats."""

from collections.abc import Iterator

import numpy as np

from ecgdl.analysis import words
from ecgdl.analysis.events import FAST_BPM, SLOW_BPM, Event, is_during, of_kind
from ecgdl.analysis.findings import Finding, finding
from ecgdl.analysis.reading import BEAT_CLASSES, Reading

_SLOW_MEAN_BPM = 60
_FAST_MEAN_BPM = 100
_SURE_BEAT = 0.8
_FEWEST_EXTRA_BEATS = 3
_EXTRA_BEATS = {"PVC": ("V", 10), "PAC": ("S", 30)}  # their class, and the least in an hour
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


def _of_rates(reading: Reading, events: list[Event], is_sinus: bool) -> Iterator[Finding]:
    """The mean rate if it is slow or fast, and otherwise the episodes that no run accounts for."""
    rate_bpm = round(reading.mean_rate_bpm or 0)
    slow = of_kind(events, "bradycardia")
    if 0 < rate_bpm < _SLOW_MEAN_BPM:
        reason = f"a mean rate of {rate_bpm} a minute, under {_SLOW_MEAN_BPM}"
        yield finding("SBRAD", reason) if is_sinus else Finding("BRADY", "Bradycardia", reason)
    elif slow:
        yield Finding("BRADY", f"Episodes of under {SLOW_BPM} beats a minute", _longest(reading, slow, "episode"))

    is_in_run = is_during(reading.beats_s, of_kind(events, "VT", "SVT"))
    fast = [
        event
        for event in of_kind(events, "tachycardia")
        if is_in_run[slice(*np.searchsorted(reading.beats_s, [event.start_s, event.end_s]))].mean() < _MOSTLY
    ]
    if rate_bpm > _FAST_MEAN_BPM:
        reason = f"a mean rate of {rate_bpm} a minute, over {_FAST_MEAN_BPM}"
        yield finding("STACH", reason) if is_sinus else Finding("TACHY", "Tachycardia", reason)
    elif fast:
        yield Finding("TACHY", f"Episodes of over {FAST_BPM} beats a minute", _longest(reading, fast, "episode"))


def _of_beats(reading: Reading, classes: np.ndarray) -> Iterator[Finding]:
    """Extra beats, if enough of them are sure: a few of any recording's beats are misclassed. And pacing."""
    hours = reading.readable_s / 3600
    for code, (name, least_an_hour) in _EXTRA_BEATS.items():
        is_extra = classes == name
        n_sure = (reading.beat_probabilities[is_extra, BEAT_CLASSES.index(name)] >= _SURE_BEAT).sum()
        if n_sure >= max(_FEWEST_EXTRA_BEATS, least_an_hour * hours):
            count = words.counted(int(is_extra.sum()), "beat")
            share = words.percent(is_extra.mean())
            yield finding(code, f"{count}, {share} of all, {is_extra.sum() / hours:,.0f} an hour")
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
    findings = [*_of_events(reading, events), *_of_rates(reading, events, is_sinus), *_of_beats(reading, classes)]
    if is_sinus and not findings:
        return [finding("SR", "in a typical stretch; the whole has no event of rhythm, and few extra beats or none")]
    return findings
