"""What is known of a recording beside its label, such as the age, the sex or the hospital."""

from collections.abc import Iterable, Mapping
from typing import Any

from ecgdl.data.database import Segment
from ecgdl.errors import require, some
from ecgdl.records.formats import text

SOURCE = "source"  # the attribute that combined data gives each segment
_NOT_KNOWN = (text.MISSING - {"none"}) | {"unknown", "nat"}
_SEXES = {"m": "male", "male": "male", "man": "male", "f": "female", "female": "female", "woman": "female"}


def as_text(name: str, value: Any) -> str:
    """A value of the attribute `name` as text; empty if it is not known. The usual spellings of a sex become one."""
    if value is None:
        return ""
    cell = " ".join(str(value).split())
    if cell.casefold() in _NOT_KNOWN:
        return ""
    if name.casefold() in ("sex", "gender"):
        return _SEXES.get(cell.casefold(), cell)
    return cell


def value_of(attributes: Mapping[str, Any], name: str) -> str:
    """The value under a name in any case, `as_text`."""
    wanted = name.casefold()
    return as_text(name, next((value for key, value in attributes.items() if key.casefold() == wanted), None))


def attribute_names(segments: Iterable[Segment]) -> set[str]:
    """The names, in lower case, that any of the segments has a value under."""
    return {name.casefold() for segment in segments for name in segment.attributes}


def checked_names(setting: str, given: Any, segments: Iterable[Segment], database: str) -> list[str]:
    """The attributes that a setting names, if the data has them.

    Args:
        setting: Its key, for the message.
        given: Its value: a name, or a list of them.
        segments: The data.
        database: Its name, for the message.
    """
    names = [str(name) for name in (given if isinstance(given, list) else [given])]
    known = attribute_names(segments) if names else set()
    choices = f"choose from {some(known, 12)}" if known else "it has none"
    for name in names:
        require(name.casefold() in known, f"{setting}={name} is no column or attribute of {database}: {choices}")
    return names
