"""A recording with what was predicted over time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecgdl.inference.prediction import NumericPrediction, Prediction
from ecgdl.records.record import RecordStream
from ecgdl.report.figures import COLOURS, canvas, colour, plain

_GREY = "#999999"
_COLUMNS = 4000
_BLOCK = 500_000


def envelope(stream: RecordStream, channel: int, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest sample of each pixel column, as one line: a day is drawn in bounded memory."""
    per = -(-(last - first) // _COLUMNS)
    block, extremes = max(1, _BLOCK // per) * per, []
    for start in range(first, last, block):
        lead = stream.read(start, min(start + block, last))[channel]
        edges = np.arange(0, len(lead), per)
        extremes.append(np.column_stack([np.fmin.reduceat(lead, edges), np.fmax.reduceat(lead, edges)]).ravel())
    values = np.concatenate(extremes)
    return (first + np.arange(len(values)) // 2 * per) / stream.fs, values


def answer_over_time(stream: RecordStream, result: Prediction) -> Figure:
    """The first lead that was used, shaded by the likeliest class, above each window's outputs."""
    first_s, last_s, lead = result.start_s[0], result.end_s[-1], result.leads[0]
    first, last = int(first_s * stream.fs), min(stream.n_samples, round(last_s * stream.fs))
    unit, seconds = next(((u, s) for u, s in (("h", 3600), ("min", 60)) if last_s - first_s > 3 * s), ("s", 1))
    figure, ((trace,), (below,)) = canvas(11, 4.4, 2, sharex=True, height_ratios=[2, 1])
    times, values = envelope(stream, stream.leads.index(lead), first, last)
    trace.plot(times / seconds, values, color="black", linewidth=0.6)
    starts, ends = result.spans_s.T / seconds
    ends = np.minimum(ends, np.r_[starts[1:], np.inf])

    def shade(windows: np.ndarray, tint: str) -> None:
        bars = np.column_stack([starts, ends - starts])[windows].tolist()
        style: dict[str, Any] = {"color": tint, "alpha": 0.25, "linewidth": 0, "antialiased": False}
        trace.broken_barh(bars, (0, 1), transform=trace.get_xaxis_transform(), **style)

    is_numeric, outputs = isinstance(result, NumericPrediction), result.window_probabilities
    likeliest, handles = np.nan_to_num(outputs).argmax(1), []
    shown = np.sort(np.argsort(-np.nan_to_num(outputs).max(0), kind="stable")[: len(COLOURS) - 1])
    for index, c in enumerate(shown):
        if not is_numeric:
            shade(result.usable & (likeliest == c), colour(index))
        below.plot(np.column_stack([starts, ends]).ravel(), outputs[:, c].repeat(2), color=colour(index), linewidth=1)
        handles.append(Patch(color=colour(index), alpha=0.6, label=f" {plain(result.classes[c])}"))
    shade(~result.usable, _GREY)
    handles.append(Patch(color=_GREY, alpha=0.6, label=" unusable"))

    answer = ", ".join(f"{value:.4g}" for value in result.mean_outputs) if is_numeric else result.predicted
    title = f"{plain(stream.name)}: {plain(answer, 60)}"
    trace.set(ylabel=f"{plain(lead)} (mV)", title=title, xlim=(first_s / seconds, last_s / seconds))
    below.set(xlabel=f"time ({unit})", ylabel="predicted" if is_numeric else "probability")
    if not is_numeric:
        below.set_ylim(-0.05, 1.05)
    figure.legend(handles=handles, loc="outside right upper", frameon=False)
    return figure
