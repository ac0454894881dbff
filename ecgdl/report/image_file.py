"""A plot as an image file, marked as ecgdl's so that only such a file is replaced."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ecgdl.files import atomic, require_replaceable

_MARK = "drawn by ecgdl"
_OPTIONS: dict[str, dict[str, Any]] = {
    ".png": {"metadata": {"Software": _MARK}},
    ".svg": {"metadata": {"Creator": _MARK}},
    ".pdf": {"metadata": {"Creator": _MARK}},
    ".jpg": {"pil_kwargs": {"comment": _MARK}},
}


def _is_plot(path: Path) -> bool:
    return _MARK.encode() in path.read_bytes()


def save_plot(figure: Figure, path: Path, force: bool = False) -> None:
    """Writes a .png, .svg, .pdf or .jpg file. `force` replaces one that ecgdl did not draw."""
    require_replaceable(path, _is_plot, force)
    with atomic(path) as scratch:
        figure.savefig(scratch, **_OPTIONS[path.suffix.lower()])
