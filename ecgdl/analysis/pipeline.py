"""From a recording to its analysis."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecgdl.analysis import hrv, words
from ecgdl.analysis.events import Event, find_events, is_during, of_kind, with_beats
from ecgdl.analysis.findings import RHYTHMS, SINUS, Finding, consistent
from ecgdl.analysis.fitness import FULL_SET, Fitness, judge
from ecgdl.analysis.long_findings import long_findings, without_doubtful_beats
from ecgdl.analysis.measurements import Measurements
from ecgdl.analysis.reading import Reading, read_once
from ecgdl.analysis.resting import read_resting
from ecgdl.analysis.result import Analysis
from ecgdl.analysis.typical import EXCERPT_S, typical_starts_s
from ecgdl.records.beat_files import BEAT_FILES, open_beat_times
from ecgdl.records.reader import Source, locate

_OF_THE_WHOLE = {*RHYTHMS, "VF", "VT", "PAUSE", "PVC", "PAC"}  # findings that ten seconds do not decide
_LEAST_NORMAL = 0.2  # of the intervals: fewer are not the heart's own rhythm, or are misclassed


class _Excerpt(NamedTuple):
    """Ten seconds of a long recording, read as a resting ECG."""

    span_s: tuple[float, float]
    fitness: Fitness
    measurements: Measurements
    findings: list[Finding]


def _classes_beside(reading: Reading, fibrillation: list[Event]) -> np.ndarray:
    """The beats' classes. In fibrillation any beat may be early, and none is an atrial extra beat."""
    is_conducted = (reading.beat_classes == "S") & is_during(reading.beats_s, fibrillation)
    return np.where(is_conducted, "N", reading.beat_classes)


def _as_the_findings_say(classes: np.ndarray, codes: set[str], reading: Reading) -> np.ndarray:
    """The classes in a resting ECG. Its findings have more evidence, so an extra beat that makes none is N."""
    classes = classes.copy()
    if not codes & {"PVC", "VT", "VF", "PACE"}:
        is_doubtful = np.isin(classes, ["V", "F"])
        is_early = hrv.comes_early(reading.intervals_s)[: len(classes)]
        classes[is_doubtful] = np.where(is_early[is_doubtful], "S", "N")
    if not codes & {"PAC", "SVTAC"}:
        classes[classes == "S"] = "N"
    if "NORM" in codes:
        classes[classes == "Q"] = "N"
    return classes


def _variability(reading: Reading, classes: np.ndarray, left_out: list[Event]) -> dict[str, float | None]:
    """Of the intervals between normal beats, outside those events and pauses."""
    if len(reading.beats_s) < 2:
        return dict.fromkeys(hrv.NAMES)
    is_normal = classes == "N" if reading.stream.has_signal else ~hrv.comes_early(reading.intervals_s)
    is_outside = ~is_during(reading.beats_s, left_out)
    normal_s = hrv.normal_intervals(reading.intervals_s, is_normal & is_outside)
    if np.isfinite(normal_s).sum() < _LEAST_NORMAL * is_outside.sum():
        return dict.fromkeys(hrv.NAMES)
    return hrv.variability(reading.beats_s[1:], normal_s)


def _analyze_resting(reading: Reading) -> Analysis:
    """The findings decide on fibrillation, since they have the network of twelve leads too."""
    fitness = judge(reading)
    measurements, findings = read_resting(reading, fitness)
    codes = {finding.code for finding in findings}
    events = find_events(reading)
    fibrillation = []
    if codes & {"AFIB", "AFLT"}:
        fibrillation = of_kind(events, "AF") or [with_beats("AF", *reading.span_s, reading)]
        events = [event for event in events if event.kind != "SVT"]
    events = [event for event in events if event.kind != "AF"]
    if "AFIB" in codes:
        events = sorted([*fibrillation, *events], key=lambda event: event.start_s)
    classes = _classes_beside(reading, fibrillation)
    left_out = [*fibrillation, *of_kind(events, "pause")]
    is_measured = measurements.heart_rate_bpm is not None
    return Analysis(
        reading=reading,
        fitness=fitness,
        measurements=measurements,
        measured_s=reading.span_s,
        findings=findings,
        events=events,
        beat_classes=_as_the_findings_say(classes, codes, reading),
        hrv=_variability(reading, classes, left_out) if is_measured else dict.fromkeys(hrv.NAMES),
    )


def _typical_excerpt(reading: Reading, events: list[Event]) -> _Excerpt | None:
    """The most typical one in which all leads are good; if there is none, the one with the fewest bad leads."""
    tried = []
    for start_s in typical_starts_s(reading, events):
        excerpt = reading.excerpt(start_s, start_s + EXCERPT_S)
        fitness = judge(excerpt)
        tried.append((excerpt, fitness))
        if fitness.acceptable and not fitness.bad_leads:
            break
    if not tried:
        return None
    excerpt, fitness = min(tried, key=lambda pair: len(pair[1].bad_leads))
    return _Excerpt(excerpt.span_s, fitness, *read_resting(excerpt, fitness))


def _with_excerpt(findings: list[Finding], excerpt: _Excerpt, reading: Reading) -> list[Finding]:
    """Adds what twelve leads show of the beats' shape and conduction. Rate and rhythm are judged on the whole."""
    at = words.clock(excerpt.span_s[0], reading.stream.start_time_s)
    codes = [finding.code for finding in findings]
    left_out = _OF_THE_WHOLE if "AFIB" in codes else _OF_THE_WHOLE - {"AFLT"}  # the beats alone do not tell flutter
    added = [
        replace(finding, reason=f"{finding.reason} (in the {EXCERPT_S} s from {at})")
        for finding in excerpt.findings
        if finding.code not in left_out
    ]
    if [finding.code for finding in added] == ["NORM"]:
        return added if codes == ["SR"] else findings
    return [*findings, *added]


def _analyze_long(reading: Reading) -> Analysis:
    fitness = judge(reading)
    events = find_events(reading)
    classes = _classes_beside(reading, of_kind(events, "AF"))
    excerpt = _typical_excerpt(reading, events)
    looks_sinus = excerpt is not None and any(finding.code in (*SINUS, "NORM") for finding in excerpt.findings)
    findings = long_findings(reading, events, classes, looks_sinus=looks_sinus and fitness.acceptable)
    if excerpt and len(reading.stream.leads) >= FULL_SET:
        findings = _with_excerpt(findings, excerpt, reading)
        bad_leads = excerpt.fitness.bad_leads | fitness.bad_leads
        fitness = replace(fitness, bad_leads=bad_leads, arms_swapped=excerpt.fitness.arms_swapped)

    # A spell of fibrillation that is too short for an event would still swamp the variability.
    suspected = [Event("AF", start_s, end_s) for start_s, end_s, _ in reading.af.episodes] if reading.af else []
    return Analysis(
        reading=reading,
        fitness=fitness,
        measurements=excerpt.measurements if excerpt else None,
        measured_s=excerpt.span_s if excerpt else None,
        findings=consistent(findings, at_once=False),
        events=events,
        beat_classes=without_doubtful_beats(reading, classes, events),
        hrv=_variability(reading, classes, [*suspected, *of_kind(events, "AF", "pause")]),
    )


def analyze(
    record: Source | np.ndarray | None,
    fs: float | None = None,
    leads: str | list[str] | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    *,
    beats_s: ArrayLike | None = None,
    device: str = "cpu",
) -> Analysis:
    """Says what one recording shows, by the shipped models. It is research software, and its criteria are for adults.

    Up to 65 s are read as a resting ECG. A longer recording is read a stretch at a time, for its events.

    Args:
        record: A file, a `Record`, or `[leads, samples]` in mV. A WFDB annotation file gives the times of its beats
            alone, and so does None with `beats_s`.
        fs: The rate in Hz of an array, or of a file that states none.
        leads: The names of the only leads to look at.
        start_s: Where to begin.
        end_s: Where to stop.
        beats_s: The times of the beats in seconds, in place of the detector's.
        device: `cpu`, `cuda`, `cuda:N`, `mps` or `auto`.

    Returns:
        The findings, measurements and events. A recording that is unfit to read gets an analysis that says so.

    Raises:
        EcgdlError: If the file cannot be read, or has no such lead or stretch.

    Example:
        >>> analysis = ecgdl.analyze("resting.edf")
        >>> analysis.to_dict()["qtc_ms"], [finding.text for finding in analysis.findings]
    """
    if isinstance(record, str | Path) and locate(record).suffix in BEAT_FILES:
        record, beats_s = open_beat_times(locate(record))
    reading = read_once(record, fs=fs, leads=leads, start_s=start_s, end_s=end_s, device=device, beats_s=beats_s)
    return _analyze_resting(reading) if reading.is_resting else _analyze_long(reading)
