"""Ten-second strips of a recording, with the waves, beats and episodes that a model has found in them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecgdl.inference.prediction import UNUSABLE, Prediction
from ecgdl.inference.screening import VF
from ecgdl.inference.segmentation import Intervals
from ecgdl.records.annotations import Span
from ecgdl.records.leads import lead_index
from ecgdl.records.record import RecordStream
from ecgdl.report.figures import ALARM, GREY, canvas, colour, plain

STRIP_S = 10.0


def shade(axes: Axes, spans: list[Span], classes: list[str], seconds: float = 1) -> dict[str, str]:
    """Returns the colour of each name that is shown. A label that is no class is the reason of a refusal."""
    shown = {}
    for label in dict.fromkeys(label for *_, label in spans):
        name, tint = (VF, ALARM) if label == VF else (UNUSABLE, GREY)
        if label in classes:
            name, tint = label, colour(classes.index(label))
        bars = [(start / seconds, (end - start) / seconds) for start, end, own in spans if own == label]
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color=tint, alpha=0.3, linewidth=0.5)
        shown[name] = tint
    return shown


def legend(figure: Figure, tints: dict[str, str]) -> None:
    if tints:
        handles = [Patch(color=tint, alpha=0.5, label=f" {plain(name)}") for name, tint in tints.items()]
        figure.legend(handles=handles, loc="outside upper right", ncols=8, frameon=False)


def _name_beats(axes: Axes, result: Prediction, time_s: np.ndarray, start_s: float) -> None:
    for k in np.flatnonzero((time_s >= start_s) & (time_s < start_s + STRIP_S) & result.usable):
        c = int(result.window_probabilities[k].argmax())
        place = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
        axes.text(time_s[k], 1, plain(result.classes[c], 6), place, color=colour(c), weight="bold" if c else "normal")


def strips(stream: RecordStream, result: Prediction | Intervals, shown: list[tuple[float, str]]) -> Figure:
    """`shown` has each strip's start and title. Of several leads that were used, II is drawn, or else the first."""
    lead = result.leads[lead_index(result.leads, "II") or 0]
    figure, panels = canvas(10.5, 0.6 + 1.55 * len(shown), len(shown))
    tints: dict[str, str] = {}
    for (axes,), (start_s, title) in zip(panels, shown, strict=True):
        first = min(int(start_s * stream.fs), stream.n_samples - 1)
        last = min(round(min(start_s + STRIP_S, result.span_s[1]) * stream.fs), stream.n_samples)
        values = stream.read(first, last)[stream.leads.index(lead)]
        axes.plot(np.arange(first, last) / stream.fs, values, color="black", linewidth=0.7)
        if isinstance(result, Intervals):
            rows = np.flatnonzero((result.end_s > start_s) & (result.start_s < start_s + STRIP_S))
            spans = [(result.start_s[k], result.end_s[k], result.window_predicted[k]) for k in rows]
        else:
            spans = result.episodes if result.time_s is None else []
            if result.time_s is not None:
                _name_beats(axes, result, result.time_s, start_s)
        near = [span for span in spans + result.refused if span[1] > start_s and span[0] < start_s + STRIP_S]
        tints |= shade(axes, near, result.classes)
        axes.margins(y=0.22)
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.set(xlim=(start_s, start_s + STRIP_S), ylabel=f"{plain(lead, 12)} (mV)")
        axes.set_title(plain(title, 80), loc="left", size=10)
    panels[-1, 0].set_xlabel("time (s)")
    legend(figure, {name: tints[name] for name in (*result.classes, VF, UNUSABLE) if name in tints})
    return figure
