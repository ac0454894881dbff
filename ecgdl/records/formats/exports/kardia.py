"""AliveCor's `.atc` files, from Kardia: tagged blocks, each with its length and a checksum."""

import struct
import zlib
from pathlib import Path

import numpy as np

from ecgdl.errors import require
from ecgdl.records.formats.hospital.cart import Piece, Strip, cart_stream, require_small
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream

_SIGNATURE = b"ALIVE\0\0\0"
_FIRST_BLOCK = 12  # after the signature and the version
_BLOCK = struct.Struct("<4sI")
_CHECKSUM_BYTES = 4
_FORMAT = struct.Struct("<BHH")  # the type of the samples, their rate, and their step in nV
_SIGNED_16_BITS = 1
_LEADS = {f"ecg{mark}".encode(): lead for mark, lead in zip(" 23456789abc", TWELVE_LEADS, strict=True)}


def _blocks(content: bytes) -> dict[bytes, bytes]:
    """The data of the format's block and of the leads' blocks, by their tags."""
    blocks = {}
    at = _FIRST_BLOCK
    while at + _BLOCK.size <= len(content):
        tag, length = _BLOCK.unpack_from(content, at)
        if not any(tag):  # padding
            break
        end = at + _BLOCK.size + length
        require(end + _CHECKSUM_BYTES <= len(content), "truncated: it ends within a block; copy it again")
        # The specification says CRC-32, and AliveCor's own programs add up the bytes.
        block = content[at:end]
        checksums = (int(np.frombuffer(block, np.uint8).sum()) % 2**32, zlib.crc32(block))
        is_intact = int.from_bytes(content[end : end + _CHECKSUM_BYTES], "little") in checksums
        require(is_intact or tag == b"info", "it is damaged, as it does not match its checksum: copy it again")
        if tag == b"fmt " or tag in _LEADS:
            blocks[tag] = block[_BLOCK.size :]
        at = end + _CHECKSUM_BYTES
    return blocks


def open_atc(path: Path, options: Options) -> RecordStream:
    """Opens the leads of an `.atc` file, without its average beats."""
    require_small(path)
    content = path.read_bytes()
    require(content.startswith(_SIGNATURE), "not an .atc file of AliveCor: check its type")
    blocks = _blocks(content)
    require(len(blocks.get(b"fmt ", b"")) >= _FORMAT.size, "it does not say how its samples are stored: copy it again")
    kind, fs, step_nv = _FORMAT.unpack_from(blocks[b"fmt "])
    require(kind == _SIGNED_16_BITS and step_nv, f"samples of type {kind} in steps of {step_nv} nV are not supported")
    pieces = [
        Piece(lead, np.frombuffer(blocks[tag], "<i2") * (step_nv / 1e6))
        for tag, lead in _LEADS.items()
        if blocks.get(tag)
    ]
    return cart_stream(path, "Kardia .atc", Strip(fs, pieces))
