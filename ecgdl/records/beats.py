"""R peaks, in a lead of either polarity.

The stages are those of Pan and Tompkins, "A Real-Time QRS Detection Algorithm": band-pass, energy, threshold, T-wave
check and search-back. With the whole signal at hand, the threshold follows medians on both sides of a beat, so there
is no learning phase for an artefact to spoil.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from ecgdl.records.record import Record, RecordStream
from ecgdl.records.resample import bridge, read_resampled, resampled_length

_FS = 250
_BLOCK_S = 1800
_LEAD_IN_S = 20
_SMALLEST_MV = 0.004  # of the band-passed QRS
_BAND_HZ = 7, 25
_QRS_S = 0.1
_REFRACTORY_S = 0.25
_T_WAVE_S = 0.36
# Shares of the usual QRS; chosen, like the rest, on mitdb's DS1 records.
_THRESHOLD = 0.28
_SECOND_LOOK = 0.17


def _typical_interval(peaks: np.ndarray) -> np.ndarray:
    return median_filter(np.diff(peaks), 11, mode="reflect")


def _without_extras(peaks: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Drops a weak peak that splits an ordinary interval."""
    if len(peaks) < 4:
        return peaks
    heights = size[peaks]
    weak = heights[1:-1] < 0.65 * np.minimum(heights[:-2], heights[2:])
    splits = peaks[2:] - peaks[:-2] < 1.25 * _typical_interval(peaks)[1:]
    return peaks[~np.r_[False, weak & splits, False]]


def _searched_back(peaks: np.ndarray, spare: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Adds the highest spare peak of each interval that is long enough to have lost a beat."""
    if len(peaks) < 4:
        return peaks
    typical = _typical_interval(peaks)
    added = []
    for i in np.flatnonzero(np.diff(peaks) > 1.6 * typical):
        margin = 0.5 * typical[i]
        first = np.searchsorted(spare, peaks[i] + margin)
        last = np.searchsorted(spare, peaks[i + 1] - margin)
        inside = spare[first:last]
        if len(inside):
            added.append(inside[size[inside].argmax()])
    return np.union1d(peaks, added).astype(int)


def _detect(lead: np.ndarray) -> np.ndarray:
    if len(lead) < _FS // 2:
        return np.empty(0, int)
    band_pass = butter(2, _BAND_HZ, "bandpass", fs=_FS, output="sos")
    band = sosfiltfilt(band_pass, bridge(lead), padtype="even")
    size = np.sqrt(uniform_filter1d(band**2, round(_QRS_S * _FS)).clip(0))
    peaks = find_peaks(size, _SMALLEST_MV, distance=_REFRACTORY_S * _FS)[0]
    # The usual QRS: the median, over 11 s, of the highest value within a second.
    half_second = _FS // 2
    highest = maximum_filter1d(size, 2 * _FS)[::half_second]
    usual = median_filter(highest, 23, mode="reflect")[peaks // half_second]
    shadowed = size[peaks] < 0.5 * maximum_filter1d(size, 2 * round(_T_WAVE_S * _FS) + 1)[peaks]  # P and T waves
    beats = _without_extras(peaks[(size[peaks] > _THRESHOLD * usual) & ~shadowed], size)
    for _ in range(2):
        beats = _searched_back(beats, peaks[size[peaks] > _SECOND_LOOK * usual], size)
    # The energy's peak is broad; the band-passed signal's is not.
    around = (beats[:, None] + np.arange(-12, 13)).clip(0, len(lead) - 1)
    return around[np.arange(len(beats)), np.abs(band[around]).argmax(1)]


def beat_times(stream: RecordStream, channel: int = 0) -> np.ndarray:
    """Finds the beats of one channel, in seconds. The recording is read half an hour at a time."""
    length = resampled_length(stream, _FS)
    found = [np.empty(0)]
    for start in range(0, length, _BLOCK_S * _FS):
        stop = min(start + _BLOCK_S * _FS, length)
        first = max(0, start - _LEAD_IN_S * _FS)
        last = min(length, stop + _LEAD_IN_S * _FS)
        lead = read_resampled(stream, [channel], _FS, start=first, stop=last)[0]
        peaks = first + _detect(lead)
        found.append(peaks[(peaks >= start) & (peaks < stop)] / _FS)
    return np.concatenate(found)


def r_peaks(lead: np.ndarray, fs: float) -> np.ndarray:
    """Finds the beats in one lead, of either polarity.

    Args:
        lead: `[samples]` in mV, with NaN where a sample is missing.
        fs: The sampling rate in Hz.

    Returns:
        The sample of each R peak, ascending. It is empty for a flat or very short signal.
    """
    peaks = np.round(beat_times(Record(lead, fs).stream()) * fs).astype(int)
    return np.unique(peaks.clip(max=len(lead) - 1))


def nearest_distance(times: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The distance from each of `times` to the nearest of the ascending `others`."""
    bounded = np.r_[-np.inf, others, np.inf]
    after = np.searchsorted(bounded, times)
    return np.minimum(bounded[after] - times, times - bounded[after - 1])
