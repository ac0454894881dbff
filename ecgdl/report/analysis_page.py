"""The page of `ecgdl analyze --report`, on a resting ECG or on a long recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecgdl.analysis import words
from ecgdl.analysis.reading import BEAT_CLASSES
from ecgdl.analysis.result import NOTICE, Analysis
from ecgdl.analysis.summary import no_findings
from ecgdl.files import is_page, require_replaceable
from ecgdl.records.annotations import Span
from ecgdl.report import analysis_tables as tables
from ecgdl.report.ecg_paper import SHOWN_S, read_sheet
from ecgdl.report.figures import ALARM, GREY, colour
from ecgdl.report.median_beats import median_beats_figure
from ecgdl.report.page import Section, write_report
from ecgdl.report.strips import Marks, marked_paper, strip_start_s
from ecgdl.report.timeline import timeline

_TINTS = {
    "VF": ALARM,
    "VT": colour(2),  # as the V beats
    "pause": colour(3),
    "AF": colour(0),
    "SVT": colour(1),  # as the S beats
    "bradycardia": colour(5),
    "tachycardia": colour(4),
    "unusable": GREY,
}
_EXTRA_BEATS = {"V": "A ventricular beat of median confidence", "S": "A supraventricular beat of median confidence"}
_LASTING = ("AF", "bradycardia", "tachycardia")  # they would tint whole strips, under the other events
_STRIP_LEADS = 2
_SHORTEST_STRIP_S = 1.0


def _marks(analysis: Analysis) -> Marks:
    has_class = analysis.beat_classes != ""
    numbers = [BEAT_CLASSES.index(name) for name in analysis.beat_classes[has_class]]
    return Marks(
        spans=[(event.start_s, event.end_s, event.kind) for event in analysis.events],
        tints=_TINTS,
        beats_s=analysis.reading.beats_s[has_class],
        beat_numbers=np.array(numbers, int),
        beat_classes=BEAT_CLASSES,
    )


def _paper(
    analysis: Analysis, marks: Marks, start_s: float, title: str, leads: list[str] | None = None, kind: str = ""
) -> Figure:
    """Ten seconds of those leads, or of all. A lasting event is shaded only if the strip is to show its `kind`."""
    marks = replace(marks, spans=[span for span in marks.spans if span[2] == kind or span[2] not in _LASTING])
    reading = analysis.reading
    span_s = (start_s, reading.span_s[1])
    sheet = read_sheet(reading.shown, span_s, title, leads=leads, bad_leads=analysis.fitness.bad_leads)
    if analysis.is_resting:
        return marked_paper([sheet], marks)
    return marked_paper([sheet], marks, clock=lambda time_s: analysis.clock(time_s).split()[0])  # without the day


def _strip_leads(analysis: Analysis) -> list[str]:
    """The best leads for the rhythm."""
    reading = analysis.reading
    leads = [reading.stream.leads[channel] for channel in reading.rhythm_channels]
    return sorted(leads, key=lambda lead: lead in analysis.fitness.bad_leads)[:_STRIP_LEADS]


def _notes(analysis: Analysis) -> list[str]:
    fitness = analysis.fitness
    notes = []
    if not fitness.acceptable:
        notes.append(f"Not fit to read: {fitness.reason}.")
    if fitness.bad_leads:
        faults = "; ".join(f"{', '.join(leads)} ({fault})" for fault, leads in fitness.leads_by_fault.items())
        notes.append(f"Bad leads: {faults}.")
    if fitness.arms_swapped:
        notes.append("The arm electrodes look swapped: check them, and record again.")
    return [*notes, f"{NOTICE} Nobody has checked this reading."]


def _findings(analysis: Analysis) -> Section:
    if not analysis.findings:
        return Section("Findings", no_findings(analysis))
    return Section("Findings", tables=[tables.findings_table(analysis)])


def _first_sheet(analysis: Analysis, marks: Marks, start_s: float) -> dict[str, Figure]:
    """All leads."""
    reading = analysis.reading
    facts = [f"{reading.stream.fs:g} Hz"]
    if analysis.is_resting:
        facts.insert(0, words.duration(reading.duration_s))
    if analysis.start_time is not None or not analysis.is_resting:
        facts.insert(0, f"From {analysis.clock(start_s)}")
    if reading.shown is not reading.recorded:
        facts.append("mains hum removed")
    if reading.is_in_turn:
        facts.append("leads recorded in turn")
    title = ", ".join(facts)
    if analysis.is_resting and len(marks.beats_s):
        key = [f"{name} {text}" for name, text in tables.BEATS.items() if name in analysis.beat_classes]
        title += f". Beats: {', '.join(key)}"
    return {"ECG": _paper(analysis, marks, start_s, title)}


def _median_beats(analysis: Analysis) -> list[Section]:
    measured = analysis.measurements
    sections = []
    if measured and measured.median_beats:
        figures = {"median beats": median_beats_figure(measured.median_beats)}
        sections.append(Section("Median beats", figures=figures, to_scale=True))
    if measured and measured.amplitudes:
        sections.append(Section("Amplitudes", tables=[tables.amplitudes_table(measured)]))
    return sections


def _resting(analysis: Analysis, marks: Marks) -> list[Section]:
    first_s, last_s = analysis.reading.span_s
    measurements = analysis.measurements
    measured = [tables.intervals_table(measurements)] if measurements and measurements.heart_rate_bpm else []
    sections = [
        _findings(analysis),
        Section("ECG", tables=measured, figures=_first_sheet(analysis, marks, first_s), to_scale=True),
    ]
    later_s = np.arange(first_s + SHOWN_S, last_s - _SHORTEST_STRIP_S, SHOWN_S)
    if len(later_s):
        leads = _strip_leads(analysis)
        figures = {f"from {start_s:g} s": _paper(analysis, marks, start_s, "", leads) for start_s in later_s}
        sections.append(Section("The rest of the recording", figures=figures, to_scale=True))
    sections += _median_beats(analysis)
    if analysis.hrv.get("sdnn_ms") is not None:
        sections.append(Section("Rhythm", tables=[tables.beats_table(analysis), tables.variability_table(analysis)]))
    return sections


def _examples(analysis: Analysis) -> dict[str, Span]:
    """What each strip shows, by its title."""
    reading = analysis.reading
    examples = {}
    for longest, *others in tables.longest_first(analysis).values():
        which = f", the longest of {1 + len(others):,}" if others else ""
        rate = f" at {longest.rate_bpm:.0f} /min" if longest.rate_bpm else ""
        when = f"{words.duration(longest.duration_s)}{rate}, from {analysis.clock(longest.start_s)}"
        examples[f"{longest.text}{which}: {when}"] = (longest.start_s, longest.end_s, longest.kind)

    moments_s = {}
    for name, title in _EXTRA_BEATS.items():
        rows = np.flatnonzero(analysis.beat_classes == name)
        if len(rows):
            clarity = reading.screening.clarity(reading.beats_s[rows])
            rows = rows[clarity >= np.median(clarity)]
            by_confidence = rows[np.argsort(reading.beat_probabilities[rows, BEAT_CLASSES.index(name)])]
            moments_s[title] = reading.beats_s[by_confidence[len(rows) // 2]]
    if analysis.lowest_rate_bpm and analysis.highest_rate_bpm:
        moments_s[f"The lowest rate, {analysis.lowest_rate_bpm:.0f} /min"] = analysis.rates_bpm.idxmin()
        moments_s[f"The highest rate, {analysis.highest_rate_bpm:.0f} /min"] = analysis.rates_bpm.idxmax()
    return examples | {f"{title}, at {analysis.clock(at_s)}": (at_s, at_s, "") for title, at_s in moments_s.items()}


def _long(analysis: Analysis, marks: Marks) -> list[Section]:
    reading = analysis.reading
    over_time = timeline(analysis.rates_bpm, marks, reading.span_s, analysis.start_time)
    summary = [tables.recording_table(analysis), tables.beats_table(analysis), tables.variability_table(analysis)]
    sections = [
        _findings(analysis),
        Section("At a glance", "The line is the median rate, and the band its range.", figures={"rate": over_time}),
        Section("Summary", tables=summary),
    ]
    if analysis.events:
        text = f"The {tables.MOST_LISTED} longest of each kind are listed."
        sections.append(Section("Events", text, [tables.events_table(analysis)]))
    else:
        sections.append(Section("Events", "None."))
    if not reading.stream.has_signal:
        return sections

    strips = {}
    for title, (start_s, end_s, kind) in _examples(analysis).items():
        first_s = strip_start_s(start_s, end_s, reading.span_s)
        strips[title] = _paper(analysis, marks, first_s, title, leads=_strip_leads(analysis), kind=kind)
    if strips:
        sections.append(Section("Strips", figures=strips, to_scale=True))
    if analysis.measurements and analysis.measured_s:
        figures = _first_sheet(analysis, marks, analysis.measured_s[0])
        intervals = tables.intervals_table(analysis.measurements)
        sections.append(Section("A typical ten seconds", tables=[intervals], figures=figures, to_scale=True))
    return sections + _median_beats(analysis)


def write_analysis_report(path: Path, analysis: Analysis, force: bool = False) -> None:
    """Writes one HTML file that needs no other, and prints across A4 or Letter with its ECG paper at true size.

    Args:
        path: Where to write it.
        analysis: What `ecgdl.analyze` gives.
        force: Replace a file there that is not one of ecgdl's pages.
    """
    require_replaceable(path, is_page, force)
    marks = _marks(analysis)
    sections = _resting(analysis, marks) if analysis.is_resting else _long(analysis, marks)
    write_report(path, analysis.reading.stream.name, "", _notes(analysis), sections, landscape=True, notice=NOTICE)
