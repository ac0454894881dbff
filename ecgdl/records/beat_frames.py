"""The frame in which the wavelet network sees a beat: 256 ticks at the paper's 250 Hz, with the R peak at 0.3 s."""

import numpy as np

from ecgdl.records.record import Record

FRAME_FS = 250
FRAME_TICKS = 256
R_TICK = 75
MAX_SCALE = 16  # ticks, in the paper
WIDE_SCALE = 48  # enough for a broad T wave or an ST shift


def frames_at(lead: np.ndarray, fs: float, starts: np.ndarray) -> np.ndarray:
    """Cuts a lead into frames `[segments, FRAME_TICKS]`. Each ends where the next starts, and is NaN from there."""
    if fs > 2 * FRAME_FS:  # plain interpolation would alias
        from ecgdl.records.resample import read_resampled, resampled_length  # the decoder must not wait for SciPy

        stream = Record(lead, fs).stream()
        length = resampled_length(stream, 2 * FRAME_FS)
        values = read_resampled(stream, [0], 2 * FRAME_FS, start=0, stop=length)[0]
        times = np.arange(len(values)) * fs / (2 * FRAME_FS)
    else:
        values = lead
        times = np.arange(len(lead), dtype=float)
    at = starts[:, None] + np.arange(FRAME_TICKS) * fs / FRAME_FS
    ends = np.r_[starts[1:], len(lead)]
    return np.where(at < ends[:, None], np.interp(at, times, values), np.nan)
