"""The results by age, sex, device or another attribute."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ecgdl.evaluation.subgroups import UNKNOWN, groups_of
from ecgdl.report.page import Section, title_of, with_interval


def subgroup_section(
    name: str,
    values: pd.Series,
    table: pd.DataFrame,
    score: Callable[[np.ndarray], dict[str, float]],
    shown: Sequence[str],
) -> list[Section]:
    """`values` and `table` have a row for each test example, and `score` gives the figures of some of those rows."""
    groups = groups_of(name, values)
    if list(groups) == [UNKNOWN]:
        return []
    rows = [[name, "subjects", "examples", *map(title_of, shown)]]
    metrics: dict[str, float] = {}
    for title, members in groups.items():
        own, n_subjects = score(members), table["subject"].iloc[members].nunique()
        figures = [figure for figure in shown if figure in own]
        rows.append([title, str(n_subjects), str(len(members)), *(with_interval(own, figure) for figure in shown)])
        prefix = f"by_{name}_{title}_".replace(" ", "_")
        metrics |= {prefix + figure + end: own[figure + end] for figure in figures for end in ("", "_low", "_high")}
        metrics[f"{prefix}test_subjects"] = n_subjects
    text = "Groups also differ in which labels they hold, so a gap between them need not be the model's."
    return [Section(f"By {name}", text, [rows], metrics=metrics)]
