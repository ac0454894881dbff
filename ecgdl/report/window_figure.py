"""Windows as traces, with their scalograms and a model's evidence."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import zoom

from ecgdl.report.ecg_paper import on_paper, sheet_of
from ecgdl.report.figures import canvas, plain

_ORANGE = 0.9, 0.5, 0.0
_TICKS_HZ = (0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)


def windows(
    signals: np.ndarray,
    fs: float,
    titles: list[str],
    images: np.ndarray | None = None,
    evidence: np.ndarray | None = None,
    edges_hz: tuple[float, float] | None = None,
) -> Figure:
    """A grid of traces, each above its image, and with a model's evidence over both.

    Args:
        signals: `[windows, samples]`, in mV.
        fs: Their rate in Hz.
        titles: One for each window.
        images: `[windows, channels, height, width]`.
        evidence: `[windows, height, width]`.
        edges_hz: The frequencies of an image's top and bottom edge, between which the axis is logarithmic.
    """
    duration_s = signals.shape[1] / fs
    columns = min(len(signals), _columns(duration_s, len(signals)))
    rows = math.ceil(len(signals) / columns)
    heights = [1] if images is None else [1, 1.6]
    height = 0.3 + 1.55 * sum(heights) * rows
    figure, axes = canvas(9.3, height, rows=rows * len(heights), columns=columns, height_ratios=heights * rows)
    grid = axes.reshape(rows, len(heights), columns)
    cells = grid.transpose(0, 2, 1).reshape(-1, len(heights))  # for each window, the axes of its trace and its image
    for unused in cells[len(signals) :].ravel():
        unused.set_visible(False)
    for k, (signal, cell) in enumerate(zip(signals, cells, strict=False)):
        its_evidence = None if evidence is None else evidence[k]
        _trace(cell[0], signal, fs, its_evidence)
        cell[0].set_title(plain(titles[k], 100 // columns + 5), size=9)
        if images is not None:
            _image(cell[1], images[k], duration_s, its_evidence, edges_hz)
        known_s = (np.flatnonzero(np.isfinite(signal)).max(initial=1) + 1) / fs  # NaN pads a short recording
        for part in cell:
            part.set_xlim(0, known_s)
            if k % columns:
                part.set_ylabel("")
        cell[-1].set_xlabel("s")
    return figure


def windows_on_paper(
    signals: np.ndarray, fs: float, leads: list[str], titles: list[str], evidence: np.ndarray | None = None
) -> Figure:
    """Windows of many leads, `[windows, leads, samples]`, each on ECG paper without its blank leads; see `windows`."""
    sheets = []
    for signal, title in zip(signals, titles, strict=True):
        present = np.flatnonzero(np.nan_to_num(signal).any(1)).tolist() or [0]
        n_known = np.flatnonzero(np.isfinite(signal).any(0)).max(initial=0) + 1  # NaN pads a short recording
        sheets.append(sheet_of(signal[present, :n_known], fs, [leads[row] for row in present], title))
    figure, panels = on_paper(sheets)
    if evidence is not None:
        for axes, its_evidence in zip(panels, evidence, strict=True):
            limits = axes.get_xlim()
            _shade_evidence(axes, its_evidence, signals.shape[2] / fs, alpha=0.4)
            axes.set_xlim(limits)
    return figure


def _columns(duration_s: float, count: int) -> int:
    """How many windows of that length fit side by side."""
    if duration_s > 12:
        return 1
    return 2 if duration_s > 2 and count != 3 else 4


def _trace(axes: Axes, signal: np.ndarray, fs: float, evidence: np.ndarray | None) -> None:
    axes.plot(np.arange(len(signal)) / fs, signal, color="black", linewidth=0.7)
    axes.set_ylabel("mV")
    if evidence is not None:
        _shade_evidence(axes, evidence, len(signal) / fs, alpha=0.6)


def _shade_evidence(axes: Axes, evidence: np.ndarray, duration_s: float, alpha: float) -> None:
    strength = evidence.sum(0)
    shading = np.empty((1, len(strength), 4))
    shading[..., :3] = _ORANGE
    shading[..., 3] = alpha * strength / (strength.max() + 1e-12)
    bottom, top = axes.get_ylim()
    axes.imshow(shading, extent=(0, duration_s, bottom, top), aspect="auto", interpolation="bilinear")


def _image(
    axes: Axes, image: np.ndarray, duration_s: float, evidence: np.ndarray | None, edges_hz: tuple[float, float] | None
) -> None:
    top, bottom = np.log(edges_hz) if edges_hz else (1, 0)
    extent = 0, duration_s, bottom, top
    pixels = image[0] if len(image) == 1 else image.transpose(1, 2, 0)
    axes.imshow(pixels, extent=extent, aspect="auto", cmap="magma")
    if evidence is not None and len(evidence) > 1 and evidence.any():  # one row says nothing of frequencies
        smooth = zoom(evidence, 8, order=1, grid_mode=True, mode="nearest")
        axes.contour(smooth / smooth.max(), [0.4], colors="white", linewidths=1.2, extent=extent, origin="upper")
    ticks = [hz for hz in _TICKS_HZ if edges_hz and edges_hz[1] <= hz <= edges_hz[0]]
    axes.set_yticks(np.log(ticks), [f"{hz:g}" for hz in ticks])
    axes.set_ylabel("Hz" if edges_hz else "")
