"""The CDF 9/7 wavelet transform: PyWavelets analyses, and synthesis is in fixed point, the same on every machine."""

import numpy as np
import pywt

FRACTION = 8  # decoded values are integers in units of 2^-FRACTION of a converter step
_TAP_BITS = 16
_EXACT_IN_FLOATS = 1 << 34  # the taps of a phase come to less than 2^18
_WAVELET = pywt.Wavelet("bior4.4")
_LOW = (0, -4230, -2667, 27400, 51674, 27400, -2667, -4230, 0, 0)
_HIGH = (0, -2479, -1563, 7250, 24733, -55882, 24733, 7250, -1563, -2479)
_PHASES = [[np.array(taps[phase::2]) for phase in (0, 1)] for taps in (_LOW, _HIGH)]


def levels_for(n: int) -> int:
    """The levels of the transform of a residual of `n` samples."""
    return min(max(n.bit_length() - 5, 0), 11)


def band_lengths(n: int, levels: int) -> list[int]:
    """The lengths of the approximation, then of the details from coarse to fine."""
    details = [-(-n >> level) for level in range(levels, 0, -1)]
    return [-(-n >> levels), *details]


def analyse(signal: np.ndarray, levels: int) -> list[np.ndarray]:
    """The bands of a signal, in the order of `band_lengths`."""
    bands = [np.array(signal, float)]
    for _ in range(levels):
        bands[:1] = pywt.dwt(bands[0], _WAVELET, "periodization")
    return bands


def analyse_flat(signal: np.ndarray, levels: int) -> np.ndarray:
    """The bands of a signal, end to end."""
    return np.concatenate(analyse(signal, levels))


def synthesise_flat(values: np.ndarray, n: int, levels: int) -> np.ndarray:
    """The `n` samples of bands that lie end to end."""
    edges = np.cumsum(band_lengths(n, levels))[:-1]
    return synthesise(np.split(values, edges), n)


def synthesise(bands: list[np.ndarray], n: int) -> np.ndarray:
    """The `n` samples of whole-number bands."""
    signal = bands[0]
    for detail in bands[1:]:
        size = len(detail)
        inputs = (signal[:size], detail)
        largest = [max(int(band.max()), -int(band.min())) for band in inputs]
        # Floats are several times as fast, and give the same whole numbers while no sum reaches 2^53.
        dtype = float if max(largest) < _EXACT_IN_FLOATS else np.int64
        phases = np.full((2, size), 1 << (_TAP_BITS - 1), dtype)
        for band, filters, magnitude in zip(inputs, _PHASES, largest, strict=True):
            if not magnitude:
                continue
            before = band.take([-2, -1], mode="wrap")
            after = band.take([0, 1], mode="wrap")
            wrapped = np.concatenate([before, band, after], dtype=phases.dtype)
            for phase, taps in zip(phases, filters, strict=True):
                phase += np.convolve(wrapped, taps, "valid")
        signal = np.empty(2 * size, np.int64)
        signal[::2] = phases[0]
        signal[1::2] = phases[1]
        signal >>= _TAP_BITS
    return signal[:n]
