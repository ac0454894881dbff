"""What the lines above a table of samples say: column names, units and the sampling rate."""

import re
import unicodedata
from dataclasses import dataclass

from ecgdl.errors import require
from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_layout import Layout, counts_samples
from ecgdl.records.formats.timing import SECONDS_PER
from ecgdl.records.leads import is_ecg_name, is_other_name, millivolts_per, names_a_position

_VALUE = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|samples per second|\bfs|abtast\w*|[ée]chantillonnage)"
    rf"(?:[\W_]*(?:in )?(k?hz))?[\W_]*(\d\d? \d{{3}}\b|{_VALUE[1:-1]})\s*(khz)?"
)
_ONLY_A_FREQUENCY = re.compile(rf"\D*{_VALUE}\s*(?:hertz|hz)\W*")
_FILTER = re.compile(r"filt|notch|mains|pass|band|range|line|cut|\b[hl]pf?\b")
_INTERVAL = re.compile(rf"(?:sampl\w*[ _-]*|^\W*)(?:interval|period)\W*{_VALUE}\s*(\w+)")
_UNIT_LINE = re.compile(r"\W*(?:units?|einheit|unit[éà]|unidad)\s*[,;:=\t\" ]+([^,;\t\"]+)[\W]*", re.IGNORECASE)
_LEAD_LINE = re.compile(r"\W*(?:lead|ableitung|dérivation)\"?\s*[,;:=\t]\W*([^,;\t\"]+)\W*", re.IGNORECASE)
_COUNT = r"(?:digits?|counts?|adu|adc(?: units?)?|lsb|bits?|units?)"
_VOLTS = r"((?:m|milli|u|μ|micro)?v(?:olts?)?)\b"
_COUNTS_A_VOLT = re.compile(rf"(?:{_COUNT}|gain\W*[\d.,]*)\s*(?:/|per)\s*{_VOLTS}")
_VOLTS_A_COUNT = re.compile(rf"(?<![a-z]){_VOLTS}\s*(?:/|per)\s*{_COUNT}|\blsb\W*[\d.,]+\s*{_VOLTS}")
_PERSON = re.compile(r"\W*((patient|subject|last|first|full)[ _]?)?(name|patient)\W", re.IGNORECASE)
_FIELD = re.compile(r"[\s#%-]*[\w ]+:\s+[^:]+$")  # as in `enable: yes`, which has as many words as two names
_OTHER_UNITS = {"mmhg", "bpm", "%", "adu", "adc", "counts", "raw", "nu", "au", "a.u.", "g", "ohm", "°c", "samples"}


@dataclass(frozen=True)
class Header:
    """What a text file says of its columns."""

    names: list[str]  # '' where the file gives none
    units: list[str]
    fs: float | None
    likely_fs: float | None = None  # only if nothing else gives a rate
    gain: float | None = None  # counts a mV
    n_titles: int = 0  # more than the names, if most rows end early


def _is_unit(text: str) -> bool:
    key = text.casefold()
    garbled_micro = (len(key) <= 4 and key.endswith("v") and not key[:-1].isascii()) or key == "?v"
    clock_or_step = re.match(rf"h+:|m+:s|{_VALUE} ?(sec|m?s)$", key)
    return bool(millivolts_per(text) or key in SECONDS_PER or key in _OTHER_UNITS or garbled_micro or clock_or_step)


def split_unit(title: str) -> tuple[str, str]:
    """Splits a title like 'MLII (µV)', 'MLII [uV]', 'time_ms' or 'ECG in mV' into name and unit. 'Lead V' is a name."""
    in_brackets = re.fullmatch(r"(.*?)\s*[(\[]\s*(.+?)\s*[)\]]", title)
    found = in_brackets or re.fullmatch(r"(.+?)(?: in |\s*[_/, ]\s*)([^_/, ]+)", title)
    is_all_name = title.casefold().endswith("_raw") or re.search(r"(?i)lead[ _]v$|e[ck]g v$", title)
    if not found or not _is_unit(found[2]) or is_all_name:
        return title, ""
    return found[1], found[2]


def _rates(lines: list[str]) -> tuple[float | None, float | None]:
    """The rate that is stated as such; and a lone frequency under a name that is not known, as in other languages."""

    def value(text: str) -> float:
        if re.fullmatch(r"[1-9][.,]\d{3}|\d+ \d+", text):  # with a thousands mark
            return float(re.sub("[., ]", "", text))
        return float(text.replace(",", "."))

    named = set()
    loose = set()
    for line in map(str.casefold, lines):
        if is_other_name(re.split(r"sampl|rate|freq|[,;:=\t]", line)[0]):  # as in "Respiration sample rate"
            continue
        if found := _RATE.search(line):
            named.add(1000 * float(found[2].replace(",", ".")) if "khz" in (found[1], found[3]) else value(found[2]))
        elif (found := _INTERVAL.search(line)) and found[2] in SECONDS_PER:
            named.add(rate_of_step(found[1], found[2]))
        elif (found := _ONLY_A_FREQUENCY.fullmatch(line)) and not _FILTER.search(line) and value(found[1]) > 60:
            loose.add(value(found[1]))
    listed = ", ".join(f"{rate:g} Hz" for rate in sorted(named))
    require(len(named) < 2, f"it states several sampling rates ({listed}): keep one")
    require(min(named, default=10) >= 10, f"it states {listed}, too slow for an ECG: correct that line")
    return min(named, default=None), loose.pop() if len(loose) == 1 else None


def _gain(line: str) -> float | None:
    """The gain in counts a mV, from a line like `Gain (digit/millivolt): 2048` or `Resolution,4.88 uV/LSB`."""
    line = line.casefold()
    per_volt = _COUNTS_A_VOLT.search(line)
    per_count = _VOLTS_A_COUNT.search(line)
    numbers = re.findall(rf"(?<![a-z\d]){_VALUE}", line)
    found = per_volt or per_count
    if not found or len(numbers) != 1:
        return None
    value = float(numbers[0].replace(",", "."))
    if not value:
        return None
    millivolts = millivolts_per(next(filter(None, found.groups()))) or 1.0
    return value / millivolts if per_volt else 1 / (value * millivolts)


def rate_of_step(step: str, unit: str) -> float:
    """The sampling rate in Hz for an interval as a file writes it; a whole number if it is within 0.1% of one."""
    seconds = float(step.replace(",", ".")) * SECONDS_PER[unit]
    require(seconds > 0, "it states a sampling interval of 0")
    return round(1 / seconds) if abs(round(1 / seconds) * seconds - 1) < 1e-3 else 1 / seconds


def _titles(line: str, delimiter: str | None, width: int) -> list[str]:
    uncommented = line.lstrip("#%")
    if uncommented[:1] != delimiter or delimiter == " ":  # else the sign is the first column's name
        line = uncommented
    row = cells(line, delimiter)
    if delimiter == " " and len(row) > width:  # names with blanks in them
        wide = re.split(r"\s{2,}", line.strip())
        joined = re.findall(r"(?i)(?:(?:lead|elapsed|ecg(?= [iv\d]))\s+)?\S+(?:\s+(?:[(\[]\S+[)\]]|#))?", line)
        row = wide if len(wide) == width else joined
    while len(row) > width and not row[-1]:
        row.pop()
    return row


def _are_units(rows: list[list[str]], width: int) -> bool:
    """Whether the last row holds units. Below a row of names, one known unit says so; a lone 'V' is a lead."""
    known = [_is_unit(cell.strip("()[] ")) for cell in rows[-1] if cell]
    if len(rows[-1]) > width or not known:
        return False
    if len(rows) > 1 and len(rows[-2]) == width:
        return 2 * sum(known) >= len(known) and not any(map(names_a_position, set(rows[-1]) - {"V"}))
    return all(known) and rows[-1][-1] != "V"


def _names_a_channel(row: list[str]) -> bool:
    return any(is_ecg_name(name) or is_other_name(name) for name, _ in map(split_unit, row))


def _column_titles(rows: list[list[str]], layout: Layout) -> list[str] | None:
    width = len(layout.kinds)
    if rows and len(rows[-1]) == width - 1 > 0:
        if layout.open_ended:  # only the samples have a delimiter at the end
            return [*rows[-1], ""]
        if layout.numbered and width > 2:  # R leaves its row numbers out of the header
            return ["", *rows[-1]]
    if rows and len(rows[-1]) > width and layout.delimiter not in (None, " ") and _names_a_channel(rows[-1][:width]):
        return rows[-1]  # most rows leave out the last columns
    fitting = [row for row in rows[::-1] if len(row) == width]
    if rows and len(rows[-1]) != width > 1 and not any(map(_names_a_channel, fitting)):
        # A title may be of any length. Names that cannot be matched to the columns may hide a channel that is no ECG.
        is_title = len(rows[-1]) <= 2 if layout.delimiter != " " else not any(map(is_other_name, rows[-1]))
        require(is_title, f"the header has {len(rows[-1])} names and the rows {width} values: quote names with blanks")
    return next((row for row in fitting[:2] if _names_a_channel(row)), fitting[0] if fitting else None)


def _channel_titles(line: str, layout: Layout) -> list[str] | None:
    """The titles in a row like `Channels=  Flow  ECG`, whose key stands over the time column or before all columns."""
    key, *titles = _titles(line, layout.delimiter, len(layout.kinds) + 1)
    while titles and not titles[-1] and len(titles) > 1:
        titles.pop()
    if not (key.endswith(("=", ":")) and _names_a_channel(titles) and len(layout.kinds) - len(titles) in (0, 1)):
        return None
    return [""] * (len(layout.kinds) - len(titles)) + titles


def read_header(lines: list[str], layout: Layout) -> Header:
    """Reads names, units, rate and gain from the lines above the first sample, of which none is empty."""
    lines = [unicodedata.normalize("NFKC", line) for line in lines]
    width = len(layout.kinds)
    fs, likely_fs = _rates(lines)
    unit = ""
    lead = ""
    gain = None
    keyed_titles = None
    rest = []
    for line in lines:
        row = cells(line, layout.delimiter)
        is_rate = _RATE.search(line.casefold()) or _INTERVAL.search(line.casefold())
        is_person = _PERSON.match(line) and sum(map(bool, row)) <= 2 and not any(map(is_ecg_name, row))
        if stated_gain := _gain(line):
            gain = stated_gain
        elif found := _UNIT_LINE.fullmatch(line):
            unit = found[1].strip()
        elif (found := _LEAD_LINE.fullmatch(line)) and width == 1:
            lead = found[1].strip()
        elif row[0].endswith("=") or (layout.delimiter == " " and _FIELD.match(line)):
            keyed_titles = _channel_titles(line, layout) or keyed_titles
        elif not (is_rate or is_person or counts_samples(row) or re.fullmatch(r"[\W_]+", line)):
            rest.append(line)

    names = [lead] * width
    units = [""] * width
    rows = [_titles(line, layout.delimiter, width) for line in rest]
    n_units = width - 1 if layout.open_ended and rows and len(rows[-1]) < width else width
    if rows and _are_units(rows, n_units):
        below = [cell.strip("()[] ") for cell in rows.pop()]
        require(layout.delimiter != " " or len(below) == width, "the units do not line up with the columns: use tabs")
        units = below + [""] * (width - len(below))
    titles = [] if lead else keyed_titles or _column_titles(rows, layout) or []
    if titles:
        split = [split_unit("" if title.isdigit() else title) for title in titles[:width]]
        names = [name for name, _ in split]
        units = [in_row or in_title for in_row, (_, in_title) in zip(units, split, strict=True)]
    for name, kind in zip(names, layout.kinds, strict=True):
        require(
            kind != "text" or not is_ecg_name(name), f"lead {name} holds text: leave the cells without a sample empty"
        )
    if step := re.fullmatch(rf"{_VALUE} ?(sec|m?s)", units[0]):  # PhysioNet's "sample interval" export
        fs = rate_of_step(step[1], step[2])
        names[0] = "sample"
        units[0] = ""
    if not gain:  # else the unit is the gain's
        units = [of_column or unit for of_column in units]
    return Header(names, units, fs, likely_fs=likely_fs, gain=gain, n_titles=len(titles))
