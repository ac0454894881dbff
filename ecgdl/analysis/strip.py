"""A short recording in memory, with its beats, and which of them are the dominant ones."""

from dataclasses import dataclass

import numpy as np

from ecgdl.records.filters import filtered
from ecgdl.records.record import Record, RecordStream
from ecgdl.records.resample import bridge, read_resampled, resampled_length

FS = 500
_BASELINE_HZ = 0.5  # without a shift of phase it leaves the ST segment alone, if the heart's rate is well above it
_COMPLEX_S = 0.1  # on either side of a beat
_SHIFT_S = 0.03
_SAME_SHAPE = 0.85  # a correlation
_SAME_SIZE = 1.7  # a ratio
_EARLY = 0.85  # of the usual interval
_FEWEST_ON_TIME = 4


@dataclass(frozen=True)
class Strip:
    """Some leads at 500 Hz, without their baseline.

    Args:
        signal: `[leads, samples]` in mV.
        leads: The name of each row.
        beats: The sample of each beat. Those of the dominant shape are aligned with each other.
        is_dominant: Whether each has that shape, and about its size.
    """

    signal: np.ndarray
    leads: list[str]
    beats: np.ndarray
    is_dominant: np.ndarray

    @property
    def intervals_s(self) -> np.ndarray:
        """The RR intervals."""
        return np.diff(self.beats) / FS

    @property
    def typical_beats(self) -> np.ndarray:
        """The samples of the dominant beats, without the early ones if enough others are left."""
        is_on_time = self.is_dominant & (_timing(self.beats) > _EARLY)
        return self.beats[is_on_time if is_on_time.sum() >= _FEWEST_ON_TIME else self.is_dominant]


def around(signal: np.ndarray, beats: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    """The stretch about each beat, `[beats, leads, samples]`, with NaN beyond the ends of the signal."""
    samples = beats[:, None] + np.arange(round(start_s * FS), round(end_s * FS))
    is_inside = (samples >= 0) & (samples < signal.shape[1])
    stretches = signal[:, samples.clip(0, signal.shape[1] - 1)]
    return np.where(is_inside, stretches, np.nan).swapaxes(0, 1)


def levelled(waves: np.ndarray) -> np.ndarray:
    """Each lead without the line from its first sample to its last."""
    return waves - np.linspace(waves[:, 0], waves[:, -1], waves.shape[1], axis=1)


def _timing(beats: np.ndarray) -> np.ndarray:
    """The interval before each beat, as a share of the usual one. The first beat counts as on time."""
    intervals = np.diff(beats)
    return np.r_[1.0, intervals / np.median(intervals)] if len(intervals) else np.ones(len(beats))


def _complexes(signal: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """`[beats, values]`: each beat's QRS in all leads, one after another and each without its mean."""
    stretches = np.nan_to_num(around(signal, beats, -_COMPLEX_S, _COMPLEX_S))
    return (stretches - stretches.mean(-1, keepdims=True)).reshape(len(beats), -1)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9)


def _dominant(signal: np.ndarray, beats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The aligned beats, and whether each has the commonest shape."""
    shapes = _unit(_complexes(signal, beats))
    # An early beat has less of a say, or in bigeminy the extra beats could win.
    votes = _timing(beats).clip(max=1) ** 3
    support = (shapes @ shapes.T).clip(0) ** 4 @ votes
    is_like_best = shapes @ shapes[support.argmax()] >= _SAME_SHAPE
    is_like_best[support.argmax()] = True
    template = np.median(_complexes(signal, beats[is_like_best]), 0)

    reach = round(_SHIFT_S * FS)
    shifts = np.arange(-reach, reach + 1)
    by_shift = np.array([_unit(_complexes(signal, beats + shift)) @ _unit(template) for shift in shifts])
    likeness = by_shift.max(0)
    aligned = np.where(likeness >= _SAME_SHAPE, beats + shifts[by_shift.argmax(0)], beats)
    sizes = np.linalg.norm(_complexes(signal, aligned), axis=1) / (np.linalg.norm(template) + 1e-9)
    is_dominant = (likeness >= _SAME_SHAPE) & (sizes < _SAME_SIZE) & (sizes > 1 / _SAME_SIZE)
    return aligned, is_dominant


def strip_of(stream: RecordStream, span_s: tuple[float, float], beats_s: np.ndarray) -> Strip:
    """Reads a stretch of all leads of a recording.

    Args:
        stream: The recording.
        span_s: Where the stretch starts and ends.
        beats_s: The times of at least two beats in it, from the recording's start.
    """
    start = round(span_s[0] * FS)
    stop = min(round(span_s[1] * FS), resampled_length(stream, FS))
    recorded = bridge(read_resampled(stream, list(range(len(stream.leads))), FS, start, stop))
    edge_hz = _BASELINE_HZ / max(1.0, float(np.median(np.diff(beats_s))))
    signal = filtered(Record(recorded, FS).stream(), (round(edge_hz, 2), None)).load().signal
    beats, is_dominant = _dominant(signal, np.round(beats_s * FS).astype(int) - start)
    return Strip(signal, list(stream.leads), beats, is_dominant)
