"""Covariates, such as age and sex: what a training part tells of each, and their values as numbers."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecgdl.data.attributes import as_text, value_of
from ecgdl.errors import require, some
from ecgdl.records.formats import text

_MOST_CATEGORIES = 32
_FEWEST_FOR_A_CURVE = 7  # distinct numbers


def _numbers(cells: Iterable[str]) -> dict[str, float]:
    """The number in each of the cells that holds one. Hospitals may differ in their decimal mark."""
    distinct = sorted(set(cells) - {""})
    usual_mark = text.decimal_mark(distinct)
    numbers = {}
    for cell in distinct:
        readings = (text.number(cell, mark) for mark in (usual_mark, ".", ","))
        number = next((reading for reading in readings if reading is not None), math.nan)
        if math.isfinite(number):
            numbers[cell] = number
    return numbers


@dataclass(frozen=True)
class Covariate:
    """One covariate of a model, as its training part had it.

    Args:
        name: The column or attribute.
        categories: Its values, in lower case; empty if it is a number.
        shares: The share of each category among the known values.
        centre: The mean of a number.
        spread: Its standard deviation.
        curved: The number has so many values that its square counts too.
        missing_share: The share of the examples that lack it.
    """

    name: str
    categories: list[str] = field(default_factory=list)
    shares: list[float] = field(default_factory=list)
    centre: float = 0.0
    spread: float = 1.0
    curved: bool = False
    missing_share: float = 0.0

    @classmethod
    def fitted(cls, name: str, cells: Iterable[str]) -> "Covariate":
        """Describes a covariate. It is a number if most of its distinct values are.

        Args:
            name: The column or attribute.
            cells: Its value for each training example, as text; empty where it is not known.
        """
        counts = Counter(cell.casefold() for cell in cells)
        n_examples = counts.total()
        missing_share = counts.pop("", 0) / max(n_examples, 1)
        require(counts, f"no training example has a value of {name}: take it out of data.covariates")
        numbers = _numbers(counts)
        if 2 * len(numbers) > len(counts):
            values = np.repeat(list(numbers.values()), [counts[cell] for cell in numbers])
            return cls(
                name,
                centre=float(values.mean()),
                spread=float(values.std()) if np.ptp(values) else 1.0,
                curved=len(set(numbers.values())) >= _FEWEST_FOR_A_CURVE,
                missing_share=missing_share,
            )
        require(
            len(counts) <= _MOST_CATEGORIES,
            f"the covariate {name} has {len(counts)} values that are not all numbers ({some(counts, 3)}): "
            f"group them into at most {_MOST_CATEGORIES}, or take it out of data.covariates",
        )
        categories = sorted(counts)
        shares = [counts[category] / counts.total() for category in categories]
        return cls(name, categories, shares, missing_share=missing_share)

    def unseen(self, cells: Iterable[str]) -> set[str]:
        """Those of the values that are none of its categories."""
        if not self.categories:
            return set()
        return {cell for cell in set(cells) if cell and cell.casefold() not in self.categories}

    def coded(self, cells: Sequence[str] | np.ndarray) -> np.ndarray:
        """Each value as it is, or the number of its category from 0; NaN if it is missing or `unseen`."""
        if self.categories:
            numbers = {category: float(k) for k, category in enumerate(self.categories)}
            return np.array([numbers.get(cell.casefold(), math.nan) for cell in cells], np.float32)
        numbers = _numbers(cells)
        wrong = {repr(cell) for cell in set(cells) if cell and cell not in numbers}
        require(not wrong, f"the covariate {self.name} is a number, and not {some(wrong, 4)}: correct or empty that")
        return np.array([numbers.get(cell, math.nan) for cell in cells], np.float32)

    def __str__(self) -> str:
        return f"{self.name} ({', '.join(self.categories) or 'a number'})"


def checked_values(covariates: list[Covariate], given: Mapping[str, Any]) -> dict[str, float]:
    """What a user gives for one recording, `coded`, by the names of the model's covariates."""
    require(isinstance(given, Mapping), 'covariates are given by name, as in {"age": 63, "sex": "female"}')
    by_name = {covariate.name.casefold(): covariate for covariate in covariates}
    values = {}
    for name, value in given.items():
        require(covariates, f"this model takes no covariates: leave out {name}")
        require(
            str(name).casefold() in by_name,
            f"this model has no covariate {name}: it takes {', '.join(map(str, covariates))}",
        )
        covariate = by_name[str(name).casefold()]
        cell = as_text(covariate.name, value)
        require(
            not covariate.unseen([cell]),
            f"the model knows no {covariate.name} {cell!r}: give {some(covariate.categories, 12)}, or leave it empty",
        )
        values[covariate.name] = float(covariate.coded([cell])[0])
    return values


def known_values(covariates: list[Covariate], attributes: Mapping[str, Any]) -> dict[str, str]:
    """Each covariate's value among a recording's attributes; empty if it is missing or unseen, as in training."""
    cells = {covariate.name: value_of(attributes, covariate.name) for covariate in covariates}
    unseen = [covariate.name for covariate in covariates if covariate.unseen([cells[covariate.name]])]
    return cells | dict.fromkeys(unseen, "")
