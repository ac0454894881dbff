"""Which features an estimator relied on."""

import re

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgdl.report.figures import canvas, colour, plain
from ecgdl.report.page import Section

_MOST = 15


def _wavelet_features(names: list[str], importance: np.ndarray) -> pd.DataFrame:
    """The two leads, level and importance of each wavelet variance or correlation. A variance has one lead twice."""
    rows = []
    for name, value in zip(names, importance, strict=True):
        if found := re.fullmatch(r"(?:var|cor) (.+?)(?:×(.+))?, level (\d+)", name):
            first, second, level = found.groups()
            rows.append((first, second or first, int(level), value))
    return pd.DataFrame(rows, columns=["first", "second", "level", "value"])


def _by_lead_and_level(features: pd.DataFrame, fs: float) -> Figure:
    """The importance of `_wavelet_features` as a matrix of leads, and as a bar for each level."""
    figure, ((pairs, levels),) = canvas(9, 3.8, columns=2)
    leads = list(dict.fromkeys([*features["first"], *features["second"]]))
    by_pair = features.pivot_table(values="value", index="second", columns="first", aggfunc="sum")
    image = pairs.imshow(by_pair.reindex(index=leads, columns=leads), cmap="Blues", vmin=0)
    figure.colorbar(image, shrink=0.8)
    lead_names = [plain(lead) for lead in leads]
    pairs.set_xticks(range(len(leads)), lead_names, rotation=90)
    pairs.set_yticks(range(len(leads)), lead_names)
    pairs.set_title("Leads (diagonal) and pairs")

    by_level = features.groupby("level")["value"].sum()
    bands = [f"{level}: {fs / 2 ** (level + 1):.3g}–{fs / 2**level:.3g} Hz" for level in by_level.index]
    levels.barh(bands, by_level, color=colour(0))
    levels.invert_yaxis()
    levels.set_title("Levels")
    return figure


def selection(names: list[str], importance: np.ndarray, fs: float, draw: bool) -> Section:
    """The features that counted most, over the folds.

    Args:
        names: Of all features.
        importance: `[folds, features]`: 1 where a feature was selected, or its relative weight.
        fs: The rate in Hz, which gives the band of each wavelet level.
        draw: Whether a plot is wanted.
    """
    mean = importance.mean(0)
    ranked = [i for i in np.argsort(-mean, kind="stable")[:_MOST] if mean[i] > 0]
    rows = [[names[i], f"{100 * mean[i]:.0f}"] for i in ranked]
    plots = {}
    wavelet_features = _wavelet_features(names, mean)
    if draw and len(wavelet_features):
        plots["features"] = _by_lead_and_level(wavelet_features, fs)

    if np.isin(importance, (0, 1)).all():
        text = f"A fold selected {importance.sum(1).mean():.1f} of {len(names)} features on average."
        table = [["feature", "share of folds (%)"], *rows]
        return Section("Selected features", text, tables=[table], figures=plots)
    table = [["feature", "weight (% of the largest)"], *rows]
    return Section("Weightiest features", tables=[table], figures=plots)
