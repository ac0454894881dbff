"""Ten-second strips of a recording, with the waves, beats and episodes that were found in them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecgdl.inference.outputs import Result
from ecgdl.inference.refusal import UNUSABLE
from ecgdl.inference.screening import VF
from ecgdl.records.annotations import Span
from ecgdl.records.leads import lead_index
from ecgdl.records.record import RecordStream
from ecgdl.report.ecg_paper import SHOWN_S, Sheet, on_paper, read_sheet
from ecgdl.report.figures import ALARM, GREY, colour, plain

Clock = Callable[[float], str]  # from seconds since the first sample


@dataclass(frozen=True, kw_only=True)
class Marks:
    """What is drawn over a recording.

    Args:
        spans: The stretches to shade, each with its name.
        tints: The colour for each name of a span, in the order of the legend.
        beats_s: The times of the beats that have a class.
        beat_numbers: The number of each one's class. The first class is the ordinary one.
        beat_classes: Their names.
    """

    spans: list[Span]
    tints: Mapping[str, str]
    beats_s: np.ndarray = field(default_factory=lambda: np.empty(0))
    beat_numbers: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    beat_classes: Sequence[str] = ()


def marks_of(result: Result, spans: list[Span]) -> Marks:
    """A model's beats, some of its spans, and what was refused."""
    refused = [(start_s, end_s, VF if reason == VF else UNUSABLE) for start_s, end_s, reason in result.refused]
    tints = {name: colour(number) for number, name in enumerate(result.classes)} | {VF: ALARM, UNUSABLE: GREY}
    beats_s, numbers = result.classified_beats()
    return Marks(spans=spans + refused, tints=tints, beats_s=beats_s, beat_numbers=numbers, beat_classes=result.classes)


def legend(axes: Axes, tints: Mapping[str, str], alpha: float) -> None:
    """Names the colours in a line above the right corner."""
    if tints:
        handles = [Patch(facecolor=tint, alpha=alpha, label=f" {plain(name)}") for name, tint in tints.items()]
        place: dict[str, Any] = {"bbox_to_anchor": (1, 1), "borderaxespad": 0, "borderpad": 0.2}
        axes.legend(handles=handles, loc="lower right", ncols=8, frameon=False, fontsize=8, handletextpad=0.2, **place)


def mark(axes: Axes, marks: Marks, span_s: tuple[float, float]) -> None:
    """Shades the spans and names the beats that lie in a stretch of paper."""
    first_s, last_s = span_s
    spans = [span for span in marks.spans if span[1] > first_s and span[0] < last_s]
    shown = {name: tint for name, tint in marks.tints.items() if any(span[2] == name for span in spans)}
    for name, tint in shown.items():
        edges_s = np.clip([span[:2] for span in spans if span[2] == name], first_s, last_s)
        bars = [(start_s, end_s - start_s) for start_s, end_s in edges_s]
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color=tint, alpha=0.18, linewidth=0)
    legend(axes, shown, alpha=0.35)

    is_shown = (marks.beats_s >= first_s) & (marks.beats_s < last_s)
    for time_s, number in zip(marks.beats_s[is_shown], marks.beat_numbers[is_shown], strict=True):
        name = plain(marks.beat_classes[number], 6)
        weight = "bold" if number else "normal"
        axes.text(time_s, -0.08, name, ha="center", va="top", size=9, color=colour(number), weight=weight)


def marked_paper(sheets: Sequence[Sheet], marks: Marks, clock: Clock | None = None) -> Figure:
    """Draws the sheets one below another, with the marks that fall on each. `clock` labels their seconds."""
    figure, panels = on_paper(sheets)
    for axes, sheet in zip(panels, sheets, strict=True):
        drawn_until_s = max(trace.times_s[-1] for row in sheet.rows for trace in row)
        mark(axes, marks, (sheet.span_s[0], drawn_until_s))
        if clock:
            axes.set_xticks(axes.get_xticks(), [clock(time_s) for time_s in axes.get_xticks()])
    return figure


def strip_start_s(start_s: float, end_s: float, span_s: tuple[float, float]) -> float:
    """Where a strip starts that shows a short stretch in its middle, and of a long one the onset."""
    middle_s = min((start_s + end_s) / 2, start_s + 0.3 * SHOWN_S)
    return max(span_s[0], min(round(middle_s - SHOWN_S / 2), span_s[1] - SHOWN_S))


def strips(stream: RecordStream, result: Result, shown: list[tuple[float, str]], clock: Clock | None = None) -> Figure:
    """Draws a strip for each start and title in `shown`: of lead II if it was used, or else of the first."""
    lead = result.leads[lead_index(result.leads, "II") or 0]
    sheets = [read_sheet(stream, (start_s, result.span_s[1]), title, leads=[lead]) for start_s, title in shown]
    starts_s = [start_s for start_s, _ in shown]
    spans = result.stretches(min(starts_s), max(starts_s) + SHOWN_S)
    return marked_paper(sheets, marks_of(result, spans), clock)
