"""Tables I to III of Owis et al., and the figures of nonlinear dynamics."""

from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import ttest_ind

from ecgdl.report.figures import canvas, colour, plain
from ecgdl.report.page import Section, Table
from ecgdl.transforms.features.correlation_dimension import Dimension

FEATURES = {"D2": "d2", "λ": "lyapunov"}


def _t_tests(values: pd.DataFrame, feature: str, classes: list[str], corner: str) -> Table:
    groups = {name: values.loc[values["label"] == name, feature].dropna() for name in classes}
    p = {
        (a, b): f"{ttest_ind(groups[a], groups[b]).pvalue:.2g}" if min(len(groups[a]), len(groups[b])) > 1 else "–"
        for a, b in combinations(classes, 2)
    }
    return [[corner, *classes[1:]], *([a, *(p.get((a, b), "") for b in classes[1:])] for a in classes[:-1])]


def statistics(values: pd.DataFrame, classes: list[str]) -> tuple[dict[str, float], list[Section]]:
    """`values` has subject, label, D2 and λ for each segment."""
    metrics: dict[str, float] = {}
    table = [["class", "segments", "subjects", "D2", "λ (bits/s)", "without D2", "without λ"]]
    for name in classes:
        group = values[values["label"] == name]
        means = [f"{group[feature].mean():.2f} ± {group[feature].std():.2f}" for feature in FEATURES]
        lacking = [str(group[feature].isna().sum()) for feature in FEATURES]
        table.append([name, str(len(group)), str(group["subject"].nunique()), *means, *lacking])
        metrics |= {f"{key}_mean_{name}": float(group[feature].mean()) for feature, key in FEATURES.items()}
    text = "Mean ± standard deviation over all segments. A segment has no D2 if its curve has no plateau."
    sections = [Section("Table I: the features", text, [table], {"plane": _plane(values, classes)})]
    people = values.groupby(["subject", "label"], as_index=False)[list(FEATURES)].mean()
    text = "p-values. The paper counts each segment as independent; one mean per subject does not make that assumption."
    for number, feature in zip(("II", "III"), FEATURES, strict=True):
        tables = [_t_tests(values, feature, classes, "by segment"), _t_tests(people, feature, classes, "by subject")]
        sections.append(Section(f"Table {number}: pooled t-tests of {feature}", text, tables))
    return metrics, sections


def _plane(values: pd.DataFrame, classes: list[str]) -> Figure:
    figure, ((axes,),) = canvas(6.5, 4)
    for c, name in enumerate(classes):
        group = values[values["label"] == name]
        axes.scatter(
            group["D2"],
            group["λ"],
            12,
            colour(c),
            marker="o^sDv"[c % 5],
            alpha=0.6,
            linewidths=0,
            label=f" {plain(name)}",
        )
    axes.set(xlabel="correlation dimension D2", ylabel="largest Lyapunov exponent λ (bits/s)")
    figure.legend(loc="outside right center", frameon=False, markerscale=2)
    return figure


def correlation_curves(curves: dict[str, Dimension]) -> Figure:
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
    figure, ((left, right),) = canvas(8, 2.8, 1, 2)
    left.plot(np.arange(len(false_shares)) + 1, 100 * false_shares, "o-", color=colour(0))
    left.set(xlabel="embedding dimension", ylabel="false neighbours (%)", ylim=(0, None))
    right.plot(lags_ms, plateaus, "o-", color=colour(0))
    right.set(xlabel="lag (ms)", ylabel="plateau length (ln r)", ylim=(0, None))
    return figure
