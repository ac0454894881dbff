"""Where the waves of a median beat begin and end, over all leads. Places are samples of the median beat."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from ecgdl.analysis.strip import FS
from ecgdl.evaluation.label_runs import stretches

Wave = tuple[int, int]

_P, _QRS, _T = 1, 2, 3  # the classes of the shipped `waves`
_NEAR_BEAT_S = 0.06
_SHORTEST_WAVE_S = 0.03
_LATEST_T_ONSET_S = 0.5
_STRAY_S = 0.05  # a lead whose boundary is farther than this from the leads' median has found something else
_QRS_SHARE = 0.25  # of the leads may lie outside the QRS: with the outermost, one normal ECG in six would pass 110 ms
_CLEAR_T = 0.2  # of the largest T wave; a flatter one has no clear end
_LONGEST_PR_S = 0.42
_FLAT_P = 0.4  # of an earlier wave's size: the network then marks only where it expects a P wave
_P_SCALE_S = 0.025  # the deviation of a bell curve that is as wide as a P wave
_P_REACH_S = 0.11  # from its peak to either end, at most
_SMOOTHING_S = 0.008


def _samples(duration_s: float) -> int:
    return round(duration_s * FS)


def _runs(labels: np.ndarray, kind: int) -> list[Wave]:
    return [(int(start), int(end)) for start, end in stretches(labels == kind) if end - start >= _SHORTEST_WAVE_S * FS]


def _outermost(waves: list[Wave], share: float = 0.0) -> Wave:
    """The earliest onset and the latest offset, without stray ones and without the outer `share` of the rest."""
    onsets, offsets = np.array(waves).T
    onsets = onsets[onsets >= np.median(onsets) - _STRAY_S * FS]
    offsets = offsets[offsets <= np.median(offsets) + _STRAY_S * FS]
    return round(np.quantile(onsets, share)), round(np.quantile(offsets, 1 - share))


def qrs_complex(labels: np.ndarray, beat: int) -> Wave | None:
    """The QRS about the sample `beat`, from the classes `[leads, samples]` of the shipped `waves`."""
    near = _samples(_NEAR_BEAT_S)
    found = []
    for lead in labels:
        if parts := [run for run in _runs(lead, _QRS) if run[0] < beat + near and run[1] > beat - near]:
            found.append((parts[0][0], parts[-1][1]))
    return _outermost(found, _QRS_SHARE) if found else None


def t_wave(labels: np.ndarray, median: np.ndarray, qrs: Wave, interval: int) -> Wave | None:
    """The T wave, which ends where the last of the leads with a clear one does. `interval` is the usual RR."""
    found = []
    sizes = []
    for lead, signal in zip(labels, median, strict=True):
        later = [run for run in _runs(lead, _T) if qrs[1] < run[1] < min(len(lead), qrs[0] + interval)]
        if later and later[0][0] < qrs[0] + _LATEST_T_ONSET_S * FS:
            found.append(later[0])
            sizes.append(np.ptp(signal[slice(*later[0])]))
    if not found or 3 * len(found) < len(labels):
        return None
    onset, offset = _outermost([wave for wave, size in zip(found, sizes, strict=True) if size >= _CLEAR_T * max(sizes)])
    return max(onset, qrs[1]), offset


def _size_mv(median: np.ndarray, wave: Wave) -> float:
    return float(np.ptp(median[:, wave[0] : wave[1] + 1], axis=1).max())


def _knee(signal: np.ndarray) -> int:
    """The sample at which `[leads, samples]` lies farthest below the line from its flat first sample to its peak."""
    rise = signal[:, -1] - signal[:, 0]
    progress = rise @ (signal - signal[:, :1]) / (rise @ rise + 1e-12)
    return int(np.argmax(np.linspace(0, 1, len(progress)) - progress))


def _p_by_shape(median: np.ndarray, first: int, last: int) -> tuple[int, Wave] | None:
    """The peak and the ends of what is most like a P wave between two samples."""
    before_qrs = median[:, :last]
    curvature = gaussian_filter1d(before_qrs, _P_SCALE_S * FS, order=2, mode="nearest")
    smooth = gaussian_filter1d(before_qrs, _SMOOTHING_S * FS, mode="nearest")
    # The feet of a wave are curved too, but towards the level of the PR segment.
    away = -(curvature * (smooth - smooth[:, -1:])).sum(0)
    peaks = find_peaks(away, height=0)[0]
    peaks = peaks[peaks >= first]
    if not len(peaks):
        return None
    peak = int(peaks[away[peaks].argmax()])
    start = max(0, first - _samples(_NEAR_BEAT_S), peak - _samples(_P_REACH_S))
    onset = start + _knee(smooth[:, start : peak + 1])
    falling = smooth[:, peak : peak + _samples(_P_REACH_S)]
    return peak, (onset, peak + falling.shape[1] - _knee(falling[:, ::-1]))


def p_wave(labels: np.ndarray, median: np.ndarray, qrs: Wave, earlier_t_end: int) -> tuple[Wave | None, bool]:
    """The P wave, and whether the network has seen it.

    The network misses a P wave that is far from its QRS or close to a T wave. The median beat's shape, in all
    leads together, then gives it. Where both find the same wave, it reaches as far as either says.
    """
    earliest = max(0, qrs[0] - _samples(_LONGEST_PR_S))
    found = []
    for lead in labels:
        if before := [run for run in _runs(lead, _P) if earliest <= run[0] < qrs[0] - _SHORTEST_WAVE_S * FS]:
            found.append(before[-1])
    by_shape = _p_by_shape(median, max(earliest, earlier_t_end), qrs[0])
    if 3 * len(found) < len(labels):
        return (by_shape[1] if by_shape else None), False
    onset, offset = np.median(found, 0).round().astype(int).tolist()
    offset = min(offset, qrs[0])
    if by_shape is None:
        return (onset, offset), True
    peak, shaped = by_shape
    if onset < peak < offset:
        return (min(onset, shaped[0]), max(offset, shaped[1])), True
    is_seen_in_most = 3 * len(found) > 2 * len(labels)
    is_flat = _size_mv(median, (onset, offset)) < _FLAT_P * _size_mv(median, shaped)
    return ((onset, offset), True) if is_seen_in_most and not is_flat else (shaped, False)
