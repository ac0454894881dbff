"""The median beat of each lead on ECG paper, with the boundaries that the intervals are measured between."""

import math

import numpy as np
from matplotlib.figure import Figure

from ecgdl.analysis.median_beats import MedianBeats
from ecgdl.report.ecg_paper import Sheet, Trace, on_paper, paper_scale
from ecgdl.report.figures import colour
from ecgdl.report.strips import Marks, mark

_CM_A_SECOND = 5.0
_WIDTH_S = 5.0
_MOST_COLUMNS = 6
_MARGIN_S = 0.08  # beside the outermost boundaries
_GAP_S = 0.03
_TINTS = {"P": colour(0), "QRS": colour(1), "T": colour(2)}


def median_beats_figure(beats: MedianBeats) -> Figure:
    """Draws the beats side by side at 50 mm/s, with each wave shaded from its onset to its offset."""
    times_s = np.arange(beats.signal.shape[1]) / beats.fs
    bounds_s = np.ravel(list(beats.waves_s.values()) or times_s[[0, -1]])
    needed_s = np.ptp(bounds_s) + 2 * _MARGIN_S
    n_columns = next((count for count in (_MOST_COLUMNS, 4, 3) if count * needed_s <= _WIDTH_S), 2)
    column_s = _WIDTH_S / n_columns
    first_s = max(0.0, (bounds_s.min() + bounds_s.max() - column_s) / 2)
    is_shown = (times_s >= first_s) & (times_s < first_s + column_s - _GAP_S)

    rows: list[list[Trace]] = [[] for _ in range(math.ceil(len(beats.leads) / n_columns))]
    for number, (lead, values) in enumerate(zip(beats.leads, beats.signal, strict=True)):
        row, column = divmod(number, n_columns)
        rows[row].append(Trace(lead, column * column_s + times_s[is_shown] - first_s, values[is_shown]))
    shifts_s = column_s * np.arange(len(rows[0])) - first_s
    spans = [(on_s + shift, off_s + shift, wave) for wave, (on_s, off_s) in beats.waves_s.items() for shift in shifts_s]

    title = f"The median of {beats.n_beats} beats"
    scale = paper_scale(beats.signal, beats.fs)
    sheet = Sheet(rows, (0, _WIDTH_S), title, mv_a_cm=scale, cm_a_second=_CM_A_SECOND)
    figure, (axes,) = on_paper([sheet])
    mark(axes, Marks(spans=spans, tints=_TINTS), sheet.span_s)
    axes.set_xticks([])
    return figure
