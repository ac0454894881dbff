"""One page on a long recording: its heart rate over time, counts, episodes, unusable stretches and example strips."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgdl.inference.measurements import heart_rate, rr_intervals
from ecgdl.inference.prediction import Prediction, seconds_of
from ecgdl.inference.screening import VF
from ecgdl.inference.segmentation import Intervals
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import Span
from ecgdl.report.figures import canvas, colour
from ecgdl.report.page import Section, Table, number, percent, write_report
from ecgdl.report.strips import STRIP_S, legend, shade, strips
from ecgdl.report.trace import time_unit

Result = Prediction | Intervals
_COLUMNS, _BARS = 700, 60
_MOST_ROWS, _MOST_STRIPS = 8, 12
_PAUSE_S = 2.5
_RATE_BEATS = 8  # the lowest and highest rate are over so many intervals


def clock(seconds: float) -> str:
    """From the start of the recording, as h:mm:ss."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _rates(beats_s: np.ndarray, refused: list[Span]) -> pd.Series:
    """The rate over the last few beats, by time; NaN where a refused stretch lies among them."""
    intervals = pd.Series(rr_intervals(beats_s, refused), beats_s[1:])
    return 60 / intervals.rolling(max(1, min(_RATE_BEATS, len(intervals))), center=True).mean()


def _episodes(result: Result, beats_s: np.ndarray) -> list[Span]:
    long = np.flatnonzero(rr_intervals(beats_s, result.refused) >= _PAUSE_S)
    pauses = [(beats_s[k], beats_s[k + 1], "no beat found") for k in long]
    own = result.episodes if isinstance(result, Prediction) else []
    return sorted([*own, *pauses, *(span for span in result.refused if span[2] == VF)])


def _summary(result: Result, beats_s: np.ndarray, rates: pd.Series) -> Section:
    duration_s = result.span_s[1] - result.span_s[0]
    unusable_s = seconds_of(result.refused) - seconds_of(result.refused, VF)
    rows = [
        ["duration", clock(duration_s)],
        ["leads", ", ".join(result.leads) or "none: beat times alone"],
        ["unusable", f"{clock(unusable_s)} ({percent(unusable_s / duration_s)}%)"],
        ["beats", str(len(beats_s))],
        ["mean heart rate (/min)", number(heart_rate(beats_s, result.refused))],
        [f"lowest and highest, over {_RATE_BEATS} beats", f"{number(rates.min())} and {number(rates.max())}"],
    ]
    if isinstance(result, Intervals):
        lengths = {name: value for name, value in result.measurements.items() if name.endswith("_ms")}
        rows += [
            [name.removesuffix("_ms").upper().replace("_", " ").replace("QTC", "QTc") + " (ms)", number(value)]
            for name, value in lengths.items()
        ]
    elif result.episodes_of:
        rows.append([f"{result.episodes_of} burden, of the usable time", f"{percent(result.burden)}%"])
    unit = "intervals" if isinstance(result, Intervals) else "windows" if result.time_s is None else "beats"
    total = len(result.start_s) if isinstance(result, Intervals) else result.usable.sum()
    counts = [[name, str(count), percent(count / total)] for name, count in result.counts.items() if total]
    return Section("Summary", tables=[[["", ""], *rows], [["class", unit, "%"], *counts]])


def _over_time(result: Result, rates: pd.Series) -> Figure:
    first_s, last_s = result.span_s
    unit, seconds = time_unit(last_s - first_s)
    has_beats = isinstance(result, Prediction) and result.time_s is not None
    figure, panels = canvas(
        10.5, 3 + 1.6 * has_beats, 1 + has_beats, sharex=True, height_ratios=[2, 1][: 1 + has_beats]
    )
    top, step_s = panels[0, 0], max(3.0, (last_s - first_s) / _COLUMNS)
    columns = rates.groupby((rates.index - first_s) // step_s).agg(["min", "median", "max"])
    columns = columns.reindex(np.arange((last_s - first_s) // step_s + 1))
    times = (first_s + (columns.index + 0.5) * step_s) / seconds
    top.fill_between(times, columns["min"], columns["max"], color="black", alpha=0.2, linewidth=0)
    top.plot(times, columns["median"], color="black", linewidth=0.8)
    top.set(ylabel="heart rate (/min)", xlim=(first_s / seconds, last_s / seconds), ylim=(0, None))
    episodes = result.episodes if isinstance(result, Prediction) and not has_beats else []
    tints = shade(top, episodes + result.refused, result.classes, seconds)
    if isinstance(result, Prediction) and result.time_s is not None:
        names = np.array(result.window_predicted)
        others = {name: colour(c) for c, name in enumerate(result.classes) if c and result.counts[name]}
        if others:
            groups = [result.time_s[names == name] / seconds for name in others]
            panels[1, 0].hist(groups, _BARS, range=top.get_xlim(), stacked=True, color=list(others.values()), alpha=0.7)
        panels[1, 0].set_ylabel(f"beats in {clock((last_s - first_s) / _BARS)}")
        tints |= others
    panels[-1, 0].set_xlabel(f"time ({unit})")
    legend(figure, tints)
    return figure


def _listed(title: str, spans: list[Span], beats_s: np.ndarray, text: str = "") -> Section:
    if not spans:
        return Section(title, "None.")
    totals: Table = [["kind", "count", "in all", "longest (s)"]]
    listed = []
    for name in dict.fromkeys(name for *_, name in spans):
        own = sorted((span for span in spans if span[2] == name), key=lambda span: span[0] - span[1])
        totals.append([name, str(len(own)), clock(seconds_of(own)), f"{own[0][1] - own[0][0]:.1f}"])
        listed += own[:_MOST_ROWS]
    rows: Table = [["start", "duration (s)", "kind", "beats"]]
    for start, end, name in sorted(listed):
        count = ((beats_s >= start) & (beats_s <= end)).sum()
        rows.append([clock(start), f"{end - start:.1f}", name, str(count or "")])
    more = f" The {_MOST_ROWS} longest of each kind are listed." if len(spans) > len(listed) else ""
    return Section(title, (text + more).strip(), [totals, rows])


def _examples(result: Result, rates: pd.Series, spans: list[Span]) -> list[tuple[float, str]]:
    """The middle and title of each strip."""
    found = []
    if isinstance(result, Prediction):
        names = np.array(result.window_predicted, object)
        middles_s = result.spans_s.mean(1) if result.time_s is None else result.time_s
        for c, name in enumerate(result.classes):
            if len(rows := np.flatnonzero(names == name)):
                typical = rows[np.argsort(result.window_probabilities[rows, c])[len(rows) // 2]]
                found.append((middles_s[typical], f"{name}, of median confidence"))
    for name in dict.fromkeys(name for *_, name in spans):
        start, end, _ = max((span for span in spans if span[2] == name), key=lambda span: span[1] - span[0])
        found.append((min((start + end) / 2, start + 0.3 * STRIP_S), f"{name}: the longest stretch"))
    if rates.notna().any():
        found += [(rates.idxmin(), "the lowest rate"), (rates.idxmax(), "the highest rate")]
    return found[:_MOST_STRIPS]


def write_recording_report(path: Path, windows: WindowedRecord, result: Result, model: str) -> None:
    first_s, last_s = result.span_s
    beats_s = result.of("QRS").mean(1) if isinstance(result, Intervals) and "QRS" in result.classes else windows.beats()
    beats_s = beats_s[(beats_s >= first_s) & (beats_s <= last_s)]
    rates, episodes = _rates(beats_s, result.refused), _episodes(result, beats_s)
    unusable = [span for span in result.refused if span[2] != VF]
    is_of_beats = isinstance(result, Prediction) and result.time_s is not None
    sections = [
        _summary(result, beats_s, rates),
        Section(
            "Heart rate",
            "The line is the median, and the band the range.",
            figures={"heart_rate": _over_time(result, rates)},
        ),
        _listed("Episodes", episodes, beats_s, "A class stands for a run of three or more such beats." * is_of_beats),
        _listed("Unusable stretches", unusable, beats_s),
    ]
    if windows.stream.has_signal and (examples := _examples(result, rates, episodes + unusable)):
        starts_s = [max(first_s, min(middle_s - STRIP_S / 2, last_s - STRIP_S)) for middle_s, _ in examples]
        shown = [
            (start_s, f"{clock(start_s)}  {title}") for start_s, (_, title) in zip(starts_s, examples, strict=True)
        ]
        sections.append(Section("Examples", figures={"strips": strips(windows.stream, result, shown)}))
    notes = [f"All of this is the output of the model {model}. Nobody has checked it. Times count from the start."]
    if vf_s := seconds_of(result.refused, VF):
        notes.insert(0, f"For {vf_s:.0f} s this looks like ventricular tachycardia or fibrillation (VF).")
    if windows.screening is None and windows.stream.has_signal:
        notes.append("The signal's quality was not judged: --quality does that.")
    write_report(path, windows.stream.name, "", notes, sections)
