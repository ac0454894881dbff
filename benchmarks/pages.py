"""Puts a measured table into the pages that have a place for it: between `<!-- NAME -->` and `<!-- end -->`."""

import re
from collections.abc import Iterable
from pathlib import Path

from benchmarks.common import markdown
from ecgdl.files import write_text

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def publish(name: str, header: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    table = markdown(header, rows)
    print(f"{name}:\n{table}\n", flush=True)
    place = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in ROOT / "README.md", *DOCS.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        if place.search(text):
            write_text(page, place.sub(lambda found: f"{found[1]}{table}\n{found[2]}", text))
