"""Encodes one block of all leads."""

from collections.abc import Callable

import numpy as np

from ecgdl.codec.format.block import block_checksum
from ecgdl.codec.format.channel import Encoder
from ecgdl.codec.format.container import join
from ecgdl.codec.format.outline import code_outline
from ecgdl.codec.format.series import Observer, Stream
from ecgdl.codec.format.track import code_track
from ecgdl.codec.format.wavelet_network import WaveletCoder
from ecgdl.codec.search.beat_search import find_track
from ecgdl.codec.search.lead_encoder import CodedLead, LeadEncoder
from ecgdl.records.resample import bridge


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
    """`samples` is `[leads, n]` in converter steps, with NaN in gaps. Returns the payload and what it decodes to."""
    n, channel, track = samples.shape[1], Encoder(), None
    if templates and not network:
        tracks = (find_track(bridge(lead) / abs(gain), fs) for lead, gain in zip(samples[:3], gains, strict=False))
        track = next(filter(None, tracks), None)
    if channel.choice(int(track is not None), 2):
        code_track(channel, n, track)

    stream, waiting, decoded = Stream(channel, fs, observer), list(range(len(samples))), np.empty(samples.shape)
    chosen: list[CodedLead] = []
    # The lead that must be most exact goes first: a sum of such leads often needs no residual.
    for number in sorted(waiting, key=lambda number: (budgets[number] or 0) / gains[number] ** 2):
        lead = LeadEncoder(samples[number], budgets[number], chosen, track, fs)
        draft = lead.with_network(gains[number], network) if network and not lead.too_wide else lead.best_draft()
        coded = lead.within_budget(draft)
        channel.choice(waiting.index(number), len(waiting))
        waiting.remove(number)
        code_outline(channel, n, len(chosen), coded.outline)
        for write in *coded.predictor.writes, coded.write_residual:
            write(stream)
        decoded[number] = coded.outline.samples(coded.decoded)
        chosen.append(coded)
        after_lead()
    packed = [coded.predictor.packed for coded in chosen if coded.predictor.packed is not None]
    return join([block_checksum(decoded), channel.finish(), *packed]), decoded
