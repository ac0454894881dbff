"""Finds the hum of the mains in a recording, and takes it out."""

import numpy as np

from ecgdl.records.filters import processed
from ecgdl.records.record import RecordStream
from ecgdl.records.resample import bridge

_MAINS_HZ = (50, 60)
_PROBES = 24
_PROBE_S = 4.0
_STANDS_OUT = 6  # a tone is hum if it is so many times stronger than the frequencies beside it
_AUDIBLE = 0.003  # and this share of the lead's range
_FRAME_S = 0.1
_FRAMES = np.hanning(11)[1:-1]  # the hum's size and phase are taken as steady over about these


def _tones_hz(fs: float) -> list[float]:
    """The mains and their first harmonics, as far as the sampling rate holds them."""
    return [mains * harmonic for mains in _MAINS_HZ for harmonic in (1, 2, 3) if mains * harmonic < 0.485 * fs]


def hum_hz(stream: RecordStream) -> list[float]:
    """The frequencies at which any lead hums, in any of some stretches that are spread over the recording."""
    length = min(stream.n_samples, round(_PROBE_S * stream.fs))
    tones_hz = _tones_hz(stream.fs)
    if not tones_hz or length < stream.fs:
        return []
    hz = np.fft.rfftfreq(length, 1 / stream.fs)
    taper = np.hanning(length)
    found = set()
    for first in np.linspace(0, stream.n_samples - length, min(_PROBES, -(-stream.n_samples // length))).astype(int):
        signal = bridge(stream.read(first, first + length))
        centred = signal - signal.mean(1, keepdims=True)
        sizes = 2 * np.abs(np.fft.rfft(centred * taper)) / taper.sum()
        for tone_hz in tones_hz:
            distance = np.abs(hz - tone_hz)
            tone = sizes[:, distance <= 0.6].max(1)
            beside = np.quantile(sizes[:, (distance > 1.2) & (distance < 5)], 0.75, axis=1)
            if np.any((tone > _STANDS_OUT * beside) & (tone > _AUDIBLE * np.ptp(signal, axis=1))):
                found.add(tone_hz)
    return sorted(found)


def _tone(signal: np.ndarray, first: int, cycles: float, frame: int) -> np.ndarray:
    """The tone of `cycles` a sample in `[leads, samples]`, which start at sample `first`, a multiple of `frame`."""
    from scipy.ndimage import convolve1d

    n_samples = signal.shape[1]
    carrier = np.exp(2j * np.pi * cycles * (first + np.arange(n_samples)))
    # Steps in place of samples, so that the baseline does not leak in at the ends.
    steps = np.diff(signal, prepend=np.nan)
    is_known = np.isfinite(steps)
    starts = np.arange(0, n_samples, frame)
    sums = np.add.reduceat(np.where(is_known, steps, 0) * carrier.conj(), starts, axis=1)
    counts = np.add.reduceat(is_known.astype(float), starts, axis=1)
    means = convolve1d(sums, _FRAMES, mode="constant") / convolve1d(counts, _FRAMES, mode="constant").clip(1)
    amplitudes = 2 * means / (1 - np.exp(-2j * np.pi * cycles))
    middles = starts + (frame - 1) / 2
    return np.array([(np.interp(np.arange(n_samples), middles, row) * carrier).real for row in amplitudes])


def without_hum(stream: RecordStream) -> RecordStream:
    """The recording with its hum subtracted; or itself, if it has none.

    That is a notch of about 2 Hz without a shift of phase. A sample's value does not depend on the stretch in which it
    is read.
    """
    tones_hz = hum_hz(stream) if stream.has_signal else []
    if not tones_hz:
        return stream
    frame = round(_FRAME_S * stream.fs)

    def process(signal: np.ndarray, first: int) -> np.ndarray:
        return signal - sum(_tone(signal, first, tone_hz / stream.fs, frame) for tone_hz in tones_hz)

    return processed(stream, process, margin=(len(_FRAMES) // 2 + 3) * frame, step=frame)
