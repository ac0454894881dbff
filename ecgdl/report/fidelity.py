"""What a clinician would ask of a decoded lead: are the beats there, is the ST level right, and where is it worst?"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from ecgdl.codec.decompress import decompress
from ecgdl.records.annotations import Annotations, read_annotations
from ecgdl.records.beats import nearest_distance, r_peaks
from ecgdl.records.record import RecordStream
from ecgdl.records.resample import bridge
from ecgdl.report.figures import canvas, colour, plain
from ecgdl.report.page import Section, percent, write_report

_BEAT_S = (-0.25, 0.45)
_KEPT_S = 0.05
_REPORT_S = 3600
_PR_S, _ST_S = -0.07, 0.11  # from the R peak: the isoelectric level, and about 60 ms after the J point


@dataclass(frozen=True)
class Pair:
    """One lead in mV, before and after."""

    name: str
    fs: float
    original: np.ndarray
    decoded: np.ndarray
    annotations: Annotations | None = None


def _looks_ectopic(peaks: np.ndarray, beats: np.ndarray) -> np.ndarray:
    intervals = np.diff(peaks, prepend=-np.inf)
    usual = pd.Series(intervals[1:]).rolling(21, center=True, min_periods=1).median().to_numpy()
    shapes = beats - beats.mean(1, keepdims=True)
    typical = np.median(shapes, 0)
    likeness = shapes @ typical / (np.linalg.norm(shapes, axis=1) * np.linalg.norm(typical) + 1e-12)
    return (intervals < 0.8 * np.r_[0, usual]) | (likeness < 0.7)


def beat_errors(pair: Pair) -> pd.DataFrame:
    """A row per beat that is detected in the original: peak, ectopic, kept, st_error_uv and rms_error_uv."""
    original, decoded, fs = bridge(pair.original), bridge(pair.decoded), pair.fs
    offsets, peaks = np.arange(round(_BEAT_S[0] * fs), round(_BEAT_S[1] * fs)), r_peaks(original, fs)
    peaks = peaks[(peaks + offsets[0] >= 0) & (peaks + offsets[-1] < len(original))]
    windows, error = peaks[:, None] + offsets, decoded - original
    if pair.annotations:
        odd = pair.annotations.beat_s[np.isin(pair.annotations.beat_classes, ("S", "V", "F"))]
        ectopic = nearest_distance(peaks / fs, odd) < 0.15
    else:
        ectopic = _looks_ectopic(peaks, original[windows]) if len(peaks) else np.empty(0, bool)
    level = uniform_filter1d(error, max(1, round(0.02 * fs)))
    columns = {
        "peak": peaks,
        "ectopic": ectopic,
        "kept": nearest_distance(peaks, r_peaks(decoded, fs)) <= _KEPT_S * fs,
        "st_error_uv": 1000 * np.abs(level[peaks + round(_ST_S * fs)] - level[peaks + round(_PR_S * fs)]),
        "rms_error_uv": 1000 * np.sqrt((error[windows] ** 2).mean(1)),
    }
    return pd.DataFrame(columns)


def _overlay(axes: Axes, pair: Pair, first: int, last: int) -> None:
    t = np.arange(first, last) / pair.fs
    axes.plot(t, pair.original[first:last], color="black", linewidth=1, label="original")
    axes.plot(t, pair.decoded[first:last], color=colour(1), linewidth=0.9, label="decoded")


def _traces(pairs: list[Pair]) -> Figure:
    figure, axes = canvas(9, 0.5 + 1.7 * len(pairs), len(pairs))
    for (row,), pair in zip(axes, pairs, strict=True):
        _overlay(row, pair, 0, min(len(pair.original), round(6 * pair.fs)))
        row.set_ylabel(f"{plain(pair.name)} (mV)")
    axes[-1, 0].set_xlabel("s")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    return figure


def _worst(pairs: list[Pair], beats: pd.DataFrame) -> Figure:
    groups = [group.nlargest(4, "rms_error_uv") for _, group in beats.groupby("ectopic")]
    figure, axes = canvas(9, 2.1 * len(groups), len(groups), 4)
    for row, group in zip(axes, groups, strict=True):
        for cell in row[len(group) :]:
            cell.set_visible(False)
        for cell, beat in zip(row, group.itertuples(), strict=False):
            pair = pairs[beat.pair]
            _overlay(cell, pair, *(beat.peak + round(s * pair.fs) for s in _BEAT_S))
            cell.set_title(f"{plain(pair.name)}: {beat.rms_error_uv:.0f} µV rms", size=9)
            cell.ticklabel_format(useOffset=False)
            cell.set_xlabel("s")
        row[0].set_ylabel("worst ectopic (mV)" if group["ectopic"].all() else "worst other (mV)")
    return figure


def fidelity(pairs: list[Pair], title: str, key: str = "") -> tuple[dict[str, float], Section]:
    """Figures for metrics.json, their names starting with `key`, and a section of a report."""
    beats = pd.concat([beat_errors(pair).assign(pair=k) for k, pair in enumerate(pairs)], ignore_index=True)
    metrics: dict[str, float] = {}
    table = [["beats", "count", "R peaks kept (%)", "ST error, mean (µV)", "95th percentile", "largest"]]
    for name, group in ("all", beats), ("ectopic", beats[beats["ectopic"]]), ("other", beats[~beats["ectopic"]]):
        if len(group):
            st = group["st_error_uv"]
            metrics |= {f"{key}r_peaks_kept_{name}": group["kept"].mean(), f"{key}st_error_uv_{name}": st.mean()}
            errors = (f"{value:.0f}" for value in (st.mean(), st.quantile(0.95), st.max()))
            table.append([name, str(len(group)), percent(group["kept"].mean()), *errors])
    source = (
        "the record's annotations" if all(p.annotations for p in pairs) else "a rule (early, or unlike the median beat)"
    )
    text = (
        "A peak is kept if the detector finds it again within 50 ms. The ST level is taken 110 ms after the R peak, "
        f"against the level 70 ms before it. Ectopic beats are marked by {source}."
    )
    drawn = {f"{key}reconstruction": _traces(pairs[:3])} | (
        {f"{key}worst_beats": _worst(pairs, beats)} if len(beats) else {}
    )
    return metrics, Section(title, text if len(beats) else "No beats were found.", [table], drawn)


def rate_distortion(curves: dict[str, list[tuple[float, float]]], title: str) -> Figure:
    """Each curve is a list of (PRDN in percent, CR)."""
    figure, ((axes,),) = canvas(6.5, 3.8)
    for index, (name, points) in enumerate(curves.items()):
        axes.plot(*zip(*points, strict=True), "o-" if len(points) > 1 else "D", color=colour(index), label=name, ms=4)
    axes.set(xlabel="distortion, PRDN (%)", ylabel="compression ratio", yscale="log", title=title, xlim=(0, None))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
    axes.grid(alpha=0.3, which="both")
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    return figure


def write_fidelity_report(
    path: Path, source: RecordStream, compressed: Path, annotation_file: Path, summary: str, table: list[list[str]]
) -> None:
    """A page on the first hour of each lead of an .ecgz file. `annotation_file` need not exist."""
    decoded = decompress(compressed, _REPORT_S)
    original = source.read(0, decoded.signal.shape[1])
    annotations = read_annotations(annotation_file) if annotation_file.is_file() else None
    sections = [Section("Result", summary, [table])]
    for lead, signal in zip(decoded.leads, decoded.signal, strict=True):
        pair = Pair(lead, decoded.fs, original[source.leads.index(lead)], signal, annotations)
        sections.append(fidelity([pair], f"Lead {lead}, the first {decoded.duration_s:.0f} s")[1])
    write_report(path, source.name, "", [], sections)
