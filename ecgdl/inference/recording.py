"""Prepares a recording for a model: opens it, chooses its leads, screens it and finds its beats."""

import logging
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import ArrayLike

from ecgdl.data.chosen_leads import ChosenLeads, choose_leads
from ecgdl.data.lead_choice import is_anonymous
from ecgdl.data.windows import Windowing
from ecgdl.errors import EcgdlError, require, some
from ecgdl.inference.blueprint import Usage
from ecgdl.inference.detector import detect_beats
from ecgdl.inference.not_human import explanation
from ecgdl.inference.refusal import seconds_of
from ecgdl.inference.screening import (
    BEAT_MARGIN_S,
    VF,
    screen,
    screen_beats,
    screen_samples,
    survey,
    without_humming_pauses,
)
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.beats import beat_times
from ecgdl.records.hum import without_hum
from ecgdl.records.in_turn import side_by_side
from ecgdl.records.leads import lead_index
from ecgdl.records.reader import Source, open_recording
from ecgdl.records.record import Record, RecordStream, no_signal

log = logging.getLogger(__name__)

CONTEXT_S = 180  # beats this far outside a stretch still count for its RR intervals
_LONGEST_S = 1e9
_MOST_SPARE_LEADS = 2
RHYTHM_LEADS = ("II", "V1", "V5")  # of a resting ECG: they differ most, and show P waves best
_CUT_BEAT_S = 0.1  # so near to an end of the recording, a complex is not whole
_EXPLAINED_S = 5
_PLAIN_USAGE = Usage()


class NoWindowError(EcgdlError):
    """A recording is too short for a model, or has none of the beats that it needs."""


def checked_beats(given_s: ArrayLike | None) -> np.ndarray:
    """The user's beat times as an array, if they are such."""
    beats_s = np.asarray(given_s, float)
    is_in_order = beats_s.ndim == 1 and np.isfinite(beats_s).all() and (np.diff(beats_s) >= 0).all()
    require(is_in_order, "the times of the beats must be seconds, in rising order")
    return beats_s


def open_source(
    record: Source | np.ndarray | None,
    fs: float | None = None,
    leads: str | list[str] | None = None,
    beats_s: np.ndarray | None = None,
) -> RecordStream:
    """Opens whatever `predict` takes: a file, a `Record`, an array, or None for beat times alone."""
    if record is None:
        require(np.size(np.asarray(beats_s)) > 1, "give a recording, or the times of its beats as beats_s")
        record = no_signal("the beats", checked_beats(beats_s)[-1])
    if isinstance(record, np.ndarray | torch.Tensor):
        require(fs is not None, "an array has no sampling rate of its own: pass fs")
        require(record.ndim < 3, "this takes one recording: use predict_arrays for [examples, leads, samples]")
        record = Record(np.asarray(record), float(fs or 0))
    return open_recording(record, fs, leads=leads or ())


def _tell_choice(stream: RecordStream, windowing: Windowing, chosen: ChosenLeads) -> None:
    has_no_choice = not windowing.lead_slots and len(stream.leads) == 1 and is_anonymous(stream.leads)
    if chosen.taken_for and not has_no_choice:
        message = "%s does not say which leads it holds: %s is taken for %s."
        log.warning(message, stream.name, ", ".join(chosen.names), ", ".join(chosen.taken_for))
    n_slots = len(windowing.lead_slots) - len(windowing.closed_slots)
    if len(chosen.filled) < n_slots:
        skipped = f" Skipped: {some(chosen.skipped, 12)}." if chosen.skipped else ""
        message = "%s gives %d of the model's %d leads (%s), so its answer is less sure.%s"
        log.warning(message, stream.name, len(chosen.filled), n_slots, ", ".join(chosen.filled), skipped)


def _choose(stream: RecordStream, windowing: Windowing, names: list[str]) -> ChosenLeads:
    if not stream.has_signal:
        require(windowing.intervals and windowing.before_s is None, "this model needs a signal, not only beats")
        log.warning("%s has no signal, so it is judged by the times of its beats alone.", stream.name)
        return ChosenLeads(stream, channels=[0], names=[], beat_channel=0)
    chosen = choose_leads(stream, windowing, names, predicting=True)
    _tell_choice(stream, windowing, chosen)
    return chosen


def ranked_for_rhythm(leads: list[str]) -> list[int]:
    """The numbers of all leads, those of `RHYTHM_LEADS` first."""
    best = [lead_index(leads, name) for name in RHYTHM_LEADS]
    return [number for number in dict.fromkeys([*best, *range(len(leads))]) if number is not None]


def _spare_channels(stream: RecordStream, first: int) -> list[int]:
    """The leads that back up a model's own."""
    return [channel for channel in ranked_for_rhythm(stream.leads) if channel != first][:_MOST_SPARE_LEADS]


def _leads_to_use(
    stream: RecordStream, windowing: Windowing, leads: str | list[str] | None, usage: Usage, by_sample: bool
) -> tuple[ChosenLeads, list[int]]:
    """The leads of a window, and the spare ones to which a model of one lead is applied in turn."""
    names = [leads] if leads and isinstance(leads, str) else list(leads or [])
    can_join = usage.join_leads and not windowing.lead_slots
    takes_all = can_join and not names and not stream.is_doubtful
    if by_sample and takes_all:
        return _choose(side_by_side(stream), windowing, stream.leads), []
    if by_sample:
        return _choose(stream, windowing, names), []
    chosen = _choose(stream, windowing, names)
    if not (can_join and usage.quality and stream.has_signal):
        return chosen, []
    spare = _spare_channels(stream, chosen.channels[0]) if takes_all else chosen.channels[1:]
    return replace(chosen, channels=chosen.channels[:1], names=chosen.names[:1]), spare


def _tell_refused(windows: WindowedRecord) -> None:
    name = windows.stream.name
    refused = windows.refused
    if vf := [span for span in refused if span[2] == VF]:
        message = "%s looks like ventricular tachycardia or fibrillation (VF) for %.0f s, first at %.0f s."
        log.warning(message, name, seconds_of(vf), vf[0][0])
    if others := [span for span in refused if span[2] != VF]:
        reasons = some({reason for *_, reason in others})
        log.warning("%s is unusable for %.0f s (%s), first at %.0f s.", name, seconds_of(others), reasons, others[0][0])
        start_s, end_s, _ = max(others, key=lambda span: span[1] - span[0])
        stream = windows.chosen.stream
        stop = min(stream.n_samples, round(min(end_s, start_s + _EXPLAINED_S) * stream.fs))
        if why := explanation(stream.read(int(start_s * stream.fs), stop)[windows.chosen.beat_channel], stream.fs):
            log.warning("%s is out of the model's range: %s.", name, why)


def find_beats(windows: WindowedRecord, device: torch.device | str, given_s: np.ndarray | None = None) -> np.ndarray:
    """The times of the beats in seconds, without those that the screen refuses. `given_s` replace the detector's."""
    chosen = windows.chosen
    if given_s is not None:
        beats_s = checked_beats(given_s)
    elif windows.windowing.detector == "qrs" or not windows.windowing.needs_beats:
        first_s = max(0, windows.span_s[0] - CONTEXT_S)
        beats_s = detect_beats(chosen.stream, chosen.beat_channel, first_s, windows.last_s + CONTEXT_S, device)
    else:
        beats_s = beat_times(chosen.stream, chosen.beat_channel)
    if windows.screening:
        return beats_s[windows.screening.is_readable(beats_s, BEAT_MARGIN_S)]
    return beats_s


def whole_beats(beats_s: np.ndarray, stream: RecordStream) -> np.ndarray:
    """The beats that no end of the recording cuts."""
    return beats_s[(beats_s > _CUT_BEAT_S) & (beats_s < stream.duration_s - _CUT_BEAT_S)]


def checked_span(stream: RecordStream, start_s: float, end_s: float | None) -> tuple[float, float]:
    """The stretch that the user asks for, up to the recording's end."""
    end_s = _LONGEST_S if end_s is None else end_s
    require(0 <= start_s < end_s <= _LONGEST_S, "give a start from 0 s, and an end after it")
    return start_s, min(end_s, stream.duration_s)


def _with_verdicts_and_beats(
    windows: WindowedRecord, usage: Usage, given_s: np.ndarray | None, by_sample: bool, device: torch.device | str
) -> WindowedRecord:
    """Screens the recording and finds its beats, as far as the model needs either; in one pass if it needs both."""
    stream = windows.chosen.stream
    windowing = windows.windowing
    channels = [*windows.channels, *windows.spare_channels]
    start_s, end_s = windows.span_s
    is_one_pass = usage.quality and windowing.needs_beats and windowing.detector == "qrs" and not windowing.lead_slots
    if is_one_pass and given_s is None:
        beats_s, screening = survey(stream, channels, windows.span_s, device, CONTEXT_S)
        if windowing.before_s is not None:
            beats_s = whole_beats(beats_s, stream)
        return replace(windows, screening=screening, beats_s=beats_s)

    if not stream.has_signal:
        windows = replace(windows, screening=screen_beats(checked_beats(given_s), start_s, end_s))
    elif usage.quality:
        windows = replace(windows, screening=screen(stream, channels, start_s, end_s, device, usage.join_leads))
    elif by_sample:
        windows = replace(windows, screening=screen_samples(stream, channels, start_s, end_s))
    if windowing.needs_beats:
        windows = replace(windows, beats_s=find_beats(windows, device, given_s))
    return windows


def cut_recording(
    stream: RecordStream,
    windowing: Windowing,
    *,
    n_leads: int,
    usage: Usage = _PLAIN_USAGE,
    leads: str | list[str] | None = None,
    beats_s: np.ndarray | None = None,
    span_s: tuple[float, float | None] = (0.0, None),
    by_sample: bool = False,
    device: torch.device | str = "cpu",
) -> WindowedRecord:
    """Places a model's windows in a recording, and tells the user what was guessed or refused.

    Args:
        stream: The recording.
        windowing: The model's.
        n_leads: How many leads the model takes.
        usage: Whether the quality screen is used, and whether leads are joined and hum is removed.
        leads: In place of the model's own.
        beats_s: In place of the detector's.
        span_s: Where to begin and to stop; None is the end.
        by_sample: The model answers for each sample. Flat and missing seconds are then refused in any case.
        device: Where the screen and the detector run.
    """
    source = without_hum(stream) if usage.remove_hum else stream
    chosen, spare_channels = _leads_to_use(source, windowing, leads, usage, by_sample)
    count = len(chosen.channels)
    require(count == n_leads or (by_sample and usage.join_leads), f"the model takes {n_leads} lead(s), not {count}")

    start_s, end_s = checked_span(stream, *span_s)
    duration_s = max(end_s - start_s, 0)
    too_short = f"its {duration_s:g} s are shorter than the model's window of {windowing.shortest_s:g} s"
    if duration_s <= windowing.shortest_s - 1 / windowing.fs:
        raise NoWindowError(too_short)

    windows = WindowedRecord(
        stream=source, chosen=chosen, windowing=windowing, span_s=(start_s, end_s), spare_channels=spare_channels
    )
    windows = _with_verdicts_and_beats(windows, usage, beats_s, by_sample, device)
    if source is not stream and windows.screening and windows.beats_s is not None and not windowing.lead_slots:
        channels = [*chosen.channels, *spare_channels][: len(windows.screening.by_lead)]
        screening = without_humming_pauses(windows.screening, windows.beats_s, channels, stream, source)
        windows = replace(windows, screening=screening)
    _tell_refused(windows)
    if not len(windows) and not windows.refused:
        is_short = duration_s < windowing.shortest_s + 1 / stream.fs
        raise NoWindowError(too_short if is_short else "no beats were found: try another --lead")
    if duration_s < 0.45 * windowing.window_s:
        log.warning(
            "%s fills less than half of the model's %g s window: trust it less.", stream.name, windowing.window_s
        )
    return windows
