"""Labels as a column of 0 and 1 for each class, in which an empty cell is unknown."""

import re
from collections.abc import Iterable, Mapping

from ecgdl.errors import require
from ecgdl.records.formats import text

_YES = re.compile(r"1([.,]0+)?|true|yes|y")
_NO = re.compile(r"0([.,]0+)?|false|no|n")


def _is_unknown(cell: str) -> bool:
    return cell.casefold() in text.MISSING or cell.casefold() == "unknown"


def _is_flag(cell: str) -> bool:
    return bool(_YES.fullmatch(cell.casefold()) or _NO.fullmatch(cell.casefold()))


def share_of_flags(cells: Iterable[str]) -> float:
    """The share of the filled cells that say yes or no; 1 if none is filled."""
    are_flags = [_is_flag(cell) for cell in cells if not _is_unknown(cell)]
    return sum(are_flags) / len(are_flags) if are_flags else 1.0


def present_and_unknown(cells: Mapping[str, str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """From one row's cell for each class: the classes that hold, and those of which that is unknown."""
    for name, cell in cells.items():
        require(_is_flag(cell) or _is_unknown(cell), f"{name} is {cell!r}: write 1, 0, or nothing for unknown")
    present = tuple(name for name, cell in cells.items() if _YES.fullmatch(cell.casefold()))
    unknown = tuple(name for name, cell in cells.items() if _is_unknown(cell))
    return present, unknown
