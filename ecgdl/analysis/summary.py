"""An analysis in a few lines of words."""

import textwrap

from ecgdl.analysis import words
from ecgdl.analysis.events import KINDS, of_kind
from ecgdl.analysis.result import NOTICE, Analysis

_WIDTH = 120
CLASS_WORDS = {"S": "supraventricular", "V": "ventricular", "F": "fusion", "Q": "paced or unclear"}
_MOST_NAMED_LEADS = 3


def _listed(values: dict[str, float | None], form: str) -> str:
    """Those that were measured, each after its name."""
    return ", ".join(f"{name} {form.format(value)}" for name, value in values.items() if value is not None)


def about(analysis: Analysis) -> str:
    """What was read: its length, leads and time."""
    reading = analysis.reading
    leads = reading.stream.leads
    if not reading.stream.has_signal:
        signal = "beat times alone"
    elif len(leads) > _MOST_NAMED_LEADS:
        signal = f"{len(leads)} leads"
    else:
        signal = f"{'lead' if len(leads) == 1 else 'leads'} {', '.join(leads)}"
    start_s = reading.span_s[0]
    since = f" from {analysis.clock(start_s)}" if start_s or analysis.start_time is not None else ""
    return f"{words.duration(reading.duration_s)}{since}, {signal}"


def no_findings(analysis: Analysis) -> str:
    """What to say in place of an empty list of findings."""
    if not analysis.acceptable:
        return "None can be given."
    return "None. That does not mean that the ECG is normal."


def _quality(analysis: Analysis) -> str:
    fitness = analysis.fitness
    if not analysis.reading.stream.has_signal:
        return "not judged, without a signal"
    parts = ["fit to read" if fitness.acceptable else f"NOT FIT TO READ: {fitness.reason}"]
    if fitness.acceptable and analysis.unusable_s:
        parts[0] += f", but for {words.duration(analysis.unusable_s)}"
    parts += [f"{', '.join(leads)} {fault}" for fault, leads in fitness.leads_by_fault.items()]
    if fitness.arms_swapped:
        parts.append("THE ARM ELECTRODES LOOK SWAPPED")
    measured = analysis.measurements
    if measured and measured.qrs_ms is not None and not measured.amplitudes:
        parts.append("no voltages are read, since the leads look normalised or not in mV (see --unit)")
    return "; ".join(parts)


def _rate(analysis: Analysis) -> str:
    if analysis.heart_rate_bpm is None:
        return ""
    text = f"{analysis.heart_rate_bpm:.0f} a minute"
    if analysis.is_resting or analysis.lowest_rate_bpm is None:
        return text
    lowest = f"lowest {analysis.lowest_rate_bpm:.0f} at {analysis.clock(analysis.rates_bpm.idxmin())}"
    highest = f"highest {analysis.highest_rate_bpm:.0f} at {analysis.clock(analysis.rates_bpm.idxmax())}"
    return f"mean {text}, {lowest}, {highest}"


def _intervals(analysis: Analysis) -> str:
    measured = analysis.measurements
    if measured is None or analysis.measured_s is None:
        return ""
    lengths = {"PR": measured.pr_ms, "QRS": measured.qrs_ms, "QT": measured.qt_ms, "QTc": measured.qtc_ms}
    text = _listed(lengths, "{:.0f} ms")
    if measured.qtc_fridericia_ms is not None:
        text += f" by Bazett and {measured.qtc_fridericia_ms:.0f} by Fridericia"
    if text and not analysis.is_resting:
        text += f", at {analysis.clock(analysis.measured_s[0])}"
    return text


def _axes(analysis: Analysis) -> str:
    measured = analysis.measurements
    if measured is None:
        return ""
    return _listed({"P": measured.p_axis_deg, "QRS": measured.qrs_axis_deg, "T": measured.t_axis_deg}, "{:.0f}°")


def _beats(analysis: Analysis) -> str:
    if analysis.heart_rate_bpm is None:
        return ""
    counts = analysis.beat_counts or {}
    by_class = ", ".join(f"{count:,} {CLASS_WORDS[name]}" for name, count in counts.items() if count and name != "N")
    total = f"{len(analysis.reading.beats_s):,}"
    return f"{total}, of which {by_class}" if by_class else total


def _events(analysis: Analysis) -> str:
    counts = {kind: len(of_kind(analysis.events, kind)) for kind in KINDS if kind != "unusable"}
    text = ", ".join(f"{kind} ({count:,})" for kind, count in counts.items() if count)
    return text or ("none" if analysis.acceptable and not analysis.is_resting else "")


def _variability(analysis: Analysis) -> str:
    hrv = analysis.hrv
    parts = [
        _listed({"SDNN": hrv["sdnn_ms"], "RMSSD": hrv["rmssd_ms"]}, "{:.0f} ms"),
        _listed({"pNN50": hrv["pnn50_percent"]}, "{:.1f}%"),
        _listed({"LF/HF": hrv["lf_hf"]}, "{:.2f}"),
    ]
    return ", ".join(part for part in parts if part)


def rows(analysis: Analysis) -> list[tuple[str, str]]:
    """A label and its text for all but the findings. What was not measured has no row."""
    texts = {
        "Quality": _quality(analysis),
        "Heart rate": _rate(analysis),
        "Intervals": _intervals(analysis),
        "Axes": _axes(analysis),
        "Beats": _beats(analysis),
        "Events": _events(analysis),
        "Variability": _variability(analysis),
    }
    return [(label, text) for label, text in texts.items() if text]


def summary(analysis: Analysis, title: str = "") -> str:
    """The text that `ecgdl analyze` prints. `title` stands in place of the recording's name."""
    findings = [f"{finding.text} ({finding.code}): {finding.reason}" for finding in analysis.findings]
    first, *others = findings or [no_findings(analysis)]
    quality, *measured = rows(analysis)
    lines = [f"{title or analysis.reading.stream.name}: {about(analysis)}"]
    for label, text in [quality, ("Findings", first), *(("", text) for text in others), *measured]:
        lines.append(textwrap.fill(text, _WIDTH, initial_indent=f"  {label:<13}", subsequent_indent=" " * 17))
    return "\n".join([*lines, f"  {NOTICE}"])
