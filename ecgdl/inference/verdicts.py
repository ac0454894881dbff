"""What each second of a lead is, from the network's probabilities and from the samples themselves."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d, median_filter, percentile_filter

from ecgdl.data.quality import FLAT_RANGE_MV
from ecgdl.evaluation.label_runs import stretches
from ecgdl.inference.monitor import Findings
from ecgdl.records.record import RecordStream
from ecgdl.records.resample import SHORT_GAP_S, bridge

# A second's verdict. Of several leads, the lowest counts.
READABLE, FIBRILLATION, NOISE, FLAT, MISSING = range(5)

_BLOCK_VALUES = 2_000_000
_SLOPE_S = 0.03
_SURE_BEAT = 0.35
_DOUBTFUL = 0.3  # probabilities of noise: a stretch above the first is refused if it reaches the second
_NOISY = 0.7
_SHORTEST_VF_S = 4
_SHORTEST_READABLE_S = 3
SHORTEST_PAUSE_S = 3
_LONGEST_PAUSE_S = 60  # a longer quiet line is far more often an electrode that is off
_QUIET = 0.3  # of the slope of the beats next to it
_HALF_QRS_S = 0.06
_FAINT = 0.15  # of the slope of the larger beats in the minutes around it
_FAINT_MV = 0.25
_SMALL = 0.5  # of the median slope
_BEATS_AROUND = 151
_BEATS_NEARBY = 25
_MANY_TURNS = 8  # from small beats to large ones and back, among those


@dataclass(frozen=True)
class Samples:
    """What the samples alone tell.

    Args:
        verdicts: `[leads, seconds]`: `FLAT`, `MISSING` or `READABLE`.
        slopes: `[leads, seconds]`: the largest change within 30 ms, in mV.
        beat_slopes: `[leads, beats]`: the same about each beat.
    """

    verdicts: np.ndarray
    slopes: np.ndarray
    beat_slopes: np.ndarray


def second_starts(start_s: float, end_s: float) -> np.ndarray:
    """Where each second starts. A rest of under half a second belongs to the last."""
    return start_s + np.arange(max(1, round(end_s - start_s)))


def look_at_samples(
    stream: RecordStream, channels: list[int], start_s: float, end_s: float, beats_s: np.ndarray
) -> Samples:
    """Reads those leads a block at a time. One flat second may lie between two beats, so it takes two."""
    edges = np.round(np.r_[second_starts(start_s, end_s), end_s] * stream.fs).astype(int).clip(max=stream.n_samples)
    per_block = max(1, int(_BLOCK_VALUES / stream.fs / len(stream.leads)))
    lag = max(1, round(_SLOPE_S * stream.fs))
    flat = []
    missing = []
    slopes = []
    beat_slopes = np.zeros((len(channels), len(beats_s)))
    beat_samples = np.round(beats_s * stream.fs).astype(int).clip(edges[0], edges[-1] - 1)
    offsets = lag // 2 + np.arange(-round(_HALF_QRS_S * stream.fs), round(_HALF_QRS_S * stream.fs) + 1)
    for first in range(0, len(edges) - 1, per_block):
        block = edges[first : first + per_block + 1]
        signal = bridge(stream.read(block[0], block[-1])[channels], round(SHORT_GAP_S * stream.fs))
        starts = (block[:-1] - block[0]).clip(max=signal.shape[1] - 1)
        flat.append(np.fmax.reduceat(signal, starts, 1) - np.fmin.reduceat(signal, starts, 1) < FLAT_RANGE_MV)
        missing.append(np.add.reduceat(np.isnan(signal), starts, 1) > 0.1 * stream.fs)
        changes = np.zeros_like(signal)
        changes[:, lag:] = np.abs(signal[:, lag:] - signal[:, :-lag])
        slopes.append(np.fmax.reduceat(changes, starts, 1))
        inside = slice(*np.searchsorted(beat_samples, block[[0, -1]]))
        around = (beat_samples[inside, None] - block[0] + offsets).clip(0, signal.shape[1] - 1)
        beat_slopes[:, inside] = np.nan_to_num(changes[:, around]).max(2)
    is_flat = np.pad(np.hstack(flat), ((0, 0), (1, 1)))
    stays_flat = is_flat[:, 1:-1] & (is_flat[:, :-2] | is_flat[:, 2:])
    verdicts = np.select([np.hstack(missing), stays_flat], [MISSING, FLAT], READABLE).astype(np.int8)
    return Samples(verdicts, np.hstack(slopes), beat_slopes)


def _by_probabilities(vf: np.ndarray, noise: np.ndarray, is_too_noisy: np.ndarray) -> np.ndarray:
    verdicts = np.full(len(vf), READABLE, np.int8)
    for first, end in stretches(noise > _DOUBTFUL):
        if noise[first:end].max() > _NOISY:
            verdicts[first:end] = NOISE
    verdicts[is_too_noisy] = NOISE
    for first, end in stretches(vf > np.maximum(noise, 1 - vf - noise)):
        if end - first >= min(_SHORTEST_VF_S, len(vf)):
            verdicts[first:end] = FIBRILLATION
        elif end - first > 1:  # rubbing an electrode looks like this for a moment
            verdicts[first:end] = NOISE
    return verdicts


def _judge_gaps(verdicts: np.ndarray, has_beat: np.ndarray, slopes: np.ndarray) -> None:
    """Tells pauses from lost contact, however little of them the network has seen at once.

    A stretch without beats is a pause from the last beat on, for as long as it stays quiet. At a recording's start it
    is one if it is quiet up to the first beat.
    """
    beat_seconds = np.flatnonzero(has_beat)
    for first, end in stretches(~has_beat):
        if end - first < SHORTEST_PAUSE_S:
            continue
        gap = verdicts[first:end]
        place = np.searchsorted(beat_seconds, first)
        neighbours = beat_seconds[max(0, place - 5) : place] if first else beat_seconds[:5]
        is_pause = np.zeros(len(gap), bool)
        if len(neighbours) and len(gap) <= _LONGEST_PAUSE_S:
            is_quiet = (gap == NOISE) & (slopes[first:end] < _QUIET * np.median(slopes[neighbours]))
            is_calm = is_quiet | (gap == READABLE)
            is_pause = np.logical_and.accumulate(is_calm) if first else np.full(len(gap), is_calm.all())
        gap[(gap == READABLE) & ~is_pause] = NOISE
        gap[is_pause] = READABLE


def _is_faint(slopes: np.ndarray) -> np.ndarray:
    """Tells the beats that are far too small beside those of the minutes around them.

    The network sees seconds. In a pause it has few beats to compare with, and may take P waves for small ones. Small
    beats that keep taking turns with large ones are left: that is ventricular bigeminy or trigeminy.
    """
    usual = percentile_filter(slopes, 80, min(_BEATS_AROUND, len(slopes)), mode="reflect")
    is_small = slopes < np.minimum(_FAINT * usual, _FAINT_MV)
    turns = np.diff(is_small, append=is_small[-1])
    return is_small & (convolve1d(turns.astype(int), np.ones(_BEATS_NEARBY, int)) < _MANY_TURNS)


def _borne_out(is_readable: np.ndarray, beat_slopes: np.ndarray) -> np.ndarray:
    """`[leads, beats]`: whether a lead shows a beat. One that is faint in a lead needs its full size in another."""
    is_faint = np.zeros_like(is_readable)
    is_full = np.zeros_like(is_readable)
    for lead, beats in enumerate(is_readable):
        slopes = beat_slopes[lead, beats]
        if len(slopes):
            is_faint[lead, beats] = _is_faint(slopes)
            is_full[lead, beats] = slopes > _SMALL * median_filter(slopes, min(_BEATS_AROUND, len(slopes)))
    return is_readable & ~is_faint & (is_full.any(0) | ~is_faint.any(0))


def verdicts_of(
    findings: Findings, samples: Samples, is_too_noisy: np.ndarray, start_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """Judges each second of each lead.

    Args:
        findings: The detector's.
        samples: What the samples tell.
        is_too_noisy: `[leads, seconds]`: what the second opinion refuses.
        start_s: Where the first second starts.

    Returns:
        The verdicts, `[leads, seconds]`; and whether any lead bears each beat out.
    """
    beat_seconds = (findings.beats_s - start_s).astype(int).clip(0, samples.verdicts.shape[1] - 1)
    by_lead = samples.verdicts.copy()
    for lead, verdicts in enumerate(by_lead):
        is_live = verdicts == READABLE
        verdicts[is_live] = _by_probabilities(findings.vf[lead], findings.noise[lead], is_too_noisy[lead])[is_live]
        for first, end in stretches(verdicts == READABLE):
            lies_in_noise = first > 0 and end < len(verdicts) and verdicts[first - 1] == verdicts[end] == NOISE
            if lies_in_noise and end - first < _SHORTEST_READABLE_S:
                verdicts[first:end] = NOISE

    is_seen = _borne_out(by_lead[:, beat_seconds] == READABLE, samples.beat_slopes)
    has_beat = np.zeros(by_lead.shape, bool)
    for lead, verdicts in enumerate(by_lead):
        has_beat[lead, beat_seconds[is_seen[lead]]] = True
        has_beat[lead] &= findings.beat[lead] > _SURE_BEAT
        _judge_gaps(verdicts, has_beat[lead], samples.slopes[lead])

    is_active = has_beat | (by_lead == FIBRILLATION)
    for lead, verdicts in enumerate(by_lead):  # a lead that is silent while another is not has lost the signal
        for first, end in stretches(~has_beat[lead] & (verdicts == READABLE)):
            if end - first >= SHORTEST_PAUSE_S and is_active[:, first + 1 : end - 1].any(0).mean() >= 0.5:
                verdicts[first:end] = FLAT
    return by_lead, is_seen.max(0)
