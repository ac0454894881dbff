"""A recording that has been freed of hum, screened and searched for beats once, for all the shipped models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import torch
from numpy.typing import ArrayLike

from ecgdl.analysis.lead_sets import best_for_rhythm, blank_but, live_channels, with_only
from ecgdl.analysis.no_beats import without_loud_pauses, without_lulls
from ecgdl.data.chosen_leads import ChosenLeads, choose_leads
from ecgdl.errors import require
from ecgdl.evaluation.label_runs import stretches
from ecgdl.inference.devices import choose_device
from ecgdl.inference.measurements import heart_rate, rr_intervals
from ecgdl.inference.outputs import Prediction, Result, WindowOutput
from ecgdl.inference.predictor import Predictor
from ecgdl.inference.recording import (
    CONTEXT_S,
    RHYTHM_LEADS,
    checked_beats,
    checked_span,
    open_source,
    whole_beats,
)
from ecgdl.inference.refusal import seconds_of
from ecgdl.inference.saved import load
from ecgdl.inference.screening import (
    BEAT_MARGIN_S,
    Screening,
    screen_beats,
    survey,
    without_humming_pauses,
)
from ecgdl.inference.shipped import SHIPPED
from ecgdl.inference.verdicts import READABLE
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import Span
from ecgdl.records.hum import without_hum
from ecgdl.records.in_turn import rhythm_strips, side_by_side
from ecgdl.records.reader import Source
from ecgdl.records.record import RecordStream

LONGEST_RESTING_S = 65  # a watch records for up to a minute
BEAT_CLASSES = ("N", "S", "V", "F", "Q")
_INTERVALS_BEFORE = 5
_ON_TIME = 0.95  # of the intervals beside it
_CPU = torch.device("cpu")


@cache
def shipped_predictor(name: str, device: torch.device = _CPU) -> Predictor:
    """Loads a shipped model, once a process: always the package's own, whatever folders the working directory has."""
    with torch.random.fork_rng([]):  # a seeded run must not depend on whether it was loaded before
        return load(SHIPPED / name, device=str(device))


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What all parts of an analysis start from. `beats` and `af` run when their answer is first asked for.

    Args:
        recorded: The recording. If the user has named leads, it has only those.
        shown: The same without its hum.
        stream: What the models get: `shown`, with leads that were recorded in turn filled in.
        span_s: The stretch that is analysed.
        channels: The leads that were screened: all of a resting ECG, and up to three of a long recording.
        screening: A verdict on each second, with a row for each of `channels`.
        nearby_beats_s: The times of the readable beats, with those of some minutes about the stretch.
        device: Where the networks run.
    """

    recorded: RecordStream
    shown: RecordStream
    stream: RecordStream
    span_s: tuple[float, float]
    channels: list[int]
    screening: Screening
    nearby_beats_s: np.ndarray
    device: torch.device = _CPU

    @property
    def duration_s(self) -> float:
        """The length of the stretch."""
        return self.span_s[1] - self.span_s[0]

    @property
    def is_resting(self) -> bool:
        """Whether it is a signal of about a minute at most, which is read as a whole."""
        return self.stream.has_signal and self.duration_s <= LONGEST_RESTING_S

    @property
    def is_in_turn(self) -> bool:
        """Whether its leads were recorded one group after another."""
        return self.stream is not self.shown

    @property
    def leads(self) -> list[str]:
        """The names of `channels`."""
        return [self.stream.leads[channel] for channel in self.channels]

    @cached_property
    def refused(self) -> list[Span]:
        """The stretches in which no lead is readable, each with its reason. `VF` is one."""
        return self.screening.refused

    @cached_property
    def beats_s(self) -> np.ndarray:
        """The times of the beats in the stretch."""
        start_s, end_s = self.span_s
        end_s += 1 / self.stream.fs  # without a signal, the recording ends at the sample nearest to its last beat
        return self.nearby_beats_s[(self.nearby_beats_s >= start_s) & (self.nearby_beats_s <= end_s)]

    @cached_property
    def intervals_s(self) -> np.ndarray:
        """The time from each beat to the next; NaN where a refused stretch lies between them."""
        return rr_intervals(self.beats_s, self.refused)

    @property
    def mean_rate_bpm(self) -> float | None:
        """The mean heart rate; None without two beats in a row."""
        rate_bpm = heart_rate(self.beats_s, self.refused)
        return rate_bpm if np.isfinite(rate_bpm) else None

    @property
    def readable_s(self) -> float:
        """The time that is not refused."""
        return self.duration_s - seconds_of(self.refused)

    def readable_share(self, spans_s: list[tuple[float, float]]) -> float | None:
        """The share of the readable seconds that lie in the spans; None if none is readable."""
        is_readable = self.screening.cells == READABLE
        is_inside = np.zeros_like(is_readable)
        for start_s, end_s in spans_s:
            is_inside[round(start_s - self.span_s[0]) : round(end_s - self.span_s[0])] = True
        return float(is_inside[is_readable].mean()) if is_readable.any() else None

    @cached_property
    def rhythm_channels(self) -> list[int]:
        """The leads in which beats are classed and fibrillation is sought: the three most readable, best first."""
        if len(self.channels) <= len(RHYTHM_LEADS):
            return self.channels
        strips = rhythm_strips(self.shown.load().signal) if self.is_in_turn else []
        if strips:  # only they have the true shape of every beat
            return strips[: len(RHYTHM_LEADS)]
        unreadable_s = (self.screening.by_lead != READABLE).sum(1)
        return [self.channels[row] for row in best_for_rhythm(self.leads, unreadable_s)]

    @cached_property
    def beat_probabilities(self) -> np.ndarray:
        """`[beats, 5]`, in the order of `BEAT_CLASSES`; NaN for a beat that has no class, as all without a signal."""
        probabilities = np.full((len(self.beats_s), len(BEAT_CLASSES)), np.nan, np.float32)
        result = self.apply("beats") if self.stream.has_signal else None
        if isinstance(result, Prediction) and result.time_s is not None:
            is_inside = result.time_s <= self.span_s[1]
            rows = np.searchsorted(self.beats_s, result.time_s[is_inside])
            probabilities[rows] = result.window_probabilities[is_inside]
        return probabilities

    @cached_property
    def beat_classes(self) -> np.ndarray:
        """Each beat's class by the shipped `beats`, but N for an S that keeps the pace; '' if it has none."""
        classes = np.array(BEAT_CLASSES)[np.nan_to_num(self.beat_probabilities).argmax(1)]
        classes[np.isnan(self.beat_probabilities).any(1)] = ""
        classes[_keeps_the_pace(self.intervals_s, classes == "S")] = "N"
        return classes

    @cached_property
    def af(self) -> Prediction | None:
        """The answer of the shipped `af`; None if the stretch is too short for it, or has no beats."""
        result = self.apply("af")
        return result if isinstance(result, Prediction) else None

    @property
    def af_probability(self) -> float:
        """The mean probability of atrial fibrillation; NaN if there is no answer."""
        return self.af.probabilities["AF"] if self.af else np.nan

    def apply(self, name: str, channels: Sequence[int] | None = None) -> Result | None:
        """Applies a shipped model, without screening again and without a note to the user.

        Args:
            name: The model's.
            channels: Some of `self.channels`. By default `beats` and `af` take `rhythm_channels`, and the others all.
                For `twelve_lead`, the other leads are blank.

        Returns:
            What `predict` gives; None if the stretch is too short for the model, or lacks the beats that it needs.

        Raises:
            EcgdlError: If `twelve_lead` has a place for none of the recording's leads.
        """
        predictor = shipped_predictor(name, self.device)
        windowing = predictor.windowing
        if self.duration_s <= windowing.shortest_s - 1 / windowing.fs:
            return None
        if windowing.needs_beats and len(self.beats_s) < 2:
            return None
        if channels is None:
            channels = self.rhythm_channels if windowing.needs_beats else self.channels
        used = list(channels)
        spare: list[int] = []
        if windowing.lead_slots:
            chosen = choose_leads(blank_but(self.stream, used), windowing, predicting=True)
        else:
            if isinstance(predictor.output, WindowOutput):
                spare = used[1:]
            own = used[: len(used) - len(spare)]
            chosen = ChosenLeads(self.stream, own, [self.stream.leads[channel] for channel in own], own[0])
        windows = WindowedRecord(
            stream=self.stream,
            chosen=chosen,
            windowing=windowing,
            span_s=self.span_s,
            screening=self.screening.of_leads([self.channels.index(channel) for channel in used]),
            beats_s=self.nearby_beats_s if windowing.needs_beats else None,
            spare_channels=spare,
        )
        return predictor.predict_windows(windows) if len(windows) else None

    def excerpt(self, start_s: float, end_s: float) -> "Reading":
        """Some seconds of a long recording as a resting ECG: all leads are screened there, and the beats are kept."""
        channels = list(range(len(self.stream.leads)))
        _, screening = survey(self.stream, channels, (start_s, end_s), self.device)
        is_near = (self.nearby_beats_s > start_s - CONTEXT_S) & (self.nearby_beats_s < end_s + CONTEXT_S)
        return replace(
            self,
            span_s=(start_s, end_s),
            channels=channels,
            screening=screening,
            nearby_beats_s=self.nearby_beats_s[is_near],
        )


def _keeps_the_pace(intervals_s: np.ndarray, is_ectopic: np.ndarray) -> np.ndarray:
    """Tells the runs of ectopic beats, and the single ones, that neither start early nor end in a longer interval.

    As a sinus rhythm speeds up, its P waves sink into the T waves, and the network may take them for ectopic ones.
    """
    keeps_pace = np.zeros(len(is_ectopic), bool)
    before_s = np.r_[np.nan, intervals_s, np.nan]  # of each beat
    for first, end in stretches(is_ectopic) if is_ectopic.any() else ():
        usual_s = np.median(before_s[max(0, first - _INTERVALS_BEFORE) : max(1, first)])
        starts_on_time = before_s[first : min(end, first + 2)].min() > _ON_TIME * usual_s
        keeps_pace[first:end] = starts_on_time and before_s[end - 1] > _ON_TIME * before_s[end]
    return keeps_pace


def read_once(
    record: Source | np.ndarray | None,
    fs: float | None = None,
    leads: str | list[str] | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    device: torch.device | str = "cpu",
    beats_s: ArrayLike | None = None,
) -> Reading:
    """Opens a recording, takes out its hum, screens it and finds its beats.

    Args:
        record: A `Record`, `[leads, samples]` in mV, or a file; None for `beats_s` alone.
        fs: The rate in Hz of an array, or of a file that states none.
        leads: The only ones to look at.
        start_s: Where to begin.
        end_s: Where to stop.
        device: `cpu`, `cuda`, `cuda:N`, `mps` or `auto`.
        beats_s: The times of the beats in seconds, in place of the detector's.
    """
    names = [leads] if leads and isinstance(leads, str) else list(leads or [])
    given_s = None if beats_s is None else checked_beats(beats_s)
    recorded = open_source(record, fs=fs, leads=names, beats_s=given_s)
    if names and recorded.has_signal:
        recorded = with_only(recorded, names)
    span_s = checked_span(recorded, start_s, end_s)
    duration_s = span_s[1] - span_s[0]
    require(duration_s * recorded.fs >= 1, f"it ends at {recorded.duration_s:g} s: give an earlier start")
    place = choose_device(str(device))
    shown = without_hum(recorded)
    stream = side_by_side(shown)

    channels = list(range(len(stream.leads)))
    if duration_s > LONGEST_RESTING_S:
        channels = live_channels(stream, span_s)
    if not stream.has_signal:
        found_s = checked_beats(given_s)
        screening = screen_beats(found_s, *span_s)
    else:
        found_s, screening = survey(stream, channels, span_s, place, CONTEXT_S)
        if given_s is not None:
            found_s = given_s[screening.is_readable(given_s, BEAT_MARGIN_S)]
        screening, found_s = without_lulls(screening, found_s)
        screening = without_loud_pauses(screening, found_s, channels, stream)
        found_s = whole_beats(found_s, stream)
    if shown is not recorded:
        screening = without_humming_pauses(screening, found_s, channels, recorded, shown)
    return Reading(
        recorded=recorded,
        shown=shown,
        stream=stream,
        span_s=span_s,
        channels=channels,
        screening=screening,
        nearby_beats_s=np.unique(found_s),
        device=place,
    )
