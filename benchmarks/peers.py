"""NeuroKit2 and openecg, each called as its own manual shows, on one lead in mV."""

import warnings

import numpy as np
from scipy.signal import resample_poly

from ecgdl.records.resample import rate_ratio

_OPENECG_FS = 500
_OPENECG_BEATS = {1: "N", 2: "V", 3: "Q", 4: "F", 5: "Q"}  # it has no class S


def neurokit_beats(lead: np.ndarray, fs: float) -> np.ndarray:
    import neurokit2 as nk

    return np.asarray(nk.ecg_peaks(nk.ecg_clean(lead, round(fs)), round(fs))[1]["ECG_R_Peaks"]) / fs


def neurokit_waves(lead: np.ndarray, fs: float) -> dict[str, np.ndarray]:
    """The times of each boundary, by its default method, the DWT. None where it fails."""
    import neurokit2 as nk

    clean = nk.ecg_clean(lead, round(fs))
    try:
        with warnings.catch_warnings(action="ignore"):
            marks = nk.ecg_delineate(clean, nk.ecg_peaks(clean, round(fs))[1], round(fs))[1]
    except (ValueError, IndexError, KeyError, ZeroDivisionError):
        marks = {}
    found = {}
    for wave, letter in ("P", "P"), ("QRS", "R"), ("T", "T"):
        for side in "onset", "offset":
            samples = np.array(marks.get(f"ECG_{letter}_{side.title()}s", []), float)
            found[f"{wave}_{side}"] = np.sort(samples[np.isfinite(samples)]) / fs
    return found


def openecg_beats(lead: np.ndarray, fs: float) -> np.ndarray:
    import openecg

    return openecg.detect_qrs(lead, round(fs)) / fs


def openecg_is_af(lead: np.ndarray, fs: float) -> bool:
    import openecg

    return openecg.is_afib(lead, round(fs))


def openecg_classed_beats(lead: np.ndarray, fs: float) -> list[tuple[float, str]]:
    """Its network's class for each beat of its detector."""
    import openecg

    resampled = resample_poly(lead, *rate_ratio(fs, _OPENECG_FS).as_integer_ratio())
    labels = openecg.encode_stream(resampled, fs=_OPENECG_FS, model=openecg.load_codec_onnx()).beat
    found = []
    for time_s in openecg_beats(lead, fs):
        near = labels[max(0, round((time_s - 0.06) * _OPENECG_FS)) : round((time_s + 0.06) * _OPENECG_FS)]
        found.append((time_s, _OPENECG_BEATS[1 + np.bincount(near, minlength=6)[1:6].argmax()]))
    return found
