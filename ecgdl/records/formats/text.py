"""Text as people and spreadsheets save it: encodings, cells, numbers and times. Signals and manifests share this."""

import codecs
import csv
import math
import re
import unicodedata
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from ecgdl.errors import EcgdlError, require

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
          codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}  # fmt: skip
LEGACY = "cp1252"
MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "?", "!"}
_PADDING = " \t\r\n\xa0\u202f\u200b\ufeff\x1a"
_PLAIN = r"[+-]?(?:\d+{0}?\d*|{0}\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{1} '’\xa0\u202f]\d{{3}})+(?:{0}\d*)?"
_NUMBERS = {
    mark: re.compile(f"({_PLAIN.format(re.escape(mark))})|{_GROUPED.format(re.escape(mark), other)}")
    for mark, other in (".,", ",.")
}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?:\s*([ap])m)?", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d+ days?")


def encoding_of(path: Path) -> str:
    """Tells a text file's encoding from its first megabyte, and refuses a binary file."""
    with path.open("rb") as file:
        head = file.read(1 << 20)
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    require(not re.search(rb"[\x00-\x08\x0e-\x19]", head), "not a text file: check its type, or export it as CSV")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # One damaged byte does not undo the evidence of many valid sequences.
        decoded = head.decode(errors="replace")
        if sum(not c.isascii() for c in decoded) <= 2 * decoded.count("\ufffd"):
            return LEGACY
    return "utf-8"


def open_text(path: Path) -> TextIO:
    return path.open(encoding=encoding_of(path), errors="replace")


def holds_numbers(path: Path) -> bool:
    """Whether a file starts as text with many numbers in it, whatever its name."""
    try:
        with open_text(path) as file:
            start = file.read(1 << 16)
    except EcgdlError:
        return False
    is_text = not re.search(r"[\x00-\x08\x0e-\x19]", start)
    return is_text and len(re.findall(r"\d[\s,;]", start)) >= max(50, len(start) / 100)


def cells(line: str, delimiter: str | None) -> list[str]:
    """Splits a line into cells without quotes or padding. A delimiter ' ' is any run of blanks; None is none."""
    if delimiter is None:
        parts = [line]
    elif delimiter == " ":
        parts = re.findall(r'"[^"]*"|\'[^\']*\'|[^ \t\r\n]+', line)
    elif '"' in line:
        parts = next(csv.reader([line.strip("\r\n")], delimiter=delimiter, skipinitialspace=True))
    else:
        parts = line.split(delimiter)
    stripped = (part.strip(_PADDING) for part in parts)
    return [p[1:-1].strip(_PADDING) if len(p) > 1 and p[0] + p[-1] in ('""', "''", "“”", "‘’") else p for p in stripped]


def number(cell: str, decimal: str) -> float | None:
    """Parses a cell: NaN for a missing value, and None for what is no number."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    if found := _NUMBERS[decimal].fullmatch(text):
        if not found[1]:  # it has thousands marks
            text = re.sub(rf"[^\d+\-{decimal}]", "", text)
        return float(text.replace(",", "."))
    is_missing = text.casefold() in MISSING or text.casefold().lstrip("+-") == "inf"
    return math.nan if is_missing else None


def clock(cell: str) -> float | None:
    """Seconds, from `m:ss.f`, `h:mm:ss.f` or an ISO date and time. Another kind of date beside the time is ignored."""
    if ":" not in cell:
        return None
    try:
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        without_date = _DATE.sub("", cell.strip("[]")).strip()
        with_point = re.sub(r"(:\d\d:\d\d):(\d{3})$", r"\1.\2", without_date)  # a colon before the milliseconds
        found = _CLOCK.fullmatch(with_point)
    if not found:
        return None
    hours = int(found[1] or 0)
    if found[4]:
        hours %= 12
        if found[4].lower() == "p":
            hours += 12
    return 3600 * hours + 60 * int(found[2]) + float(found[3].replace(",", "."))


def decimal_mark(values: list[str]) -> str:
    """The decimal mark of some cells, '.' or ','. A value like 1,024 could be read either way, so the others decide."""
    only = {
        mark: [v for v in values if number(v, mark) is not None and number(v, other) is None]
        for mark, other in (".,", ",.")
    }
    if only["."] or only[","]:
        return max(only, key=lambda mark: len(only[mark]))
    unclear = [value for value in values if re.fullmatch(r"[+-]?\d+[.,]\d{3}", value)]
    require(
        not unclear or not any(re.fullmatch(r"[+-]?\d{3}", value) for value in values),
        f"{''.join(unclear[:1])} could have a decimal or a thousands mark: save the numbers without thousands marks",
    )
    return "," if any("," in value for value in unclear) else "."
