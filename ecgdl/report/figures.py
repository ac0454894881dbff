"""The plots that every run can have."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")  # safe for colour blindness
GREY = "#999999"
ALARM = "#e00000"
_MOST_COUNTED_CLASSES = 30  # with more, a confusion matrix has no room for its counts


def colour(index: int) -> str:
    """One of `COLOURS`, which repeat."""
    return COLOURS[index % len(COLOURS)]


def plain(text: str, most: int = 32) -> str:
    """A user's label, short, and with dollar signs that are not read as mathematics."""
    if len(text) > most:
        text = text[: most - 1] + "…"
    return text.replace("$", r"\$")


def canvas(width: float, height: float, rows: int = 1, columns: int = 1, **layout: object) -> tuple[Figure, np.ndarray]:
    """A figure of that size in inches and its `[rows, columns]` axes, without pyplot's global state."""
    figure = Figure((width, height), dpi=110, layout="constrained")
    with mpl.rc_context({"axes.spines.top": False, "axes.spines.right": False, "font.size": 9}):
        return figure, figure.subplots(rows, columns, squeeze=False, **layout)  # type: ignore[call-overload]


def confusion_matrix(counts: np.ndarray, classes: list[str]) -> Figure:
    """`[true, predicted]` counts, each shaded by its share of its row."""
    side = 2.9 + 0.22 * min(len(classes), _MOST_COUNTED_CLASSES)
    figure, ((axes,),) = canvas(side + 0.3, side)
    shares = counts / counts.sum(1, keepdims=True).clip(1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    if len(classes) <= _MOST_COUNTED_CLASSES:
        for (row, column), count in np.ndenumerate(counts):
            ink = "white" if shares[row, column] > 0.55 else "black"
            axes.text(column, row, count, ha="center", va="center", color=ink, size=9)
    names = [plain(name) for name in classes]
    axes.set_xticks(range(len(names)), names, rotation=45 if sum(map(len, names)) > 30 else 0)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="predicted", ylabel="true", title="Confusion matrix")
    return figure


def roc(curves: dict[int, tuple[np.ndarray, np.ndarray]], classes: list[str]) -> Figure:
    """The ROC curves, from the false and true positive rates under each class's number."""
    figure, ((axes,),) = canvas(4, 3.6)
    axes.plot([0, 1], [0, 1], ":", color="grey", label="chance")
    for c, (false_rates, true_rates) in curves.items():
        style: dict[str, Any] = {"color": colour(c), "label": f" {plain(classes[c])}"}
        if len(curves) > len(COLOURS):  # too many to tell apart
            style = {"color": colour(0), "alpha": 0.3, "linewidth": 0.8}
        axes.plot(false_rates, true_rates, **style)
    axes.set(xlabel="1 − specificity", ylabel="recall", title="ROC, each class against the rest")
    axes.legend(loc="lower right", frameon=False, fontsize=9)
    return figure


def reliability(confidence: np.ndarray, accuracy: np.ndarray, counts: np.ndarray) -> Figure:
    """A point per bin of confidence, as large as the bin."""
    figure, ((axes,),) = canvas(4, 3.6)
    axes.plot([0, 1], [0, 1], ":", color="grey")
    sizes = 12 + 200 * counts / counts.sum()
    axes.scatter(confidence, accuracy, s=sizes, c=colour(0), clip_on=False, zorder=3)
    axes.set(xlabel="stated probability", ylabel="share that is right", title="Reliability", xlim=(0, 1), ylim=(0, 1))
    return figure


def curves(series: dict[str, dict[int, float]], objective: str) -> Figure:
    """The loss, the objective and the learning rate over the epochs.

    Args:
        series: The values of each logged tag by their steps. `train/loss` is logged once an epoch.
        objective: The validation metric that chooses the epoch.
    """
    epoch_ends = [-1, *series["train/loss"]]
    wanted = dict.fromkeys(["loss", objective])
    names = [name for name in wanted if f"train/{name}" in series or f"val/{name}" in series]
    rates = series.get("train/lr", {})

    def epochs(steps: Iterable[int]) -> np.ndarray:
        return np.interp(list(steps), epoch_ends, np.arange(len(epoch_ends)))

    panels = len(names) + 1 if rates else len(names)
    figure, (row,) = canvas(3.2 * panels, 2.7, columns=panels)
    for axes, name in zip(row, names, strict=False):
        for index, part in enumerate(("train", "val")):
            if values := series.get(f"{part}/{name}"):
                axes.plot(epochs(values), list(values.values()), ".-", color=colour(index), label=part)
        axes.set_ylabel(name.replace("_", " "))
        axes.legend(frameon=False)
    if rates:
        row[-1].plot(epochs(rates), list(rates.values()), color=colour(0))
        row[-1].set(ylabel="learning rate", ylim=(0, None))
    for axes in row:
        axes.set_xlabel("epoch")
        axes.xaxis.get_major_locator().set_params(integer=True)
    return figure
