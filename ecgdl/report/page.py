"""Self-contained HTML pages, and the same tables for a terminal."""

import base64
import io
import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from ecgdl.files import write_text
from ecgdl.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table = list[list[str]]  # the first row is the header

_TITLES = {"f1": "F1", "auroc": "AUROC", "mae": "MAE", "rmse": "RMSE", "r2": "R²"}
_NO_FRACTION = re.compile(r"(val_|median_|mean_subject_|baseline_)*(mae|rmse|r2|bias|bits|deviation|cr|loss)(_.*)?")


@dataclass(frozen=True)
class Section:
    """A part of a report.

    Args:
        title: Its heading.
        text: A paragraph. All text is escaped.
        tables: Each a list of rows of text, the first being the header.
        figures: Matplotlib figures by name. They go to TensorBoard too.
        folded: It opens on a click.
        metrics: Figures to add to metrics.json.
        printed: Its text and first table also go to the terminal.
    """

    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)
    figures: dict[str, "Figure"] = field(default_factory=dict)
    folded: bool = False
    metrics: dict[str, float] = field(default_factory=dict)
    printed: bool = False

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """The figures as PNG files."""
        return {name: _png(figure) for name, figure in self.figures.items()}


def title_of(metric: str) -> str:
    return " ".join(_TITLES.get(word, word) for word in metric.split("_"))


def percent(value: float | None) -> str:
    return "–" if value is None or math.isnan(value) else f"{100 * value:.1f}"


def number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "–"
    return f"{value:.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def is_fraction(metric: str) -> bool:
    return not _NO_FRACTION.fullmatch(metric)


def with_interval(metrics: dict[str, float], name: str) -> str:
    """A fraction in percent; any other figure as it is."""
    form, between = (percent, "–") if is_fraction(name) else (number, " to ")
    text, low, high = (form(metrics.get(name + suffix)) for suffix in ("", "_low", "_high"))
    return text if low == "–" else f"{text} ({low}{between}{high})"


def as_text(table: Table) -> str:
    rows = [["".join(c if c.isprintable() else "?" for c in cell) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def write_report(path: Path, title: str, command: str, notes: list[str], sections: list[Section]) -> None:
    template = jinja2.Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8"), autoescape=True)
    page = template.render(
        title=title, command=command, notes=notes, sections=sections, base64=base64.b64encode, version=__version__
    )
    write_text(path, page)
