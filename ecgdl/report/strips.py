"""Ten-second strips of a recording, with the waves, beats and episodes that a model has found in them."""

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
from ecgdl.report.figures import ALARM, GREY, canvas, colour, plain

STRIP_S = 10.0


def shade(axes: Axes, spans: list[Span], classes: list[str], seconds: float = 1) -> dict[str, str]:
    """Shades the spans, and returns the colour of each name. A label that is no class is the reason of a refusal."""
    shown = {}
    for label in dict.fromkeys(label for *_, label in spans):
        if label in classes:
            name = label
            tint = colour(classes.index(label))
        else:
            name = VF if label == VF else UNUSABLE
            tint = ALARM if label == VF else GREY
        bars = [(start / seconds, (end - start) / seconds) for start, end, kind in spans if kind == label]
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color=tint, alpha=0.3, linewidth=0.5)
        shown[name] = tint
    return shown


def legend(figure: Figure, tints: dict[str, str]) -> None:
    if tints:
        handles = [Patch(color=tint, alpha=0.5, label=f" {plain(name)}") for name, tint in tints.items()]
        figure.legend(handles=handles, loc="outside upper right", ncols=8, frameon=False)


def _name_beats(axes: Axes, result: Result, first_s: float, last_s: float) -> None:
    times_s, numbers = result.classified_beats()
    is_shown = (times_s >= first_s) & (times_s < last_s)
    place = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
    for time_s, number in zip(times_s[is_shown], numbers[is_shown], strict=True):
        weight = "bold" if number else "normal"
        axes.text(time_s, 1, plain(result.classes[number], 6), place, color=colour(number), weight=weight)


def strips(stream: RecordStream, result: Result, shown: list[tuple[float, str]]) -> Figure:
    """Draws a strip for each start and title in `shown`: of lead II if it was used, or else of the first."""
    lead = result.leads[lead_index(result.leads, "II") or 0]
    figure, panels = canvas(10.5, 0.6 + 1.55 * len(shown), len(shown))
    tints: dict[str, str] = {}
    for (axes,), (start_s, title) in zip(panels, shown, strict=True):
        first = min(int(start_s * stream.fs), stream.n_samples - 1)
        last = min(round(min(start_s + STRIP_S, result.span_s[1]) * stream.fs), stream.n_samples)
        values = stream.read(first, last)[stream.leads.index(lead)]
        axes.plot(np.arange(first, last) / stream.fs, values, color="black", linewidth=0.7)
        end_s = start_s + STRIP_S
        _name_beats(axes, result, start_s, end_s)
        refused = [span for span in result.refused if span[1] > start_s and span[0] < end_s]
        tints |= shade(axes, result.stretches(start_s, end_s) + refused, result.classes)
        axes.margins(y=0.22)
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.set(xlim=(start_s, end_s), ylabel=f"{plain(lead, 12)} (mV)")
        axes.set_title(plain(title, 80), loc="left", size=10)
    panels[-1, 0].set_xlabel("time (s)")
    legend(figure, {name: tints[name] for name in (*result.classes, VF, UNUSABLE) if name in tints})
    return figure
