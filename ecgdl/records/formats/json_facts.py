"""What the fields of an object say of the samples near it: their rate, unit, scale and names."""

import re
from typing import Any

import numpy as np

from ecgdl.records.formats.columns import RATE_TITLE, names_time
from ecgdl.records.formats.json_text import is_indexed
from ecgdl.records.formats.text import number
from ecgdl.records.formats.timing import SECONDS_PER
from ecgdl.records.leads import is_ecg_name, is_other_name, millivolts_per
from ecgdl.records.record import MAX_LEADS

Facts = dict[str, Any]  # by the names in _NUMBERS, and `unit` and `names`

FEWEST_SAMPLES = 50
DEEPEST = 32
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
_NAMES = re.compile(r"(lead|channel|ch|sig|signal|column)(s|names?|labels?|order)")
_LOOSE_NAMES = ("names", "labels")  # people and diagnoses have these too
_NUMBERED = re.compile(r"(ch|channel|lead)\d+")
NOT_READ = re.compile(r"(patient|subject|person|user|demographics?)(info|details)?|(median|average|representative).*")
_OF_ANOTHER = re.compile(r"filter|notch|mains|pass|heart|display|paper|print|audio|video|imu(?![a-z])")


def plain_key(key: str) -> str:
    """A key in lower case, without blanks and signs."""
    return re.sub(r"[\W_]", "", key.casefold())


def kind_of(title: str) -> str | None:
    """Which number a key stands for, such as `fs` or `gain`; None for any other key."""
    return next((kind for kind, pattern in _NUMBERS.items() if re.fullmatch(pattern, plain_key(title))), None)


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


def is_list_of(value: Any, kind: Any) -> bool:
    """Whether it is a list of that type, short enough to have an item for each lead."""
    return isinstance(value, list) and 0 < len(value) <= MAX_LEADS and all(isinstance(item, kind) for item in value)


def _are_channels(names: list[str]) -> bool:
    """Whether most of the names are those of channels."""
    are_known = [
        is_ecg_name(name) or is_other_name(name) or names_time(name) or bool(_NUMBERED.fullmatch(plain_key(name)))
        for name in names
    ]
    return 2 * sum(are_known) > len(names)


def _facts_of_channels(channels: list[dict[str, Any]]) -> Facts:
    """What all the objects say that each describe a channel, as a list with a value for each."""
    each = [facts_of(channel, is_beside=True) for channel in channels]
    facts: Facts = {}
    for kind in "fs", "unit", "gain", "zero", "scale":
        values = [own.get(kind) for own in each]
        if is_list_of(values, str | float):
            facts[kind] = values
    names = [channel.get("name") or channel.get("label") or channel.get("lead") for channel in channels]
    if is_list_of(names, str):
        facts["names"] = names
    return facts


def _ecg_last(node: dict[str, Any]) -> list[tuple[str, Any]]:
    """The fields, in an order in which one like `ecg_fs` overrules one like `fs`."""
    return sorted(node.items(), key=lambda field: plain_key(field[0]).startswith(("ecg", "ekg")))


def facts_of(node: dict[str, Any], is_beside: bool = False) -> Facts:
    """What an object's fields say of samples. If it lies beside them, and not around them, only plain ones count."""
    facts: Facts = {}
    for title, value in _ecg_last(node):
        key = plain_key(title)
        kind = kind_of(title)
        if kind and (found := _number(value)) is not None:
            facts[kind] = found
        elif kind in ("gain", "zero") and is_list_of(value, int | float):
            facts[kind] = value
        elif (interval := _INTERVAL.fullmatch(key)) and (step := _number(value)):
            facts["fs"] = 1 / (step * SECONDS_PER[interval[1]])
        elif _UNIT.fullmatch(key) and isinstance(value, str):
            if millivolts_per(value) or not is_beside:
                facts["unit"] = value
        elif _UNIT.fullmatch(key) and is_list_of(value, str):
            facts["unit"] = value
        elif _NAMES.fullmatch(key) and is_list_of(value, str):
            facts["names"] = value
        elif _NAMES.fullmatch(key) and is_list_of(value, dict) and not _is_long(value):
            facts = _facts_of_channels(value) | facts
        elif key in _LOOSE_NAMES and is_list_of(value, str) and _are_channels(value):
            facts.setdefault("names", value)
    return facts


def facts_beside(node: dict[str, Any], depth: int = 0) -> Facts:
    """What the objects in an object say, if they hold no samples themselves, as a header does."""
    facts: Facts = {}
    for key, value in _ecg_last(node):
        is_other = NOT_READ.fullmatch(plain_key(key)) or _OF_ANOTHER.search(key.casefold()) or is_other_name(key)
        if isinstance(value, dict) and not is_other and depth < DEEPEST and not _is_long(value):
            facts |= facts_beside(value, depth + 1) | facts_of(value, is_beside=True)
    return facts


def _is_long(node: Any, depth: int = 0) -> bool:
    """Whether it is or holds an array that could be samples."""
    if not isinstance(node, list | dict) or depth > DEEPEST:
        return False
    if len(node) >= FEWEST_SAMPLES and (isinstance(node, list) or is_indexed(node)):
        return True
    return any(_is_long(item, depth + 1) for item in (node.values() if isinstance(node, dict) else node))
