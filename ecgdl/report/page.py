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

_TITLES = {"f1": "F1", "auroc": "AUROC", "auprc": "AUPRC", "mae": "MAE", "rmse": "RMSE", "r2": "R²"}
_NO_FRACTION = re.compile(
    r"(val_|median_|mean_subject_|covariate_|baseline_|ecg_gain_)*(mae|rmse|r2|bias|bits|deviation|cr|loss)(_.*)?"
)


@dataclass(frozen=True)
class Section:
    """A part of a report.

    Args:
        title: Its heading.
        text: A paragraph. All text is escaped.
        tables: Each a list of rows of text, the first being the header.
        figures: Plots by name, each a matplotlib `Figure`. They go to TensorBoard too.
        folded: It opens on a click.
        metrics: Numbers to add to metrics.json.
        printed: Its text and first table also go to the terminal.
        to_scale: Its plots are vector drawings that print at their true size, as ECG paper must.
    """

    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)
    figures: dict[str, "Figure"] = field(default_factory=dict)
    folded: bool = False
    metrics: dict[str, float] = field(default_factory=dict)
    printed: bool = False
    to_scale: bool = False

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """The plots as PNG files."""
        return {name: _saved(figure, "png") for name, figure in self.figures.items()}

    @property
    def addresses(self) -> dict[str, str]:
        """The plots as `data:` addresses, with which a page needs no other file."""
        if self.to_scale:
            return {name: _address(_saved(figure, "svg"), "svg+xml") for name, figure in self.figures.items()}
        return {name: _address(png, "png") for name, png in self.pictures.items()}


def title_of(metric: str) -> str:
    """A metric's name as a heading shows it."""
    return " ".join(_TITLES.get(word, word) for word in metric.split("_"))


def percent(value: float | None) -> str:
    """A fraction in percent, or a dash if it is undefined."""
    return "–" if value is None or math.isnan(value) else f"{100 * value:.1f}"


def number(value: float | None) -> str:
    """A number to three digits and without an exponent if it is large, or a dash if it is undefined."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def is_fraction(metric: str) -> bool:
    """Whether a metric is shown in percent."""
    return not _NO_FRACTION.fullmatch(metric)


def with_interval(metrics: dict[str, float], name: str) -> str:
    """A metric as text, with its interval if it has one. A fraction is in percent."""
    as_cell = percent if is_fraction(name) else number
    value = as_cell(metrics.get(name))
    low = as_cell(metrics.get(f"{name}_low"))
    high = as_cell(metrics.get(f"{name}_high"))
    if low == "–":
        return value
    between = "–" if is_fraction(name) else " to "  # a dash would read as a minus sign
    return f"{value} ({low}{between}{high})"


def difference(name: str, value: float, low: float, high: float) -> str:
    """A difference in a metric as text, with its interval if it has one. That of a fraction is in points."""
    if math.isnan(value):
        return "–"
    texts = [f"{100 * end:+.1f}" if is_fraction(name) else f"{end:+.3g}" for end in (value, low, high)]
    return texts[0] if math.isnan(low) else f"{texts[0]} ({texts[1]} to {texts[2]})"


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def as_text(table: Table) -> str:
    """A table in aligned columns, for a terminal."""
    rows = [[_printable(cell) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["  ".join(map(str.ljust, row, widths)) for row in rows]
    return "\n".join(line.rstrip() for line in lines)


def _saved(figure: "Figure", file_type: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_type)
    return buffer.getvalue()


def _address(picture: bytes, media_type: str) -> str:
    return f"data:image/{media_type};base64,{base64.b64encode(picture).decode()}"


def write_report(
    path: Path,
    title: str,
    command: str,
    notes: list[str],
    sections: list[Section],
    *,
    landscape: bool = False,
    notice: str = "Research software, not a medical device.",
) -> None:
    """Writes one HTML file that holds its own plots: the title, the command and the notes, then the sections.

    `landscape` prints it across the paper, where ten seconds of ECG fit. `notice` ends it, and each printed page.
    """
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True)
    footer = f"ecgdl {__version__}. {notice}"
    page = template.render(
        title=title, command=command, notes=notes, sections=sections, landscape=landscape, footer=footer
    )
    write_text(path, page)
