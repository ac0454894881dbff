"""Filters without a shift of phase, for recordings that are read a stretch at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ecgdl.errors import require
from ecgdl.records.record import RecordStream
from ecgdl.records.resample import SHORT_GAP_S, bridge

ORDER = 4  # of the Butterworth filter at each edge of a band
NOTCH_QUALITY = 30  # a notch's frequency over its width
_SETTLED = 1e-7  # what is left of a disturbance at the far end of a margin

Band = Sequence[float | None]  # the lower and the upper edge in Hz; None leaves that side open


def processed(
    stream: RecordStream, process: Callable[[np.ndarray, int], np.ndarray], margin: int, step: int = 1
) -> RecordStream:
    """A recording whose samples are changed as they are read, alike in whatever stretch that is.

    Args:
        stream: The recording.
        process: Changes `[leads, samples]`. It also gets the number of the first sample.
        margin: How many samples on either side have a say in a sample's new value.
        step: The first sample is a multiple of it.
    """

    def read(start: int, stop: int) -> np.ndarray:
        first = max(0, start - margin) // step * step
        signal = stream.read(first, min(stream.n_samples, stop + margin))
        return process(signal, first)[:, start - first : stop - first].astype(signal.dtype)

    return replace(stream, read=read, digital=None)


@lru_cache(maxsize=32)
def _design(
    fs: float, low_hz: float | None, high_hz: float | None, notches_hz: tuple[float, ...]
) -> tuple[np.ndarray, int]:
    """The second-order sections of those filters that the rate has room for, and the samples that they ring for."""
    from scipy.signal import butter, iirnotch  # it takes half a second to import

    sections = [np.empty((0, 6))]
    if low_hz:
        require(low_hz < fs / 2, f"at {fs:g} Hz it holds nothing above the {low_hz:g} Hz of data.band")
        sections.append(butter(ORDER, low_hz, "highpass", fs=fs, output="sos"))
    if high_hz and high_hz < fs / 2:
        sections.append(butter(ORDER, high_hz, "lowpass", fs=fs, output="sos"))
    sections += [np.hstack(iirnotch(hz, NOTCH_QUALITY, fs)) for hz in notches_hz if hz < fs / 2]
    joined = np.vstack(sections)
    slowest_pole = max((np.abs(np.roots(section[3:])).max() for section in joined), default=_SETTLED)
    return joined, math.ceil(math.log(_SETTLED) / math.log(slowest_pole))


def _forwards_and_backwards(signal: np.ndarray, sections: np.ndarray, ringing: int) -> np.ndarray:
    from scipy.signal import sosfiltfilt

    # A mirror image keeps the baseline where it is, even if the recording starts on an R peak.
    return sosfiltfilt(sections, signal, padtype="even", padlen=min(ringing, signal.shape[-1] - 1))


def filtered(stream: RecordStream, band: Band | None = None, notches_hz: Sequence[float] = ()) -> RecordStream:
    """The recording through a band-pass and notches, forwards and backwards and at its own rate.

    Missing samples stay missing. The stretches between long gaps are filtered each by itself.

    Args:
        stream: The recording.
        band: The edges in Hz, at which half of the amplitude is left. An upper one from half the rate up is open.
        notches_hz: The frequencies to take out. Those from half the rate up are not in the recording.
    """
    if not (band or notches_hz):
        return stream
    low_hz, high_hz = band or (None, None)
    sections, ringing = _design(stream.fs, low_hz, high_hz, tuple(notches_hz))
    if not len(sections):
        return stream
    longest_bridge = round(SHORT_GAP_S * stream.fs)

    def process(signal: np.ndarray, _: int) -> np.ndarray:
        is_known = np.isfinite(signal)
        if is_known.all():
            return _forwards_and_backwards(signal, sections, ringing)
        result = bridge(signal, longest_bridge)
        for lead in result:
            edges = np.flatnonzero(np.diff(np.isfinite(lead), prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2):
                lead[start:stop] = _forwards_and_backwards(lead[start:stop], sections, ringing)
        return np.where(is_known, result, np.nan)

    return processed(stream, process, margin=ringing + longest_bridge + 1)
