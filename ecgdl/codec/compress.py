"""Compresses a recording, a block at a time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgdl.codec.archive import blocks_of, one_thread, pack_annotations
from ecgdl.codec.describing import for_deleting_the_source, header_of_leads, with_whole
from ecgdl.codec.distortion import Tally
from ecgdl.codec.format.channel import DamagedError
from ecgdl.codec.format.container import VERSION, FrameWriter
from ecgdl.codec.format.header import Header
from ecgdl.codec.placing import check_then_move
from ecgdl.codec.replacing import check_name, check_quickly, check_replaceable
from ecgdl.codec.search.encoder import encode_block
from ecgdl.codec.search.network_fit import WaveletCoder
from ecgdl.codec.target import Target
from ecgdl.errors import EcgdlError, require, require_positive
from ecgdl.files import scratch_beside
from ecgdl.progress import Progress
from ecgdl.records.leads import find_leads
from ecgdl.records.reader import Source, open_recording
from ecgdl.records.record import RecordStream
from ecgdl.records.whole import Whole

_NETWORK_PERCENT = 10  # the error that the grid must be fine enough for, if the network has no target


@dataclass(frozen=True)
class Compressed:
    """What a file came to.

    Attributes:
        n_bytes: Its size.
        source_bits: The size of the same samples at the source's bits a sample.
        leads: The names of its leads.
        prd: Each lead's error in percent of the stored values with their offset, measured on the decoded samples.
        prdn: The same in percent of the signal about its mean.
    """

    n_bytes: int
    source_bits: int
    leads: list[str]
    prd: list[float]
    prdn: list[float]

    @property
    def cr(self) -> float:
        """The compression ratio."""
        return self.source_bits / (8 * self.n_bytes)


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
    force: bool = False,
) -> Compressed:
    """Writes an .ecgz file. Give one of `prdn`, `prd` and `lossless`.

    A file's start time is kept. So are its comments and annotations, except in a lossy file of chosen `leads`.

    Args:
        source: A file in any readable format, or a `Record`.
        path: The file to write. One that exists is replaced only if it can be made again from `source`.
        prdn: The error that each lead may have, in percent of the signal about its mean.
        prd: The same, of the stored values with their offset.
        lossless: Keep every digital sample.
        leads: Only these; by default all ECG leads.
        fs: The sampling rate in Hz, if the file gives none.
        network: Store beats as wavelet neurons. A target is then optional, and adds a residual.
        templates: False codes the signal without a codebook of beats.
        all_channels: Also keep the channels that are no ECG, exactly.
        remark: Text to store with the target.
        force: Replace `path` whatever it holds, unless it is the source.

    Returns:
        The file's size and compression ratio, and the error of each lead.

    Raises:
        EcgdlError: If the target cannot be kept, or `path` holds something that would be lost.

    Example:
        >>> ecgdl.compress("100", "100.ecgz", prdn=5).cr
    """
    target = Target(
        prdn=prdn, prd=prd, lossless=bool(lossless), all_channels=bool(all_channels), network=network is not None
    )
    _check_options(target)
    path = Path(path)
    check_name(path, source if isinstance(source, str | Path) else None)
    stream = open_recording(source, fs)
    if not force:
        check_quickly(path, stream)

    chosen_leads = [leads] if isinstance(leads, str) else leads
    channels = find_leads(stream.leads, chosen_leads) if chosen_leads else list(range(len(stream.leads)))
    header = header_of_leads(stream, channels, None if lossless else target.percent or _NETWORK_PERCENT)
    whole = _kept_beside_leads(stream, target, has_chosen_leads=bool(chosen_leads))
    header = with_whole(header, stream, whole, all_channels)
    header = replace(header, target=target.words(remark))
    first_frames = [_readable(header), *pack_annotations(whole.annotations)]

    gains, baselines = header.calibration
    tally = Tally(len(channels))
    n_steps = len(header.block_lengths) * len(channels) + len(header.others)
    with scratch_beside(path) as scratch:
        with scratch.open("wb") as file, Progress(f"Compressing {stream.name}", n_steps) as progress, one_thread():
            frames = FrameWriter(file)
            for payload in first_frames:
                frames.write(payload)
            start = 0
            for length in header.block_lengths:
                samples = _snapped(stream.read(start, start + length)[channels] * gains + baselines)
                payload, decoded = encode_block(
                    samples,
                    budgets=[target.budget(lead) for lead in samples],
                    fs=header.fs,
                    gains=gains[:, 0].tolist(),
                    network=network,
                    templates=templates,
                    after_lead=progress.advance,
                )
                frames.write(payload)
                tally.add(samples, decoded)
                start += length
            _write_other_channels(frames, header, whole, progress)
        _check_reached(target, tally)
        n_bytes = scratch.stat().st_size

        def check() -> None:
            if not force:
                check_replaceable(path, scratch, stream, target)

        check_then_move(path, watched=lambda: [path], check=check, move=lambda: scratch.replace(path))
    return Compressed(n_bytes, _source_bits(header), header.leads, prd=tally.prd, prdn=tally.prdn)


def _check_options(target: Target) -> None:
    given = [target.prdn is not None, target.prd is not None, target.lossless].count(True)
    require(given == 1 or (target.network and not given), "give exactly one of prdn, prd and lossless")
    if target.prdn is not None:
        require_positive("prdn", target.prdn)
    if target.prd is not None:
        require_positive("prd", target.prd)


def _check_reached(target: Target, tally: Tally) -> None:
    if target.percent:
        reached = max(tally.prdn if target.prdn else tally.prd)
        require(reached <= target.percent, f"{reached:.2g}% is as close as it gets: raise the target, or go lossless")


def _kept_beside_leads(stream: RecordStream, target: Target, has_chosen_leads: bool) -> Whole:
    whole = stream.whole()
    if target.all_channels:
        whole = for_deleting_the_source(stream, whole)
        require(whole.channels or not has_chosen_leads, "all channels of this file cannot be kept with chosen leads")
    elif has_chosen_leads and not target.lossless:
        whole = replace(whole, comments=[], annotations={})
    return whole


def _readable(header: Header) -> bytes:
    """The header's frame. Refuses one that is over a reader's limits."""
    packed = header.pack()
    try:
        Header.unpack(packed, VERSION)
    except DamagedError as error:
        raise EcgdlError(
            "its comments, gains or channels are beyond what an .ecgz file holds: check the source's header"
        ) from error
    return packed


def _snapped(samples: np.ndarray) -> np.ndarray:
    """Undoes the noise that the way through mV has put on whole numbers, and makes infinities gaps."""
    samples[~np.isfinite(samples)] = np.nan
    rounded = samples.round()
    return np.where(np.abs(samples - rounded) < 1e-3, rounded, samples)


def _write_other_channels(frames: FrameWriter, header: Header, whole: Whole, progress: Progress) -> None:
    for channel in header.others:
        fs = header.fs_of(channel)
        for samples in blocks_of(channel, header, whole):
            payload, _ = encode_block(samples[None], budgets=[0.0], fs=fs, gains=[1.0], templates=False)
            frames.write(payload)
        progress.advance()


def _source_bits(header: Header) -> int:
    of_leads = header.n_samples * sum(digital.bits for digital in header.digital)
    of_others = header.n_frames * sum(channel.per_frame * channel.bits for channel in header.others)
    return of_leads + of_others
