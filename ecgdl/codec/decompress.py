"""An .ecgz file as a record in memory, or as a WFDB record."""

import os
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ecgdl.codec.archive import Archive
from ecgdl.codec.format.header import Header
from ecgdl.codec.record_files import file_of, place_record
from ecgdl.errors import require
from ecgdl.files import scratch_beside
from ecgdl.progress import track
from ecgdl.records.record import MAX_VALUES_IN_MEMORY, Record
from ecgdl.records.whole import StoredChannel, Whole

MARK = "# decoded by ecgdl decompress"
_ASCII = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "Ω": "Ohm"})
_WRITTEN_VALUES = 1 << 18  # at a time
_START = re.compile(r"(\d{1,2}:){0,2}\d{1,2}(\.\d{1,6})?( \d{1,2}/\d{1,2}/\d{4})?")


def read_header(path: Path) -> Header:
    """The header of an .ecgz file, once all of the file's checksums have been checked."""
    return Archive(path).header


def decompress(path: str | Path, duration_s: float | None = None) -> Record:
    """Decodes the ECG leads of an .ecgz file into memory.

    `decompress_to_wfdb` writes files instead, of any length, with the annotations and the other channels.

    Args:
        path: The .ecgz file.
        duration_s: Decode only so many seconds from the start; by default all.

    Returns:
        A record whose signal is `[leads, samples]` in mV, with NaN where a sample is missing.

    Raises:
        EcgdlError: If the file is damaged, or too large for memory.
    """
    stream = Archive(Path(path)).stream()
    n_samples = stream.n_samples
    if duration_s is not None:
        n_samples = min(n_samples, round(duration_s * stream.fs))
    require(n_samples * len(stream.leads) <= MAX_VALUES_IN_MEMORY, "too large for memory: use ecgdl decompress")
    return Record(stream.read(0, n_samples), stream.fs, stream.leads, name=stream.name, digital=stream.digital)


def record_path(name: str | Path) -> Path:
    """The path, without an ending, of the WFDB record to write. Refuses a name that cannot be one."""
    is_folder = str(name).endswith(("/", os.sep)) or Path(name).is_dir()
    require(not is_folder, f"{name} is a folder: name the record in it")
    record = Path(name)
    if record.suffix in (".hea", ".dat"):
        record = record.with_suffix("")
    require(
        re.fullmatch(r"[-\w]+", record.name, re.ASCII),
        f"WFDB cannot name a record {record.name!r}: use letters, digits, - and _",
    )
    return record


def decompress_to_wfdb(path: str | Path, record: str | Path, force: bool = False) -> Header:
    """Writes all that an .ecgz file holds as a WFDB record, a piece at a time.

    Args:
        path: The .ecgz file.
        record: Writes `record.hea`, `record.dat` and the annotation files.
        force: Replace a record of that name that differs, and remove its other annotation and signal files.

    Returns:
        The header of the .ecgz file.
    """
    record = record_path(record)
    archive = Archive(Path(path))
    whole = archive.whole()
    files = [file_of(record, ending) for ending in ("dat", "hea", *whole.annotations)]
    for file in filter(Path.exists, files):
        require(file.is_file(), f"{file} is no ordinary file: choose another name")
        require(not file.samefile(archive.path), f"{file} is the .ecgz file itself: choose another name")
    with ExitStack() as stack:
        scratch = {file: stack.enter_context(scratch_beside(file)) for file in files}
        signal_lines = _write_signal(archive, whole, scratch[file_of(record, "dat")], f"{record.name}.dat")
        text = _header_text(record.name, archive.header, signal_lines)
        scratch[file_of(record, "hea")].write_text(text, encoding="utf-8")
        for ending, content in whole.annotations.items():
            scratch[file_of(record, ending)].write_bytes(content)
        place_record(record, scratch, force)
    return archive.header


def _write_signal(archive: Archive, whole: Whole, scratch: Path, file_name: str) -> list[str]:
    """Writes the signal file, and returns its lines of the header. wfdb's own writer would hold the whole signal."""
    assert whole.read
    n_frames = archive.header.n_frames
    bits = 32 if archive.header.wide else 16
    missing = -(2 ** (bits - 1))
    values_a_frame = sum(channel.per_frame for channel in whole.channels)
    n_bytes = n_frames * values_a_frame * bits // 8
    require(
        n_bytes <= shutil.disk_usage(scratch.parent).free,
        f"{archive.path} unpacks to {n_bytes / 1e9:.1f} GB, more than is free in {scratch.parent}: choose another disk",
    )
    step = max(1, _WRITTEN_VALUES // values_a_frame)
    sums = np.zeros(len(whole.channels), np.int64)
    first_values: list[int] = []
    with scratch.open("wb") as file:
        for first in track(range(0, n_frames, step), f"Decompressing {archive.path.name}"):
            last = min(first + step, n_frames)
            columns = []
            for number in range(len(whole.channels)):
                samples = np.nan_to_num(whole.read(number, first, last), nan=missing)
                columns.append(samples.astype(f"<i{bits // 8}"))
            if first == 0:
                first_values = [int(column[0]) for column in columns]
            sums += [column.sum(dtype=np.int64) for column in columns]
            frames = np.hstack([column.reshape(last - first, -1) for column in columns])
            file.write(frames.tobytes())
    return [
        _signal_line(channel, file_name, bits=bits, first_value=first_value, total=total)
        for channel, first_value, total in zip(whole.channels, first_values, sums.tolist(), strict=True)
    ]


def _plain_unit(unit: str) -> str:
    """The unit in ASCII: wfdb drops what is not, and would read µV as V."""
    text = unit.translate(_ASCII).encode("ascii", "replace").decode()
    return "_".join(text.split()) or "NU"


def _signal_line(channel: StoredChannel, file_name: str, bits: int, first_value: int, total: int) -> str:
    form = f"{bits}x{channel.per_frame}" if channel.per_frame > 1 else bits
    scale = f"{channel.gain!r}({round(channel.baseline)})/{_plain_unit(channel.unit)}"
    checksum = (total + 2**15) % 2**16 - 2**15
    name = " ".join(channel.name.split())
    return f"{file_name} {form} {scale} {channel.bits} 0 {first_value} {checksum} 0 {name}"


def _header_text(name: str, header: Header, signal_lines: list[str]) -> str:
    frame_rate = np.format_float_positional(header.fs / header.per_frame, trim="-")
    first_line = f"{name} {len(signal_lines)} {frame_rate} {header.n_frames}"
    comments = list(header.comments)
    if _START.fullmatch(header.start):
        first_line += f" {header.start}"
    elif header.start:
        comments.append(f"start: {header.start}")
    comment_lines = ["# " + " ".join(comment.splitlines()) for comment in comments]
    comment_lines = [line for line in comment_lines if line != MARK]
    return "\n".join([first_line, *signal_lines, *comment_lines, MARK]) + "\n"
