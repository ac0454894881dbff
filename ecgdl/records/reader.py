"""Opens a recording of any supported format. A format's library is imported only when it is needed."""

import logging
import os
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from ecgdl.errors import EcgdlError, first_line, require, require_positive
from ecgdl.records.leads import millivolts_per
from ecgdl.records.record import Record, RecordStream

log = logging.getLogger(__name__)

Source = str | Path | Record | RecordStream

_OPENERS = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), ("text_file", "open_text_file")),
    ".edf": ("edf_file", "open_edf"),
    ".mat": ("array_file", "open_mat"),
    ".npy": ("array_file", "open_npy"),
    ".npz": ("array_file", "open_npz"),
}
SUFFIXES = (".hea", ".dat", *_OPENERS)


def _headers_beside(path: Path) -> Iterator[Path]:
    """The headers that may name a signal file, likeliest first, so that the folder is seldom listed."""
    yield path.with_suffix(".hea")
    if path.suffix.lower() == ".dat":
        yield from sorted(path.parent.glob("*.hea"))[:1000]


def locate(path: str | Path) -> Path:
    """The file to open: for a WFDB record, however it is named, its header."""
    path = Path(os.path.expanduser(path))
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES and Path(f"{path}.hea").is_file():
        return Path(f"{path}.hea")
    if suffix in (".dat", ".mat") and path.is_file():
        naming = re.compile(rb"(?m)^\s*" + re.escape(path.name.encode(errors="replace")) + rb"\s")
        for header in _headers_beside(path):
            if header.is_file() and naming.search(header.read_bytes()):
                return header
        if suffix == ".dat" and path.with_suffix(".hea").is_file():
            return path.with_suffix(".hea")
    return path


def _open(path: Path, fs: float | None, unit: str | None, allow_short: bool) -> RecordStream:
    suffix = path.suffix.lower()
    require(not path.is_dir(), "this is a folder: name the recordings in it")
    require(path.is_file(), "no such file: check the path")
    require(path.stat().st_size, "the file is empty")
    require(suffix != ".dat", f"its header {path.stem}.hea is missing: put it beside the signal file")
    require(suffix in SUFFIXES, f"not a known type of recording: use one of {' '.join(SUFFIXES)}")
    if suffix == ".hea":
        from ecgdl.records.formats.wfdb_file import open_wfdb

        return open_wfdb(path, fs, allow_short)
    module, name = _OPENERS[suffix]
    return getattr(import_module(f"ecgdl.records.formats.{module}"), name)(path, fs, unit)


def open_recording(
    source: Source, fs: float | None = None, unit: str | None = None, allow_short: bool = False
) -> RecordStream:
    """Opens a file for reading in parts. `fs` (Hz) and `unit` (V, mV, uV) count only where the file has none."""
    if isinstance(source, Record):
        return source.stream()
    if isinstance(source, RecordStream):
        return source
    if fs is not None:
        require_positive("the sampling rate", float(fs))
    require(unit is None or millivolts_per(unit), f"unknown unit {unit!r}: choose from V, mV, uV")
    try:
        stream = _open(locate(source), fs, unit, allow_short)
    except EcgdlError as error:
        raise EcgdlError(f"{source}: {error}") from error
    except Exception as error:  # the formats' libraries raise all kinds on a damaged file
        cause = error.strerror if isinstance(error, OSError) and error.strerror else first_line(error)
        raise EcgdlError(f"{source}: cannot be read ({cause}): is it truncated, or of another type?") from error
    if fs is not None and abs(fs / stream.fs - 1) > 1e-3:
        log.warning("%s: its own sampling rate of %g Hz is used, not %g Hz.", source, stream.fs, fs)
    return stream


def read(path: str | Path, fs: float | None = None, unit: str | None = None) -> Record:
    """The ECG leads of a WFDB, EDF, MATLAB, NumPy or text file, in mV."""
    return open_recording(path, fs, unit).load()
