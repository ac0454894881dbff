"""A recording with what was predicted over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecgdl.inference.outputs import Prediction, Result
from ecgdl.inference.screening import VF
from ecgdl.records.record import RecordStream
from ecgdl.report.ecg_paper import SHOWN_S, on_paper, read_sheet
from ecgdl.report.figures import ALARM, COLOURS, GREY, canvas, colour, plain
from ecgdl.report.strips import mark, marks_of, strips

_COLUMNS = 4000
_BLOCK = 500_000
_MOST_STRIPS = 6
_MOST_BARS = 8
_FEW_LEADS = 3
_OUTPUTS_CM = 5.0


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


def _time_unit(duration_s: float) -> tuple[str, int]:
    """The name and the seconds of the unit for an axis of that length."""
    if duration_s > 3 * 3600:
        return "h", 3600
    if duration_s > 3 * 60:
        return "min", 60
    return "s", 1


def answer_over_time(stream: RecordStream, result: Result) -> Figure:
    """Draws the first lead that was used, shaded by the likeliest class, above each window's outputs.

    Waves, the beats of a short recording, and one without any window are shown on strips of the first minute.
    A single window, and a short recording of many leads, are shown on ECG paper.
    """
    first_s = result.span_s[0]
    last_s = min(result.span_s[1], stream.duration_s)
    is_short = last_s - first_s <= _MOST_STRIPS * SHOWN_S
    if not isinstance(result, Prediction) or not len(result.faults) or (result.time_s is not None and is_short):
        starts_s = np.arange(first_s, max(last_s - 0.5, first_s + 0.01), SHOWN_S)[:_MOST_STRIPS]
        return strips(stream, result, [(start_s, "" if k else stream.name) for k, start_s in enumerate(starts_s)])
    is_one_sheet = len(result.faults) == 1 and result.end_s[0] - result.start_s[0] <= SHOWN_S + 0.5
    if stream.has_signal and (is_one_sheet or (is_short and len(result.leads) > _FEW_LEADS)):
        return _paper_over_outputs(stream, result)
    return _trace_over_outputs(stream, result)


def _title(stream: RecordStream, result: Prediction) -> str:
    if result.are_probabilities:
        return f"{stream.name}: {result.predicted or 'no class'}"
    return f"{stream.name}: " + ", ".join(f"{value:.4g}" for value in result.mean_outputs)


def _bars(axes: Axes, result: Prediction) -> None:
    """The likeliest classes. Those that are predicted have a colour."""
    chances = result.mean_outputs
    shown = np.argsort(-chances, kind="stable")[:_MOST_BARS]
    is_predicted = chances[shown] >= (0.5 if result.multilabel else chances.max())
    bars = axes.barh(range(len(shown)), chances[shown], color=np.where(is_predicted, colour(0), GREY))
    axes.bar_label(bars, fmt="%.2f", padding=3, size=8)
    axes.set_yticks(range(len(shown)), [plain(result.classes[c], 24) for c in shown])
    is_mean = len(result.faults) > 1
    label = f"probability, in the mean of {result.usable.sum()} windows" if is_mean else "probability"
    axes.set(xlim=(0, 1), ylim=(_MOST_BARS - 0.4, -0.6))
    axes.set_xlabel(label, size=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def _paper_over_outputs(stream: RecordStream, result: Prediction) -> Figure:
    has_bars = result.are_probabilities and np.isfinite(result.mean_outputs).all()
    sheet = read_sheet(stream, result.span_s, _title(stream, result), leads=result.leads)
    figure, (paper,) = on_paper([sheet], below_cm=_OUTPUTS_CM if has_bars else 0)
    mark(paper, marks_of(result, []), sheet.span_s)
    if has_bars:
        free = _OUTPUTS_CM / (2.54 * figure.get_figheight())
        _bars(figure.add_axes((0.17, 0.24 * free, 0.66, 0.72 * free)), result)
    return figure


def _trace_over_outputs(stream: RecordStream, result: Prediction) -> Figure:
    first_s = result.start_s[0]
    last_s = result.end_s[-1]
    lead = [*result.leads, *stream.leads][0]
    first = int(first_s * stream.fs)
    last = min(stream.n_samples, round(last_s * stream.fs))
    unit, seconds = _time_unit(last_s - first_s)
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

    title = plain(_title(stream, result), 90)
    trace.set(ylabel=f"{plain(lead)} (mV)", title=title, xlim=(first_s / seconds, last_s / seconds))
    below.set(xlabel=f"time ({unit})", ylabel="probability" if result.are_probabilities else "predicted")
    if result.are_probabilities:
        below.set_ylim(-0.05, 1.05)
    figure.legend(handles=handles, loc="outside right upper", frameon=False)
    return figure
