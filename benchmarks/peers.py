"""NeuroKit2 and openecg, each called as its own manual shows, on one lead in mV."""

import warnings

import numpy as np
from scipy.signal import resample_poly

from ecgdl.records.resample import rate_ratio

_OPENECG_FS = 500
_OPENECG_BEATS = {1: "N", 2: "V", 3: "Q", 4: "F", 5: "Q"}  # it has no class S


def neurokit_beats(lead: np.ndarray, fs: float) -> np.ndarray:
    """The times of the beats, by its default detector."""
    import neurokit2 as nk

    clean = nk.ecg_clean(lead, round(fs))
    _, peaks = nk.ecg_peaks(clean, round(fs))
    return np.asarray(peaks["ECG_R_Peaks"]) / fs


def neurokit_waves(lead: np.ndarray, fs: float) -> dict[str, np.ndarray]:
    """The times of each boundary, by its default method, the DWT. There are none where it fails."""
    import neurokit2 as nk

    clean = nk.ecg_clean(lead, round(fs))
    try:
        with warnings.catch_warnings(action="ignore"):
            _, peaks = nk.ecg_peaks(clean, round(fs))
            _, marks = nk.ecg_delineate(clean, peaks, round(fs))
    except (ValueError, IndexError, KeyError, ZeroDivisionError):
        marks = {}
    found = {}
    for wave, letter in ("P", "P"), ("QRS", "R"), ("T", "T"):
        for side in "onset", "offset":
            samples = np.array(marks.get(f"ECG_{letter}_{side.title()}s", []), float)
            found[f"{wave}_{side}"] = np.sort(samples[np.isfinite(samples)]) / fs
    return found


def openecg_beats(lead: np.ndarray, fs: float) -> np.ndarray:
    """The times of the beats."""
    import openecg

    return openecg.detect_qrs(lead, round(fs)) / fs


def openecg_is_af(lead: np.ndarray, fs: float) -> bool:
    """Whether it finds atrial fibrillation."""
    import openecg

    return openecg.is_afib(lead, round(fs))


def openecg_classed_beats(lead: np.ndarray, fs: float) -> list[tuple[float, str]]:
    """Its network's class for each beat of its detector."""
    import openecg

    up, down = rate_ratio(fs, _OPENECG_FS).as_integer_ratio()
    resampled = resample_poly(lead, up, down)
    labels = openecg.encode_stream(resampled, fs=_OPENECG_FS, model=openecg.load_codec_onnx()).beat
    found = []
    for time_s in openecg_beats(lead, fs):
        first = max(0, round((time_s - 0.06) * _OPENECG_FS))
        end = round((time_s + 0.06) * _OPENECG_FS)
        votes = np.bincount(labels[first:end], minlength=6)[1:6]  # 0 is no beat
        found.append((time_s, _OPENECG_BEATS[1 + votes.argmax()]))
    return found
