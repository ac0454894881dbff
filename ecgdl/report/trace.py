"""A recording with what was predicted over time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecgdl.inference.outputs import Prediction, Result
from ecgdl.inference.screening import VF
from ecgdl.records.record import RecordStream
from ecgdl.report.figures import ALARM, COLOURS, GREY, canvas, colour, plain
from ecgdl.report.strips import STRIP_S, strips

_COLUMNS = 4000
_BLOCK = 500_000
_MOST_STRIPS = 6


def envelope(stream: RecordStream, channel: int, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest sample of each pixel column, as one line: a day is drawn in bounded memory."""
    per = -(-(last - first) // _COLUMNS)
    block = max(1, _BLOCK // per) * per
    extremes = []
    for start in range(first, last, block):
        lead = stream.read(start, min(start + block, last))[channel]
        edges = np.arange(0, len(lead), per)
        extremes.append(np.column_stack([np.fmin.reduceat(lead, edges), np.fmax.reduceat(lead, edges)]).ravel())
    values = np.concatenate(extremes)
    return (first + np.arange(len(values)) // 2 * per) / stream.fs, values


def time_unit(duration_s: float) -> tuple[str, int]:
    """The name and the seconds of the unit for an axis of that length."""
    if duration_s > 3 * 3600:
        return "h", 3600
    if duration_s > 3 * 60:
        return "min", 60
    return "s", 1


def answer_over_time(stream: RecordStream, result: Result) -> Figure:
    """Draws the first lead that was used, shaded by the likeliest class, above each window's outputs.

    Waves, the beats of a short recording, and one without any window are shown on strips of the first minute.
    """
    first_s = result.span_s[0]
    last_s = min(result.span_s[1], stream.duration_s)
    is_short = last_s - first_s <= _MOST_STRIPS * STRIP_S
    if not isinstance(result, Prediction) or not len(result.faults) or (result.time_s is not None and is_short):
        starts_s = np.arange(first_s, max(last_s - 0.5, first_s + 0.01), STRIP_S)[:_MOST_STRIPS]
        return strips(stream, result, [(start_s, "" if k else stream.name) for k, start_s in enumerate(starts_s)])
    return _trace_over_outputs(stream, result)


def _trace_over_outputs(stream: RecordStream, result: Prediction) -> Figure:
    first_s = result.start_s[0]
    last_s = result.end_s[-1]
    lead = [*result.leads, *stream.leads][0]
    first = int(first_s * stream.fs)
    last = min(stream.n_samples, round(last_s * stream.fs))
    unit, seconds = time_unit(last_s - first_s)
    figure, ((trace,), (below,)) = canvas(11, 4.4, 2, sharex=True, height_ratios=[2, 1])
    times, values = envelope(stream, stream.leads.index(lead), first, last)
    trace.plot(times / seconds, values, color="black", linewidth=0.6)
    starts, ends = result.spans_s.T / seconds
    ends = np.minimum(ends, np.r_[starts[1:], np.inf])

    def shade(windows: np.ndarray, tint: str) -> None:
        bars = np.column_stack([starts, ends - starts])[windows].tolist()
        style: dict[str, Any] = {"color": tint, "alpha": 0.25, "linewidth": 0, "antialiased": False}
        trace.broken_barh(bars, (0, 1), transform=trace.get_xaxis_transform(), **style)

    outputs = result.window_probabilities
    likeliest = np.nan_to_num(outputs).argmax(1)
    handles = []
    shown = np.sort(np.argsort(-np.nan_to_num(outputs).max(0), kind="stable")[: len(COLOURS) - 1])
    for index, c in enumerate(shown):
        if result.are_probabilities:
            shade(result.usable & (likeliest == c), colour(index))
        below.plot(np.column_stack([starts, ends]).ravel(), outputs[:, c].repeat(2), color=colour(index), linewidth=1)
        handles.append(Patch(color=colour(index), alpha=0.6, label=f" {plain(result.classes[c])}"))
    is_vf = np.array(result.faults) == VF
    shade(~result.usable & ~is_vf, GREY)
    if is_vf.any():
        shade(is_vf, ALARM)
        handles.append(Patch(color=ALARM, alpha=0.6, label=f" {VF}"))
    handles.append(Patch(color=GREY, alpha=0.6, label=" unusable"))

    answer = (
        result.predicted if result.are_probabilities else ", ".join(f"{value:.4g}" for value in result.mean_outputs)
    )
    title = f"{plain(stream.name)}: {plain(answer, 60)}"
    trace.set(ylabel=f"{plain(lead)} (mV)", title=title, xlim=(first_s / seconds, last_s / seconds))
    below.set(xlabel=f"time ({unit})", ylabel="probability" if result.are_probabilities else "predicted")
    if result.are_probabilities:
        below.set_ylim(-0.05, 1.05)
    figure.legend(handles=handles, loc="outside right upper", frameon=False)
    return figure
