"""WFDB signal files. The usual formats are decoded here, and the others by wfdb."""

import os
import re
import shutil
import stat
import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.records.formats.wfdb_header import Header, Storage

# The FLAC formats (5xx) have no fixed size.
BITS_STORED = {"8": 8, "16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12}
BITS_PACKED = {**BITS_STORED, "310": 32 / 3, "311": 32 / 3}
_PLAIN_TYPES = {"16": "<i2", "61": ">i2", "32": "<i4", "80": "u1", "160": "<u2"}


class _File(NamedTuple):
    path: str
    size: int
    channels: list[int]
    storages: tuple[Storage, ...]


def _find(header: Header, name: str) -> tuple[str, int]:
    """A signal file's path and size. A header may name the folder that its record once was in."""
    folder = os.path.dirname(header.path)
    bare = re.split(r"[/\\]", name)[-1]
    is_inside = ".." not in name and not os.path.isabs(name)
    for candidate in (bare, name) if is_inside else (bare,):
        with suppress(OSError, ValueError):
            path = os.path.join(folder, candidate)
            state = os.stat(path)
            if stat.S_ISREG(state.st_mode):
                return path, state.st_size
    raise EcgdlError(f"its signal file {name} is missing: put it beside the header")


@lru_cache(64)
def _scales(storages: tuple[Storage, ...]) -> tuple[np.ndarray, np.ndarray] | None:
    """The baseline and gain of each number in a frame; None if this file is left to wfdb."""
    format = storages[0].format
    if format == "8" or format not in BITS_STORED or any(s.skew or s.format != format for s in storages):
        return None
    baselines, gains = np.repeat([(s.baseline, s.gain) for s in storages], [s.per_frame for s in storages], 0).T
    return baselines[:, None], gains[:, None]


def _decode(path: str, format: str, byte_offset: int, first: int, count: int) -> np.ndarray:
    """Reads `count` of the file's stored numbers, from the `first`."""
    bits = BITS_STORED[format]
    skipped = first % 2 if format == "212" else 0  # two numbers share three bytes
    size = -(-(count + skipped) * bits // 8)
    with open(path, "rb") as file:
        file.seek(byte_offset + (first - skipped) * bits // 8)
        content = file.read(size)
    require(len(content) == size, "its signal file is truncated: copy it again")
    if format in _PLAIN_TYPES:
        values = np.frombuffer(content, _PLAIN_TYPES[format])
        return values.astype(np.int32) - (1 << (bits - 1)) if values.dtype.kind == "u" else values
    low, middle, high = np.frombuffer(content + bytes(-size % 3), np.uint8).reshape(-1, 3).T.astype(np.int32)
    if format == "24":
        values = low | middle << 8 | high << 16
    else:
        pairs = np.column_stack([low | (middle & 15) << 8, high | (middle >> 4) << 8])
        values = pairs.ravel()[skipped : skipped + count]
    sign = 1 << (bits - 1)
    return (values ^ sign) - sign


class SignalFiles:
    """The signal files of one header."""

    def __init__(self, header: Header) -> None:
        self.header = header
        by_name: dict[str, list[int]] = {}
        for channel, signal in enumerate(header.signals):
            if signal.file != "~":
                by_name.setdefault(signal.file, []).append(channel)
        self.files: dict[str, _File] = {}
        for name, channels in by_name.items():
            path, size = _find(header, name)
            storages = tuple(header.signals[channel].storage for channel in channels)
            self.files[name] = _File(path, size, channels, storages)

    def n_frames(self) -> int | None:
        """How many frames the files hold; None if their size does not tell."""
        frames = []
        for file in self.files.values():
            if bits := BITS_PACKED.get(file.storages[0].format):
                frame_bits = bits * sum(storage.per_frame for storage in file.storages)
                frames.append(max(0, int((file.size - file.storages[0].byte_offset) * 8 / frame_bits + 1e-6)))
        return min(frames, default=None)

    def read(self, channels: list[int], start: int, stop: int) -> np.ndarray | list[np.ndarray]:
        """Each channel's samples in those frames, in its own unit, with NaN for missing ones."""
        found: dict[int, np.ndarray] = {}
        for file in self.files.values():
            if set(file.channels).isdisjoint(channels):
                continue
            if (scales := _scales(file.storages)) is None:
                return self._read_with_wfdb(channels, start, stop)
            baselines, gains = scales
            first = file.storages[0]
            width = len(gains)
            stored = _decode(
                file.path, first.format, first.byte_offset, first=start * width, count=(stop - start) * width
            )
            values = stored.reshape(-1, width).T.astype(float, order="C")
            missing = -(1 << (BITS_STORED[first.format] - 1))
            if stored.size and stored.min() == missing:
                values[values == missing] = np.nan
            values -= baselines
            values /= gains
            if file.channels == channels and width == len(channels):
                return values
            rows = np.split(values, np.cumsum([storage.per_frame for storage in file.storages])[:-1])
            found |= {channel: samples.T.ravel() for channel, samples in zip(file.channels, rows, strict=True)}
        return [found[channel] if channel in found else np.full(stop - start, np.nan) for channel in channels]

    def _read_with_wfdb(self, channels: list[int], start: int, stop: int) -> list[np.ndarray]:
        import wfdb

        # wfdb cannot seek in a record of unstated length, and format 8 stores differences from the first sample.
        can_seek = self.header.n_frames and all(signal.storage.format != "8" for signal in self.header.signals)
        span = {"sampfrom": start, "sampto": stop} if can_seek else {}
        try:
            with tempfile.TemporaryDirectory() as folder:
                found = wfdb.rdrecord(self._plain_copy(Path(folder)), channels=channels, smooth_frames=False, **span)
        except Exception as error:
            raise EcgdlError(f"damaged signal file ({first_line(error)}): copy it again") from error
        if can_seek:
            return found.e_p_signal
        return [x[start * n : stop * n] for x, n in zip(found.e_p_signal, found.samps_per_frame, strict=True)]

    def _plain_copy(self, folder: Path) -> str:
        """The record under a header with nothing in it that wfdb could refuse."""
        names = {name: f"signal{k}.dat" for k, name in enumerate(self.files)}
        for name, file in self.files.items():
            try:
                (folder / names[name]).symlink_to(os.path.abspath(file.path))
            except OSError:  # Windows allows few users to link
                shutil.copyfile(file.path, folder / names[name])
        lines = [f"record {len(self.header.signals)} 250 {self.header.n_frames or ''}"]
        for k, (file_name, s, first_value, _) in enumerate(self.header.signals):
            stored = f"{s.format}x{s.per_frame}:{s.skew}+{s.byte_offset}"
            scale = f"{s.gain!r}({s.baseline})/mV"
            lines.append(f"{names.get(file_name, '~')} {stored} {scale} {s.bits} 0 {first_value} 0 0 signal{k}")
        (folder / "record.hea").write_text("\n".join(lines) + "\n", encoding="ascii")
        return str(folder / "record")
