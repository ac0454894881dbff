"""Finds the series of numbers in parsed JSON, at any depth, each with what the fields around it say."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.formats.clocks import CLOCK
from ecgdl.records.formats.columns import names_time
from ecgdl.records.formats.json_facts import (
    DEEPEST,
    FEWEST_SAMPLES,
    NOT_READ,
    Facts,
    facts_beside,
    facts_of,
    is_list_of,
    kind_of,
    plain_key,
)
from ecgdl.records.formats.json_text import is_indexed
from ecgdl.records.formats.text import clock, number
from ecgdl.records.formats.text_header import split_unit
from ecgdl.records.leads import canonical, is_ecg_name, is_other_name, names_a_position
from ecgdl.records.record import MAX_LEADS

_FEWEST_PACKETS = 8
_LONGEST_PACKET = 256
_NAME = re.compile(r"(lead|channel|signal)?(name|label|id|type)?")
_SIGNAL = re.compile(r"(raw|wave(form)?)?(data|samples?|values?|signals?|waveforms?|voltages?|amplitudes?|points|y)?")
_NUMBERED = re.compile(r"e[ck]g\d*|(ch|channel|lead)\d+")
_CHANNELS = re.compile(r"(ecg)?(leads?|channels?)(data)?")


@dataclass(frozen=True)
class Series:
    """An array of numbers or times. `place` has the keys that lead to it."""

    name: str
    unit: str
    values: np.ndarray
    facts: Facts
    place: str

    @property
    def is_time(self) -> bool:
        return self.unit == CLOCK or names_time(self.name) or self.name.casefold() == "index"

    @property
    def is_unnamed(self) -> bool:
        """Whether it has only a name like `samples`."""
        return bool(_SIGNAL.fullmatch(plain_key(self.name)))


Table = list[Series]  # those of one recording


def _values(items: list[Any], place: str) -> tuple[np.ndarray, str] | None:
    """An array's numbers, and the unit `CLOCK` if they were times. None if it holds something else."""
    kinds = set(map(type, items)) - {type(None)}
    if not kinds or not kinds <= {int, float, str}:
        return None
    if str not in kinds:
        return np.array(items, float), ""
    texts = ["" if item is None else str(item).strip() for item in items]
    if clock(texts[0]) is not None:
        return np.array(list(map(clock, texts)), float), CLOCK
    values = [number(text, ".") for text in texts]
    if 2 * sum(value is not None and np.isfinite(value) for value in values) <= len(values):
        return None
    if None in values and len(values) >= FEWEST_SAMPLES:
        raise EcgdlError(f"{place} has {texts[values.index(None)][:40]!r} among its numbers: write null for no sample")
    return np.array(values, float), ""


def _series(title: str, items: list[Any], facts: Facts, place: str) -> Table:
    found = _values(items, place or "its array")
    if found is None or kind_of(title):
        return []
    name, unit = split_unit(title)
    return [Series(name, found[1] or unit, found[0], facts, place)]


def _matrix(key: str, rows: list[list[Any]], facts: Facts, place: str) -> Table:
    """The series of an array of arrays, of which time is the longer axis."""
    by_lead = len(rows) <= max(map(len, rows))
    require(by_lead or len(set(map(len, rows))) == 1, f"the rows of {place or 'its array'} differ in length")
    columns = rows if by_lead else list(map(list, zip(*rows, strict=True)))
    require(len(columns) <= MAX_LEADS, f"{place or 'its array'} is not one recording: to train on it, use data=arrays")
    names = facts.get("names", [])
    if len(names) != len(columns):
        names = [key if is_other_name(key) or len(columns) == 1 else ""] * len(columns)
    table = []
    for c, (name, column) in enumerate(zip(names, columns, strict=True)):
        own = {kind: value[c] for kind, value in facts.items() if isinstance(value, list) and len(value) == len(names)}
        own.pop("names", None)
        table += _series(name, column, facts | own, place)
    return table


def _signals(table: Table) -> set[str]:
    """The names of its series that may be leads."""
    long = [series for series in table if len(series.values) >= FEWEST_SAMPLES and not series.is_time]
    return {canonical(series.name) for series in long if not is_other_name(series.name)}


def _merged(tables: list[Table]) -> list[Table]:
    """Joins the tables that have different channels. One that repeats a lead is another recording."""
    merged: list[Table] = []
    taken: set[str] = set()
    for table in filter(None, tables):
        if merged and taken.isdisjoint(_signals(table)):
            merged[-1] += table
        else:
            merged.append(list(table))
            taken = set()
        taken |= _signals(table)
    return merged


def _from_packets(packets: list[Table]) -> Table:
    """Joins short runs of samples. The time of a packet is that of its first sample."""
    joined = []
    for k, series in enumerate(packets[0]):
        parts = [packet[k].values for packet in packets]
        if series.is_time:
            sizes = [max(len(one.values) for one in packet) for packet in packets]
            parts = [np.r_[part, np.full(size - len(part), np.nan)] for part, size in zip(parts, sizes, strict=True)]
        joined.append(replace(series, values=np.concatenate(parts)))
    return joined


def _in_objects(key: str, items: list[dict[str, Any]], facts: Facts, place: str, depth: int) -> list[Table]:
    """The tables in an array of objects: each a sample, a packet of samples, a lead or a recording."""
    if len(items) >= FEWEST_SAMPLES and not any(_holds_array(item) for item in items[:FEWEST_SAMPLES]):
        titles = list(dict.fromkeys(title for item in items for title in item))
        require(len(titles) <= MAX_LEADS, f"the objects in {place or 'its array'} have too many fields for samples")
        columns = {title: [item.get(title) for item in items] for title in titles}
        for title, column in columns.items():
            is_kind = _NAME.fullmatch(plain_key(title)) and is_list_of(column[:MAX_LEADS], str)
            mixed = is_kind and 1 < len(set(column[:MAX_LEADS])) < FEWEST_SAMPLES / 2
            require(not mixed, f"its samples are of several kinds, by {title}: give each lead its own array")
        texts = {title: column[0] for title, column in columns.items() if _repeats_a_text(column)}
        return _in_object(key, columns | texts, facts, place, depth)
    found = [tables_in(item, key, facts, f"{place}[{k}]", depth + 1) for k, item in enumerate(items)]
    tables = [table for of_item in found for table in of_item]
    if _CHANNELS.fullmatch(plain_key(key)):
        return [[series for table in tables for series in table]]
    short = [table for table in tables if max(len(series.values) for series in table) <= _LONGEST_PACKET]
    # Without times, arrays that are long enough to be beats or examples may be just that.
    follow_on = all(any(series.is_time for series in table) or not _signals(table) for table in short)
    if len(short) >= _FEWEST_PACKETS and len(short) == len(tables) and follow_on:
        by_names: dict[tuple[str, ...], list[Table]] = {}
        for table in short:
            by_names.setdefault(tuple(series.name for series in table), []).append(table)
        tables = list(map(_from_packets, by_names.values()))
    return _merged(tables)


def _repeats_a_text(column: list[Any]) -> bool:
    """Whether each sample states the same, such as its unit."""
    return isinstance(column[0], str) and column.count(column[0]) == len(column)


def _holds_array(node: Any, depth: int = 0) -> bool:
    if isinstance(node, dict) and depth < DEEPEST:
        return any(_holds_array(value, depth + 1) for value in node.values())
    return isinstance(node, list) and len(node) > 1


def _own_name(key: str, node: dict[str, Any]) -> str:
    """The channel that an object or its key names. Any other name may be a person's, and is not taken."""
    stated = [value for title, value in node.items() if _NAME.fullmatch(plain_key(title)) and isinstance(value, str)]
    for name in *stated, key:
        bare, _ = split_unit(name)
        is_other = is_other_name(bare) and (name == key or re.fullmatch(r"(?i)(?!patient|subject)\w+", bare))
        if names_a_position(bare) or _NUMBERED.fullmatch(plain_key(bare)) or is_other:
            return name
        if is_ecg_name(bare):
            return "ECG"
    return ""


def _in_object(key: str, node: dict[str, Any], facts: Facts, place: str, depth: int) -> list[Table]:
    own = facts_beside(node) | facts_of(node)
    facts = facts | own
    name = _own_name(key, node)
    tables = []
    for title, value in node.items():
        if names_time(title) and isinstance(value, int | float):  # of a packet
            tables.append(_series(title, [value], facts, place))
        elif isinstance(value, list | dict) and not NOT_READ.fullmatch(plain_key(title)):
            is_named = name and (_SIGNAL.fullmatch(plain_key(title)) or is_other_name(name)) and not names_time(title)
            tables += tables_in(value, name if is_named else title, facts, f"{place}.{title}".lstrip("."), depth + 1)
    if all(series.is_time and len(series.values) == 1 for table in tables for series in table):
        return []
    return _merged(tables)


def tables_in(node: Any, key: str, facts: Facts, place: str = "", depth: int = 0) -> list[Table]:
    """The series in a value, sorted into recordings. `key` is its name, and `facts` is what is said around it."""
    if depth > DEEPEST:
        return []
    if is_indexed(node) and len(node) >= FEWEST_SAMPLES:
        index = _series("time", list(node), facts, place)
        tables = tables_in(list(node.values()), key, facts, place, depth)
        counts_rows = not index or (np.diff(index[0].values) == 1).all()
        return tables if counts_rows else [table + index for table in tables]
    if isinstance(node, dict):
        return _in_object(key, node, facts, place, depth)
    if not isinstance(node, list) or not node:
        return []
    if all(isinstance(item, dict) for item in node):
        tables = _in_objects(key, node, facts, place, depth)
    elif not all(isinstance(item, list) and item for item in node):
        tables = [_series(key, node, facts, place)]
    elif isinstance(node[0][0], list | dict):
        found = (tables_in(item, key, facts, f"{place}[{k}]", depth + 1) for k, item in enumerate(node))
        tables = [table for of_item in found for table in of_item]
    else:
        tables = [_matrix(key, node, facts, place)]
    return [table for table in tables if table]
