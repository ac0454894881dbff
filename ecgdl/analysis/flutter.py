"""Whether the signal between the QRS complexes repeats itself as flutter waves do."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ecgdl.analysis.strip import FS, Strip

_STEP = 2  # samples
_CYCLES_S = (0.165, 0.28)  # 215 to 365 a minute
_MOST_OF_RR = 0.7  # a longer cycle may be that of the beats themselves
_REPEATS = 5
_SCALES_S = (0.01, 0.06)  # what is finer is noise, and what is broader is a T wave
_QRS_MARGIN_S = 0.015
_ODD_BEAT_S = 0.4  # after a beat of another shape
_LEAST_OVERLAP_S = 0.5
_BEST_SHARE = 0.25  # of the leads: flutter waves stand out in a few


@dataclass(frozen=True)
class AtrialWaves:
    """The most regular activity between the QRS complexes, at the rates of flutter.

    Args:
        regularity: Its mean autocorrelation over five cycles: about 0.2 in fibrillation, and 0.8 in flutter.
        rate_bpm: Its rate.
    """

    regularity: float = 0.0
    rate_bpm: float = math.nan


def _between_complexes(strip: Strip, qrs_s: float) -> np.ndarray:
    """1 for each sample that is outside the QRS complexes and the beats of another shape, and else 0."""
    weights = np.ones(strip.signal.shape[1])
    reach = round((qrs_s / 2 + _QRS_MARGIN_S) * FS)
    weights[: 2 * reach] = 0  # a beat that an end cuts is not among the beats
    weights[-2 * reach :] = 0
    for beat, is_dominant in zip(strip.beats, strip.is_dominant, strict=True):
        weights[max(0, beat - reach) : beat + (reach if is_dominant else round(_ODD_BEAT_S * FS))] = 0
    return weights


def _autocorrelation(signal: np.ndarray, weights: np.ndarray, fs: float) -> np.ndarray:
    """`[leads, lags]`, over the pairs of samples that both count; 0 at a lag with too few of them."""
    length = 2 * len(weights)

    def lagged_sums(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.fft.irfft(np.fft.rfft(first, length).conj() * np.fft.rfft(second, length), length)

    kept = signal * weights
    energies = lagged_sums(kept**2, weights) * lagged_sums(weights, kept**2)
    correlations = lagged_sums(kept, kept) / np.sqrt(energies.clip(1e-12))
    return np.where(lagged_sums(weights, weights) > _LEAST_OVERLAP_S * fs, correlations, 0)


def atrial_waves(strip: Strip, qrs_s: float) -> AtrialWaves:
    """Looks for flutter waves. No mean beat is subtracted, since at a fixed ratio of conduction it would hold them."""
    fs = FS / _STEP
    longest_s = min(_CYCLES_S[1], _MOST_OF_RR * float(np.median(strip.intervals_s)))
    cycles = np.arange(round(_CYCLES_S[0] * fs), longest_s * fs, 0.5)
    if not len(cycles) or strip.signal.shape[1] < 2 * _REPEATS * longest_s * FS:
        return AtrialWaves()
    weights = _between_complexes(strip, qrs_s)[::_STEP]
    kept = strip.signal[:, ::_STEP] * weights

    def smoothed(scale_s: float) -> np.ndarray:
        return gaussian_filter1d(kept, scale_s * fs) / (gaussian_filter1d(weights, scale_s * fs) + 1e-3)

    correlations = _autocorrelation(smoothed(_SCALES_S[0]) - smoothed(_SCALES_S[1]), weights, fs)
    lags = np.round(cycles[:, None] * np.arange(1, _REPEATS + 1)).astype(int)
    by_lead = correlations[:, lags].mean(-1)
    best = np.sort(by_lead, 0)[-math.ceil(_BEST_SHARE * len(by_lead)) :].mean(0)
    return AtrialWaves(regularity=float(best.max()), rate_bpm=float(60 * fs / cycles[best.argmax()]))
