"""The sections of a segmentation's report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ecgdl.data.examples import Examples
from ecgdl.data.spans import MASKED
from ecgdl.evaluation.label_runs import SHORTEST_S, runs
from ecgdl.report.figures import GREY, canvas, colour, plain
from ecgdl.report.page import Section, percent, with_interval

_METRICS = ("sensitivity", "precision", "f1", "bias_ms", "deviation_ms")


def result(metrics: dict[str, float], tolerances_s: dict[str, float]) -> Section:
    rows = [["boundary", "within (ms)", "sensitivity", "precision", "F1", "mean error (ms)", "its deviation"]]
    for name, tolerance_s in tolerances_s.items():
        cells = [with_interval(metrics, f"{metric}_{name}") for metric in _METRICS]
        rows.append([name.replace("_", " "), f"{1000 * tolerance_s:g}", *cells])
    means = [with_interval(metrics, name) for name in ("sensitivity", "precision", "macro_f1")]
    text = (
        f"Test part: {metrics['test_subjects']} subjects, {metrics['test_examples']} examples. In % (95% interval over "
        f"subjects). The F1 of the samples themselves (Dice) is {percent(metrics['dice'])}."
    )
    return Section("Result", text, [[*rows, ["mean", "", *means, "", ""]]])


def _shade(axes: Axes, labels: np.ndarray, times_s: np.ndarray, shortest: int, bottom: float) -> None:
    starts, kinds = runs(labels, shortest)
    edges = times_s[np.r_[starts, -1]]
    for kind in set(kinds.tolist()) - {0}:
        bars = np.column_stack([edges[:-1], np.diff(edges)])[kinds == kind].tolist()
        style: dict[str, Any] = {"color": GREY if kind == MASKED else colour(kind), "alpha": 0.35, "linewidth": 0}
        axes.broken_barh(bars, (bottom, 0.49), transform=axes.get_xaxis_transform(), **style)


def truth_over_prediction(
    examples: Examples, table: pd.DataFrame, predicted: np.ndarray, boundaries: pd.DataFrame
) -> list[Section]:
    """Draws the worst test windows of some subjects. `predicted` has the class number of each sample."""
    is_wrong = boundaries[["true_s", "predicted_s"]].isna().any(axis=1)
    errors = is_wrong.groupby(boundaries["row"]).mean().reindex(table.index, fill_value=0.0)
    worst = errors.groupby(table["subject"]).idxmax().to_numpy()
    ranked = worst[np.argsort(errors[worst].to_numpy(), kind="stable")]
    shown = ranked[np.unique(np.round(np.array([0, 0.5, 0.9, 1]) * (len(ranked) - 1)).astype(int))]

    fs = examples.windowing.fs
    figure, panels = canvas(10, 0.4 + 1.7 * len(shown), len(shown))
    for (axes,), row in zip(panels, shown, strict=True):
        about = table.iloc[row]
        times_s = about["start_s"] + np.arange(examples.windowing.n_samples) / fs
        axes.plot(times_s, examples.signal[about["example"], 0], color="black", linewidth=0.7)
        _shade(axes, examples.labels[about["example"]], times_s, 1, 0.51)
        _shade(axes, predicted[row], times_s, round(SHORTEST_S * fs), 0.0)
        title = f"{plain(about['record'])}, {plain(about['lead'])}: {errors[row]:.0%} of its boundaries missed or false"
        axes.set_title(title, loc="left", size=9)
        axes.set(ylabel="mV", xlim=(times_s[0], times_s[-1]))
    panels[-1, 0].set_xlabel("time (s)")
    tints = {f" {plain(name)}": colour(c) for c, name in enumerate(examples.classes) if c}
    tints[" not annotated"] = GREY
    handles = [Patch(color=tint, alpha=0.5, label=label) for label, tint in tints.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=6, frameon=False)
    text = (
        "The upper half of a strip is shaded by the truth, and the lower half by the prediction. Each is a subject's "
        "worst window: of the best subject, the median one, one of the worst tenth, and the worst."
    )
    return [Section("Truth over prediction", text, figures={"segmentation": figure})]
