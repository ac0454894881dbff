"""The tables on the page of an analysis."""

from dataclasses import astuple

from ecgdl.analysis import words
from ecgdl.analysis.events import KINDS, Event, of_kind
from ecgdl.analysis.measurements import Measurements
from ecgdl.analysis.result import Analysis
from ecgdl.analysis.summary import CLASS_WORDS
from ecgdl.report.page import Table

MOST_LISTED = 5  # events of a kind

BEATS = {"N": "not ectopic", **CLASS_WORDS}
_AMPLITUDES = ("P", "Q", "R", "S", "T", "ST at J", "ST at J + 60 ms")  # in the order of the fields of Amplitudes
_VARIABILITY = {
    "n_intervals": ("normal intervals", "{:,.0f}"),
    "mean_nn_ms": ("their mean", "{:.0f} ms"),
    "sdnn_ms": ("SDNN", "{:.0f} ms"),
    "rmssd_ms": ("RMSSD", "{:.0f} ms"),
    "pnn50_percent": ("pNN50", "{:.1f}%"),
    "lf_ms2": ("LF", "{:,.0f} ms²"),
    "hf_ms2": ("HF", "{:,.0f} ms²"),
    "lf_hf": ("LF/HF", "{:.2f}"),
}


def _cell(value: float | None, form: str) -> str:
    return "–" if value is None else form.format(value).replace("-", "−")


def findings_table(analysis: Analysis) -> Table:
    """Each finding with its evidence."""
    return [["finding", "code", "evidence"], *([one.text, one.code, one.reason] for one in analysis.findings)]


def intervals_table(measured: Measurements) -> Table:
    """The rate, the intervals and the axes in one row, as carts print them."""
    cells = {
        "rate": _cell(measured.heart_rate_bpm, "{:.0f} /min"),
        "P": _cell(measured.p_ms, "{:.0f} ms"),
        "PR": _cell(measured.pr_ms, "{:.0f} ms"),
        "QRS": _cell(measured.qrs_ms, "{:.0f} ms"),
        "QT": _cell(measured.qt_ms, "{:.0f} ms"),
        "QTc, Bazett": _cell(measured.qtc_ms, "{:.0f} ms"),
        "QTc, Fridericia": _cell(measured.qtc_fridericia_ms, "{:.0f} ms"),
        "P axis": _cell(measured.p_axis_deg, "{:.0f}°"),
        "QRS axis": _cell(measured.qrs_axis_deg, "{:.0f}°"),
        "T axis": _cell(measured.t_axis_deg, "{:.0f}°"),
    }
    return [list(cells), list(cells.values())]


def amplitudes_table(measured: Measurements) -> Table:
    """A column for each lead."""
    by_wave = zip(*map(astuple, measured.amplitudes.values()), strict=True)
    rows = [["mV", *measured.amplitudes]]
    for name, values in zip(_AMPLITUDES, by_wave, strict=True):
        rows.append([name, *(_cell(value, "{:z.2f}") for value in values)])
    return rows


def recording_table(analysis: Analysis) -> Table:
    """The length, the rates and the burden of fibrillation."""
    reading = analysis.reading
    duration = words.duration(reading.duration_s)
    if analysis.start_time is not None:
        duration += f" from {analysis.clock(reading.span_s[0])}"
    unusable_s = analysis.unusable_s
    unusable = f"{words.duration(unusable_s)} ({words.percent(unusable_s / reading.duration_s)})"
    return [
        ["recording", ""],
        ["duration", duration],
        ["leads read", ", ".join(reading.leads) if reading.stream.has_signal else "none: beat times alone"],
        ["unusable", unusable if unusable_s else "none"],
        ["mean rate", _cell(analysis.heart_rate_bpm, "{:.0f} /min")],
        ["lowest rate", _cell(analysis.lowest_rate_bpm, "{:.0f} /min")],
        ["highest rate", _cell(analysis.highest_rate_bpm, "{:.0f} /min")],
        ["atrial fibrillation", "–" if analysis.af_burden is None else words.percent(analysis.af_burden)],
    ]


def beats_table(analysis: Analysis) -> Table:
    """How many beats there are of each class."""
    total = len(analysis.reading.beats_s)
    rows = [["beats", "", ""], ["all", f"{total:,}", ""]]
    for name, count in (analysis.beat_counts or {}).items():
        rows.append([f"{name}: {BEATS[name]}", f"{count:,}", words.percent(count / total) if count else ""])
    return rows


def variability_table(analysis: Analysis) -> Table:
    """Heart-rate variability."""
    rows = [[title, _cell(analysis.hrv.get(name), form)] for name, (title, form) in _VARIABILITY.items()]
    return [["heart-rate variability", ""], *rows]


def longest_first(analysis: Analysis) -> dict[str, list[Event]]:
    """The events of each kind that there is, the gravest kind first. A run is as long as it has beats."""

    def length(event: Event) -> tuple[float, float]:
        if event.kind in ("VT", "SVT"):
            return event.beats or 0, event.rate_bpm or 0
        return event.duration_s, 0

    by_kind = {kind: sorted(of_kind(analysis.events, kind), key=length, reverse=True) for kind in KINDS}
    return {kind: events for kind, events in by_kind.items() if events}


def events_table(analysis: Analysis) -> Table:
    """For each kind of event, how many there are, and the longest of them in order of time."""
    rows = [["kind", "count", "in all", "from", "duration", "beats", "rate"]]
    for events in longest_first(analysis).values():
        totals = [events[0].text, f"{len(events):,}", words.duration(sum(event.duration_s for event in events))]
        for event in sorted(events[:MOST_LISTED], key=lambda event: event.start_s):
            when = [analysis.clock(event.start_s), words.duration(event.duration_s)]
            rows.append([*totals, *when, _cell(event.beats, "{:,}"), _cell(event.rate_bpm, "{:.0f} /min")])
            totals = ["", "", ""]
    return rows
