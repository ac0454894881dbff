"""The bytes of an .ecgz file: a signature, a version, and checksummed frames for the header and each block."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from ecgdl.codec.format.channel import expect
from ecgdl.errors import require

MAGIC = b"ECGZ"
VERSION = 3
_MAX_FRAME = 1 << 26


def _varint(number: int) -> bytes:
    if number < 128:
        return bytes([number])
    return bytes([(number & 127) | 128]) + _varint(number >> 7)


def _read_part(file: BinaryIO) -> bytes:
    length = 0
    for shift in range(0, 28, 7):
        byte = file.read(1)
        expect(byte, "it ends early")
        length |= (byte[0] & 127) << shift
        if byte[0] < 128:
            break
    expect(length <= _MAX_FRAME, "a length is impossible")
    data = file.read(length)
    expect(len(data) == length, "it ends early")
    return data


def join(parts: list[bytes]) -> bytes:
    """The parts end to end, each after its length."""
    return b"".join(_varint(len(part)) + part for part in parts)


def split(data: bytes) -> list[bytes]:
    """Undoes `join`."""
    file = io.BytesIO(data)
    parts = []
    while file.tell() < len(data):
        parts.append(_read_part(file))
    return parts


class FrameWriter:
    """Writes the signature, and then frames. Each checksum covers all so far, so frames cannot change places."""

    def __init__(self, file: BinaryIO) -> None:
        start = MAGIC + bytes([VERSION])
        file.write(start)
        self.file = file
        self.checksum = zlib.crc32(start)

    def write(self, payload: bytes) -> None:
        self.checksum = zlib.crc32(payload, self.checksum)
        self.file.write(join([payload]) + struct.pack("<I", self.checksum))


def read_version(file: BinaryIO) -> int:
    """Reads the signature and the version, and refuses a file that this release cannot decode."""
    file.seek(0)
    start = file.read(5)
    require(len(start) == 5 and start[:4] == MAGIC, "not an .ecgz file: check the name")
    require(1 <= start[4] <= VERSION, f"format version {start[4]} is unknown: upgrade ecgdl, or copy the file again")
    return start[4]


def read_frames(file: BinaryIO) -> Iterator[bytes]:
    """The payload of each frame, once its checksum has been checked."""
    size = file.seek(0, io.SEEK_END)
    start = MAGIC + bytes([read_version(file)])
    checksum = zlib.crc32(start)
    while file.tell() < size:
        payload = _read_part(file)
        checksum = zlib.crc32(payload, checksum)
        expect(file.read(4) == struct.pack("<I", checksum), "a checksum is wrong or cut off")
        yield payload
