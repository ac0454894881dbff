"""BioSPPy's simple text format."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from ecgdl.records.formats.text import cells
from ecgdl.records.formats.text_header import Header
from ecgdl.records.formats.text_table import TextTable, delimiter_in, known_layout


def from_text(path: Path, head: list[str], rest: Iterable[str]) -> TextTable | None:
    start = next((k for k, line in enumerate(head) if line.strip() and not line.startswith("#")), 0)
    if not start or not head[0].startswith("# Simple Text Format"):
        return None
    fields = {key.strip("# "): value.strip() for key, _, value in (line.partition(":=") for line in head[:start])}
    delimiter = delimiter_in(head[start]) if "\t" in head[start] else " "
    width = len(cells(head[start].strip(), delimiter))

    def listed(key: str) -> list[str]:
        values = fields.get(key, "").split("\t")
        if len(values) == width:
            return values
        return [values[0] if key == "Units" else ""] * width  # one unit may stand for all columns

    fs = float(fields["Sampling Rate (Hz)"]) if "Sampling Rate (Hz)" in fields else None
    layout = known_layout(head[start:], delimiter, [True] * width)
    header = Header(listed("Labels"), listed("Units"), fs)
    return TextTable("BioSPPy", layout, header, body=chain(head[start:], rest), first_line=start + 1)
