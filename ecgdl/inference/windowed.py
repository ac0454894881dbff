"""A recording as a model sees it: cut by the rules that made its training examples, a stretch at a time."""

import logging
from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from ecgdl.data.lead_choice import choose_channels, is_anonymous, is_guess
from ecgdl.data.lead_slots import Slotted, fill_slots
from ecgdl.data.windows import Windowing, Windows, cut, place, record_moments
from ecgdl.errors import EcgdlError, require, some
from ecgdl.inference.blueprint import Usage
from ecgdl.inference.detector import detect_beats
from ecgdl.inference.measurements import rr_intervals
from ecgdl.inference.prediction import seconds_of
from ecgdl.inference.screening import VF, Screening, screen, screen_beats, screen_samples
from ecgdl.inference.stitching import stitched
from ecgdl.records.annotations import Span
from ecgdl.records.beats import beat_times
from ecgdl.records.leads import find_leads
from ecgdl.records.record import RecordStream
from ecgdl.transforms.base import Batch

log = logging.getLogger(__name__)

_CONTEXT_S = 180.0  # beats this far outside a stretch still count for its RR intervals
BEAT_MARGIN_S = 0.3  # a beat nearer to a refused stretch is spoilt by it


class NoBeatsError(EcgdlError):
    """A recording gives no window."""


def _as_list(leads: str | list[str] | None) -> list[str]:
    return [leads] if leads and isinstance(leads, str) else list(leads or [])


def checked_beats(given_s: ArrayLike | None) -> np.ndarray:
    beats_s = np.asarray(given_s, float)
    is_in_order = beats_s.ndim == 1 and np.isfinite(beats_s).all() and (np.diff(beats_s) >= 0).all()
    require(is_in_order, "the times of the beats must be seconds, in rising order")
    return beats_s


def _tell_guess(name: str, taken: list[str], taken_for: list[str]) -> None:
    message = "%s does not say which leads it holds: %s is taken for %s."
    log.warning(message, name, ", ".join(taken), ", ".join(taken_for))


def _tell_slots(slotted: Slotted, n_usable: int) -> None:
    name = slotted.stream.name
    if slotted.is_guess:
        _tell_guess(name, slotted.leads, slotted.filled)
    if len(slotted.filled) < n_usable:
        skipped = f" Skipped: {some(slotted.skipped, 12)}." if slotted.skipped else ""
        message = "%s gives %d of the model's %d leads (%s), so its answer is less sure.%s"
        log.warning(message, name, len(slotted.filled), n_usable, ", ".join(slotted.filled), skipped)


def _channels(stream: RecordStream, own: str | list[str], chosen: list[str]) -> list[int]:
    if chosen:
        return find_leads(stream.leads, chosen)
    count = 1 if isinstance(own, str) else len(own)
    if stream.is_doubtful and len(stream.leads) > count and (isinstance(own, str) or is_guess(stream.leads, own)):
        raise EcgdlError(f"none of {some(stream.leads)} is named or looks like an ECG: choose with --lead")
    try:
        channels = choose_channels(stream.leads, own)
    except EcgdlError as error:
        raise EcgdlError(f"the model needs another lead; {error}, with --lead") from error
    has_no_choice = len(stream.leads) == 1 and is_anonymous(stream.leads)
    if is_guess(stream.leads, own) and not has_no_choice:
        _tell_guess(stream.name, [stream.leads[channel] for channel in channels], list(own))
    return channels


def _tell_refused(name: str, refused: list[Span]) -> None:
    if vf := [span for span in refused if span[2] == VF]:
        message = "%s looks like ventricular tachycardia or fibrillation (VF) for %.0f s, first at %.0f s."
        log.warning(message, name, seconds_of(vf), vf[0][0])
    if others := [span for span in refused if span[2] != VF]:
        reasons = some({reason for *_, reason in others})
        log.warning("%s is unusable for %.0f s (%s), first at %.0f s.", name, seconds_of(others), reasons, others[0][0])


class WindowedRecord:
    def __init__(
        self,
        stream: RecordStream,
        windowing: Windowing,
        n_leads: int,
        leads: str | list[str] | None = None,
        beats_s: np.ndarray | None = None,
        start_s: float = 0.0,
        end_s: float | None = None,
        usage: Usage | None = None,
        device: torch.device | str = "cpu",
        per_sample: bool = False,
    ) -> None:
        self.stream, self.windowing, self.end_s, usage = stream, windowing, end_s, usage or Usage()
        self.device, self._for_beats = device, 0
        if not stream.has_signal:
            require(windowing.intervals and windowing.before_s is None, "this model needs a signal, not only beats")
            self._source, self.channels, self.leads = stream, [0], list[str]()
            log.warning("%s has no signal, so it is judged by the times of its beats alone.", stream.name)
        elif windowing.lead_slots:
            slotted = fill_slots(
                stream, windowing.lead_slots, _as_list(leads) or windowing.leads, windowing.closed_slots
            )
            self._source, self.channels, self.leads = slotted.stream, list(range(n_leads)), slotted.leads
            self._for_beats = slotted.first_filled
            _tell_slots(slotted, n_leads - len(windowing.closed_slots))
        else:
            chosen = _as_list(leads) or (stream.leads if usage.join_leads and not stream.is_doubtful else [])
            self._source, self.channels = stream, _channels(stream, windowing.leads, chosen)
            self.leads = [stream.leads[channel] for channel in self.channels]
            self._for_beats = self.channels[0]
        fits = len(self.channels) == n_leads or usage.join_leads
        require(fits, f"the model takes {n_leads} lead(s), not {len(self.channels)}")
        require(0 <= start_s < (1e9 if end_s is None else end_s) <= 1e9, "give a start from 0 s, and an end after it")
        self.last_s = min(end_s or np.inf, stream.duration_s)
        self.span_s = start_s, self.last_s
        span_s, shortest_s = max(self.last_s - start_s, 0), windowing.shortest_s
        too_short = f"its {span_s:g} s are shorter than the model's window of {shortest_s:g} s"
        require(span_s > shortest_s - 1 / windowing.fs, too_short)

        self.screening: Screening | None = None
        if not stream.has_signal:
            self.screening = screen_beats(checked_beats(beats_s), *self.span_s)
        elif usage.quality:
            self.screening = screen(self._source, self.channels, start_s, end_s, device, usage.join_leads)
        elif per_sample:  # its windows have no faults of their own
            self.screening = screen_samples(self._source, self.channels, start_s, end_s)
        self.refused = self.screening.refused if self.screening else []
        _tell_refused(stream.name, self.refused)
        self.beats_s = self._find_beats(beats_s) if windowing.needs_beats else None
        self.places = place(self._source, windowing, start_s, end_s, self.beats_s, self._intervals())
        if not len(self) and not self.refused:
            raise NoBeatsError(
                too_short if span_s < shortest_s + 1 / stream.fs else "no beats were found: try another --lead"
            )
        if span_s < 0.45 * windowing.window_s:
            log.warning(
                "%s fills less than half of the model's %g s window: trust it less.", stream.name, windowing.window_s
            )

    def beats(self) -> np.ndarray:
        """Their times in seconds, also for a model that needs none."""
        return self._find_beats(None) if self.beats_s is None else self.beats_s

    def _find_beats(self, given_s: np.ndarray | None) -> np.ndarray:
        if given_s is not None:
            beats_s = checked_beats(given_s)
        elif self.windowing.detector == "qrs" or not self.windowing.needs_beats:
            first_s, last_s = max(0, self.span_s[0] - _CONTEXT_S), self.last_s + _CONTEXT_S
            beats_s = detect_beats(self._source, self._for_beats, first_s, last_s, self.device)
        else:
            beats_s = beat_times(self._source, self._for_beats)
        return beats_s[self.screening.is_readable(beats_s, BEAT_MARGIN_S)] if self.screening else beats_s

    def _intervals(self) -> np.ndarray | None:
        """Between the beats. One that reaches across a refused stretch is taken to be like those around it."""
        if self.beats_s is None or len(self.beats_s) < 2 or not self.refused:
            return None
        is_across = np.isnan(rr_intervals(self.beats_s, self.refused))
        return np.where(is_across, median_filter(np.diff(self.beats_s), 9, mode="mirror"), np.diff(self.beats_s))

    @property
    def time_s(self) -> np.ndarray | None:
        """Of each window's beat, if it is about one."""
        return None if self.beats_s is None or self.windowing.before_s is None else self.beats_s[self.places.beats]

    def stitched(self, network: Callable[[Windows], np.ndarray]) -> Iterator[tuple[int, np.ndarray]]:
        return stitched(network, self._source, self.channels, self.windowing, self.span_s[0], self.end_s)

    def _faults(self, windows: Windows) -> list[str]:
        """Those that the samples show, and those that the screen or the beats tell of."""
        faults, windowing = windows.faults, self.windowing
        if windowing.before_s is not None:
            return faults
        spans_s = (windows.starts[:, None] + [0, windowing.n_samples]) / windowing.fs
        if self.screening:
            faults = [fault or self.screening.fault(*span) for fault, span in zip(faults, spans_s, strict=True)]
        if self.beats_s is not None:
            has_beats = np.diff(np.searchsorted(self.beats_s, spans_s))[:, 0] > 0
            faults = [fault or ("" if has else "no beats") for fault, has in zip(faults, has_beats, strict=True)]
        return faults

    def __len__(self) -> int:
        return len(self.places.starts)

    def spans_s(self) -> tuple[np.ndarray, np.ndarray]:
        """When each window starts, and when it ends."""
        starts, fs = self.places.starts, self.windowing.fs
        return starts.clip(0) / fs, np.minimum((starts + self.windowing.n_samples) / fs, self.last_s)

    def blocks(self) -> Iterator[tuple[Batch, list[str]]]:
        """All windows in order, with the fault of each."""
        moments = torch.from_numpy(record_moments(self._source, self.channels, self.windowing))
        done, are_screened_beats = 0, self.screening is not None and self.time_s is not None
        where = self._source, self.channels, self.windowing, self.places.starts, self.end_s
        for windows in cut(*where, find_faults=not are_screened_beats):
            count = len(windows.faults)
            batch = {
                "signal": torch.from_numpy(windows.signal),
                "moments": moments.expand(count, -1, -1),
                "side": torch.from_numpy(self.places.side[done : done + count]),
            }
            yield batch, self._faults(windows)
            done += count

    def batch(self, chosen: np.ndarray) -> Batch:
        """The windows with these ascending numbers."""
        parts, done = [], 0
        for block, faults in self.blocks():
            rows = chosen[(chosen >= done) & (chosen < done + len(faults))] - done
            parts.append({name: value[rows] for name, value in block.items()})
            done += len(faults)
        return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}
