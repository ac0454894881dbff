"""SCP-ECG (EN 1064)."""

import binascii
import re
import struct
import tempfile
from dataclasses import replace
from pathlib import Path

from ecgdl.errors import require
from ecgdl.records.formats.hospital.cart import Piece, Strip, cart_stream, require_small, with_ecgdatakit
from ecgdl.records.leads import names_a_position
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream

_RECORD_HEADER = 6
_SECTION_HEADER = 16
_POINTER = struct.Struct("<HII")  # a section's number, length and first byte, from 1
_SPAN = struct.Struct("<II")  # a lead's first and last sample, which a byte for its name follows
_LEADS_SECTION = 3


def _checksum(block: bytes | bytearray) -> bytes:
    """What the first two bytes of a record or section should be."""
    return struct.pack("<H", binascii.crc_hqx(block[2:], 0xFFFF))


def _record(path: Path) -> bytes:
    content = path.read_bytes()
    is_scp = len(content) > 32 and content[8:10] == bytes(2) and content[28:32] == b"\x07\0\0\0"
    require(is_scp, "not an SCP-ECG file: check its type")
    size = int.from_bytes(content[2:6], "little")
    require(size <= len(content), f"truncated: it has {len(content)} of its {size} bytes; copy it again")
    require(content[:2] == _checksum(content[:size]), "it is damaged, as it does not match its checksum: copy it again")
    return content[:size]


def _leads_section(record: bytes) -> slice:
    """Where the section that defines the leads lies; empty if there is none."""
    end = min(_RECORD_HEADER + int.from_bytes(record[10:14], "little"), len(record))
    for at in range(_RECORD_HEADER + _SECTION_HEADER, end - _POINTER.size + 1, _POINTER.size):
        number, length, first_byte = _POINTER.unpack_from(record, at)
        if number == _LEADS_SECTION and first_byte:
            return slice(first_byte - 1, first_byte - 1 + length)
    return slice(0, 0)


def _counted_from_one(record: bytes) -> bytes:
    """The record with its samples numbered as the standard has it. Some writers count 0 to 4999, and some 0 to 5000."""
    place = _leads_section(record)
    section = bytearray(record[place])
    if len(section) < _SECTION_HEADER + 2:
        return record
    count, flags = section[_SECTION_HEADER : _SECTION_HEADER + 2]
    offsets = range(_SECTION_HEADER + 2, len(section) - _SPAN.size, _SPAN.size + 1)[:count]
    spans = [_SPAN.unpack_from(section, offset) for offset in offsets]
    if all(first for first, _ in spans):
        return record
    _, first_end = min(spans)
    includes_end = (first_end + 1) % 5 == 0 or (first_end + 1) % 128 == 0  # the count of samples is a round one
    require(
        not (includes_end and flags & 1),
        "it counts samples from 0 and has reference beats subtracted, which is not supported: export it without that",
    )
    ends = {0, *(last for _, last in spans)}
    for offset, (first, last) in zip(offsets, spans, strict=True):
        if includes_end:
            _SPAN.pack_into(section, offset, first + 1, last + 1)
        elif first in ends:
            _SPAN.pack_into(section, offset, first + 1, last)
    section[:2] = _checksum(section)
    mended = bytearray(record)
    mended[place] = section
    mended[:2] = _checksum(mended)
    return bytes(mended)


def _decoded(path: Path) -> Strip:
    record = _record(path)
    mended = _counted_from_one(record)
    if mended == record:
        return with_ecgdatakit(path)
    with tempfile.TemporaryDirectory() as folder:  # the library reads only files
        copy = Path(folder, "record.scp")
        copy.write_bytes(mended)
        return with_ecgdatakit(copy)


def _under_its_lead(piece: Piece, pieces: list[Piece]) -> Piece:
    """The library calls a further stretch of lead II, such as the rhythm strip, II_2."""
    lead = re.sub(r"_\d+$", "", piece.lead)
    span = (piece.start_s, len(piece.values))
    is_further = any(other.lead == lead and (other.start_s, len(other.values)) != span for other in pieces)
    return piece._replace(lead=lead) if is_further and names_a_position(lead) else piece


def open_scp(path: Path, options: Options) -> RecordStream:
    """Opens the rhythm strip of an SCP-ECG file."""
    require_small(path)
    strip = _decoded(path)
    others = tuple(piece.lead for piece in strip.pieces if piece.lead.endswith("-cal"))
    pieces = [_under_its_lead(piece, strip.pieces) for piece in strip.pieces if piece.lead not in others]
    return cart_stream(path, "SCP-ECG", replace(strip, pieces=pieces, others=others))
