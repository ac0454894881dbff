"""A long recording at a glance: its heart rate, its episodes and its extra beats over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecgdl.records.time_of_day import DAY_S, as_clock
from ecgdl.report.figures import canvas, colour, plain
from ecgdl.report.strips import Marks, legend

_COLUMNS = 700
_MOST_TICKS = 13
_MOST_BARS = 36
_ROUND_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200, DAY_S, 3 * DAY_S)
_LANE_INCHES = 0.16
_RATE_INCHES = 1.6
_BARS_INCHES = 0.85


def _round_times(span_s: tuple[float, float], origin_s: float, most: int) -> tuple[np.ndarray, int]:
    """Times that are round on the clock and enclose the span in about `most` steps at most, and that step."""
    first_s, last_s = span_s
    step_s = next((step for step in _ROUND_S if step * most >= last_s - first_s), _ROUND_S[-1])
    steps = np.arange(np.floor((origin_s + first_s) / step_s), np.ceil((origin_s + last_s) / step_s) + 1)
    return steps * step_s - origin_s, step_s


def _time_axis(axes: Axes, span_s: tuple[float, float], start_time_s: float | None) -> None:
    origin_s = start_time_s or 0
    ticks_s, step_s = _round_times(span_s, origin_s, _MOST_TICKS)
    labels = []
    for clock_s in np.round(origin_s + ticks_s):
        label = as_clock(clock_s if start_time_s is None else clock_s % DAY_S)
        if step_s >= 60:
            label = label.removesuffix(":00")
        if start_time_s is not None and clock_s and not clock_s % DAY_S:
            label += f"\nday {1 + clock_s // DAY_S:.0f}"
        labels.append(label)
    unit = "h:min" if step_s >= 60 else "h:min:s"
    axes.set_xticks(ticks_s, labels)
    axes.set(xlim=span_s, xlabel=f"time from the start ({unit})" if start_time_s is None else "time of day")


def _rate(axes: Axes, rates_bpm: pd.Series, span_s: tuple[float, float]) -> None:
    first_s, last_s = span_s
    step_s = max(3.0, (last_s - first_s) / _COLUMNS)
    columns = rates_bpm.groupby((rates_bpm.index - first_s) // step_s).agg(["min", "median", "max"])
    columns = columns.reindex(np.arange((last_s - first_s) // step_s + 1))
    times_s = first_s + (columns.index + 0.5) * step_s
    axes.fill_between(times_s, columns["min"], columns["max"], color="black", alpha=0.2, linewidth=0)
    axes.plot(times_s, columns["median"], color="black", linewidth=0.8)
    axes.set(ylabel="heart rate (/min)", ylim=(0, 1.08 * np.nanmax([100, rates_bpm.max()])))
    axes.grid(axis="y", color="#eeeeee")


def _lanes(axes: Axes, marks: Marks, names: list[str]) -> None:
    """A row for each kind of span. Their outlines keep the shortest in sight."""
    for row, name in enumerate(names):
        bars = [(start_s, end_s - start_s) for start_s, end_s, kind in marks.spans if kind == name]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=marks.tints[name], linewidth=0.8)
    axes.set_yticks(range(len(names)), [plain(name, 16) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", color="#eeeeee")


def _extra_beats(axes: Axes, marks: Marks, span_s: tuple[float, float], origin_s: float) -> None:
    """Bars of the beats of each class but the first."""
    edges_s, step_s = _round_times(span_s, origin_s, _MOST_BARS)
    numbers = sorted(set(marks.beat_numbers.tolist()) - {0})
    groups = [marks.beats_s[marks.beat_numbers == number] for number in numbers]
    tints = {marks.beat_classes[number]: colour(number) for number in numbers}
    axes.hist(groups, edges_s.tolist(), stacked=True, color=list(tints.values()), rwidth=0.92)
    unit, seconds = next(pair for pair in (("h", 3600), ("min", 60), ("s", 1)) if step_s >= pair[1])
    axes.set_ylabel(f"beats in {step_s // seconds} {unit}")
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    legend(axes, tints, alpha=1)


def timeline(
    rates_bpm: pd.Series, marks: Marks, span_s: tuple[float, float], start_time_s: float | None = None
) -> Figure:
    """Draws the median rate with its range; and below it the spans and the extra beats, if there are any.

    Args:
        rates_bpm: By time in seconds.
        marks: The spans and the beats.
        span_s: The stretch to show.
        start_time_s: The time of day of the recording's first sample, to label the axis by.
    """
    kinds = {span[2] for span in marks.spans}
    names = [name for name in marks.tints if name in kinds]
    has_extra_beats = marks.beat_numbers.any()
    heights = [_RATE_INCHES]
    if names:
        heights.append(_LANE_INCHES * len(names))
    if has_extra_beats:
        heights.append(_BARS_INCHES)
    inches = sum(heights) + 0.2 * len(heights) + 0.3
    figure, panels = canvas(10.3, inches, len(heights), sharex=True, height_ratios=heights)
    _rate(panels[0, 0], rates_bpm, span_s)
    if names:
        _lanes(panels[1, 0], marks, names)
    if has_extra_beats:
        _extra_beats(panels[-1, 0], marks, span_s, start_time_s or 0)
    _time_axis(panels[-1, 0], span_s, start_time_s)
    for axes in panels[:, 0]:
        axes.set_axisbelow(True)
        axes.grid(axis="x", color="#eeeeee")
    return figure
