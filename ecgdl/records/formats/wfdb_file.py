"""WFDB records: single- and multi-segment, multi-rate, with `.dat` or `.mat` signal files."""

from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.channel_choice import GLANCE_S, choose
from ecgdl.records.formats.wfdb_header import Header, Storage, read_header
from ecgdl.records.formats.wfdb_samples import BITS_PACKED, SignalFiles
from ecgdl.records.leads import distinct, millivolts_per
from ecgdl.records.options import Options
from ecgdl.records.record import Digital, RecordStream, check_size
from ecgdl.records.scale import COUNTS
from ecgdl.records.siblings import siblings
from ecgdl.records.time_of_day import seconds_after_midnight
from ecgdl.records.whole import LARGEST_ANNOTATIONS, StoredChannel, Whole, is_annotator


class _Segment(NamedTuple):
    files: SignalFiles
    storages: dict[str, Storage]  # by the channels' names, in their order
    first_frame: int
    n_frames: int


def _segment(header: Header, first_frame: int, allow_short: bool) -> _Segment:
    files = SignalFiles(header)
    present = files.n_frames()
    frames = header.n_frames or present or 0
    if present is not None and present < frames:
        require(allow_short, f"truncated: {present} of the header's {frames} samples are there; copy it again")
        frames = present
    names = distinct([signal.name for signal in header.signals])
    storages = {name: signal.storage for name, signal in zip(names, header.signals, strict=True)}
    return _Segment(files, storages, first_frame=first_frame, n_frames=frames)


def _segments(top: Header, allow_short: bool) -> list[_Segment]:
    """Opens the segments of a record. The first lists the channels, though it may hold no samples."""
    if not top.segments:
        require(top.signals, "it holds no signals")
        return [_segment(top, 0, allow_short)]
    segments = []
    first_frame = 0
    for name, n_frames in top.segments:
        if name != "~":
            path = top.path.with_name(f"{name}.hea")
            require(path.is_file(), f"its segment {name} is missing: put {path.name} and its signal file beside it")
            header = read_header(path)
            require(header.signals, f"its segment {name} holds no signals")
            segments.append(_segment(header, first_frame, allow_short))
        first_frame += n_frames
    require(segments, "no usable segment")
    return segments


@lru_cache(1024)
def _digital(storage: Storage) -> Digital:
    bits = storage.bits or int(BITS_PACKED.get(storage.format, 16))
    return Digital(storage.gain / (millivolts_per(storage.unit) or 1.0), storage.baseline, bits)


def _common_digital(segments: list[_Segment], leads: list[str]) -> list[Digital] | None:
    """How each lead is stored; None if the segments store one in different ways."""
    found: dict[str, Digital] = {}
    for segment in segments:
        for lead in (lead for lead in leads if lead in segment.storages):
            digital = _digital(segment.storages[lead])
            earlier = found.setdefault(lead, digital)
            if earlier is not digital and earlier != digital:  # mostly they are one cached object
                return None
    return [found[lead] for lead in leads] if len(found) == len(leads) else None


def _read_segment(segment: _Segment, leads: list[str], rate: int, start: int, stop: int) -> np.ndarray:
    """Frames of those of the leads that it has, in mV, at `rate` samples a frame."""
    names = list(segment.storages)
    size = (stop - start) * rate
    rows = segment.files.read([names.index(lead) for lead in leads], start, stop)
    if isinstance(rows, list) or rate > 1:  # a lead may be slower than the others: hold each sample
        rows = np.stack([row if len(row) == size else row[np.arange(size) * len(row) // size] for row in rows])
    factors = [millivolts_per(segment.storages[lead].unit) or 1.0 for lead in leads]
    return rows if set(factors) == {1.0} else rows * np.array(factors)[:, None]


def _read_frames(segments: list[_Segment], leads: list[str], rate: int, first: int, last: int) -> np.ndarray:
    """Frames of the leads across segments, in mV, with NaN where no segment has a lead."""
    signal = np.full((len(leads), (last - first) * rate), np.nan)
    for segment in segments:
        start = max(first - segment.first_frame, 0)
        stop = min(last - segment.first_frame, segment.n_frames)
        rows = [row for row, lead in enumerate(leads) if lead in segment.storages]
        if start < stop and rows:
            values = _read_segment(segment, [leads[row] for row in rows], rate, start=start, stop=stop)
            at = (segment.first_frame + start - first) * rate
            signal[rows, at : at + (stop - start) * rate] = values
    return signal


def _files_beside(header: Header) -> dict[str, Path]:
    """The files of the record's name by their ending, but for its header, its signal and a compressed copy."""
    record_files = {header.path.name, *(signal.file for signal in header.signals)}
    prefix = f"{header.path.stem}."
    return {path.name[len(prefix) :]: path for path in siblings(header.path) if path.name not in record_files}


def _annotations(files: dict[str, Path]) -> dict[str, bytes]:
    """The contents of the annotation files, which may have any ending. Each is 16-bit words, of which the last is 0."""
    annotations = {}
    for ending, path in files.items():
        if is_annotator(ending) and path.stat().st_size < LARGEST_ANNOTATIONS:
            content = path.read_bytes()
            if content.endswith(b"\0\0") or ending in ("atr", "qrs"):
                annotations[ending] = content
    return annotations


def _whole(top: Header, segments: list[_Segment], names: list[str]) -> Whole:
    parts = [read_header(top.path.with_name(f"{name}.hea")) for name, _ in top.segments if name != "~"]
    files = _files_beside(top)
    annotations = _annotations(files)
    beside = [path for ending, path in files.items() if ending not in annotations]
    beside += [path for part in parts for path in _files_beside(part).values()]
    text = b"\n".join(header.path.read_bytes() for header in (top, *parts))
    about = Whole(top.comments, top.start, annotations, header=text, beside=[path.name for path in beside])
    names = [name for name in names if any(name in segment.storages for segment in segments)]
    if _common_digital(segments, names) is None:
        return replace(about, obstacle="its segments differ in their gains")
    storages = [next(segment.storages[name] for segment in segments if name in segment.storages) for name in names]

    def read(channel: int, first: int, last: int) -> np.ndarray:
        digital = _digital(storages[channel])
        values = _read_frames(segments, [names[channel]], storages[channel].per_frame, first=first, last=last)[0]
        return np.round(values * digital.gain + digital.baseline)

    channels = [
        StoredChannel(
            name=name,
            unit=storage.unit,
            gain=storage.gain,
            baseline=storage.baseline,
            bits=_digital(storage).bits,
            per_frame=storage.per_frame,
        )
        for name, storage in zip(names, storages, strict=True)
    ]
    return replace(about, channels=channels, read=read)


def open_wfdb(header_path: Path, options: Options) -> RecordStream:
    """Opens a WFDB record. Its leads come at their own rate, not the frame rate."""
    top = read_header(header_path.absolute())
    fs = options.fs if top.fs is None else top.fs
    if fs is None:
        raise EcgdlError("the header gives no sampling rate: pass --fs")
    check_size(fs, max(len(top.signals), 1), top.n_frames or 1)
    segments = _segments(top, options.allow_short)
    storages = segments[0].storages
    names = list(segments[0].storages)
    segments = [segment for segment in segments if segment.n_frames]
    require(segments, "it holds no samples")
    n_frames = sum(length for _, length in top.segments) or segments[0].n_frames
    units = ["" if storage.unit.casefold() in COUNTS else storage.unit for storage in storages.values()]

    def glance(channel: int) -> tuple[np.ndarray, float]:
        name = names[channel]
        per_frame = storages[names[channel]].per_frame
        for segment in (segment for segment in segments if name in segment.storages):
            frames = min(segment.n_frames, round(GLANCE_S * fs))
            values = _read_segment(segment, [name], per_frame, start=0, stop=frames)[0]
            return values, fs * per_frame
        return np.empty(0), fs

    choice = choose(header_path.stem, names, units, glance, wanted=options.leads)
    leads = [names[channel] for channel in choice.channels]
    rate = max(storages[lead].per_frame for lead in leads)

    def read(start: int, stop: int) -> np.ndarray:
        first = start // rate
        last = -(-stop // rate)
        if not top.segments and first < last <= n_frames:
            signal = _read_segment(segments[0], leads, rate, start=first, stop=last)
        else:
            signal = _read_frames(segments, leads, rate, first=first, last=last)
        return signal[:, start - first * rate : stop - first * rate]

    others = tuple(name for name in names if name not in leads)
    # A header without a unit means mV. One in counts is taken at its gain too, and checked like any other.
    stated = tuple(storages[lead].unit if millivolts_per(storages[lead].unit) else "mV" for lead in leads)
    return RecordStream(
        name=header_path.stem,
        fs=fs * rate,
        leads=leads,
        n_samples=n_frames * rate,
        read=read,
        digital=_common_digital(segments, leads),
        other_channels=others,
        format="WFDB",
        stated_units=stated,
        is_doubtful=choice.is_doubtful,
        whole=partial(_whole, top, segments, names),
        start_time_s=seconds_after_midnight(top.start),
    )
