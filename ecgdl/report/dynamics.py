"""The plots of nonlinear dynamics."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgdl.report.figures import canvas, colour, plain
from ecgdl.transforms.features.correlation_dimension import Dimension

_MARKERS = "o^sDv"


def plane(values: pd.DataFrame, classes: list[str]) -> Figure:
    """Each segment as a point. `values` has the columns label, D2 and λ."""
    figure, ((axes,),) = canvas(6.5, 4)
    for c, name in enumerate(classes):
        group = values[values["label"] == name]
        axes.scatter(
            group["D2"],
            group["λ"],
            s=12,
            c=colour(c),
            marker=_MARKERS[c % len(_MARKERS)],
            alpha=0.6,
            linewidths=0,
            label=f" {plain(name)}",
        )
    axes.set(xlabel="correlation dimension D2", ylabel="largest Lyapunov exponent λ (bits/s)")
    figure.legend(loc="outside right center", frameon=False, markerscale=2)
    return figure


def correlation_curves(curves: dict[str, Dimension]) -> Figure:
    """The correlation sum of a segment of each class, with the region whose slope is its D2."""
    figure, ((axes,),) = canvas(6.5, 3.8)
    for c, (name, curve) in enumerate(curves.items()):
        axes.plot(curve.log_r, curve.log_c, ".-", color=colour(c), linewidth=0.7, markersize=3)
        result = f"D2 {curve.value:.2f}" if curve.outcome == "ok" else curve.outcome
        axes.plot(
            curve.log_r[curve.region],
            curve.log_c[curve.region],
            color=colour(c),
            linewidth=5,
            alpha=0.5,
            label=f" {plain(name)}: {result}",
        )
    axes.set(xlabel="ln r (r in mV)", ylabel="ln C(r)", title="One segment of each class; the chosen region is bold")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def embedding_choice(false_shares: np.ndarray, lags_ms: np.ndarray, plateaus: np.ndarray) -> Figure:
    """The share of false neighbours in each dimension from 1 on, and the length of the plateau at each lag."""
    figure, ((left, right),) = canvas(8, 2.8, columns=2)
    left.plot(np.arange(len(false_shares)) + 1, 100 * false_shares, "o-", color=colour(0))
    left.set(xlabel="embedding dimension", ylabel="false neighbours (%)", ylim=(0, None))
    right.plot(lags_ms, plateaus, "o-", color=colour(0))
    right.set(xlabel="lag (ms)", ylabel="plateau length (ln r)", ylim=(0, None))
    return figure
