"""Splits that test on another place or a later time than the model was trained on."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from ecgdl.data.attributes import SOURCE, attribute_names, checked_names
from ecgdl.data.examples import ExampleIndex
from ecgdl.data.splits import Fold, check_fraction, train_and_val
from ecgdl.errors import EcgdlError, require, some

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.]([1-9]|\d\d)(?:[-/.](\d\d?))?|\.0)?(?:[ T].*)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\d{6}|[ T].*)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(?:[ T,].*)?")


def _fold(examples: ExampleIndex, is_tested: np.ndarray, is_rest: np.ndarray, val_fraction: float, seed: int) -> Fold:
    """Tests some examples, and learns from those of the rest whose subject has none among them."""
    clusters = examples.clusters.astype(str)
    rest = np.flatnonzero(is_rest & ~np.isin(clusters, clusters[is_tested]))
    require(len(rest), "every subject is in the test part, or shares a signal with one there: none is left to train on")
    train, val = train_and_val(examples, rest, val_fraction, seed)
    return Fold(train, val, np.flatnonzero(is_tested))


def by_site(
    examples: ExampleIndex, seed: int, by: str = SOURCE, val_fraction: float = 0.2, only: list[str] | None = None
) -> list[Fold]:
    """Holds out each site in turn. Whoever was seen there is not trained on in that fold, even if seen elsewhere too.

    Args:
        examples: Who and what the examples are.
        seed: Decides the validation subjects.
        by: The column or attribute whose values are the sites. An example without one is in no part.
        val_fraction: The share of the other sites' subjects that is for validation.
        only: The sites that are held out; by default all.

    Returns:
        A fold for each site, in the order of the data.
    """
    check_fraction("val_fraction", val_fraction)
    require(
        by != SOURCE or SOURCE in attribute_names(examples.segments),
        f"split=site needs to know the sites of {examples.name}: set split.by=COLUMN, or use data=combined",
    )
    require(not isinstance(by, list), "split.by names one column")
    (by,) = checked_names("split.by", by, examples.segments, examples.name)
    cells = examples.attribute(by)
    keys = np.array([cell.casefold() for cell in cells])
    sites: dict[str, str] = {}  # each in its first spelling
    for cell in filter(None, dict.fromkeys(cells)):
        sites.setdefault(cell.casefold(), cell)
    require(len(sites) > 1, f"split=site needs two sites, and {by} has {some(sites.values()) or 'no value'}")

    wanted = list(sites) if only is None else [str(name) for name in (only if isinstance(only, list) else [only])]
    require(wanted, "split.only names no site: leave it out to hold out each")
    for name in wanted:
        require(name.casefold() in sites, f"split.only names {name}, which is no {by}: {some(sites.values(), 12)}")
    folds = []
    for key in dict.fromkeys(name.casefold() for name in wanted):
        fold = _fold(examples, is_tested=keys == key, is_rest=keys != "", val_fraction=val_fraction, seed=seed)
        folds.append(replace(fold, by=by, site=sites[key]))
    return folds


def _day(cell: str, month_first: bool) -> date:
    if found := _YEAR_FIRST.fullmatch(cell) or _COMPACT.fullmatch(cell):
        year, month, day = found.groups("1")
    elif found := _YEAR_LAST.fullmatch(cell):
        day, mark, month, year = found.groups()
        if month_first and mark != ".":
            month, _, day, year = found.groups()
    else:
        raise ValueError(cell)
    return date(int(year), int(month), int(day))


def read_dates(cells: set[str], name: str) -> dict[str, date]:
    """The day that each cell means. One with the year last may have the month first only if the others tell so."""
    readings = []
    unread = []
    for month_first in False, True:
        days = {}
        for cell in sorted(cells):
            try:
                days[cell] = _day(cell, month_first)
            except ValueError:
                unread.append(cell)
                break
        else:
            readings.append(days)
    if not readings:
        raise EcgdlError(f"{name} {unread[0]!r} is no date, or not of the others' form: write it as in 2021-03-31")
    require(readings[0] == readings[-1], f"{name} could have the day or the month first: write it as in 2021-03-31")
    return readings[0]


def by_date(
    examples: ExampleIndex,
    seed: int,
    by: str = "date",
    test_from: str | int | None = None,
    test_fraction: float = 0.25,
    val_fraction: float = 0.2,
) -> list[Fold]:
    """Tests on the latest recordings. Whoever has one of them is not trained on, even on their earlier ones.

    Args:
        examples: Who and what the examples are.
        seed: Decides the validation subjects.
        by: The column or attribute with the dates. An example without one is in no part.
        test_from: The first day that is tested, as in 2021-03-31 or 2021.
        test_fraction: Without `test_from`, about this share of the examples is tested.
        val_fraction: The share of the earlier subjects that is for validation.

    Returns:
        One fold.
    """
    check_fraction("test_fraction", test_fraction)
    check_fraction("val_fraction", val_fraction)
    require(not isinstance(by, list), "split.by names one column")
    (by,) = checked_names("split.by", by, examples.segments, examples.name)
    cells = examples.attribute(by)
    dates = read_dates(set(cells) - {""}, by)
    require(len(set(dates.values())) > 1, f"split=date needs two different days in {by}")
    days = np.array([dates.get(cell) for cell in cells], "datetime64[D]")
    known = np.sort(days[~np.isnat(days)])
    if test_from is None:
        at_share = known[min(int((1 - test_fraction) * len(known)), len(known) - 1)]
        first = max(at_share, known[known > known[0]][0])
    else:
        first = np.datetime64(read_dates({str(test_from)}, "split.test_from")[str(test_from)])
    require(
        known[0] < first <= known[-1],
        f"split.test_from={test_from} leaves a part empty: {by} runs from {known[0]} to {known[-1]}",
    )
    fold = _fold(examples, is_tested=days >= first, is_rest=days < first, val_fraction=val_fraction, seed=seed)
    return [replace(fold, by=by)]
