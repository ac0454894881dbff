"""Tables with rows of several kinds: one column of values, and one that says what each value is."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ecgdl.errors import EcgdlError, require, some
from ecgdl.records.formats.columns import names_time
from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_layout import is_empty
from ecgdl.records.formats.text_table import TextTable
from ecgdl.records.leads import is_ecg_name, is_other_name

_KIND = re.compile(
    r"(\w+[ _]?)?(lead|channel|source|type|kind|sensor|signal|stream|variable|metric|measure)([ _]?(name|id))?"
)
_WHOSE = re.compile(r"(subject|patient|participant|record(ing)?|ecg(?=[ _]?id))([ _]?(name|id))?")
_MOST_KINDS = 24


def only_ecg_rows(table: TextTable, first_rows: list[str]) -> TextTable:
    """Keeps the ECG's rows of a table with rows of several kinds. Any other table stays as it is."""
    layout = table.layout
    names = table.header.names
    rows = [row for line in first_rows if len(row := cells(line, layout.delimiter)) >= len(names) and row[0]]
    names_a_lead = any(map(is_ecg_name, names))
    for c, title in enumerate(names):
        kinds = {row[c] for row in rows} - {""}
        varies = 1 < len(kinds) <= _MOST_KINDS and len(rows) > 10 * len(kinds)
        if varies and _WHOSE.fullmatch(title.casefold()):
            raise EcgdlError(f"its column {title} has several values, so it is not one recording: split it")
        is_text = layout.kinds[c] == "text"
        is_titled = bool(_KIND.fullmatch(title.casefold()))
        says_ecg = is_text and any(re.search("e[ck]g", kind.casefold()) for kind in kinds)
        if says_ecg and (not names_a_lead or (is_titled and varies)):
            return _filtered(table, c, kinds)
        is_code = layout.kinds[c] == "number" and len(layout.used) > 1 and all(map(str.isdigit, kinds))
        if is_titled and varies and (is_text or is_code) and not names_a_lead:
            return _filtered(table, c, kinds)
    return table


def _filtered(table: TextTable, column: int, kinds: set[str]) -> TextTable:
    leads = [kind for kind in kinds if is_ecg_name(kind)]
    require(len(leads) < 2, f"its leads {some(leads)} are in one column: give each its own")
    require(leads, f"it has rows of several kinds ({some(kinds)}), so it is not one recording: keep those of the ECG")
    layout = table.layout
    names = list(table.header.names)
    values = [c for c in layout.used if layout.kinds[c] == "number" and not names_time(names[c])]
    values = [c for c in values if not is_other_name(names[c])]
    if len(values) == 1:
        names[values[0]] = leads[0]

    def body() -> Iterator[str]:
        for line in table.body:
            kind = "".join(cells(line, layout.delimiter)[column : column + 1])
            require(kind == leads[0] or not is_ecg_name(kind), "its leads are in one column: give each its own")
            yield line if kind == leads[0] or is_empty(line) else "# another kind\n"

    format = "text table with rows of several kinds" if len(kinds) > 1 else table.format
    return replace(table, format=format, header=replace(table.header, names=names), body=body())
