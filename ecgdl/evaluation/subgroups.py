"""Groups of test examples by age, sex, device or another attribute."""

from itertools import pairwise

import numpy as np
import pandas as pd

UNKNOWN = "unknown"
_AGE_EDGES = (40, 60, 75)
_MOST_GROUPS = 12
_MOST_PLAIN_NUMBERS = 6


def groups_of(name: str, values: pd.Series, each: bool = False) -> dict[str, np.ndarray]:
    """The rows of each group. Ages fall in bands, other numbers in quartiles, and rare values together.

    With `each`, every value is a group, in the order in which they come.
    """
    texts = values.astype(object).where(values.notna(), "").map(str).str.strip()
    folded = texts.str.casefold()
    if each:
        return {texts[folded == key].iloc[0]: np.flatnonzero(folded == key) for key in folded.unique() if key}
    known = ~folded.isin(["", "nan", "na", "n/a", "none", "?", UNKNOWN]).to_numpy()
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float)
    are_numbers = known.any() and np.isfinite(numbers[known]).all()

    groups: dict[str, np.ndarray] = {}
    if are_numbers and name.casefold() == "age":
        groups = _bands(numbers, _AGE_EDGES)
    elif are_numbers and len(set(numbers[known])) > _MOST_PLAIN_NUMBERS:
        quartiles = np.quantile(numbers[known], [0.25, 0.5, 0.75])
        groups = _bands(numbers, tuple(np.unique(quartiles)))
    else:
        common = folded[known].value_counts().index[:_MOST_GROUPS]
        for value in sorted(common):
            members = (folded == value).to_numpy()
            first_spelling = texts[members].iloc[0]
            groups[first_spelling] = members
        groups["all others"] = known & ~folded.isin(common).to_numpy()
    groups[UNKNOWN] = ~known
    return {title: np.flatnonzero(members) for title, members in groups.items() if members.any()}


def _bands(numbers: np.ndarray, edges: tuple[float, ...]) -> dict[str, np.ndarray]:
    """Whether each number lies below the edges, between each two, or above them."""
    bands = {f"under {edges[0]:.4g}": numbers < edges[0]}
    for low, high in pairwise(edges):
        bands[f"{low:.4g} to under {high:.4g}"] = (numbers >= low) & (numbers < high)
    return bands | {f"{edges[-1]:.4g} and over": numbers >= edges[-1]}
