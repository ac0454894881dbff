"""Compresses a recording, a block at a time."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from ecgdl.codec.archive import one_thread, pack_annotations
from ecgdl.codec.format.container import FrameWriter
from ecgdl.codec.format.header import Header
from ecgdl.codec.format.wavelet_network import WaveletCoder
from ecgdl.codec.search.encoder import encode_block
from ecgdl.errors import require, require_positive, some
from ecgdl.files import atomic
from ecgdl.progress import Progress
from ecgdl.records.leads import find_leads
from ecgdl.records.reader import Source, open_recording
from ecgdl.records.record import Digital, RecordStream
from ecgdl.records.whole import StoredChannel, Whole

log = logging.getLogger(__name__)

ALL_CHANNELS, SOURCE_HEADER = "all channels", "source_header"
_NANOVOLTS = 1e6
_SCAN = 1 << 18


@dataclass(frozen=True)
class Compressed:
    """What a file came to. `prd` and `prdn` are in percent, a value per lead, measured on the decoded samples."""

    n_bytes: int
    source_bits: int
    leads: list[str]
    prd: list[float]
    prdn: list[float]

    @property
    def cr(self) -> float:
        return self.source_bits / (8 * self.n_bytes)


def _survey(stream: RecordStream, channels: list[int]) -> Iterator[tuple[float, float, float, int]]:
    """Per lead: its lowest and highest value and its deviation in mV, and the coarsest grid that holds it, in nV."""
    tally, grid = _Tally(len(channels)), np.zeros(len(channels), np.int64)
    low, high = np.zeros((2, len(channels)))
    for start in range(0, stream.n_samples, _SCAN):
        signal = stream.read(start, min(start + _SCAN, stream.n_samples))[channels]
        signal = np.where(np.isfinite(signal), signal, np.nan)
        tally.add(signal, signal)
        signal = np.nan_to_num(signal)
        low, high = np.minimum(low, signal.min(1)), np.maximum(high, signal.max(1))
        if stream.digital is None:
            grid = np.gcd(grid, np.gcd.reduce(np.round(signal.clip(-1e9, 1e9) * _NANOVOLTS).astype(np.int64), 1))
    return zip(low, high, np.sqrt(tally.spread / tally.count.clip(1)), grid, strict=True)


def _header(stream: RecordStream, channels: list[int], percent: float | None) -> Header:
    """`percent` is the error allowed; None keeps every sample."""
    digital, largest = [], 0.0
    for channel, (low, high, deviation, grid) in zip(channels, _survey(stream, channels), strict=True):
        if stream.digital:
            own = stream.digital[channel]
        elif grid > 1:
            own = Digital(_NANOVOLTS / grid, 0, max(1, round((high - low) * _NANOVOLTS / grid).bit_length()))
        else:
            own = Digital(_NANOVOLTS if percent is None else 1000.0, 0, 16)
        # Free floats lie off any grid, and so does an EDF source once WFDB has rounded its baseline. Rounding to the
        # grid is then part of the error, so the grid must be fine against the error allowed.
        if percent is not None and (
            abs(own.baseline - round(own.baseline)) > 1e-6 or (not stream.digital and grid <= 1)
        ):
            while (
                abs(own.gain) * deviation * percent / 100 < 3
                and abs(own.gain) * max(high - low, 1e-3) + abs(own.baseline) < 2**24
            ):
                own = Digital(2 * own.gain, 2 * own.baseline, own.bits)
            own = Digital(own.gain, round(own.baseline), own.bits)
        digital.append(own)
        largest = max(largest, *(abs(value * own.gain + own.baseline) for value in (low, high)))
    require(largest < 2**31 - 1, "its values do not fit in 32 bits: check their unit")
    leads = [stream.leads[channel] for channel in channels]
    return Header(float(stream.fs), stream.n_samples, leads, digital, round(largest) >= 2**15)


def _blocks_of(channel: StoredChannel, header: Header, whole: Whole) -> Iterator[np.ndarray]:
    assert whole.read
    for first, last in pairwise(accumulate(header.frames_of_blocks(channel), initial=0)):
        yield whole.read(whole.channels.index(channel), first, last)


def _with_whole(header: Header, stream: RecordStream, whole: Whole, all_channels: bool) -> Header:
    """The source's frames are kept with all channels, and where annotations count in them."""
    header = replace(header, comments=whole.comments, start=whole.start, annotators=list(whole.annotations))
    fastest = whole.per_frame_of(stream.leads)
    in_frames = whole.annotations and whole.counts_in_frames and fastest > 1
    if not (whole.channels and stream.digital and (all_channels or in_frames)):
        return header
    channels = []
    for channel in whole.channels:
        if channel.name in header.leads:  # a lossy one may have a finer grid
            own, source = (
                header.digital[header.leads.index(channel.name)],
                stream.digital[stream.leads.index(channel.name)],
            )
            channels.append(replace(channel, gain=channel.gain * (own.gain / source.gain), baseline=own.baseline))
        elif all_channels:
            channels.append(channel)
    header = replace(header, channels=channels, per_frame=fastest)
    blocks = (samples for channel in header.others for samples in _blocks_of(channel, header, whole))
    return replace(header, wide=header.wide or any((np.abs(samples) >= 2**15).any() for samples in blocks))


def target_name(
    prdn: float | None, prd: float | None, lossless: bool, all_channels: bool, network: bool, remark: str = ""
) -> str:
    """What a file records of how it was made."""
    words = [f"{name} {value:g}" for name, value in (("prdn", prdn), ("prd", prd)) if value]
    flags = {"lossless": lossless, ALL_CHANNELS: all_channels, "network": network, remark: remark}
    return ", ".join([*words, *(name for name, is_set in flags.items() if is_set)])


def _for_deleting_the_source(stream: RecordStream, whole: Whole) -> Whole:
    """Refuses or tells of all that would be lost, and adds the source's own header."""
    obstacle = whole.obstacle or (
        "it is no WFDB, EDF or BDF file" if stream.other_channels and not whole.channels else ""
    )
    require(not obstacle, f"cannot keep all channels exactly, as {obstacle}: keep the source")
    if not whole.channels:
        log.warning(
            "%s is no WFDB, EDF or BDF file, so only its samples are kept, to 1 nV: keep the source.", stream.name
        )
    if whole.beside:
        log.warning(
            "%s: not kept, as they are no annotations of the record itself: %s.", stream.name, some(whole.beside)
        )
    return replace(whole, annotations=whole.annotations | ({SOURCE_HEADER: whole.header} if whole.header else {}))


def _budget(samples: np.ndarray, prd: float | None, prdn: float | None) -> float:
    """A block that keeps the target about its own mean keeps it about the recording's mean too."""
    known = samples[np.isfinite(samples)]
    if not len(known):
        return 0.0
    return float(np.linalg.norm(known - known.mean() if prdn else known) * (prdn or prd or 0) / 100) ** 2 * (1 - 1e-6)


def compress(
    source: Source,
    path: str | Path,
    prdn: float | None = None,
    prd: float | None = None,
    lossless: bool = False,
    leads: str | list[str] | None = None,
    fs: float | None = None,
    network: WaveletCoder | None = None,
    templates: bool = True,
    all_channels: bool = False,
    remark: str = "",
) -> Compressed:
    """Writes an .ecgz file. Give one of `prdn`, `prd` and `lossless`.

    A file's start time is kept. So are its comments and annotations, except in a lossy file of chosen `leads`.

    Args:
        source: A file in any readable format, or a `Record`.
        path: The file to write.
        prdn: The error that each lead may have, in percent of the signal about its mean.
        prd: The same, of the stored values with their offset.
        lossless: Keep every digital sample.
        leads: Only these; by default all ECG leads.
        fs: The sampling rate in Hz, if the file gives none.
        network: Store beats as wavelet neurons. A target is then optional, and adds a residual.
        templates: False codes the signal without a codebook of beats.
        all_channels: Also keep the channels that are no ECG, exactly.
        remark: Text to store with the target.

    Example:
        >>> ecgdl.compress("100", "100.ecgz", prdn=5).cr
    """
    targets = (prdn is not None) + (prd is not None) + bool(lossless)
    require(targets == 1 or (network and not targets), "give exactly one of prdn, prd and lossless")
    for name, value in ("prdn", prdn), ("prd", prd):
        if value is not None:
            require_positive(name, value)
    stream = open_recording(source, fs)
    wanted = [leads] if isinstance(leads, str) else leads
    channels = find_leads(stream.leads, wanted) if wanted else list(range(len(stream.leads)))
    header = _header(stream, channels, None if lossless else prdn or prd or 10)
    whole = _for_deleting_the_source(stream, stream.whole()) if all_channels else stream.whole()
    require(
        not (all_channels and wanted and not whole.channels),
        "all channels of this file cannot be kept with chosen leads",
    )
    if wanted and not (lossless or all_channels):
        whole = replace(whole, comments=[], annotations={})
    header = _with_whole(header, stream, whole, all_channels)
    header = replace(header, target=target_name(prdn, prd, lossless, all_channels, network is not None, remark))
    gains, baselines = header.calibration
    tally, start = _Tally(len(channels)), 0
    progress = Progress(f"Compressing {stream.name}", len(header.block_lengths) * len(channels) + len(header.others))
    with atomic(Path(path)) as scratch, scratch.open("wb") as file, progress, one_thread():
        frames = FrameWriter(file)
        frames.write(header.pack())
        for content in whole.annotations.values():
            frames.write(pack_annotations(content))
        for length in header.block_lengths:
            samples = stream.read(start, start + length)[channels] * gains + baselines
            samples[~np.isfinite(samples)] = np.nan
            samples = np.where(np.abs(samples - samples.round()) < 1e-3, samples.round(), samples)
            budgets = [_budget(lead, prd, prdn) if targets else None for lead in samples]
            payload, decoded = encode_block(
                samples, budgets, header.fs, gains[:, 0].tolist(), network, templates, progress.advance
            )
            frames.write(payload)
            tally.add(samples, decoded)
            start += length
        for channel in header.others:
            for samples in _blocks_of(channel, header, whole):
                frames.write(encode_block(samples[None], [0.0], header.fs_of(channel), [1.0], templates=False)[0])
            progress.advance()
        reached = max(tally.distortions()[bool(prdn)])
        require(
            reached <= (prdn or prd or np.inf),
            f"{reached:.2g}% is as close as it gets: raise the target, or go lossless",
        )
    source_bits = header.n_samples * sum(digital.bits for digital in header.digital)
    source_bits += header.n_frames * sum(channel.per_frame * channel.bits for channel in header.others)
    return Compressed(Path(path).stat().st_size, source_bits, header.leads, *tally.distortions())


class _Tally:
    def __init__(self, n_leads: int) -> None:
        self.count, self.mean, self.spread, self.error = np.zeros((4, n_leads))

    def add(self, samples: np.ndarray, decoded: np.ndarray) -> None:
        count = np.isfinite(samples).sum(1)
        mean = np.nansum(samples, 1) / count.clip(1)
        share = count / (self.count + count).clip(1)
        self.spread += np.nansum((samples - mean[:, None]) ** 2, 1) + (mean - self.mean) ** 2 * self.count * share
        self.mean += (mean - self.mean) * share
        self.count += count
        self.error += np.nansum((samples - decoded) ** 2, 1)

    def distortions(self) -> tuple[list[float], list[float]]:
        varies = self.spread > 1e-9 * self.count  # a flat lead has nothing to distort
        energies = self.spread + self.count * self.mean**2, self.spread
        prd, prdn = ((100 * np.sqrt(self.error / energy.clip(1e-12)) * varies).tolist() for energy in energies)
        return prd, prdn
