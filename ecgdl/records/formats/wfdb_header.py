"""WFDB headers. wfdb's own parser takes seventy times as long as reading the samples, and refuses a record for fields
that nothing here uses: its name, time and date."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ecgdl.errors import EcgdlError, require

_MAX_BYTES = 10_000_000
_USUAL_GAIN = 200.0
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(-?\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)?(?:\((-?\d+)\))?(?:/(.*))?")
_NUMBER = r"(?:\s+([+-]?\d+)(?!\S))?"
# File, format and gain; resolution, zero and first value; checksum and block size; the name. All but the file may lack.
_SIGNAL = re.compile(rf"\s*(\S*)\s*(\S*)\s*(\S*){_NUMBER * 3}(?:\s+[+-]?\d+(?!\S)){{0,2}}\s*([^\t]*)")


class Storage(NamedTuple):
    format: str
    per_frame: int
    skew: int
    byte_offset: int
    gain: float  # counts a unit
    baseline: int
    unit: str
    bits: int  # of the converter; 0 if not stated


class Signal(NamedTuple):
    file: str
    storage: Storage
    first_value: int
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    fs: float | None  # frames a second
    n_frames: int  # 0 if not stated
    signals: list[Signal]
    segments: list[tuple[str, int]]  # of a multi-segment record: the name and frames of each
    comments: list[str]
    start: str = ""  # the time of day and the date, as they are written


@lru_cache(1024)
def _storage(stored_as: str, scaled_as: str, bits: str, zero: str) -> Storage:
    """Parses how a signal is stored. It is cached, as the leads and records of a database mostly share that."""
    stored = _FORMAT.fullmatch(stored_as)
    scale = _GAIN.fullmatch(scaled_as)
    if not (stored and scale):
        raise EcgdlError(f"the header has {f'{stored_as} {scaled_as}'[:60]!r} in place of a signal's format and gain")
    return Storage(
        format=stored[1],
        per_frame=int(stored[2] or 1) or 1,
        skew=int(stored[3] or 0),
        byte_offset=int(stored[4] or 0),
        gain=float(scale[1] or 0) or _USUAL_GAIN,
        baseline=int(scale[2] or zero or 0),
        unit=scale[3] or "mV",
        bits=int(bits or 0),
    )


def _signal(line: str) -> Signal:
    file, stored_as, scaled_as, bits, zero, first_value, name = _SIGNAL.match(line).groups("")  # type: ignore[union-attr]
    return Signal(file, _storage(stored_as, scaled_as, bits, zero), int(first_value or zero or 0), name.rstrip())


def _text(path: Path) -> str:
    require(path.stat().st_size < _MAX_BYTES, "too large for a WFDB header")
    content = path.read_bytes()
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def read_header(path: Path) -> Header:
    """Parses a `.hea` file, of a single record or of segments."""
    lines = [line.strip(" \t\0\x1a") for line in _text(path).splitlines()]
    comments = [line.lstrip("# \t") for line in lines if line.startswith("#")]
    first, *rest = [line for line in lines if line and not line.startswith("#")] or [""]
    fields = first.split()
    require(len(fields) >= 2 and fields[1].isdecimal(), "not a WFDB header: no 'name signals rate length' line")
    try:
        fs = float(re.split(r"[/(]", fields[2])[0]) if len(fields) > 2 else None
        n_frames = int(float(fields[3])) if len(fields) > 3 else 0
    except (ValueError, OverflowError) as error:
        raise EcgdlError(f"the header's first line, {first[:80]!r}, has no rate and length: correct it") from error

    start = " ".join(fields[4:6])
    # After a slash stands the count of segments, or else the name of a record in a folder.
    pairs = [line.split() for line in rest] if re.search(r"/\d+$", fields[0]) else []
    if pairs and all(len(pair) == 2 and pair[1].isdecimal() and "." not in pair[0] for pair in pairs):
        segments = [(name, int(length)) for name, length in pairs]
        return Header(path, fs, n_frames, signals=[], segments=segments, comments=comments, start=start)
    announced = int(fields[1])
    require(len(rest) == announced, f"the header announces {announced} signals and describes {len(rest)}")
    signals = [_signal(line) for line in rest]
    return Header(path, fs, n_frames, signals=signals, segments=[], comments=comments, start=start)


def comment_fields(header: Header) -> dict[str, str]:
    """Comments such as `Age: 85`, by their name in lower case."""
    pairs = (comment.partition(":") for comment in header.comments)
    return {name.strip().casefold(): value.strip() for name, colon, value in pairs if colon}
