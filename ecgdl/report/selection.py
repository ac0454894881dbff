"""Which features an estimator relied on."""

import re

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgdl.report.figures import canvas, plain
from ecgdl.report.page import Section

_MOST = 15


def _by_lead_and_level(names: list[str], importance: np.ndarray, fs: float) -> Figure | None:
    """For wavelet variances and correlations: a matrix of leads, and a bar per level."""
    found = [re.fullmatch(r"(?:var|cor) (.+?)(?:×(.+))?, level (\d+)", name) for name in names]
    rows = [(m[1], m[2] or m[1], int(m[3]), value) for m, value in zip(found, importance, strict=True) if m]
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=["first", "second", "level", "value"])
    leads = list(dict.fromkeys([*table["first"], *table["second"]]))
    matrix = table.pivot_table("value", "second", "first", "sum").reindex(index=leads, columns=leads)
    figure, ((pairs, levels),) = canvas(9, 3.8, 1, 2)
    figure.colorbar(pairs.imshow(matrix, cmap="Blues", vmin=0), shrink=0.8)
    ticks = range(len(leads)), [plain(lead) for lead in leads]
    pairs.set_xticks(*ticks, rotation=90)
    pairs.set_yticks(*ticks)
    pairs.set_title("Leads (diagonal) and pairs")
    sums = table.groupby("level")["value"].sum()
    levels.barh(
        [f"{level}: {fs / 2 ** (level + 1):.3g}–{fs / 2**level:.3g} Hz" for level in sums.index], sums, color="#0072b2"
    )
    levels.invert_yaxis()
    levels.set_title("Levels")
    return figure


def selection(names: list[str], importance: np.ndarray, fs: float, draw: bool) -> Section:
    """`importance` is `[folds, features]`: 1 where a feature was selected, or its relative weight."""
    mean, selected = importance.mean(0), bool(np.isin(importance, (0, 1)).all())
    ranked = [i for i in np.argsort(-mean, kind="stable")[:_MOST] if mean[i] > 0]
    table = [["feature", "share of folds (%)" if selected else "weight (% of the largest)"]]
    table += [[names[i], f"{100 * mean[i]:.0f}"] for i in ranked]
    text = f"A fold selected {importance.sum(1).mean():.1f} of {len(names)} features on average." if selected else ""
    figure = _by_lead_and_level(names, mean, fs) if draw else None
    return Section(
        "Selected features" if selected else "Weightiest features",
        text,
        [table],
        {"features": figure} if figure else {},
    )
