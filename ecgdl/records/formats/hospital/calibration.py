"""The rectangular pulse of 1 mV that some carts put before or after the ECG. A detector would take it for a beat."""

import numpy as np

_RESTING_S = 10
_SEARCHED_S = 2
_SHORTEST_S = 0.08
_EDGE_MV = 0.2  # the least step of a pulse's flank


def _has_eleventh_second(signal: np.ndarray, fs: float) -> bool:
    """Whether up to a second of level lines and a pulse follows the ten of a resting ECG, as Philips has it."""
    tail = signal[:, round(_RESTING_S * fs) :]
    if not 1 < tail.shape[1] <= fs:
        return False
    steps = np.nan_to_num(np.diff(tail))
    is_level = ((steps[:, -round(fs / 3) :] == 0).mean(1) > 0.7).all()
    return bool(is_level and (tail.shape[1] == round(fs) or np.abs(steps).max() > _EDGE_MV))


def _pulse_length(signal: np.ndarray, fs: float) -> int:
    """How many of the first samples are nothing but level lines and a pulse; 0 if there is no pulse."""
    start = signal[:, : round(_SEARCHED_S * fs)]
    start = start[np.isfinite(start).all(1)]
    steps = np.abs(np.diff(start))
    wavers = np.flatnonzero(((steps > 0) & (steps < _EDGE_MV)).any(0))
    if not len(wavers) or wavers[0] < _SHORTEST_S * fs:
        return 0
    length = int(wavers[0]) + 1
    is_pulse = np.abs(np.ptp(start[:, :length], axis=1) - 1) < 0.05
    return length if is_pulse.mean() > 0.5 else 0


def without_calibration(signal: np.ndarray, fs: float) -> np.ndarray:
    """Cuts a pulse off the end of `[leads, samples]`. One at the start becomes missing samples, so that times hold."""
    if _has_eleventh_second(signal, fs):
        return signal[:, : round(_RESTING_S * fs)]
    signal = signal[:, : signal.shape[1] - _pulse_length(signal[:, ::-1], fs)].copy()
    signal[:, : _pulse_length(signal, fs)] = np.nan
    return signal
