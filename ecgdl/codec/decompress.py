"""Reads an .ecgz file, a block at a time."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ecgdl.codec.block import decode_block
from ecgdl.codec.channel import DamagedError, expect
from ecgdl.codec.container import Header, read_frames
from ecgdl.errors import require
from ecgdl.files import atomic, write_text
from ecgdl.progress import Progress
from ecgdl.records.record import MAX_VALUES_IN_MEMORY, Record

MARK = "# decoded by ecgdl decompress"


def read_header(path: Path) -> Header:
    """Also checks every checksum, so that a damaged file is refused before anything is decoded or allocated."""
    require(path.is_file(), f"{path}: no such file: check the path")
    with path.open("rb") as file:
        frames = read_frames(file)
        header = Header.unpack(next(frames, b""))
        expect(sum(1 for _ in frames) == len(header.block_lengths), "it does not hold the blocks that its header names")
    return header


def _blocks(path: Path, header: Header) -> Iterator[np.ndarray]:
    with path.open("rb") as file:
        frames = read_frames(file)
        next(frames)
        for payload, length in zip(frames, header.block_lengths, strict=True):
            try:
                with np.errstate(all="ignore"):
                    block = decode_block(payload, len(header.leads), length)
            except (IndexError, OverflowError, ValueError) as error:
                raise DamagedError("the file is damaged (a block cannot be decoded): copy it again") from error
            yield block


def decompress(path: str | Path, duration_s: float | None = None) -> Record:
    """The recording, or its first `duration_s`, in memory. `decompress_to_wfdb` streams."""
    path = Path(path)
    header = read_header(path)
    n = header.n_samples if duration_s is None else min(header.n_samples, round(duration_s * header.fs))
    require(n * len(header.leads) <= MAX_VALUES_IN_MEMORY, "too large for memory: use ecgdl decompress")
    gains, baselines = header.calibration
    blocks = islice(_blocks(path, header), int(np.searchsorted(np.cumsum(header.block_lengths), n)) + 1)
    signal = np.concatenate([(block - baselines) / gains for block in blocks], 1)[:, :n]
    return Record(signal, header.fs, header.leads, path.stem, header.digital)


def decompress_to_wfdb(path: str | Path, record: str | Path) -> Header:
    """Writes `record.hea` and `record.dat`. wfdb's own writer needs the whole signal in memory."""
    path, record = Path(path), Path(record)
    record = record.with_suffix("") if record.suffix in (".hea", ".dat") else record
    require(
        re.fullmatch(r"[-\w]+", record.name, re.ASCII),
        f"WFDB cannot name a record {record.name!r}: use letters, digits, - and _",
    )
    header = read_header(path)
    bits = 32 if header.wide else 16
    sums, first = np.zeros(len(header.leads), np.int64), None
    progress = Progress(f"Decompressing {path.name}", len(header.block_lengths))
    with atomic(Path(f"{record}.dat")) as scratch, scratch.open("wb") as file, progress:
        for block in _blocks(path, header):
            samples = np.nan_to_num(block, nan=-(2 ** (bits - 1))).astype(f"<i{bits // 8}")
            first = samples[:, 0] if first is None else first
            sums += samples.sum(1)
            file.write(samples.T.tobytes())
            progress.advance()
    assert first is not None
    lines = [f"{record.name} {len(header.leads)} {np.format_float_positional(header.fs, trim='-')} {header.n_samples}"]
    for name, digital, start, total in zip(header.leads, header.digital, first, sums, strict=True):
        scale = f"{digital.gain!r}({round(digital.baseline)})/mV"
        checksum = (total + 2**15) % 2**16 - 2**15
        lines.append(f"{record.name}.dat {bits} {scale} {digital.bits} 0 {start} {checksum} 0 {' '.join(name.split())}")
    write_text(Path(f"{record}.hea"), "\n".join([*lines, MARK]) + "\n")
    return header
