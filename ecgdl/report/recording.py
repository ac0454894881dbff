"""One page on a long recording: its heart rate over time, counts, episodes, unusable stretches and example strips."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgdl.files import is_page, require_replaceable
from ecgdl.inference.overview import RATE_BEATS, Overview
from ecgdl.inference.refusal import seconds_of
from ecgdl.inference.screening import VF
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import Span
from ecgdl.report.figures import canvas, colour
from ecgdl.report.page import Section, Table, number, percent, write_report
from ecgdl.report.strips import STRIP_S, legend, shade, strips
from ecgdl.report.trace import time_unit

_COLUMNS = 700
_BARS = 60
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


def _beats_over_time(axes: Axes, overview: Overview, limits: tuple[float, float], seconds: int) -> dict[str, str]:
    """Draws how many beats of each class but the first there are over time. Returns their colours."""
    result = overview.result
    times_s, numbers = result.classified_beats()
    shown = sorted(set(numbers.tolist()) - {0})
    if shown:
        groups = [times_s[numbers == kind] / seconds for kind in shown]
        axes.hist(groups, _BARS, range=limits, stacked=True, color=[colour(kind) for kind in shown], alpha=0.7)
    axes.set_ylabel(f"beats in {clock((result.span_s[1] - result.span_s[0]) / _BARS)}")
    return {result.classes[kind]: colour(kind) for kind in shown}


def _over_time(overview: Overview) -> Figure:
    result = overview.result
    first_s, last_s = result.span_s
    unit, seconds = time_unit(last_s - first_s)
    has_classified_beats = len(result.classified_beats()[0]) > 0
    if has_classified_beats:
        figure, panels = canvas(10.5, 4.6, 2, sharex=True, height_ratios=[2, 1])
    else:
        figure, panels = canvas(10.5, 3)

    step_s = max(3.0, (last_s - first_s) / _COLUMNS)
    rates = overview.rates_bpm
    columns = rates.groupby((rates.index - first_s) // step_s).agg(["min", "median", "max"])
    columns = columns.reindex(np.arange((last_s - first_s) // step_s + 1))
    times = (first_s + (columns.index + 0.5) * step_s) / seconds
    top = panels[0, 0]
    top.fill_between(times, columns["min"], columns["max"], color="black", alpha=0.2, linewidth=0)
    top.plot(times, columns["median"], color="black", linewidth=0.8)
    top.set(ylabel="heart rate (/min)", xlim=(first_s / seconds, last_s / seconds), ylim=(0, None))

    if has_classified_beats:
        tints = shade(top, result.refused, result.classes, seconds)
        tints |= _beats_over_time(panels[1, 0], overview, top.get_xlim(), seconds)
    else:
        tints = shade(top, result.episodes + result.refused, result.classes, seconds)
    panels[-1, 0].set_xlabel(f"time ({unit})")
    legend(figure, tints)
    return figure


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
    middles = [(time_s, f"{name}, of median confidence") for name, time_s in result.typical_times_s().items()]
    for name, of_kind in _longest_first(overview.episodes + overview.unusable).items():
        start_s, end_s, _ = of_kind[0]
        middles.append((min((start_s + end_s) / 2, start_s + 0.3 * STRIP_S), f"{name}: the longest stretch"))
    if overview.rates_bpm.notna().any():
        middles.append((overview.rates_bpm.idxmin(), "the lowest rate"))
        middles.append((overview.rates_bpm.idxmax(), "the highest rate"))

    first_s, last_s = result.span_s
    examples = []
    for middle_s, title in middles[:_MOST_STRIPS]:
        start_s = max(first_s, min(middle_s - STRIP_S / 2, last_s - STRIP_S))
        examples.append((start_s, f"{clock(start_s)}  {title}"))
    return examples


def write_recording_report(
    path: Path, windows: WindowedRecord, overview: Overview, model: str, force: bool = False
) -> None:
    """Writes the page. `model` is the name to show, and `force` replaces a file that is no report."""
    require_replaceable(path, is_page, force)
    stream = windows.stream
    sections = [
        _summary(overview),
        Section(
            "Heart rate",
            "The line is the median, and the band the range.",
            figures={"heart_rate": _over_time(overview)},
        ),
        _listed("Episodes", overview.episodes, overview.beats_s, overview.summary.remark),
        _listed("Unusable stretches", overview.unusable, overview.beats_s),
    ]
    if stream.has_signal and (examples := _examples(overview)):
        sections.append(Section("Examples", figures={"strips": strips(stream, overview.result, examples)}))
    notes = [f"All of this is the output of the model {model}. Nobody has checked it. Times count from the start."]
    if vf_s := seconds_of(overview.result.refused, VF):
        notes.insert(0, f"For {vf_s:.0f} s this looks like ventricular tachycardia or fibrillation (VF).")
    if windows.screening is None and stream.has_signal:
        notes.append("The signal's quality was not judged: --quality does that.")
    write_report(path, stream.name, "", notes, sections)
