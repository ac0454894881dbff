"""Opens a recording of any supported format. A format's library is imported only when it is needed."""

import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.records.formats.text import holds_numbers
from ecgdl.records.options import Options
from ecgdl.records.polarity import with_usual_avr
from ecgdl.records.record import Record, RecordStream
from ecgdl.records.scale import checked
from ecgdl.records.several import NoSamplesError, Opened, SeveralRecordingsError, chosen, split_number

log = logging.getLogger(__name__)

Source = str | Path | Record | RecordStream

_OPENERS = {
    ".hea": "wfdb_file.open_wfdb",
    **dict.fromkeys((".csv", ".tsv", ".txt"), "text_file.open_text_file"),
    **dict.fromkeys((".edf", ".bdf"), "edf_file.open_edf"),
    **dict.fromkeys((".mat", ".npz", ".h5", ".hdf5"), "array_file.open_variables"),
    ".npy": "array_file.open_npy",
    ".xml": "hospital.xml_file.open_xml",
    ".dcm": "hospital.dicom.open_dicom",
    ".scp": "hospital.scp.open_scp",
    ".ecg": "hospital.ishne.open_ishne",
    ".acq": "exports.biopac.open_acq",
    ".atc": "exports.kardia.open_atc",
    ".wav": "wav_file.open_wav",
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), "sheet_file.open_workbook"),
    **dict.fromkeys((".parquet", ".pq"), "sheet_file.open_parquet"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "json_file.open_json"),
}
_OPENERS = {suffix: f"ecgdl.records.formats.{name}" for suffix, name in _OPENERS.items()}
_OPENERS[".ecgz"] = "ecgdl.codec.archive.open_ecgz"  # the codec builds on this package, and plugs in here by its name
SUFFIXES = (*_OPENERS, ".dat")
# Hospital systems name their files in any way. These are known by their first bytes.
_SIGNATURES = {
    ".ecg": re.compile(rb"ISHNE1\.0"),
    ".scp": re.compile(rb"(?s).{16}SCPECG"),
    ".dcm": re.compile(rb"(?s).{128}DICM|[\x02\x08]\0.*1\.2\.840\.10008\."),  # with a preamble, or without
    ".atc": re.compile(rb"ALIVE\0\0\0"),
    ".ecgz": re.compile(rb"ECGZ"),
}
_SIGNED_BYTES = 512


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


def suffix_by_content(path: Path) -> str:
    """The suffix of the format that the file's first bytes name, or else the file's own suffix."""
    suffix = path.suffix.lower()
    if suffix in _OPENERS and suffix not in _SIGNATURES:
        return suffix
    with path.open("rb") as file:
        start = file.read(_SIGNED_BYTES)
    return next((known for known, signature in _SIGNATURES.items() if signature.match(start)), suffix)


def _open(path: Path, options: Options) -> Opened:
    require(not path.is_dir(), "this is a folder: name the recordings in it")
    require(path.is_file(), "no such file: check the path")
    require(path.stat().st_size, "the file is empty")
    suffix = suffix_by_content(path)
    if (suffix not in _OPENERS or suffix == ".ecg") and holds_numbers(path):
        suffix = ".txt"
    require(suffix != ".dat", f"it is no text, and its header {path.stem}.hea is missing: put that beside it")
    if suffix not in _OPENERS:
        raise EcgdlError(f"not a known type of recording: use one of {' '.join(SUFFIXES)}, or a --reader of your own")
    module, _, name = _OPENERS[suffix].rpartition(".")
    opener = getattr(import_module(module), name)
    return opener(path, options)


def holds_no_samples(path: Path) -> bool:
    """Whether a file is sound and holds something else than a recording. Any other fault shows when it is opened."""
    try:
        _open(path, Options())
    except Exception as error:
        return isinstance(error, NoSamplesError)
    return False


def recordings_in(path: str | Path) -> list[str]:
    """Names the recordings of a file.

    Args:
        path: A file in one of the formats of docs/reading.md.

    Returns:
        `FILE#1`, `FILE#2`… for a file that holds several. Otherwise the path alone, also if it cannot be read.
    """
    try:
        open_recording(path, only_one=True)
    except SeveralRecordingsError as several:
        return [f"{path}#{number + 1}" for number in range(len(several.labels))]
    except EcgdlError:
        pass
    return [str(path)]


def open_recording(
    source: Source,
    fs: float | None = None,
    unit: str | None = None,
    allow_short: bool = False,
    gain: float | None = None,
    leads: Sequence[str] = (),
    only_one: bool = False,
) -> RecordStream:
    """Opens a recording, to be read a stretch at a time.

    Args:
        source: A file in one of the formats of docs/reading.md, the name of a WFDB record, or a recording that is
            already open or in memory, to which the other arguments do not apply. `FILE#2` is a file's second recording.
        fs: The sampling rate in Hz, if the file gives none.
        unit: V, mV or uV, if the file gives none, or one at which no ECG has such values.
        allow_short: A WFDB signal file may end before its header says.
        gain: In place of `unit`, for a converter's counts: how many make a mV.
        leads: Channels to take for ECG, whatever their names or their look.
        only_one: Refuse a cart's file of several recordings too, in place of reading its first.

    Returns:
        A stream whose `read(start, stop)` gives `[leads, samples]` in mV.

    Raises:
        EcgdlError: If the file is damaged, or could be read in two ways.
    """
    if isinstance(source, Record):
        return with_usual_avr(source.stream())
    if isinstance(source, RecordStream):
        return with_usual_avr(source)
    wanted = (leads,) if isinstance(leads, str) else tuple(leads)
    options = Options(fs=fs, unit=unit, gain=gain, leads=wanted, allow_short=allow_short)
    try:
        file, number = split_number(locate(source))
        stream = with_usual_avr(chosen(_open(file, options), file, number, only_one))
        stream = checked(stream, str(source), options)
    except SeveralRecordingsError as error:
        raise SeveralRecordingsError(f"{source}: {error}", error.labels) from error
    except EcgdlError as error:
        raise EcgdlError(f"{source}: {error}") from error
    except Exception as error:  # the formats' libraries raise all kinds on a damaged file
        cause = error.strerror if isinstance(error, OSError) and error.strerror else first_line(error)
        raise EcgdlError(f"{source}: cannot be read ({cause}): is it damaged, or of another type?") from error
    if fs is not None and abs(fs / stream.fs - 1) > 1e-3:
        log.warning("%s: its own sampling rate of %g Hz is used, not %g Hz.", source, stream.fs, fs)
    return stream


def read(
    path: str | Path,
    fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
    leads: Sequence[str] = (),
) -> Record:
    """Reads the ECG leads of a file into memory.

    Args:
        path: A file in one of the formats of docs/reading.md, or the name of a WFDB record. `FILE#2` is the second
            recording of a file that holds several.
        fs: The sampling rate in Hz, if the file gives none.
        unit: V, mV or uV, if the file gives none, or one at which no ECG has such values.
        gain: In place of `unit`, for a converter's counts: how many make a mV.
        leads: Channels to take for ECG, whatever their names or their look.

    Returns:
        A record whose `signal` is `[leads, samples]` in mV, with NaN where a sample is missing.

    Raises:
        EcgdlError: If the file is damaged, or could be read in two ways.

    Example:
        >>> record = ecgdl.read("100.csv", fs=360, gain=200)
        >>> record.signal.shape, record.leads
    """
    return open_recording(path, fs=fs, unit=unit, gain=gain, leads=leads).load()


def read_with(reader: Callable[[Path], Record], path: Path) -> Record:
    """Reads a file with a function of the user's, for a format of their own."""
    require(path.is_file(), f"{path}: no such file: check the path")
    try:
        record = reader(path)
    except Exception as error:
        raise EcgdlError(f"{path}: your reader failed ({type(error).__name__}: {first_line(error)})") from error
    require(isinstance(record, Record), f"a reader must return an ecgdl.Record, not a {type(record).__name__}")
    return replace(record, name=path.stem)
