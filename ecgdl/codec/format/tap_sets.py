"""Which set of taps predicts each sample of a long lead: one for each part of the QRS, and between beats one for each
kind of noise. Muscle noise, say, has another spectrum than the amplifier's own."""

import numpy as np
from scipy.fft import rfft

from ecgdl.codec.format.channel import Channel, expect
from ecgdl.codec.format.noise import code_noise
from ecgdl.codec.format.track import Track

KINDS = 8
_STRETCH = 256  # samples, which share a kind
_ZONES_MS = (-60, -33, -20, -11, -3, 5, 14, 25, 42, 78)
_BAND_EDGES = np.array([0, 3, 7, 13, 21, 31, 43, 57, 73, 91, 110])  # among the 129 frequencies of a stretch
_ROUNDS = 12


def zones_of(n: int, track: Track | None, fs: float, edges_ms: tuple[int, ...] = _ZONES_MS) -> np.ndarray:
    """From 1 up in the parts of a QRS, and 0 elsewhere."""
    if not track:
        return np.zeros(n, np.intp)
    return np.searchsorted(np.array(edges_ms) * int(fs) // 1000, track.offset(np.arange(n)), "right") % len(edges_ms)


def _find_kinds(changes: np.ndarray, is_between_beats: np.ndarray) -> np.ndarray:
    """Clusters the stretches by their spectra, with the bits that a cluster's filter would spend as the distance."""
    inside = np.pad(is_between_beats, (0, -len(changes) % _STRETCH)).reshape(-1, _STRETCH)
    stretches = np.resize(changes.astype(np.float32), inside.shape) * inside
    counts, widths = inside.sum(1, keepdims=True), np.diff(_BAND_EDGES, append=_STRETCH // 2 + 1)
    energies = np.add.reduceat(np.abs(rfft(stretches)).astype(float) ** 2, _BAND_EDGES, 1) / widths
    spectra = energies / counts.clip(1) + 0.01
    levels = np.log(spectra) @ widths
    kinds = np.digitize(levels, np.quantile(levels, 1 - np.linspace(1, 0, KINDS + 1)[1:-1] ** 1.5))
    for _ in range(_ROUNDS):
        members = np.eye(KINDS)[kinds].T
        sizes = members.sum(1)
        centres = (members @ spectra + 0.01) / sizes[:, None].clip(1)
        costs = (spectra * widths) @ (1 / centres.T) + np.log(centres) @ widths
        kinds = np.argmin(costs * counts / _STRETCH - np.log(sizes + 0.1), 1)
    return np.argsort(np.argsort(np.log(centres) @ widths))[kinds]  # by their level, so that neighbours' differ little


def code_sets(channel: Channel, zones: np.ndarray, changes: np.ndarray | None) -> np.ndarray:
    """`changes` are the differences of what is to be predicted, in converter steps."""
    count = -(-len(zones) // _STRETCH)
    steps = None if changes is None else np.diff(_find_kinds(changes, zones == 0), prepend=0)
    kinds = code_noise(channel, np.zeros(count, np.intp), steps).cumsum()
    expect(kinds.min() >= 0 and kinds.max() < KINDS, "a stretch is of no known kind")
    return np.where(zones > 0, KINDS - 1 + zones, kinds.repeat(_STRETCH)[: len(zones)])
