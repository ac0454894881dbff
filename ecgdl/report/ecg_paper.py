"""Ten seconds on ECG paper: twelve leads in the usual three rows and a rhythm strip, others in a row each."""

import numpy as np
from matplotlib.figure import Figure

from ecgdl.errors import require
from ecgdl.records.leads import TWELVE_LEADS, lead_index
from ecgdl.records.record import RecordStream
from ecgdl.report.figures import canvas, plain

SHOWN_S = 10.0
_MOST_ROWS = 16
_INCHES_A_SECOND = 25 / 25.4
_INCHES_A_MV = 10 / 25.4

Cell = tuple[int, float, float]  # a lead, and the shares of the width between which it is drawn


def _rows(leads: list[str]) -> list[list[Cell]]:
    twelve = [index for name in TWELVE_LEADS if (index := lead_index(leads, name)) is not None]
    if len(twelve) < 12:
        return [[(index, 0, 1)] for index in range(min(len(leads), _MOST_ROWS))]
    rows: list[list[Cell]] = [[(twelve[3 * k + row], k / 4, (k + 1) / 4) for k in range(4)] for row in range(3)]
    others = [index for index in range(len(leads)) if index not in twelve][:3]
    return rows + [[(index, 0, 1)] for index in [twelve[1], *others]]


def ecg_paper(stream: RecordStream, start_s: float = 0.0) -> Figure:
    """At 25 mm/s and 10 mm/mV. A signal that no ECG paper holds gets another scale, which the title gives."""
    require(0 <= start_s < stream.duration_s, f"--start must lie within its {stream.duration_s:g} s")
    first = int(start_s * stream.fs)
    signal = stream.read(first, min(stream.n_samples, first + round(SHOWN_S * stream.fs)))
    signal = np.array([lead - np.nanmedian(lead) if np.isfinite(lead).any() else lead for lead in signal])
    size = np.median(np.nan_to_num(np.abs(signal)).max(1))
    mv = 1.0 if size == 0 or 0.05 < size < 5 else 10 ** np.round(np.log10(size))  # what 10 mm stand for
    rows, duration_s = _rows(stream.leads), signal.shape[1] / stream.fs
    pitch = 3 if size / mv < 2 else 4
    width_s, height = max(duration_s, 5.0), pitch * len(rows) + 1

    figure, ((axes,),) = canvas(width_s * _INCHES_A_SECOND + 0.9, height * _INCHES_A_MV + 0.85)
    for k, row in enumerate(rows):
        level = -pitch * (k + 0.5) - 0.5
        axes.plot(
            start_s + np.array([-0.4, -0.3, -0.3, -0.1, -0.1, -0.04]), level + np.array([0, 0, 1, 1, 0, 0]), "k", lw=0.8
        )
        for lead, left, right in row:
            shown = np.arange(round(left * signal.shape[1]), round(right * signal.shape[1]))
            axes.plot((first + shown) / stream.fs, level + signal[lead, shown] / mv, color="black", linewidth=0.7)
            axes.text(start_s + left * duration_s + 0.05, level + 1, plain(stream.leads[lead]), weight="bold", size=9)
    grid = {"color": "#e58f8f", "linewidth": 0.4, "zorder": 0}
    axes.vlines(start_s + np.arange(-0.4, width_s + 0.01, 0.2), -height, 0, **grid)
    axes.hlines(-np.arange(0, height + 0.01, 0.5), start_s - 0.4, start_s + width_s, **grid)
    axes.set(xlim=(start_s - 0.4, start_s + width_s), ylim=(-height, 0), yticks=[], xlabel="s", aspect=0.4)
    axes.spines[["left", "bottom"]].set_visible(False)
    about = ", ".join(filter(None, [stream.format, f"{stream.fs:g} Hz", f"a square is 0.2 s by {mv / 2:g} mV"]))
    axes.set_title(f"{plain(stream.name)}: {about}", size=10, loc="left")
    return figure
