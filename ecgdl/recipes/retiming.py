"""Real heartbeats in another rhythm: slower, faster, or with pauses. A QRS complex keeps its width at any rate."""

from dataclasses import dataclass

import numpy as np

from ecgdl.records.record import RecordStream
from ecgdl.records.resample import bridge, read_resampled, resampled_length

FS = 128
_HALF_QRS_S = 0.09  # a cycle starts this long before its beat
_P_WAVE_S = 0.2  # the end of a cycle, which holds the next P wave


def resampled(stream: RecordStream, channels: list[int]) -> np.ndarray:
    """`[channels, samples]`: the whole recording at `FS`, without gaps."""
    return bridge(read_resampled(stream, channels, FS, 0, resampled_length(stream, FS))).astype(np.float32)


@dataclass(frozen=True)
class Lead:
    """One lead at `FS`, in mV, and the times of its beats."""

    signal: np.ndarray
    beats_s: np.ndarray

    def cycle(self, number: int, longest_s: float = np.inf) -> np.ndarray:
        """The samples from just before that beat to just before the next, levelled so that both ends are 0."""
        start_s = self.beats_s[number] - _HALF_QRS_S
        duration_s = min(self.beats_s[number + 1] - self.beats_s[number], longest_s)
        first = max(0, round(start_s * FS))
        samples = self.signal[first : first + max(2, round(duration_s * FS)) + 1]
        return samples - np.linspace(samples[0], samples[-1], len(samples))

    def p_wave(self, number: int) -> np.ndarray:
        """The P wave that ends that beat's cycle, faded in and out."""
        samples = self.cycle(number)[-round(_P_WAVE_S * FS) :]
        levelled = samples - np.linspace(samples[0], samples[-1], len(samples))
        return levelled * np.hanning(len(samples)) ** 0.3


def _knots(source_s: float, target_s: float, width: float) -> tuple[list[float], list[float]]:
    """Matching times in a retimed cycle and in its source. A longer one waits between the T wave and the P wave."""
    qrs_s = min(2 * _HALF_QRS_S, 0.7 * source_s)
    new_qrs_s = min(width * qrs_s, 0.7 * target_s)
    wait_at_s = max(source_s - _P_WAVE_S, (qrs_s + source_s) / 2)
    t_end_s = new_qrs_s + (wait_at_s - qrs_s) * min(1.4, (target_s / source_s) ** 0.4)
    p_start_s = target_s - (source_s - wait_at_s)
    if t_end_s >= p_start_s:
        return [0, new_qrs_s, target_s], [0, qrs_s, source_s]
    return [0, new_qrs_s, t_end_s, p_start_s, target_s], [0, qrs_s, wait_at_s, wait_at_s, source_s]


def join_cycles(cycles: list[np.ndarray], intervals_s: np.ndarray, widths: np.ndarray) -> Lead:
    """Lays cycles end to end.

    Args:
        cycles: From `Lead.cycle`.
        intervals_s: The time from each beat to the next.
        widths: The factor by which each QRS complex is widened.
    """
    starts_s = np.r_[0, np.cumsum(intervals_s)]
    offset_s = 0.0
    targets_s = []
    sources_s = []
    beats_s = []
    for cycle, start_s, interval_s, width in zip(cycles, starts_s, intervals_s, widths, strict=False):
        source_s = (len(cycle) - 1) / FS
        target_knots, source_knots = _knots(source_s, interval_s, width)
        targets_s += [start_s + knot for knot in target_knots[:-1]]
        sources_s += [offset_s + knot for knot in source_knots[:-1]]
        beats_s.append(start_s + _HALF_QRS_S * target_knots[1] / source_knots[1])
        offset_s += source_s
    source = np.concatenate([cycle[:-1] for cycle in cycles])
    times_s = np.arange(round(starts_s[-1] * FS)) / FS
    positions = FS * np.interp(times_s, [*targets_s, starts_s[-1]], [*sources_s, offset_s])
    return Lead(np.interp(positions, np.arange(len(source)), source), np.array(beats_s))
