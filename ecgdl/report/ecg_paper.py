"""ECG paper at its true size: twelve leads in the usual three rows and a rhythm strip, others in a row each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgdl.errors import require
from ecgdl.records.leads import TWELVE_LEADS, lead_index
from ecgdl.records.record import RecordStream, are_unnamed
from ecgdl.report.figures import GREY, plain

SHOWN_S = 10.0
_MOST_ROWS = 16
_MOST_WHOLE_ROWS = 6  # more standard leads than this go into four columns
_INCHES_A_CM = 1 / 2.54
_DPI = 127  # five pixels a millimetre, so that the ruling is even
_MARGIN_CM = 0.1
_TITLE_CM = 0.6
_TICKS_CM = 0.5
_PULSE_X_CM = np.array([-1, -0.8, -0.8, -0.3, -0.3, -0.1])  # the calibration pulse before each row
_PULSE_Y_CM = np.array([0, 0, 1, 1, 0, 0])
_DIVIDER_CM = np.array([-0.6, -0.25, np.nan, 0.25, 0.6])  # between columns; broken, or it would pass for a spike
_SPELLINGS = {name.lower(): name for name in TWELVE_LEADS}
_BAD_LEAD = "#b00000"
_LABEL: dict[str, Any] = {  # over the ruling and the bad leads, and under the good ones
    "bbox": {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8},
    "zorder": 1.5,
}


@dataclass(frozen=True)
class Trace:
    """A stretch of one lead, with its baseline at 0. `fault` says what is wrong with a bad lead."""

    lead: str
    times_s: np.ndarray
    values_mv: np.ndarray
    fault: str = ""


@dataclass(frozen=True)
class Sheet:
    """What is drawn on one piece of paper.

    Args:
        rows: The traces of each row, from the top.
        span_s: The times of the paper's edges.
        title: It stands above.
        mv_a_cm: The scale of the amplitudes.
        cm_a_second: The paper's speed.
    """

    rows: list[list[Trace]]
    span_s: tuple[float, float]
    title: str = ""
    mv_a_cm: float = 1.0
    cm_a_second: float = 2.5

    @property
    def width_cm(self) -> float:
        """With the calibration pulse."""
        return (self.span_s[1] - self.span_s[0]) * self.cm_a_second + 1

    def levels_cm(self) -> np.ndarray:
        """How far below the top each row's baseline lies, and then the bottom edge. Tall waves get more room."""
        most_between = 3.0 if len(self.rows) <= 2 else 1.5
        gaps = np.zeros(len(self.rows) + 1)
        for number, row in enumerate(self.rows):
            good_mv = np.concatenate([[0], *(trace.values_mv for trace in row if not trace.fault)])
            above = np.nanmax(good_mv) / self.mv_a_cm
            below = -np.nanmin(good_mv) / self.mv_a_cm
            is_last = number == len(self.rows) - 1
            gaps[number] += np.clip(above, 1.5, most_between) if number else np.clip(above + 0.4, 1.5, 4)
            gaps[number + 1] += np.clip(below, 1, 4 if is_last else most_between)
        return np.cumsum(np.ceil(2 * gaps) / 2)


def _places(leads: Sequence[str], bad_leads: Collection[str]) -> list[list[int | None]]:
    """The lead in each column of each row."""
    twelve = [lead_index(leads, name) for name in TWELVE_LEADS]
    if len(leads) == len(TWELVE_LEADS) and are_unnamed(list(leads)):
        twelve = list(range(len(leads)))
    standard = [index for index in twelve if index is not None]
    if len(standard) <= _MOST_WHOLE_ROWS:
        return [[index] for index in range(min(len(leads), _MOST_ROWS))]
    others = [index for index in range(len(leads)) if index not in standard]
    rhythm = min(standard, key=lambda index: (leads[index] in bad_leads, index != twelve[1]))  # II, if it is good
    return [twelve[row::3] for row in range(3)] + [[index] for index in [rhythm, *others[:3]]]


def paper_scale(signal: np.ndarray, fs: float) -> float:
    """The mV that a centimetre stands for: 1, unless the signal is evidently in another unit than mV."""
    starts = np.arange(0, signal.shape[1], max(1, round(fs)))
    ranges = np.nan_to_num(np.fmax.reduceat(signal, starts, 1) - np.fmin.reduceat(signal, starts, 1))
    is_huge = np.median(ranges) > 20
    is_tiny = 0 < ranges.max() < 0.02 and len(np.unique(signal)) > 32  # a flat line takes few values
    if is_huge or is_tiny:
        return 10 ** np.round(np.log10(np.median(ranges) if is_huge else ranges.max()))
    return 1.0


def sheet_of(
    signal: np.ndarray,
    fs: float,
    leads: Sequence[str],
    title: str = "",
    start_s: float = 0.0,
    bad_leads: Mapping[str, str] | None = None,
) -> Sheet:
    """Lays out up to ten seconds.

    Args:
        signal: `[leads, samples]` in mV. A missing sample stays a gap.
        fs: Its rate in Hz.
        leads: Their names.
        title: It stands above.
        start_s: The time of the first sample.
        bad_leads: What is wrong with some of the leads, by name.
    """
    faults = bad_leads or {}
    n_samples = signal.shape[1]
    rows = []
    for places in _places(leads, faults):
        traces = []
        for index, samples in zip(places, np.array_split(np.arange(n_samples), len(places)), strict=True):
            if index is not None and len(samples):
                values = signal[index, samples]
                baseline = np.nanmedian(values) if np.isfinite(values).any() else 0
                name = leads[index]
                traces.append(Trace(name, start_s + samples / fs, values - baseline, faults.get(name, "")))
        rows.append(traces)
    return Sheet(rows, (start_s, start_s + SHOWN_S), title, mv_a_cm=paper_scale(signal, fs))


def read_sheet(
    stream: RecordStream,
    span_s: tuple[float, float],
    title: str,
    leads: Sequence[str] | None = None,
    bad_leads: Mapping[str, str] | None = None,
) -> Sheet:
    """Lays out the first ten seconds of a stretch of a recording: of those leads, or of all."""
    names = list(leads or stream.leads)
    first = min(int(span_s[0] * stream.fs), stream.n_samples - 1)
    stop = min(stream.n_samples, round(span_s[1] * stream.fs), first + round(SHOWN_S * stream.fs))
    signal = stream.read(first, max(stop, first + 1))[[stream.leads.index(name) for name in names]]
    return sheet_of(signal, stream.fs, names, title=title, start_s=first / stream.fs, bad_leads=bad_leads)


def _rule(axes: Axes, sheet: Sheet, height_cm: float) -> None:
    """Rules the paper in squares of 1 and 5 mm."""
    left_s = sheet.span_s[0] - 1 / sheet.cm_a_second
    right_s = sheet.span_s[1]
    for step_cm, tint, width in (0.1, "#f9dede", 0.3), (0.5, "#e9a0a0", 0.5):
        style: dict[str, Any] = {"color": tint, "linewidth": width, "zorder": 0}
        across_s = left_s + np.arange(0, sheet.width_cm + 0.01, step_cm) / sheet.cm_a_second
        down_cm = -np.arange(0, height_cm + 0.01, step_cm)
        # One broken line for each direction keeps an SVG file small.
        axes.plot(across_s.repeat(3), np.tile([0, -height_cm, np.nan], len(across_s)), **style)
        axes.plot(np.tile([left_s, right_s, np.nan], len(down_cm)), down_cm.repeat(3), **style)
    axes.set(xlim=(left_s, right_s), ylim=(-height_cm, 0), yticks=[])
    axes.set_xticks(np.arange(np.ceil(sheet.span_s[0]), right_s - 0.3))
    axes.xaxis.set_major_formatter("{x:.0f} s")
    axes.tick_params(labelsize=7, length=2, pad=1, colors="#555555")
    axes.spines[:].set_visible(False)


def _draw(axes: Axes, sheet: Sheet) -> None:
    *levels_cm, height_cm = sheet.levels_cm()
    _rule(axes, sheet, height_cm)
    for row, level_cm in zip(sheet.rows, levels_cm, strict=True):
        pulse_s = sheet.span_s[0] + _PULSE_X_CM / sheet.cm_a_second
        axes.plot(pulse_s, _PULSE_Y_CM - level_cm, color="black", linewidth=0.8)
        for column, trace in enumerate(row):
            heights_cm = trace.values_mv / sheet.mv_a_cm
            label = plain(_SPELLINGS.get(trace.lead.lower(), trace.lead))
            if trace.fault:
                heights_cm = heights_cm.clip(-1, 1)  # or it would be drawn across the good ones
                label += f": {trace.fault}"
            ink = _BAD_LEAD if trace.fault else "black"
            axes.plot(trace.times_s, heights_cm - level_cm, color=ink, linewidth=0.65, zorder=1 if trace.fault else 2)
            if column:
                axes.plot(trace.times_s[[0] * len(_DIVIDER_CM)], _DIVIDER_CM - level_cm, color=GREY, linewidth=1.2)
            left_s = trace.times_s[0] + 0.1 / sheet.cm_a_second
            axes.text(left_s, 0.75 - level_cm, label, color=ink, weight="bold", size=8.5, **_LABEL)
    scale = f"{10 * sheet.cm_a_second:g} mm/s, {10 / sheet.mv_a_cm:g} mm/mV"
    axes.annotate(scale, (1, 0), (-3, 3), "axes fraction", "offset points", ha="right", size=7, **_LABEL)
    axes.set_title(plain(sheet.title, 100), size=9.5, loc="left", pad=4)


def on_paper(sheets: Sequence[Sheet], below_cm: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Draws the sheets one below another, each with its time in seconds along x, and leaves `below_cm` free."""
    heights_cm = [sheet.levels_cm()[-1] for sheet in sheets]
    width_cm = max(sheet.width_cm for sheet in sheets) + 2 * _MARGIN_CM
    total_cm = sum(heights_cm) + len(sheets) * (_TITLE_CM + _TICKS_CM) + below_cm
    figure = Figure((width_cm * _INCHES_A_CM, total_cm * _INCHES_A_CM), dpi=_DPI)
    top_cm = total_cm
    for sheet, height_cm in zip(sheets, heights_cm, strict=True):
        bottom_cm = top_cm - _TITLE_CM - height_cm
        place = (_MARGIN_CM / width_cm, bottom_cm / total_cm, sheet.width_cm / width_cm, height_cm / total_cm)
        _draw(figure.add_axes(place), sheet)
        top_cm = bottom_cm - _TICKS_CM
    return figure, list(figure.axes)


def ecg_paper(stream: RecordStream, start_s: float = 0.0) -> Figure:
    """Draws ten seconds at 25 mm/s and 10 mm/mV. A signal that no paper holds gets another scale, as it says."""
    require(0 <= start_s < stream.duration_s, f"--start must lie within its {stream.duration_s:g} s")
    facts = ", ".join(filter(None, [stream.format, f"{stream.fs:g} Hz"]))
    return on_paper([read_sheet(stream, (start_s, stream.duration_s), f"{stream.name}: {facts}")])[0]
