"""Leads that were recorded in turn, such as four groups of three, for models that need them side by side."""

import logging
from dataclasses import replace

import numpy as np

from ecgdl.records.record import RecordStream
from ecgdl.records.resample import bridge

log = logging.getLogger(__name__)

_LONGEST_S = 60
_FEWEST_LEADS = 4
_SHORTEST_TURN_S = 1.5
_LONGEST_TURN = 0.55  # of the recording
_OF_A_STRIP = 0.9  # of the time
_LEAST_RECORDED = 0.75  # of the time, in any lead
_BEFORE_BEAT = 0.38  # of an RR interval belongs to the beat at its end
_LONGEST_BEFORE_S = 0.35
_HALF_QRS_S = 0.08

Turns = dict[tuple[int, int], list[int]]  # the leads that were recorded from one sample up to another


def _turns(signal: np.ndarray, fs: float) -> Turns:
    """The groups of leads that cover only a part of the time; none unless most leads do."""
    turns: Turns = {}
    for row, lead in enumerate(signal):
        known = np.flatnonzero(np.isfinite(lead))
        if len(known) >= _SHORTEST_TURN_S * fs and known[-1] - known[0] < _LONGEST_TURN * len(lead):
            turns.setdefault((int(known[0]), int(known[-1]) + 1), []).append(row)
    return turns if sum(map(len, turns.values())) > len(signal) / 2 else {}


def rhythm_strips(signal: np.ndarray) -> list[int]:
    """The numbers of the leads that were recorded nearly all the time."""
    return np.flatnonzero(np.isfinite(signal).mean(1) > _OF_A_STRIP).tolist()


def _guide(signal: np.ndarray, turns: Turns) -> np.ndarray:
    """One lead that shows every beat: the largest rhythm strip, or else the size of each group's vector in its turn."""
    strips = signal[rhythm_strips(signal)]
    if len(strips):
        return max(bridge(strips), key=lambda strip: np.quantile(np.abs(np.diff(strip)), 0.99))
    guide = np.zeros(signal.shape[1])
    for (first, end), rows in turns.items():
        leads = bridge(signal[rows, first:end])
        size = np.linalg.norm(leads - np.median(leads, 1, keepdims=True), axis=0)
        guide[first:end] = size / max(size.max(), 1e-6)
    return guide


def _repeated(leads: np.ndarray, turn: tuple[int, int], beats: np.ndarray, guide: np.ndarray, fs: float) -> np.ndarray:
    """A group's leads, with a copy of the most fitting of its own beats at each beat outside its turn."""
    first, end = turn
    half_qrs = round(_HALF_QRS_S * fs)
    before = np.minimum(_BEFORE_BEAT * np.diff(beats), _LONGEST_BEFORE_S * fs).astype(int)
    starts = np.r_[0, beats[1:] - before]
    ends = np.r_[starts[1:], len(guide)]
    donors = np.flatnonzero((beats >= first + half_qrs) & (beats < end - half_qrs))
    if not len(donors):
        return leads
    shapes = guide[(beats[:, None] + np.arange(-half_qrs, half_qrs)).clip(0, len(guide) - 1)]
    shapes = shapes - shapes.mean(1, keepdims=True)
    donor_starts = np.maximum(starts[donors], first)
    donor_ends = np.minimum(ends[donors], end)
    recorded = bridge(leads[:, first:end])
    level = np.median(recorded, 1, keepdims=True)
    filled = np.empty_like(leads)
    for beat, start, stop, shape in zip(beats, starts, ends, shapes, strict=True):
        lacks_before = (min(beat - start, _LONGEST_BEFORE_S * fs) - (beats[donors] - donor_starts)).clip(0)
        lacks_after = (stop - beat - (donor_ends - beats[donors])).clip(0)
        unlikeness = np.linalg.norm(shapes[donors] - shape, axis=1) / (np.linalg.norm(shape) + 1e-9)
        best = np.argmin((2 * lacks_before + lacks_after) / fs + unlikeness / 2)
        sources = (np.arange(start, stop) - beat + beats[donors[best]]).clip(donor_starts[best], donor_ends[best] - 1)
        copy = recorded[:, sources - first]
        filled[:, start:stop] = copy - np.median(copy, 1, keepdims=True) + level
    filled[:, first:end] = recorded
    return filled


def side_by_side(stream: RecordStream) -> RecordStream:
    """Fills in leads that were recorded in turn. Any other recording comes back as it is.

    Outside its turn, a lead repeats its own beats at the times at which the other leads show beats. So the rhythm and
    each lead's waves are the recording's own, but a beat's shape is known only in the leads that saw it.
    """
    if stream.duration_s > _LONGEST_S or len(stream.leads) < _FEWEST_LEADS:
        return stream
    if np.isfinite(stream.read(stream.n_samples - 1, stream.n_samples)).all():
        return stream
    signal = stream.read(0, stream.n_samples).copy()
    turns = _turns(signal, stream.fs)
    is_recorded = np.isfinite(signal).any(0)
    if not turns or is_recorded.mean() < _LEAST_RECORDED:
        return stream
    from ecgdl.records.beats import r_peaks  # its SciPy takes half a second to import

    guide = _guide(signal, turns)
    beats = r_peaks(guide, stream.fs)
    if len(beats) < 2:
        return stream
    for turn, rows in turns.items():
        signal[rows] = _repeated(signal[rows], turn, beats, guide, stream.fs)
    signal[:, ~is_recorded] = np.nan
    log.warning("%s has leads that were recorded in turn: for the model, each repeats its own beats.", stream.name)
    return replace(stream, read=lambda start, stop: signal[:, start:stop], digital=None)
