"""Ten seconds on ECG paper: twelve leads in the usual three rows and a rhythm strip, others in a row each."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgdl.errors import require
from ecgdl.records.leads import TWELVE_LEADS, lead_index
from ecgdl.records.record import RecordStream
from ecgdl.report.figures import canvas, plain

SHOWN_S = 10.0
_MOST_ROWS = 16
_INCHES_A_SECOND = 25 / 25.4
_INCHES_A_MV = 10 / 25.4
_PULSE_S = np.array([-0.4, -0.3, -0.3, -0.1, -0.1, -0.04])  # the calibration pulse before each row
_PULSE_CM = np.array([0, 0, 1, 1, 0, 0])

Cell = tuple[int, float, float]  # a lead, and the shares of the width between which it is drawn


def _rows(leads: list[str]) -> list[list[Cell]]:
    """Where each lead is drawn."""
    twelve = [index for name in TWELVE_LEADS if (index := lead_index(leads, name)) is not None]
    if len(twelve) < 12:
        return [[(index, 0, 1)] for index in range(min(len(leads), _MOST_ROWS))]
    rows: list[list[Cell]] = []
    for row in range(3):
        rows.append([(twelve[3 * column + row], column / 4, (column + 1) / 4) for column in range(4)])
    lead_ii = twelve[1]
    others = [index for index in range(len(leads)) if index not in twelve]
    return rows + [[(index, 0, 1)] for index in [lead_ii, *others[:3]]]


def _centred(lead: np.ndarray) -> np.ndarray:
    return lead - np.nanmedian(lead) if np.isfinite(lead).any() else lead


def _grid(axes: Axes, start_s: float, width_s: float, height_cm: float) -> None:
    """Rules the paper in squares of 5 mm, from the calibration pulses on."""
    left_s = start_s - 0.4
    right_s = start_s + width_s
    style: dict[str, Any] = {"color": "#e58f8f", "linewidth": 0.4, "zorder": 0}
    axes.vlines(start_s + np.arange(-0.4, width_s + 0.01, 0.2), -height_cm, 0, **style)
    axes.hlines(-np.arange(0, height_cm + 0.01, 0.5), left_s, right_s, **style)
    axes.set(xlim=(left_s, right_s), ylim=(-height_cm, 0), yticks=[], xlabel="s", aspect=0.4)
    axes.spines[["left", "bottom"]].set_visible(False)


def ecg_paper(stream: RecordStream, start_s: float = 0.0) -> Figure:
    """Draws ten seconds at 25 mm/s and 10 mm/mV. A signal that no paper holds gets another scale, as the title says."""
    require(0 <= start_s < stream.duration_s, f"--start must lie within its {stream.duration_s:g} s")
    first = int(start_s * stream.fs)
    end = min(stream.n_samples, first + round(SHOWN_S * stream.fs))
    signal = np.array([_centred(lead) for lead in stream.read(first, end)])
    n_samples = signal.shape[1]
    duration_s = n_samples / stream.fs

    peak_mv = np.median(np.nan_to_num(np.abs(signal)).max(1))
    is_usual = peak_mv == 0 or 0.05 < peak_mv < 5
    mv_a_cm = 1.0 if is_usual else 10 ** np.round(np.log10(peak_mv))
    rows = _rows(stream.leads)
    pitch_cm = 3 if peak_mv / mv_a_cm < 2 else 4
    width_s = max(duration_s, 5.0)
    height_cm = pitch_cm * len(rows) + 1

    figure, ((axes,),) = canvas(width_s * _INCHES_A_SECOND + 0.9, height_cm * _INCHES_A_MV + 0.85)
    for k, row in enumerate(rows):
        level = -pitch_cm * (k + 0.5) - 0.5
        axes.plot(start_s + _PULSE_S, level + _PULSE_CM, color="black", linewidth=0.8)
        for lead, left, right in row:
            shown = np.arange(round(left * n_samples), round(right * n_samples))
            axes.plot((first + shown) / stream.fs, level + signal[lead, shown] / mv_a_cm, color="black", linewidth=0.7)
            axes.text(start_s + left * duration_s + 0.05, level + 1, plain(stream.leads[lead]), weight="bold", size=9)
    _grid(axes, start_s, width_s, height_cm)
    facts = [stream.format, f"{stream.fs:g} Hz", f"a square is 0.2 s by {mv_a_cm / 2:g} mV"]
    axes.set_title(f"{plain(stream.name)}: {', '.join(filter(None, facts))}", size=10, loc="left")
    return figure
