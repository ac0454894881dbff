"""Which stretches of a recording are no readable ECG: by their samples, and by the shipped network `quality`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch

from ecgdl.data.quality import FLAT_RANGE_MV
from ecgdl.data.windows import covering_starts, cut
from ecgdl.evaluation.label_runs import runs
from ecgdl.inference.assistant import Assistant, assistant
from ecgdl.progress import Progress
from ecgdl.records.annotations import Span
from ecgdl.records.record import RecordStream
from ecgdl.records.resample import SHORT_GAP_S, bridge

VF = "VF"  # ventricular fibrillation, flutter or very fast tachycardia: no beats stand out, and yet it is no noise
VERDICTS = ("", VF, "noise", "flat", "missing")
_READABLE, _VF, _NOISE, _FLAT, _MISSING = range(len(VERDICTS))
# Probabilities that it is the heart's signal.
_DOUBTFUL = 0.9
_REFUSED = 0.2
_HOPELESS = 0.02
_SURE_VF = 0.8  # such a stretch is told of, whatever noise lies around it
_BLOCK_VALUES = 2_000_000
_LONGEST_PAUSE_S = 10
BEAT_MARGIN_S = 0.3  # a beat nearer to a refused stretch is spoilt by it


@dataclass(frozen=True)
class Screening:
    """A verdict on each second from `start_s` to `end_s`. `by_lead` is `[leads, seconds]`, of numbers in `VERDICTS`."""

    start_s: float
    end_s: float
    by_lead: np.ndarray

    @cached_property
    def cells(self) -> np.ndarray:
        """The best of the leads' verdicts."""
        return self.by_lead.min(0)

    def cell_at(self, times_s: np.ndarray) -> np.ndarray:
        return np.floor(times_s - self.start_s).astype(int).clip(0, len(self.cells) - 1)

    def is_readable(self, times_s: np.ndarray, margin_s: float = 0.0) -> np.ndarray:
        """Whether the recording is readable at these times, and for a margin of up to half a second about them."""
        before = self.cells[self.cell_at(times_s - margin_s)]
        after = self.cells[self.cell_at(times_s + margin_s)]
        return (before == _READABLE) & (after == _READABLE)

    def fault(self, start_s: float, end_s: float) -> str:
        """The commonest verdict of a window that is refused for half or more; else ''."""
        first, last = self.cell_at(np.array([start_s, end_s - 1e-6]))
        counts = np.bincount(self.cells[first : last + 1], minlength=2)
        return "" if 2 * counts[0] > counts.sum() else VERDICTS[1 + counts[1:].argmax()]

    @property
    def refused(self) -> list[Span]:
        starts, kinds = runs(self.cells)
        edges_s = np.r_[self.start_s + starts, self.end_s].tolist()
        return [(edges_s[k], edges_s[k + 1], VERDICTS[kind]) for k, kind in enumerate(kinds) if kind]


def _seconds(start_s: float, end_s: float) -> np.ndarray:
    """Where each second starts. A rest of under half a second belongs to the last."""
    return start_s + np.arange(max(1, round(end_s - start_s)))


def _dead_seconds(stream: RecordStream, channels: list[int], start_s: float, end_s: float) -> np.ndarray:
    """`[channels, seconds]`: what the samples alone tell. One flat second may lie between two beats."""
    edges = np.round(np.r_[_seconds(start_s, end_s), end_s] * stream.fs).astype(int).clip(max=stream.n_samples)
    per_block = max(1, int(_BLOCK_VALUES / stream.fs / len(stream.leads)))
    flat = []
    missing = []
    for first in range(0, len(edges) - 1, per_block):
        block = edges[first : first + per_block + 1]
        signal = bridge(stream.read(block[0], block[-1])[channels], round(SHORT_GAP_S * stream.fs))
        starts = (block[:-1] - block[0]).clip(max=signal.shape[1] - 1)
        flat.append(np.fmax.reduceat(signal, starts, 1) - np.fmin.reduceat(signal, starts, 1) < FLAT_RANGE_MV)
        missing.append(np.add.reduceat(np.isnan(signal), starts, 1) > 0.1 * stream.fs)
    is_flat = np.pad(np.hstack(flat), ((0, 0), (1, 1)))
    stays_flat = is_flat[:, 1:-1] & (is_flat[:, :-2] | is_flat[:, 2:])
    return np.select([np.hstack(missing), stays_flat], [_MISSING, _FLAT], _READABLE).astype(np.int8)


def _is_refused(chance: np.ndarray) -> np.ndarray:
    """A doubtful stretch is judged as a whole: noise has its moments of looking like an ECG, and a poor ECG of not."""
    starts, is_doubtful = runs(chance < _DOUBTFUL)
    lengths = np.diff(starts, append=len(chance))
    sure = chance.clip(0.001, 0.999)
    is_poor = np.add.reduceat(np.log(sure / (1 - sure)), starts) / lengths < np.log(_REFUSED / (1 - _REFUSED))
    return np.repeat(is_doubtful & is_poor, lengths) | (chance < _HOPELESS)


def _judged(
    network: Assistant, stream: RecordStream, channel: int, span_s: tuple[float, float], dead: np.ndarray
) -> np.ndarray:
    """The verdict on each live second, from the windows on both sides of it that are mostly alive."""
    windowing = network.blueprint.windowing
    start_s, end_s = span_s
    n = windowing.n_samples
    fs = windowing.fs
    is_live = dead == _READABLE
    starts = covering_starts(round(start_s * fs), windowing.end(stream, end_s), n, n // 2)
    first, last = np.round((starts[:, None] + [0, n]) / fs - start_s).astype(int).clip(0, len(dead)).T
    live_before = np.r_[0, np.cumsum(is_live)]
    starts = starts[2 * (live_before[last] - live_before[first]) >= (last - first).clip(1)]
    if not len(starts):
        return np.where(is_live, dead.max(), dead)
    found = []
    with Progress(f"Screening {stream.name}", len(starts)) as progress:
        for windows in cut(stream, [channel], windowing, starts, end_s, find_faults=False):
            found.append(network(windows.signal))
            progress.advance(len(windows.starts))
    middles_s = _seconds(*span_s) + 0.5
    ecg, vf, _ = (np.interp(middles_s, (starts + n / 2) / fs, column) for column in np.concatenate(found).T)
    is_noise = np.pad(_is_refused(np.where(is_live, ecg + vf, 1)) & (vf < _SURE_VF), 1)
    is_near_noise = is_noise[:-2] | is_noise[2:]  # a window sees an ECG as long as a part of it holds one
    causes = [~is_live, is_noise[1:-1], vf > ecg, is_near_noise]
    return np.select(causes, [dead, _NOISE, _VF, _NOISE], _READABLE).astype(np.int8)


def screen_samples(
    stream: RecordStream, channels: list[int], start_s: float = 0.0, end_s: float | None = None
) -> Screening:
    """Refuses only what is flat or missing."""
    end_s = min(end_s or np.inf, stream.duration_s)
    return Screening(start_s, end_s, _dead_seconds(stream, channels, start_s, end_s))


def screen_beats(beats_s: np.ndarray, start_s: float, end_s: float) -> Screening:
    """Judges beat times alone: a long stretch without any is missing."""
    bounds_s = np.r_[min(start_s, 0), beats_s, np.inf].clip(max=end_s)
    middles_s = _seconds(start_s, end_s) + 0.5
    after = np.searchsorted(bounds_s, middles_s).clip(1, len(bounds_s) - 1)
    is_far = np.minimum(middles_s - bounds_s[after - 1], bounds_s[after] - middles_s) > 1
    is_missing = is_far & (bounds_s[after] - bounds_s[after - 1] > _LONGEST_PAUSE_S)
    return Screening(start_s, end_s, np.where(is_missing, _MISSING, _READABLE)[None].astype(np.int8))


def screen(
    stream: RecordStream,
    channels: list[int],
    start_s: float = 0.0,
    end_s: float | None = None,
    device: torch.device | str = "cpu",
    each_lead: bool = False,
) -> Screening:
    """Judges each second of a recording. One is refused if none of the channels is readable in it.

    Args:
        stream: An opened file, or `record.stream()`.
        channels: Lead numbers from 0.
        start_s: Where to begin.
        end_s: Where to stop.
        device: Where the network runs.
        each_lead: Judge all of them. Otherwise it stops at the lead that leaves no doubt.

    Returns:
        The verdicts. Their `.refused` lists the refused stretches, with reasons.
    """
    network = assistant("quality", torch.device(device))
    samples = screen_samples(stream, channels, start_s, end_s)
    by_lead: list[np.ndarray] = []
    for channel, dead in zip(channels, samples.by_lead, strict=True):
        by_lead.append(_judged(network, stream, channel, (start_s, samples.end_s), dead))
        if not each_lead and not np.min(by_lead, 0).any():
            break
    return Screening(start_s, samples.end_s, np.array(by_lead))
