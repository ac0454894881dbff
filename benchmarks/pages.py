"""Puts a measured table into the pages that have a place for it: between `<!-- NAME -->` and `<!-- end -->`."""

import re
from collections.abc import Iterable
from pathlib import Path

from ecgdl.files import write_text

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:.0f}" if cell >= 100 else f"{cell:#.3g}"


def markdown(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """A Markdown table, with numbers to three digits."""
    names = list(header)
    lines = [[_text(cell) for cell in row] for row in (names, *rows)]
    lines.insert(1, ["---"] * len(names))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def publish(name: str, header: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    """Prints a table, and writes it into each page that has a place of that name."""
    table = markdown(header, rows)
    print(f"{name}:\n{table}\n", flush=True)
    place = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in ROOT / "README.md", *DOCS.glob("*.md"), *ROOT.glob("ecgdl/shipped/*/card.md"):
        text = page.read_text(encoding="utf-8")
        if place.search(text):
            write_text(page, place.sub(lambda found: f"{found[1]}{table}\n{found[2]}", text))
