"""Which stretches of a recording are no readable ECG: by their samples, and by the shipped `qrs` and `quality`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch

from ecgdl.evaluation.label_runs import runs
from ecgdl.inference.monitor import monitor
from ecgdl.inference.second_opinion import too_noisy
from ecgdl.inference.verdicts import (
    MISSING,
    NOISE,
    READABLE,
    SHORTEST_PAUSE_S,
    look_at_samples,
    second_starts,
    verdicts_of,
)
from ecgdl.records.annotations import Span
from ecgdl.records.record import RecordStream

VF = "VF"  # ventricular fibrillation, flutter or very fast tachycardia: no beats stand out, and yet it is no noise
VERDICTS = ("", VF, "noise", "flat", "missing")  # by their numbers in ecgdl.inference.verdicts
BEAT_MARGIN_S = 0.1  # a beat nearer to a refused stretch is spoilt by it
_LONGEST_PAUSE_S = 10
_LOUD_HUM_MV = 0.03
_LOUDER = 4  # than the hum before a pause
_CLEAN_TO_MURKY = (0.01, 0.06)  # probabilities of noise


@dataclass(frozen=True)
class Screening:
    """A verdict on each second of a stretch.

    Args:
        start_s: Where the first second starts.
        end_s: Where the last one ends.
        by_lead: `[leads, seconds]`, of numbers in `VERDICTS`.
        noise: `[leads, seconds]`: the probability of noise, if the network was asked.
        vf: That of ventricular fibrillation.
    """

    start_s: float
    end_s: float
    by_lead: np.ndarray
    noise: np.ndarray | None = None
    vf: np.ndarray | None = None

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
        return (before == READABLE) & (after == READABLE)

    def of_lead(self, row: int) -> "Screening":
        """The verdicts on one of the leads."""
        return self.of_leads([row])

    def of_leads(self, rows: list[int]) -> "Screening":
        """The verdicts on some of the leads, in that order."""
        noise = None if self.noise is None else self.noise[rows]
        vf = None if self.vf is None else self.vf[rows]
        return Screening(self.start_s, self.end_s, self.by_lead[rows], noise, vf)

    def clarity(self, times_s: np.ndarray) -> np.ndarray:
        """From 1 where the best readable lead is clean at these times, to 0 where it is barely readable."""
        if self.noise is None:
            return np.ones(len(times_s))
        noise = np.where(self.by_lead == READABLE, self.noise, 1).min(0)[self.cell_at(times_s)]
        return np.interp(noise, _CLEAN_TO_MURKY, [1, 0])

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


def screen_samples(
    stream: RecordStream, channels: list[int], start_s: float = 0.0, end_s: float | None = None
) -> Screening:
    """Refuses only what is flat or missing."""
    end_s = min(end_s or np.inf, stream.duration_s)
    return Screening(start_s, end_s, look_at_samples(stream, channels, start_s, end_s, np.empty(0)).verdicts)


def screen_beats(beats_s: np.ndarray, start_s: float, end_s: float) -> Screening:
    """Judges beat times alone: a long stretch without any is missing."""
    bounds_s = np.r_[min(start_s, 0), beats_s, np.inf].clip(max=end_s)
    middles_s = second_starts(start_s, end_s) + 0.5
    after = np.searchsorted(bounds_s, middles_s).clip(1, len(bounds_s) - 1)
    is_far = np.minimum(middles_s - bounds_s[after - 1], bounds_s[after] - middles_s) > 1
    is_missing = is_far & (bounds_s[after] - bounds_s[after - 1] > _LONGEST_PAUSE_S)
    return Screening(start_s, end_s, np.where(is_missing, MISSING, READABLE)[None].astype(np.int8))


def survey(
    stream: RecordStream,
    channels: list[int],
    span_s: tuple[float, float],
    device: torch.device | str = "cpu",
    context_s: int = 0,
) -> tuple[np.ndarray, Screening]:
    """Finds the beats and judges the leads in one pass.

    Returns:
        The times of the beats that are readable in any of the leads, also from `context_s` on either side of the span;
        and the verdicts on the span.
    """
    start_s, end_s = span_s
    before = min(context_s, int(start_s))
    first_s = start_s - before
    last_s = min(end_s + context_s, stream.duration_s)
    findings = monitor(stream, channels, first_s, last_s, device)
    samples = look_at_samples(stream, channels, first_s, last_s, findings.beats_s)
    live_noise = np.where(samples.verdicts == READABLE, findings.noise, 0)
    is_too_noisy = [
        too_noisy(stream, channel, (first_s, last_s), noise, device)
        for channel, noise in zip(channels, live_noise, strict=True)
    ]
    by_lead, is_seen = verdicts_of(findings, samples, np.array(is_too_noisy), first_s)
    is_readable = Screening(first_s, last_s, by_lead).is_readable(findings.beats_s, BEAT_MARGIN_S)
    beats_s = findings.beats_s[is_seen & is_readable]
    first = min(before, by_lead.shape[1] - 1)  # the recording's last half second belongs to the second before it
    span = slice(first, first + len(second_starts(start_s, end_s)))
    return beats_s, Screening(start_s, end_s, by_lead[:, span], findings.noise[:, span], findings.vf[:, span])


def without_humming_pauses(
    screening: Screening, beats_s: np.ndarray, channels: list[int], recorded: RecordStream, filtered: RecordStream
) -> Screening:
    """Refuses the pauses in which the hum swells. That is a loose electrode, which looks quiet once it is filtered."""

    def hum_mv(start_s: float, end_s: float) -> np.ndarray:
        first, stop = np.round(np.array([max(0, start_s), end_s]) * recorded.fs).astype(int)
        hum = recorded.read(first, stop)[channels] - filtered.read(first, stop)[channels]
        return np.median(np.abs(np.nan_to_num(hum)), 1)

    by_lead = screening.by_lead.copy()
    bounds_s = np.r_[beats_s[beats_s > 1], screening.end_s + 1].clip(max=recorded.duration_s + 1)
    for number in np.flatnonzero(np.diff(bounds_s) > SHORTEST_PAUSE_S):
        start_s, end_s = bounds_s[number : number + 2]
        if end_s - 1 <= screening.start_s or start_s + 1 >= screening.end_s:
            continue
        during_mv = hum_mv(start_s + 1, min(end_s - 1, start_s + _LONGEST_PAUSE_S))
        is_loose = during_mv > np.maximum(_LOUD_HUM_MV, _LOUDER * hum_mv(start_s - SHORTEST_PAUSE_S, start_s))
        first, last = screening.cell_at(np.array([start_s + 1 + BEAT_MARGIN_S, end_s - 1 - BEAT_MARGIN_S]))
        by_lead[is_loose, first : last + 1] = by_lead[is_loose, first : last + 1].clip(NOISE)
    return replace(screening, by_lead=by_lead)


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
    end_s = min(end_s or np.inf, stream.duration_s)
    if each_lead:
        return survey(stream, channels, (start_s, end_s), device)[1]
    by_lead: list[np.ndarray] = []
    for channel in channels:
        by_lead.append(survey(stream, [channel], (start_s, end_s), device)[1].cells)
        if not np.min(by_lead, 0).any():
            break
    return Screening(start_s, end_s, np.array(by_lead))
