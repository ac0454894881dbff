"""Writing files that are whole or absent, and that keep users' text as text."""

import csv
import hashlib
import json
import math
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import platformdirs

from ecgdl.errors import require

JOIN = "|"  # in a CSV cell, between the labels of an example that has several
FORCE_ADVICE = "choose another name, or pass --force (force=True)"
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def cache_folder() -> Path:
    return Path(os.environ.get("ECGDL_CACHE") or platformdirs.user_cache_dir("ecgdl"))


def fingerprint(*parts: Any) -> str:
    """A short stable hash of JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


@contextmanager
def scratch_beside(path: Path, suffix: str = "") -> Iterator[Path]:
    """Yields a free, hidden name in the folder of `path`. Whatever still has that name at the end is removed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.partial{suffix}")
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yields a scratch path that replaces `path` once the block has succeeded."""
    require(not path.is_dir(), f"{path} is a folder: give the name of a file")
    with scratch_beside(path, path.suffix) as scratch:  # some writers choose the format by the suffix
        yield scratch
        scratch.replace(path)


def require_replaceable(path: Path, is_remakable: Callable[[Path], bool], force: bool = False) -> None:
    """Refuses to write over a file that ecgdl could not make again.

    Args:
        path: Where a file is about to be written. An empty file there is only a placeholder.
        is_remakable: Tells by its content whether the file is such an output of ecgdl's. If it fails, it is none.
        force: Replace it whatever it is.
    """
    if force or not path.is_file() or not path.stat().st_size:
        return
    try:
        is_safe = is_remakable(path)
    except Exception:
        is_safe = False
    require(is_safe, f"{path} holds something that ecgdl cannot make again: {FORCE_ADVICE}")


def is_page(path: Path) -> bool:
    """Whether an HTML file is one of ecgdl's reports."""
    with path.open("rb") as file:
        return " · ecgdl</title>".encode() in file.read(4096)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, values: dict[str, Any]) -> None:
    """Writes an undefined metric as null, since NaN is not JSON."""
    clean = {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in values.items()}
    write_text(path, json.dumps(clean, indent=2, ensure_ascii=False) + "\n")


def csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_cell, header))
        writer.writerows(map(csv_cell, row) for row in rows)


def flatten(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted names."""
    flat: dict[str, Any] = {}
    for name, value in config.items():
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = str(value) if isinstance(value, list) else value
    return flat
