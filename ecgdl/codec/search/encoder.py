"""Encodes one block of all leads."""

from collections.abc import Callable

import numpy as np

from ecgdl.codec.format.block import block_checksum
from ecgdl.codec.format.channel import Encoder
from ecgdl.codec.format.container import join
from ecgdl.codec.format.outline import code_outline
from ecgdl.codec.format.track import Track, code_track
from ecgdl.codec.search.beat_search import find_track, fit_interval_taps
from ecgdl.codec.search.lead_encoder import CodedLead, LeadEncoder
from ecgdl.codec.search.network_fit import WaveletCoder
from ecgdl.codec.search.stream_writer import Observer, StreamWriter
from ecgdl.records.resample import bridge

_SEARCHED_LEADS = 3


def _first_track(samples: np.ndarray, gains: list[float], fs: float) -> Track | None:
    """The beats of the first lead that has any."""
    for lead, gain in zip(samples[:_SEARCHED_LEADS], gains, strict=False):
        track = find_track(bridge(lead) / abs(gain), fs)
        if track:
            return track
    return None


def encode_block(
    samples: np.ndarray,
    budgets: list[float | None],
    fs: float,
    gains: list[float],
    network: WaveletCoder | None = None,
    templates: bool = True,
    after_lead: Callable[[], None] = lambda: None,
    observer: Observer | None = None,
) -> tuple[bytes, np.ndarray]:
    """Encodes a block.

    Args:
        samples: `[leads, n]` in converter steps, with NaN in gaps.
        budgets: The sum of squared errors that each lead may have: 0 for none, None for the network's alone.
        fs: The sampling rate in Hz.
        gains: Each lead's converter steps a mV.
        network: Predict beats by wavelet neurons.
        templates: Try a codebook of beats, unless there is a network.
        after_lead: Called when a lead is done.
        observer: Gets the wavelet coefficients and their features, which the payload then lacks.

    Returns:
        The payload, and the samples that it decodes to.
    """
    n = samples.shape[1]
    channel = Encoder()
    track = _first_track(samples, gains, fs) if templates and not network else None
    if channel.choice(int(track is not None), 2):
        code_track(channel, n, track, fit_taps=fit_interval_taps)

    stream = StreamWriter(channel, fs, observer)
    waiting = list(range(len(samples)))
    decoded = np.empty(samples.shape)
    chosen: list[CodedLead] = []
    # The lead that must be most exact goes first: a sum of such leads often needs no residual.
    for number in sorted(waiting, key=lambda number: (budgets[number] or 0) / gains[number] ** 2):
        lead = LeadEncoder(samples[number], budgets[number], earlier=chosen, track=track, fs=fs)
        draft = lead.with_network(gains[number], network) if network and not lead.too_wide else lead.best_draft()
        coded = lead.within_budget(draft)
        channel.choice(waiting.index(number), len(waiting))
        waiting.remove(number)
        code_outline(channel, n, len(chosen), coded.outline)
        for write in coded.predictor.writes:
            write(stream)
        coded.write_residual(stream)
        decoded[number] = coded.outline.samples(coded.decoded)
        chosen.append(coded)
        after_lead()
    packed = [coded.predictor.packed for coded in chosen if coded.predictor.packed is not None]
    return join([block_checksum(decoded), channel.finish(), *packed]), decoded
