"""What a channel looks like, for where its name does not tell."""

from dataclasses import dataclass

import numpy as np

SHORTEST_S = 2.5
LOWEST_FS = 60
_QRS_HZ = (10, 30)
_ECG_HZ = (0.7, 40)
_QRS_S = 0.1
_LEAST_PEAKINESS = 8.0
_LEAST_QRS_SHARE = 0.025
_LEAST_LIFT = 2.5


def is_constant(values: np.ndarray) -> bool:
    """Whether the known samples are all the same, or there are none."""
    known = values[np.isfinite(values)]
    return len(known) == 0 or known.min() == known.max()


def is_counter_or_switch(values: np.ndarray) -> bool:
    """Whether it is a sequence number, which may wrap or count packets; or a digital pin, marker or status."""
    known = values[np.isfinite(values)]
    if len(known) < 50 or is_constant(known):
        return False
    steps = np.diff(known)
    rises = steps[steps > 0]
    falls = steps[steps < 0]
    counts = len(rises) > 2 * len(falls) and (rises == np.median(rises)).mean() > 0.95 and (known % 1 == 0).all()
    holds_values = (steps == 0).mean() > 0.9 and len(np.unique(known)) <= 16
    return bool(counts or holds_values or len(np.unique(known)) <= 2)


@dataclass(frozen=True)
class Appearance:
    """How much a channel looks like an ECG."""

    energy: np.ndarray  # in the band of the QRS, at each sample
    peakiness: float  # how far that rises above its usual level, in a typical stretch
    qrs_share: float  # of the variance; pulse, pressure and breathing are too smooth to have much

    @property
    def is_ecg(self) -> bool:
        return self.peakiness > _LEAST_PEAKINESS and self.qrs_share > _LEAST_QRS_SHARE

    def beats_with(self, other: "Appearance") -> bool:
        """Whether it has sharp waves where `other` has its QRS, as even a poor lead of the same heart has."""
        at = np.linspace(0, len(other.energy) - 1, len(self.energy)).astype(int)  # the rates may differ
        during = other.energy[at] > np.quantile(other.energy, 0.9)
        if not during.any() or self.qrs_share <= _LEAST_QRS_SHARE / 2:
            return False
        return bool(np.median(self.energy[during]) > _LEAST_LIFT * np.median(self.energy))


def appearance(values: np.ndarray, fs: float) -> Appearance:
    """Measures the QRS-like activity of a channel, which is at least `SHORTEST_S` long and in any unit."""
    known = np.flatnonzero(np.isfinite(values))
    filled = np.interp(np.arange(len(values)), known, values[known])
    spectrum = np.fft.rfft(np.r_[filled, filled[::-1]])  # mirrored, so that its ends meet
    hz = np.fft.rfftfreq(2 * len(filled), 1 / fs).clip(1e-3)

    def band(low: float, high: float) -> np.ndarray:
        return np.fft.irfft(spectrum / (1 + (low / hz) ** 6) / (1 + (hz / high) ** 8))[: len(filled)]

    width = round(_QRS_S * fs)
    qrs_energy = np.convolve(band(*_QRS_HZ) ** 2, np.ones(width) / width, "same") + 1e-300
    all_energy = band(*_ECG_HZ) ** 2 + 1e-300

    piece = int(SHORTEST_S * fs)
    used = len(filled) // piece * piece
    qrs_pieces = qrs_energy[:used].reshape(-1, piece)
    all_pieces = all_energy[:used].reshape(-1, piece)
    peakiness = np.median(qrs_pieces.max(1) / np.median(qrs_pieces, 1))
    qrs_share = np.median(qrs_pieces.mean(1) / all_pieces.mean(1))
    return Appearance(qrs_energy, float(peakiness), float(qrs_share))
