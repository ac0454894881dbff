"""Decides whether a new .ecgz file may take the place of a file that exists.

Without `force` it may only if nothing is lost: the old file is empty, is the same or a damaged copy of the same, or
holds nothing that the recording at hand does not. The file stores no name of its source, so it is decoded and compared.
"""

import filecmp
from pathlib import Path

import numpy as np

from ecgdl.codec.archive import SOURCE_HEADER, Archive, blocks_of, was_decoded_from
from ecgdl.codec.distortion import Tally
from ecgdl.codec.format.channel import DamagedError
from ecgdl.codec.format.container import MAGIC, VERSION
from ecgdl.codec.format.header import Header
from ecgdl.codec.target import Target
from ecgdl.errors import EcgdlError, require
from ecgdl.files import FORCE_ADVICE
from ecgdl.records.reader import SUFFIXES, locate
from ecgdl.records.record import RecordStream
from ecgdl.records.several import file_of
from ecgdl.records.whole import Whole

_ROUNDING = 0.501  # in converter steps: the most that a stored sample of an exact lead is off
_PRINTED_TARGET = 1.00002  # a header gives its target to six digits
_WORST_NETWORK = 0.8  # the PRDN, as a fraction, up to which neurons alone count as being of this recording
_INTACT_SHARE = 0.9  # of the bytes of a damaged copy
_PIECE_BYTES = 1 << 20


def check_name(path: Path, source: str | Path | None = None) -> None:
    """Refuses the names that not even `force` allows: those of `source`, of recordings, and of what is no file."""
    require(not path.is_dir(), f"{path} is a folder: give the name of a file")
    require(path.is_file() or not path.exists(), f"{path} is no ordinary file: choose another name")
    if source is not None and path.exists():
        source_file = file_of(locate(source))
        is_source = source_file.exists() and path.samefile(source_file)
        require(not is_source, f"{path} is the recording itself: choose another name")
    require(
        path.suffix.lower() not in set(SUFFIXES) - {".ecgz"},
        f"{path} is named like a recording, which it could overwrite: end it in .ecgz",
    )


def check_quickly(path: Path, stream: RecordStream) -> None:
    """Refuses what the first bytes and the header of `path` already rule out, before any time is spent."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        start = file.read(len(MAGIC) + 1)
    require(MAGIC.startswith(start[: len(MAGIC)]), f"{path} exists, and is no .ecgz file: {FORCE_ADVICE}")
    require(start <= MAGIC + bytes([VERSION]), f"{path} is from a newer ecgdl: {FORCE_ADVICE}")
    try:
        header = Archive(path).header
    except EcgdlError:
        return  # it may be a damaged copy of the new file, which only that file can tell
    require(_has_shape_of(header, stream), f"{path} holds another recording: {FORCE_ADVICE}")


def check_replaceable(path: Path, new_file: Path, stream: RecordStream, target: Target) -> None:
    """Refuses if `path` holds anything that cannot be made again from `stream`, of which `new_file` was made."""
    if not path.is_file() or filecmp.cmp(path, new_file, shallow=False):
        return
    check_quickly(path, stream)
    try:
        archive = Archive(path)
    except EcgdlError:
        require(_is_damaged_copy(path, new_file), f"{path} is damaged, and may be of another recording: {FORCE_ADVICE}")
        return
    require(not was_decoded_from(stream, path), f"{path} is the recording itself: {FORCE_ADVICE}")
    old_target = Target.from_words(archive.header.target)
    try:
        is_same_signal = _leads_come_from(archive, old_target, stream)
        require(is_same_signal, f"{path} holds another recording, or a more exact one: {FORCE_ADVICE}")
        surplus = _surplus(archive, stream.whole())
    except DamagedError:
        raise EcgdlError(f"{path} is damaged, and may be of another recording: {FORCE_ADVICE}") from None
    require(not surplus, f"{path} holds what this source does not ({', '.join(surplus)}): {FORCE_ADVICE}")
    require(
        target.keeps_everything or not old_target.keeps_everything,
        f"{path} holds all channels, and may be the only copy: {FORCE_ADVICE}",
    )


def _has_shape_of(header: Header, stream: RecordStream) -> bool:
    return header.fs == stream.fs and header.n_samples == stream.n_samples and set(header.leads) <= set(stream.leads)


def _is_damaged_copy(damaged: Path, whole: Path) -> bool:
    """Whether nearly every byte of `damaged` stands at the same place in `whole`. That holds for an empty file too."""
    agreeing = 0
    with damaged.open("rb") as damaged_file, whole.open("rb") as whole_file:
        while piece := damaged_file.read(_PIECE_BYTES):
            expected = np.frombuffer(whole_file.read(len(piece)), np.uint8)
            agreeing += int((np.frombuffer(piece, np.uint8)[: len(expected)] == expected).sum())
    return agreeing >= _INTACT_SHARE * damaged.stat().st_size


def _leads_come_from(archive: Archive, target: Target, stream: RecordStream) -> bool:
    """Whether the archive's leads are as close to the stream's as they were to their own source."""
    header = archive.header
    rows = [stream.leads.index(lead) for lead in header.leads]
    if header.leads == stream.leads:  # names may repeat
        rows = list(range(len(rows)))
    is_lossy = bool(target.percent or target.is_network_alone)
    gains, baselines = header.calibration
    tally = Tally(len(rows))
    start = 0
    for length in header.block_lengths:
        stored = archive.read_leads(start, start + length)
        at_hand = stream.read(start, start + length)[rows] * gains + baselines
        at_hand[~np.isfinite(at_hand)] = np.nan
        if (np.isnan(at_hand) != np.isnan(stored)).any():
            return False
        if not is_lossy and (np.abs(at_hand - stored) > _ROUNDING).any():
            return False
        tally.add(at_hand, stored)
        start += length
    return not is_lossy or bool((tally.error <= _allowed_errors(target, tally)).all())


def _allowed_errors(target: Target, tally: Tally) -> np.ndarray:
    """The largest sum of squared errors that each lead of a lossy file can have against its source."""
    rounding = tally.count * _ROUNDING**2
    if not target.percent:
        return _WORST_NETWORK**2 * tally.spread + rounding
    reference = tally.spread if target.prdn else tally.energy
    by_target = reference * (_PRINTED_TARGET * target.percent / 100) ** 2
    # A loose PRD would let any recording pass. But another one is further from the file than from its own mean.
    by_likeness = tally.spread + rounding
    return np.where(tally.varies, np.minimum(by_target, by_likeness), rounding)


def _surplus(archive: Archive, source: Whole) -> list[str]:
    """Names what the archive holds beside its leads, and the source lacks or has otherwise."""
    stored = archive.whole()
    surplus = []
    if not set(stored.comments) <= set(source.comments):
        surplus.append("comments")
    if stored.start not in ("", source.start):
        surplus.append("a start time")
    source_files = source.annotations | {SOURCE_HEADER: source.header}
    for ending, content in stored.annotations.items():
        if content not in (source_files.get(ending), source.annotations.get(ending)):
            surplus.append(f"a .{ending} file")
    for channel in archive.header.others:
        if channel not in source.channels:
            surplus.append(f"channel {channel.name}")
            continue
        stored_blocks = blocks_of(channel, archive.header, stored)
        source_blocks = blocks_of(channel, archive.header, source)
        pairs = zip(stored_blocks, source_blocks, strict=True)
        if not all(np.array_equal(ours, theirs, equal_nan=True) for ours, theirs in pairs):
            surplus.append(f"channel {channel.name}")
    return surplus
