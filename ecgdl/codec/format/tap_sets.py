"""Which set of taps predicts each sample of a long lead: one for each part of the QRS, and between beats one for each
kind of noise. Muscle noise, say, has another spectrum than the amplifier's own."""

import numpy as np

from ecgdl.codec.format.channel import Channel, expect
from ecgdl.codec.format.noise import code_noise
from ecgdl.codec.format.track import Track

KINDS = 8
STRETCH = 256  # samples, which share a kind
_ZONES_MS = (-60, -33, -20, -11, -3, 5, 14, 25, 42, 78)


def zones_of(n: int, track: Track | None, fs: float, edges_ms: tuple[int, ...] = _ZONES_MS) -> np.ndarray:
    """The zone of each sample: from 1 up in the parts of a QRS, and 0 elsewhere."""
    if not track:
        return np.zeros(n, np.intp)
    edges = np.array(edges_ms) * int(fs) // 1000
    return np.searchsorted(edges, track.offset(np.arange(n)), "right") % len(edges)


def code_sets(channel: Channel, zones: np.ndarray, kinds: np.ndarray | None) -> np.ndarray:
    """Codes the kind of each stretch, and returns the set of each sample."""
    n_stretches = -(-len(zones) // STRETCH)
    steps = None if kinds is None else np.diff(kinds, prepend=0)
    coded = code_noise(channel, np.zeros(n_stretches, np.intp), steps).cumsum()
    expect(coded.min() >= 0 and coded.max() < KINDS, "a stretch is of no known kind")
    return np.where(zones > 0, KINDS - 1 + zones, coded.repeat(STRETCH)[: len(zones)])
