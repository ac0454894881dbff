"""How the encoder finds a lead's steady tones. Nothing here is part of the format."""

import numpy as np
from scipy.fft import fft, fftfreq, rfft
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from ecgdl.codec.format import dwt
from ecgdl.codec.format.hum import CYCLE, MAX_TONES, Tone, hop_for, levels_for
from ecgdl.codec.search.quantiser import quantise, rough_bits

_FEWEST_HOPS = 16
_HOPS_A_SPECTRUM = 16
_MOST_SPECTRA = 48
_LOWEST_HZ = 14  # below lie the harmonics of the heart's own rate
_NOISE_STEP = 4.5  # in deviations of an amplitude's noise: a finer step would store that noise
_LOSSY_STEP = 1.5  # against the residual's, after allowing for the samples that an amplitude covers
_BITS_A_TONE = 80
_BITS_A_SQUARE = 4.6  # what the residual would spend on an error of one step


def _peaks(curvature: np.ndarray, hop: int, fs: float) -> np.ndarray:
    """The frequencies, in cycles a sample, that stand far above their surroundings; the clearest first."""
    size = hop * min(_HOPS_A_SPECTRUM, len(curvature) // hop // 4)
    pieces = curvature[: len(curvature) // size * size].reshape(-1, size)
    pieces = pieces[:: -(-len(pieces) // _MOST_SPECTRA)]
    power = (np.abs(rfft(pieces * np.hanning(size))) ** 2).mean(0)
    excess = power / (median_filter(power, 8 * size // hop + 1, mode="mirror") + 1e-9)
    frequencies = np.arange(len(power)) / size
    by_chance = 1 + 5 / len(pieces) ** 0.5 + 12 / len(pieces)
    is_peak = (excess == maximum_filter1d(excess, 2 * size // hop + 1)) & (excess > by_chance)
    found = np.flatnonzero(is_peak & (frequencies * fs > _LOWEST_HZ) & (frequencies > 4 / hop))
    clearest_first = found[np.argsort(-excess[found])]
    return frequencies[clearest_first[:MAX_TONES]]


def _at_knots(hops: np.ndarray, frequency: float) -> np.ndarray:
    """The signal, `[hops, hop]`, times the tone and summed under a triangle about each knot."""
    count, hop = hops.shape
    rising = np.arange(hop) / hop
    waves = np.exp(2j * np.pi * frequency * np.arange(hop))[:, None] * np.column_stack([1 - rising, rising])
    start_phases = np.exp(2j * np.pi * frequency * hop * np.arange(count))
    sums = (hops @ waves.view(float)).view(complex) * start_phases[:, None]
    return np.r_[sums[:, 0], 0] + np.r_[0, sums[:, 1]]


def _sharpened(hops: np.ndarray, frequency: float) -> int:
    """The frequency at which the amplitudes turn least, in parts of a `CYCLE`."""
    if frequency == 0.5:
        return CYCLE // 2
    size = 8 << len(hops).bit_length()
    power = uniform_filter1d(np.abs(fft(_at_knots(hops, frequency), size)) ** 2, 9, mode="wrap")
    return round(CYCLE * (frequency - fftfreq(size)[power.argmax()] / hops.shape[1]))


def _by_hops(values: np.ndarray, hop: int) -> np.ndarray:
    return np.pad(values, (0, -len(values) % hop)).reshape(-1, hop)


def find_tones(lead: np.ndarray, known: np.ndarray, fs: float, residual_step: float) -> list[Tone]:
    """The tones that save more bits than they cost. `known` is False in gaps; an exact residual has a step of 0."""
    hop = hop_for(fs)
    if len(lead) < _FEWEST_HOPS * hop:
        return []
    curvature = np.diff(lead, 2, prepend=lead[0], append=lead[-1])  # it has next to no baseline
    sizes = uniform_filter1d(np.abs(curvature), max(int(0.036 * fs), 3))
    usual = np.median(sizes[known][::7]) if known.any() else 0
    if usual < 1e-3:
        return []
    trust = known * (usual / np.maximum(sizes, usual)) ** 2  # a QRS must not count
    hops = _by_hops(curvature * trust, hop)
    totals = _at_knots(_by_hops(trust, hop), 0).real + 1e-3 * hop
    tones = []
    for rough in _peaks(hops.ravel(), hop, fs):
        frequency = _sharpened(hops, rough)
        waves = 1 if 2 * frequency == CYCLE else 2  # at half the rate there is no sine
        response = 2 * np.cos(2 * np.pi * frequency / CYCLE) - 2  # of the second difference
        found = waves * _at_knots(hops, frequency / CYCLE) / totals / response
        amplitudes = np.array([found.real, found.imag])
        levels = levels_for(len(found))
        bands = [dwt.analyse_flat(row, levels) for row in amplitudes]
        noise = 1.85 * np.median(np.abs(bands[0][len(found) // 2 :]))
        step = max(_NOISE_STEP * noise, _LOSSY_STEP * residual_step / (hop / waves) ** 0.5, 1 / 32)
        kept = np.abs(np.concatenate([quantise(band, step, len(found), levels) for band in bands]))
        saved_bits = _BITS_A_SQUARE * (kept @ kept.astype(float))
        spent_bits = rough_bits(kept[kept > 0]) + _BITS_A_TONE
        if saved_bits > spent_bits:
            tones.append(Tone(frequency, amplitudes * (1 << dwt.FRACTION), step * (1 << dwt.FRACTION)))
    return tones
