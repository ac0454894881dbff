"""One page on a long recording: its heart rate over time, counts, episodes, unusable stretches and example strips."""

from pathlib import Path

import numpy as np

from ecgdl.files import is_page, require_replaceable
from ecgdl.inference.overview import RATE_BEATS, Overview
from ecgdl.inference.refusal import seconds_of
from ecgdl.inference.screening import VF
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import Span
from ecgdl.report.page import Section, Table, number, percent, write_report
from ecgdl.report.strips import marks_of, strip_start_s, strips
from ecgdl.report.timeline import timeline

_MOST_ROWS = 8
_MOST_STRIPS = 12


def clock(seconds: float) -> str:
    """The time from the start of the recording, as h:mm:ss."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _summary(overview: Overview) -> Section:
    result = overview.result
    summary = overview.summary
    duration_s = result.span_s[1] - result.span_s[0]
    unusable_s = seconds_of(overview.unusable)
    lowest = number(overview.rates_bpm.min())
    highest = number(overview.rates_bpm.max())
    rows = [
        ["", ""],
        ["duration", clock(duration_s)],
        ["leads", ", ".join(result.leads) or "none: beat times alone"],
        ["unusable", f"{clock(unusable_s)} ({percent(unusable_s / duration_s)}%)"],
        ["beats", str(len(overview.beats_s))],
        ["mean heart rate (/min)", number(overview.mean_rate_bpm)],
        [f"lowest and highest, over {RATE_BEATS} beats", f"{lowest} and {highest}"],
    ]
    rows += [[title, number(value)] for title, value in summary.measurements.items()]
    rows += [[title, f"{percent(share)}%"] for title, share in summary.shares.items()]
    counts = [["class", summary.unit, "%"]]
    if summary.total:
        counts += [[name, str(count), percent(count / summary.total)] for name, count in summary.counts.items()]
    return Section("Summary", tables=[rows, counts])


def _longest_first(spans: list[Span]) -> dict[str, list[Span]]:
    """The spans of each kind."""
    kinds = dict.fromkeys(name for *_, name in spans)
    ordered = sorted(spans, key=lambda span: span[0] - span[1])
    return {name: [span for span in ordered if span[2] == name] for name in kinds}


def _listed(title: str, spans: list[Span], beats_s: np.ndarray, text: str = "") -> Section:
    if not spans:
        return Section(title, "None.")
    totals: Table = [["kind", "count", "in all", "longest (s)"]]
    listed = []
    for name, of_kind in _longest_first(spans).items():
        start_s, end_s, _ = of_kind[0]
        totals.append([name, str(len(of_kind)), clock(seconds_of(of_kind)), f"{end_s - start_s:.1f}"])
        listed += of_kind[:_MOST_ROWS]
    rows: Table = [["start", "duration (s)", "kind", "beats"]]
    for start_s, end_s, name in sorted(listed):
        count = ((beats_s >= start_s) & (beats_s <= end_s)).sum()
        rows.append([clock(start_s), f"{end_s - start_s:.1f}", name, str(count or "")])
    if len(spans) > len(listed):
        text += f" The {_MOST_ROWS} longest of each kind are listed."
    return Section(title, text.strip(), [totals, rows])


def _examples(overview: Overview) -> list[tuple[float, str]]:
    """The start and title of each strip."""
    result = overview.result
    typical = result.typical_times_s()
    spans = [(time_s, time_s, f"{name}, of median confidence") for name, time_s in typical.items()]
    for name, of_kind in _longest_first(overview.episodes + overview.unusable).items():
        start_s, end_s, _ = of_kind[0]
        spans.append((start_s, end_s, f"{name}: the longest stretch"))
    if overview.rates_bpm.notna().any():
        extremes = {"the lowest rate": overview.rates_bpm.idxmin(), "the highest rate": overview.rates_bpm.idxmax()}
        spans += [(time_s, time_s, title) for title, time_s in extremes.items()]

    examples = []
    for start_s, end_s, title in spans[:_MOST_STRIPS]:
        first_s = strip_start_s(start_s, end_s, result.span_s)
        examples.append((first_s, f"{clock(first_s)}  {title}"))
    return examples


def write_recording_report(
    path: Path, windows: WindowedRecord, overview: Overview, model: str, force: bool = False
) -> None:
    """Writes the page. `model` is the name to show, and `force` replaces a file that is no report."""
    require_replaceable(path, is_page, force)
    stream = windows.stream
    result = overview.result
    over_time = timeline(overview.rates_bpm, marks_of(result, result.episodes), result.span_s)
    sections = [
        _summary(overview),
        Section("Heart rate", "The line is the median, and the band the range.", figures={"heart_rate": over_time}),
        _listed("Episodes", overview.episodes, overview.beats_s, overview.summary.remark),
        _listed("Unusable stretches", overview.unusable, overview.beats_s),
    ]
    if stream.has_signal and (examples := _examples(overview)):
        figures = {title: strips(stream, result, [(start_s, title)], clock) for start_s, title in examples}
        sections.append(Section("Examples", figures=figures, to_scale=True))
    notes = [f"All of this is the output of the model {model}. Nobody has checked it. Times count from the start."]
    if len(result.classified_beats()[0]):
        notes.append("Beats are classed without regard to atrial fibrillation: ecgdl analyze reads both together.")
    if vf_s := seconds_of(result.refused, VF):
        notes.insert(0, f"For {vf_s:.0f} s this looks like ventricular tachycardia or fibrillation (VF).")
    if windows.screening is None and stream.has_signal:
        notes.append("The signal's quality was not judged: --quality does that.")
    write_report(path, stream.name, "", notes, sections, landscape=True)
