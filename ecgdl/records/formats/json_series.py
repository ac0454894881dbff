"""Finds the series of numbers in parsed JSON, at any depth, each with what the fields around it say."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.formats.clocks import CLOCK
from ecgdl.records.formats.columns import RATE_TITLE, names_time
from ecgdl.records.formats.json_text import is_indexed
from ecgdl.records.formats.text import clock, number
from ecgdl.records.formats.text_header import split_unit
from ecgdl.records.formats.timing import SECONDS_PER
from ecgdl.records.leads import canonical, is_ecg_name, is_other_name, millivolts_per, names_a_position
from ecgdl.records.record import MAX_LEADS

Facts = dict[str, Any]  # by the names in _NUMBERS, and `unit` and `names`

FEWEST_SAMPLES = 50
_DEEPEST = 32
_FEWEST_PACKETS = 8
_LONGEST_PACKET = 256
# Keys are compared in lower case, without blanks and signs.
_NUMBERS = {
    "fs": RATE_TITLE.pattern,
    "loose_fs": r"(freq|frequency|rate|hz)(hz)?",  # a filter and a heart have these too
    "gain": r"(adc)?gain",
    "zero": r"baseline|adczero",
    "scale": r"scale(factor)?|factor|multiplier|lsb|(amplitude)?unitsperbit",
    "step_nv": r"amplituderesolution",  # Kardia's
    "resolution": r"resolution",
}
_INTERVAL = re.compile(r"sampl(?:e|ing)(?:interval|period)(ms|us|s)")
_UNIT = re.compile(r"(ecg|signal|amplitude|voltage|physical|value|sample|data)?units?")
_NAMES = re.compile(r"(lead|channel|ch|sig|signal|column)(s|names?|labels?|order)|names|labels")
_NAME = re.compile(r"(lead|channel|signal)?(name|label|id|type)?")
_SIGNAL = re.compile(r"(raw|wave(form)?)?(data|samples?|values?|signals?|waveforms?|voltages?|amplitudes?|points|y)?")
_NUMBERED = re.compile(r"e[ck]g\d*|(ch|channel|lead)\d+")
_CHANNELS = re.compile(r"(ecg)?(leads?|channels?)(data)?")
_NOT_READ = re.compile(r"(patient|subject|person|user|demographics?)(info|details)?|(median|average|representative).*")
_OF_ANOTHER = re.compile(r"filter|notch|mains|pass|heart")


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
        return bool(_SIGNAL.fullmatch(_plain(self.name)))


Table = list[Series]  # those of one recording


def _plain(key: str) -> str:
    return re.sub(r"[\W_]", "", key.casefold())


def _number(value: Any) -> float | None:
    """The number in 500, "500 Hz", {"value": 500}, or a list that repeats it."""
    if isinstance(value, dict):
        value = value.get("value")
    if isinstance(value, list) and value and value.count(value[0]) == len(value):
        value = value[0]
    if isinstance(value, str):
        value = number(re.sub(r"(?i)\s*(hz|hertz)$", "", value.strip()), ".")
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and np.isfinite(float(value))
    return float(value) if is_number else None


def _is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list) and 0 < len(value) <= MAX_LEADS and all(isinstance(item, kind) for item in value)


def facts_of(node: dict[str, Any], is_beside: bool = False) -> Facts:
    """What an object's fields say of samples. If it lies beside them, and not around them, only plain ones count."""
    facts: Facts = {}
    for title, value in node.items():
        key = _plain(title)
        kind = next((kind for kind, pattern in _NUMBERS.items() if re.fullmatch(pattern, key)), None)
        if kind and (found := _number(value)) is not None:
            facts[kind] = found
        elif kind in ("gain", "zero") and _is_list_of(value, int | float):
            facts[kind] = value
        elif (interval := _INTERVAL.fullmatch(key)) and (step := _number(value)):
            facts["fs"] = 1 / (step * SECONDS_PER[interval[1]])
        elif _UNIT.fullmatch(key) and isinstance(value, str):
            if millivolts_per(value) or not is_beside:
                facts["unit"] = value
        elif _UNIT.fullmatch(key) and _is_list_of(value, str):
            facts["unit"] = value
        elif _NAMES.fullmatch(key) and _is_list_of(value, str):
            facts["names"] = value
    return facts


def _facts_beside(node: dict[str, Any], depth: int = 0) -> Facts:
    """What the objects in an object say, if they hold no samples themselves, as a header does."""
    facts: Facts = {}
    for key, value in node.items():
        is_other = _NOT_READ.fullmatch(_plain(key)) or _OF_ANOTHER.search(key.casefold()) or is_other_name(key)
        if isinstance(value, dict) and not is_other and depth < _DEEPEST and not _is_long(value):
            facts |= _facts_beside(value, depth + 1) | facts_of(value, is_beside=True)
    return facts


def _is_long(node: Any, depth: int = 0) -> bool:
    """Whether it is or holds an array that could be samples."""
    if not isinstance(node, list | dict) or depth > _DEEPEST:
        return False
    if len(node) >= FEWEST_SAMPLES and (isinstance(node, list) or is_indexed(node)):
        return True
    return any(_is_long(item, depth + 1) for item in (node.values() if isinstance(node, dict) else node))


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
    if found is None or any(re.fullmatch(pattern, _plain(title)) for pattern in _NUMBERS.values()):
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
            is_kind = _NAME.fullmatch(_plain(title)) and _is_list_of(column[:MAX_LEADS], str)
            mixed = is_kind and 1 < len(set(column[:MAX_LEADS])) < FEWEST_SAMPLES / 2
            require(not mixed, f"its samples are of several kinds, by {title}: give each lead its own array")
        texts = {title: column[0] for title, column in columns.items() if _repeats_a_text(column)}
        return _in_object(key, columns | texts, facts, place, depth)
    found = [tables_in(item, key, facts, f"{place}[{k}]", depth + 1) for k, item in enumerate(items)]
    tables = [table for of_item in found for table in of_item]
    if _CHANNELS.fullmatch(_plain(key)):
        return [[series for table in tables for series in table]]
    short = [table for table in tables if max(len(series.values) for series in table) <= _LONGEST_PACKET]
    if len(short) >= _FEWEST_PACKETS and len(short) == len(tables):
        by_names: dict[tuple[str, ...], list[Table]] = {}
        for table in short:
            by_names.setdefault(tuple(series.name for series in table), []).append(table)
        tables = list(map(_from_packets, by_names.values()))
    return _merged(tables)


def _repeats_a_text(column: list[Any]) -> bool:
    """Whether each sample states the same, such as its unit."""
    return isinstance(column[0], str) and column.count(column[0]) == len(column)


def _holds_array(node: Any, depth: int = 0) -> bool:
    if isinstance(node, dict) and depth < _DEEPEST:
        return any(_holds_array(value, depth + 1) for value in node.values())
    return isinstance(node, list) and len(node) > 1


def _own_name(key: str, node: dict[str, Any]) -> str:
    """The channel that an object or its key names. Any other name may be a person's, and is not taken."""
    stated = [value for title, value in node.items() if _NAME.fullmatch(_plain(title)) and isinstance(value, str)]
    for name in *stated, key:
        bare, _ = split_unit(name)
        is_other = is_other_name(bare) and (name == key or re.fullmatch(r"(?i)(?!patient|subject)\w+", bare))
        if names_a_position(bare) or _NUMBERED.fullmatch(_plain(bare)) or is_other:
            return name
        if is_ecg_name(bare):
            return "ECG"
    return ""


def _in_object(key: str, node: dict[str, Any], facts: Facts, place: str, depth: int) -> list[Table]:
    own = _facts_beside(node) | facts_of(node)
    facts = facts | own
    name = _own_name(key, node)
    tables = []
    for title, value in node.items():
        if names_time(title) and isinstance(value, int | float):  # of a packet
            tables.append(_series(title, [value], facts, place))
        elif isinstance(value, list | dict) and not _NOT_READ.fullmatch(_plain(title)):
            is_named = name and (_SIGNAL.fullmatch(_plain(title)) or is_other_name(name)) and not names_time(title)
            tables += tables_in(value, name if is_named else title, facts, f"{place}.{title}".lstrip("."), depth + 1)
    if all(series.is_time and len(series.values) == 1 for table in tables for series in table):
        return []
    return _merged(tables)


def tables_in(node: Any, key: str, facts: Facts, place: str = "", depth: int = 0) -> list[Table]:
    """The series in a value, sorted into recordings. `key` is its name, and `facts` is what is said around it."""
    if depth > _DEEPEST:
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
