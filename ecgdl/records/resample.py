"""Bridging gaps and changing the sampling rate, a stretch at a time."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from ecgdl.records.record import RecordStream

SHORT_GAP_S = 0.5
_ZERO_CROSSINGS = 10


def bridge(signal: np.ndarray, max_gap: int | None = None) -> np.ndarray:
    """Draws straight lines across runs of NaN in the last axis.

    With `max_gap` (samples), longer runs and those at an end stay. Without it the result has no NaN.
    """
    if np.isfinite(signal).all():
        return signal
    missing = ~np.isfinite(signal)
    rows = np.where(missing, np.nan, signal).reshape(-1, signal.shape[-1])
    for row, absent in zip(rows, missing.reshape(rows.shape), strict=True):
        known = np.flatnonzero(~absent)
        holes = np.flatnonzero(absent)
        if not len(known):
            row[:] = 0.0 if max_gap is None else np.nan
            continue
        if max_gap is not None:
            holes = holes[(holes > known[0]) & (holes < known[-1])]
            after = np.searchsorted(known, holes)
            holes = holes[known[after] - known[after - 1] <= max_gap + 1]
        row[holes] = np.interp(holes, known, row[known])
    return rows.reshape(signal.shape)


@lru_cache(maxsize=64)
def rate_ratio(source_fs: float, fs: float) -> Fraction:
    """The new rate over the old, as a fraction small enough for a polyphase filter."""
    exact = Fraction(fs) / Fraction(source_fs)
    return exact.limit_denominator(max(4000, int(4 / exact)))


def resampled_length(stream: RecordStream, fs: float) -> int:
    """How many samples the recording has at `fs`."""
    up, down = rate_ratio(stream.fs, fs).as_integer_ratio()
    return -(-stream.n_samples * up // down)


@lru_cache(maxsize=16)
def _low_pass(up: int, down: int) -> np.ndarray:
    from scipy.signal import firwin

    taps = firwin(2 * _ZERO_CROSSINGS * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 5.0))
    # Every phase gets the same gain at 0 Hz; otherwise a large offset turns into a ripple.
    phase = np.arange(len(taps)) % up
    return taps / (up * np.bincount(phase, taps)[phase])


def read_resampled(stream: RecordStream, channels: list[int], fs: float, start: int, stop: int) -> np.ndarray:
    """Samples `start:stop` of the recording as it is at `fs`, with short gaps bridged.

    A margin is read with them, so the values do not depend on how a recording is cut into stretches.
    """
    up, down = rate_ratio(stream.fs, fs).as_integer_ratio()
    max_gap = round(SHORT_GAP_S * stream.fs)
    margin = max_gap + 2 + 2 * _ZERO_CROSSINGS * max(1, -(-down // up))
    first = max(0, start * down // up - margin) // down * down
    last = min(stream.n_samples, -(-stop * down // up) + margin)
    signal = bridge(stream.read(first, last)[channels], max_gap)
    if up != down:
        from scipy.signal import resample_poly  # it takes half a second to import

        signal = resample_poly(signal, up, down, axis=-1, window=_low_pass(up, down), padtype="edge")
    offset = first * up // down
    return signal[:, start - offset : stop - offset]
