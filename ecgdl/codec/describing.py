"""Works out the header of a new .ecgz file: the grid of each lead, and what is kept beside the leads."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from ecgdl.codec.archive import SOURCE_HEADER, blocks_of
from ecgdl.codec.distortion import Tally
from ecgdl.codec.format.header import Header
from ecgdl.errors import require, some
from ecgdl.records.record import Digital, RecordStream
from ecgdl.records.whole import Whole

log = logging.getLogger(__name__)

_NV_PER_MV = 1e6
_SCANNED_SAMPLES = 1 << 18  # at a time


@dataclass(frozen=True)
class _Extent:
    """The values of a lead. `grid_nv` is the coarsest grid that holds them all; 0 if the source states its own."""

    low_mv: float
    high_mv: float
    deviation_mv: float
    grid_nv: int


def _survey(stream: RecordStream, channels: list[int]) -> list[_Extent]:
    tally = Tally(len(channels))
    low = np.zeros(len(channels))
    high = np.zeros(len(channels))
    grid = np.zeros(len(channels), np.int64)
    for start in range(0, stream.n_samples, _SCANNED_SAMPLES):
        signal = stream.read(start, min(start + _SCANNED_SAMPLES, stream.n_samples))[channels]
        signal = np.where(np.isfinite(signal), signal, np.nan)
        tally.add(signal, signal)
        signal = np.nan_to_num(signal)
        low = np.minimum(low, signal.min(1))
        high = np.maximum(high, signal.max(1))
        if stream.digital is None:
            nanovolts = np.round(signal.clip(-1e9, 1e9) * _NV_PER_MV).astype(np.int64)
            grid = np.gcd(grid, np.gcd.reduce(nanovolts, 1))
    deviation = np.sqrt(tally.spread / tally.count.clip(1))
    return [_Extent(low[k], high[k], deviation[k], grid[k]) for k in range(len(channels))]


def _refined(digital: Digital, extent: _Extent, percent: float) -> Digital:
    """Doubles the gain until rounding to the grid is small against the error allowed, and rounds the baseline."""
    span_mv = max(extent.high_mv - extent.low_mv, 1e-3)
    while True:
        allowed_steps = abs(digital.gain) * extent.deviation_mv * percent / 100
        has_room = abs(digital.gain) * span_mv + abs(digital.baseline) < 2**24
        if not (allowed_steps < 3 and has_room):
            return Digital(digital.gain, round(digital.baseline), digital.bits)
        digital = Digital(2 * digital.gain, 2 * digital.baseline, digital.bits)


def _grid_of(stated: Digital | None, extent: _Extent, percent: float | None) -> Digital:
    """How a lead is stored. `stated` is how its source stores it, if that is in whole numbers."""
    if stated:
        digital = stated
        # An EDF source lies off its grid once WFDB has rounded its baseline.
        is_off_grid = abs(stated.baseline - round(stated.baseline)) > 1e-6
    elif extent.grid_nv > 1:
        n_steps = round((extent.high_mv - extent.low_mv) * _NV_PER_MV / extent.grid_nv)
        digital = Digital(_NV_PER_MV / extent.grid_nv, 0, max(1, n_steps.bit_length()))
        is_off_grid = False
    else:
        digital = Digital(_NV_PER_MV if percent is None else 1000.0, 0, 16)
        is_off_grid = True
    if is_off_grid and percent is not None:
        return _refined(digital, extent, percent)
    return digital


def header_of_leads(stream: RecordStream, channels: list[int], percent: float | None) -> Header:
    """The header of a file of those leads alone. `percent` is the error allowed; None keeps every sample."""
    grids = []
    largest = 0.0
    for channel, extent in zip(channels, _survey(stream, channels), strict=True):
        stated = stream.digital[channel] if stream.digital else None
        digital = _grid_of(stated, extent, percent)
        grids.append(digital)
        for value_mv in (extent.low_mv, extent.high_mv):
            largest = max(largest, abs(value_mv * digital.gain + digital.baseline))
    require(largest < 2**31 - 1, "its values do not fit in 32 bits: check their unit")
    return Header(
        fs=float(stream.fs),
        n_samples=stream.n_samples,
        leads=[stream.leads[channel] for channel in channels],
        digital=grids,
        wide=round(largest) >= 2**15,
    )


def with_whole(header: Header, stream: RecordStream, whole: Whole, all_channels: bool) -> Header:
    """Adds what is kept beside the leads. The source's frames are, with all channels or if annotations count them."""
    header = replace(header, comments=whole.comments, start=whole.start, annotators=list(whole.annotations))
    per_frame = whole.per_frame_of(stream.leads)
    annotations_need_frames = whole.annotations and whole.counts_in_frames and per_frame > 1
    if not (whole.channels and stream.digital and (all_channels or annotations_need_frames)):
        return header
    channels = []
    for channel in whole.channels:
        if channel.name in header.leads:  # a lossy one may have a finer grid
            stored = header.digital[header.leads.index(channel.name)]
            source = stream.digital[stream.leads.index(channel.name)]
            gain = channel.gain * (stored.gain / source.gain)
            channels.append(replace(channel, gain=gain, baseline=stored.baseline))
        elif all_channels:
            channels.append(channel)
    header = replace(header, channels=channels, per_frame=per_frame)
    blocks = (samples for channel in header.others for samples in blocks_of(channel, header, whole))
    wide = header.wide or any((np.abs(samples) >= 2**15).any() for samples in blocks)
    return replace(header, wide=wide)


def for_deleting_the_source(stream: RecordStream, whole: Whole) -> Whole:
    """Refuses or tells of all that would be lost, and adds the source's own header."""
    obstacle = whole.obstacle
    if not obstacle and stream.other_channels and not whole.channels:
        obstacle = "it is no WFDB, EDF or BDF file"
    require(not obstacle, f"cannot keep all channels exactly, as {obstacle}: keep the source")
    if not whole.channels:
        log.warning(
            "%s is no WFDB, EDF or BDF file, so only its samples are kept, to 1 nV: keep the source.", stream.name
        )
    if whole.beside:
        log.warning(
            "%s: not kept, as they are no annotations of the record itself: %s.", stream.name, some(whole.beside)
        )
    if not whole.header:
        return whole
    return replace(whole, annotations=whole.annotations | {SOURCE_HEADER: whole.header})
