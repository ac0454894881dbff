"""Draws what compression did: original over decoded, the worst beats, and ratio against distortion."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgdl.aliases import old_names
from ecgdl.evaluation.beat_fidelity import BEAT_END_S, BEAT_START_S, GroupErrors, Pair
from ecgdl.report.figures import canvas, colour, plain
from ecgdl.report.page import Section, Table, percent

_SHOWN_S = 6
_SHOWN_LEADS = 3
_SHOWN_BEATS = 4


def _overlay(axes: Axes, pair: Pair, first: int, last: int) -> None:
    time_s = np.arange(first, last) / pair.fs
    axes.plot(time_s, pair.original[first:last], color="black", linewidth=1, label="original")
    axes.plot(time_s, pair.decoded[first:last], color=colour(1), linewidth=0.9, label="decoded")


def _traces(pairs: list[Pair]) -> Figure:
    figure, axes = canvas(9, 0.5 + 1.7 * len(pairs), len(pairs))
    for (row,), pair in zip(axes, pairs, strict=True):
        _overlay(row, pair, 0, min(len(pair.original), round(_SHOWN_S * pair.fs)))
        row.set_ylabel(f"{plain(pair.name)} (mV)")
    axes[-1, 0].set_xlabel("s")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=2, frameon=False)
    return figure


def _worst(pairs: list[Pair], beats: pd.DataFrame) -> Figure:
    groups = [group.nlargest(_SHOWN_BEATS, "rms_error_uv") for _, group in beats.groupby("ectopic")]
    figure, axes = canvas(9, 2.1 * len(groups), len(groups), _SHOWN_BEATS)
    for row, group in zip(axes, groups, strict=True):
        for cell in row[len(group) :]:
            cell.set_visible(False)
        for cell, beat in zip(row, group.itertuples(), strict=False):
            pair = pairs[beat.pair]
            first = beat.peak + round(BEAT_START_S * pair.fs)
            last = beat.peak + round(BEAT_END_S * pair.fs)
            _overlay(cell, pair, first, last)
            cell.set_title(f"{plain(pair.name)}: {beat.rms_error_uv:.0f} µV rms", size=9)
            cell.ticklabel_format(useOffset=False)
            cell.set_xlabel("s")
        row[0].set_ylabel("worst ectopic (mV)" if group["ectopic"].all() else "worst other (mV)")
    return figure


def fidelity_table(groups: dict[str, GroupErrors]) -> Table:
    """A row for each group of beats."""
    table = [["beats", "count", "R peaks kept (%)", "ST error, mean (µV)", "95th percentile", "largest"]]
    for name, errors in groups.items():
        st_errors_uv = [errors.st_mean_uv, errors.st_95th_percentile_uv, errors.st_largest_uv]
        table.append([name, str(errors.count), percent(errors.peaks_kept), *(f"{uv:.0f}" for uv in st_errors_uv)])
    return table


def fidelity_section(
    pairs: list[Pair], beats: pd.DataFrame, groups: dict[str, GroupErrors], title: str, prefix: str = ""
) -> Section:
    """The section on decoded leads, from their `beat_errors` and `errors_by_group`. `prefix` starts plots' names."""
    tables = [fidelity_table(groups)]
    plots = {f"{prefix}reconstruction": _traces(pairs[:_SHOWN_LEADS])}
    if not len(beats):
        return Section(title, "No beats were found.", tables, plots)
    plots[f"{prefix}worst_beats"] = _worst(pairs, beats)
    is_annotated = all(pair.annotations for pair in pairs)
    marked_by = "the record's annotations" if is_annotated else "a rule (early, or unlike the median beat)"
    text = (
        "A peak is kept if the detector finds it again within 50 ms. The ST level is taken 110 ms after the R peak, "
        f"against the level 70 ms before it. Ectopic beats are marked by {marked_by}."
    )
    return Section(title, text, tables, plots)


def _minor_label(value: float, position: int) -> str:
    """Labels 2 and 5 of each decade."""
    return f"{value:g}" if f"{value:e}"[0] in "25" else ""


def rate_distortion(curves: dict[str, list[tuple[float, float]]], title: str) -> Figure:
    """Plots compression ratio against distortion. Each curve is a list of (PRDN in percent, CR)."""
    figure, ((axes,),) = canvas(6.5, 3.8)
    for index, (name, points) in enumerate(curves.items()):
        prdns, ratios = zip(*points, strict=True)
        axes.plot(prdns, ratios, "o-" if len(points) > 1 else "D", color=colour(index), label=name, ms=4)
    axes.set(xlabel="distortion, PRDN (%)", ylabel="compression ratio", yscale="log", title=title, xlim=(0, None))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(_minor_label)
    axes.grid(alpha=0.3, which="both")
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    return figure


__getattr__ = old_names(__name__)
