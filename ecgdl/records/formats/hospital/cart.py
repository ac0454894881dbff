"""What the readers of resting ECGs share: leads are put at their times, and strips are sorted into recordings."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgdl.errors import EcgdlError, first_line, require, require_extra
from ecgdl.records.formats.hospital.calibration import without_calibration
from ecgdl.records.leads import canonical, millivolts_per, with_limb_leads
from ecgdl.records.record import MAX_VALUES_IN_MEMORY, Record, RecordStream, check_size
from ecgdl.records.several import Part

NO_RHYTHM = "it holds only a median beat, or no waveform: export it with the rhythm strip"
_MAX_BYTES = 2**29
_LONGEST_WAIT_S = 10  # between groups of leads that are recorded in turn
_MOST_EMPTY = 20  # times as long as its samples may a recording be


class Piece(NamedTuple):
    """A stretch of one lead, in mV."""

    lead: str
    values: np.ndarray
    start_s: float = 0.0


@dataclass(frozen=True)
class Strip:
    """Leads that a file stores together. `others` names its channels that are no ECG."""

    fs: float
    pieces: list[Piece]
    others: tuple[str, ...] = ()
    label: str = ""

    def __post_init__(self) -> None:
        require(self.pieces, "it holds no ECG waveform")
        check_size(self.fs, len(self.leads), max(len(piece.values) for piece in self.pieces))

    @property
    def leads(self) -> frozenset[str]:
        return frozenset(canonical(piece.lead) for piece in self.pieces)

    @property
    def start_s(self) -> float:
        return min(piece.start_s for piece in self.pieces)

    @property
    def end_s(self) -> float:
        return max(piece.start_s + len(piece.values) / self.fs for piece in self.pieces)


def require_small(path: Path) -> None:
    require(path.stat().st_size <= _MAX_BYTES, f"over the size limit of {_MAX_BYTES >> 20} MB for this format")


def _placed(strip: Strip) -> dict[str, np.ndarray]:
    """Each lead over the whole time, with NaN where it was not recorded. Where pieces overlap, the longer counts."""
    first_s = strip.start_s
    length = max(round((piece.start_s - first_s) * strip.fs) + len(piece.values) for piece in strip.pieces)
    require(length <= _MOST_EMPTY * sum(len(piece.values) for piece in strip.pieces), "its leads lie far apart in time")
    require(length * len(strip.leads) <= MAX_VALUES_IN_MEMORY, "over the size limit for this format")
    names: dict[str, str] = {}
    for piece in strip.pieces:
        names.setdefault(canonical(piece.lead), piece.lead)
    leads = {name: np.full(length, np.nan) for name in names.values()}
    for piece in sorted(strip.pieces, key=lambda piece: len(piece.values)):
        start = round((piece.start_s - first_s) * strip.fs)
        place = leads[names[canonical(piece.lead)]][start : start + len(piece.values)]
        np.copyto(place, piece.values, where=np.isfinite(piece.values))
    return leads


def cart_stream(path: Path, format: str, strip: Strip) -> RecordStream:
    """Makes a recording of a strip, without a calibration pulse and with the limb leads that are left out."""
    leads = _placed(strip)
    signal = without_calibration(np.stack(list(leads.values())), strip.fs)
    complete = with_limb_leads(dict(zip(leads, signal, strict=True)))
    stream = Record(np.stack(list(complete.values())), strip.fs, leads=list(complete), name=path.stem).stream()
    return replace(stream, format=format, stated_units=("mV",) * len(complete), other_channels=strip.others)


def _belongs(strip: Strip, recording: list[Strip]) -> bool:
    """Whether a strip has further leads of a recording, or a longer stretch of some."""
    is_near = any(
        strip.start_s <= other.end_s + _LONGEST_WAIT_S and other.start_s <= strip.end_s + _LONGEST_WAIT_S
        for other in recording
    )
    return is_near and all(strip.fs == other.fs and strip.leads != other.leads for other in recording)


def cart_recordings(path: Path, format: str, strips: Sequence[Strip]) -> list[Part]:
    """Sorts a file's strips into recordings. One that repeats a set of leads, or comes much later, starts a new one."""
    require(strips, NO_RHYTHM)
    recordings: list[list[Strip]] = []
    for strip in strips:
        if recordings and _belongs(strip, recordings[-1]):
            recordings[-1].append(strip)
        else:
            recordings.append([strip])
    parts = []
    for recording in recordings:
        pieces = [piece for strip in recording for piece in strip.pieces]
        others = tuple(dict.fromkeys(name for strip in recording for name in strip.others))
        joined = replace(recording[0], pieces=pieces, others=others)
        parts.append(Part(joined.label, partial(cart_stream, path, format, joined)))
    return parts


def with_ecgdatakit(path: Path) -> Strip:
    """The rhythm leads, from the library that decodes the compressed formats."""
    require_extra("formats", "reading this format", "ecgdatakit")
    from ecgdatakit import FileParser
    from ecgdatakit.exceptions import ECGDataKitError, UnsupportedFormatError

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            leads = FileParser().parse(path).leads
        except UnsupportedFormatError as error:
            raise EcgdlError(f"{first_line(error)}: export it without compression, or in another format") from error
        except ECGDataKitError as error:
            raise EcgdlError(f"it is damaged ({first_line(error)}): export it again") from error
    is_damaged = any(warning.category.__name__ == "ChecksumWarning" for warning in caught)
    require(not is_damaged, "it is damaged, as it does not match its checksum: copy it again")
    require(leads, NO_RHYTHM)
    rates = {lead.sampling_rate for lead in leads}
    require(len(rates) == 1, "its leads have different sampling rates")
    fs = rates.pop()
    pieces = []
    for lead in leads:
        factor = 0.0 if lead.is_raw else millivolts_per(lead.units) or 0.0
        require(factor, "it does not say what its numbers are in volts: export it again")
        first_sample = int(lead.annotations.get("start_sample", 1))
        pieces.append(Piece(lead.label, lead.samples * factor, start_s=(first_sample - 1) / fs))
    return Strip(fs, pieces)
