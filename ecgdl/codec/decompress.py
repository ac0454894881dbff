"""An .ecgz file as a record in memory, or as a WFDB record."""

import re
from pathlib import Path

import numpy as np

from ecgdl.codec.archive import Archive
from ecgdl.codec.format.header import Header
from ecgdl.errors import require
from ecgdl.files import atomic, write_text
from ecgdl.progress import track
from ecgdl.records.record import MAX_VALUES_IN_MEMORY, Record

MARK = "# decoded by ecgdl decompress"
_ASCII = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "Ω": "Ohm"})
_WRITTEN_VALUES = 1 << 18
_START = re.compile(r"(\d{1,2}:){0,2}\d{1,2}(\.\d{1,6})?( \d{1,2}/\d{1,2}/\d{4})?")


def read_header(path: Path) -> Header:
    """Also checks every checksum."""
    return Archive(path).header


def decompress(path: str | Path, duration_s: float | None = None) -> Record:
    """The ECG leads, or their first `duration_s`, in memory. `decompress_to_wfdb` streams, and gives all."""
    stream = Archive(Path(path)).stream()
    n = stream.n_samples if duration_s is None else min(stream.n_samples, round(duration_s * stream.fs))
    require(n * len(stream.leads) <= MAX_VALUES_IN_MEMORY, "too large for memory: use ecgdl decompress")
    return Record(stream.read(0, n), stream.fs, stream.leads, stream.name, stream.digital)


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())


def _plain_unit(unit: str) -> str:
    """wfdb drops what is not ASCII, and would read µV as V."""
    return "_".join(unit.translate(_ASCII).encode("ascii", "replace").decode().split()) or "NU"


def decompress_to_wfdb(path: str | Path, record: str | Path) -> Header:
    """Writes `record.hea`, `record.dat` and the annotation files. wfdb's own writer would hold the whole signal."""
    path, record = Path(path), Path(record)
    record = record.with_suffix("") if record.suffix in (".hea", ".dat") else record
    require(
        re.fullmatch(r"[-\w]+", record.name, re.ASCII),
        f"WFDB cannot name a record {record.name!r}: use letters, digits, - and _",
    )
    archive = Archive(path)
    header, whole = archive.header, archive.whole()
    assert whole.read
    bits, channels = 32 if header.wide else 16, whole.channels
    sums, firsts = np.zeros(len(channels), np.int64), list[int]()
    step = max(1, _WRITTEN_VALUES // sum(channel.per_frame for channel in channels))
    with atomic(Path(f"{record}.dat")) as scratch, scratch.open("wb") as file:
        for first in track(range(0, header.n_frames, step), f"Decompressing {path.name}"):
            last = min(first + step, header.n_frames)
            columns = [
                np.nan_to_num(whole.read(k, first, last), nan=-(2 ** (bits - 1))).astype(f"<i{bits // 8}")
                for k in range(len(channels))
            ]
            firsts = firsts or [int(column[0]) for column in columns]
            sums += [column.sum(dtype=np.int64) for column in columns]
            file.write(np.hstack([column.reshape(last - first, -1) for column in columns]).tobytes())
    for ending, content in whole.annotations.items():
        with atomic(Path(f"{record}.{ending}")) as scratch:
            scratch.write_bytes(content)

    fs, start = np.format_float_positional(header.fs / header.per_frame, trim="-"), whole.start
    lines = [
        f"{record.name} {len(channels)} {fs} {header.n_frames} {start if _START.fullmatch(start) else ''}".rstrip()
    ]
    for channel, value, total in zip(channels, firsts, sums, strict=True):
        form = f"{bits}x{channel.per_frame}" if channel.per_frame > 1 else bits
        scale = f"{channel.gain!r}({round(channel.baseline)})/{_plain_unit(channel.unit)}"
        checksum = (total + 2**15) % 2**16 - 2**15
        lines.append(
            f"{record.name}.dat {form} {scale} {channel.bits} 0 {value} {checksum} 0 {' '.join(channel.name.split())}"
        )
    comments = [*whole.comments, *([f"start: {start}"] if start and not _START.fullmatch(start) else [])]
    lines += [line for comment in comments if (line := f"# {_one_line(comment)}") != MARK]
    write_text(Path(f"{record}.hea"), "\n".join([*lines, MARK]) + "\n")
    return header
