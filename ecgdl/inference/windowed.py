"""A recording as a model sees it: cut by the rules that made its training examples, a stretch at a time."""

import logging
from collections.abc import Iterator

import numpy as np
import torch

from ecgdl.data.lead_choice import choose_channels, is_anonymous, is_guess
from ecgdl.data.lead_slots import Slotted, fill_slots
from ecgdl.data.windows import Windowing, cut, place, record_moments
from ecgdl.errors import EcgdlError, require, some
from ecgdl.records.leads import find_leads
from ecgdl.records.record import RecordStream
from ecgdl.transforms.base import Batch

log = logging.getLogger(__name__)


def _as_list(leads: str | list[str] | None) -> list[str]:
    return [leads] if leads and isinstance(leads, str) else list(leads or [])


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
    ) -> None:
        self.stream, self.windowing, self.end_s = stream, windowing, end_s
        if windowing.lead_slots:
            slotted = fill_slots(
                stream, windowing.lead_slots, _as_list(leads) or windowing.leads, windowing.closed_slots
            )
            self._source, self.channels, self.leads = slotted.stream, list(range(n_leads)), slotted.leads
            _tell_slots(slotted, n_leads - len(windowing.closed_slots))
        else:
            self._source, self.channels = stream, _channels(stream, windowing.leads, _as_list(leads))
            self.leads = [stream.leads[channel] for channel in self.channels]
        require(len(self.channels) == n_leads, f"the model takes {n_leads} lead(s), not {len(self.channels)}")
        require(0 <= start_s < (1e9 if end_s is None else end_s) <= 1e9, "give a start from 0 s, and an end after it")
        self.places = place(self._source, self.channels, windowing, start_s, end_s, beats_s)
        self.last_s = min(end_s or np.inf, stream.duration_s)
        span_s, shortest_s = max(self.last_s - start_s, 0), windowing.shortest_s
        if not len(self):
            require(span_s < shortest_s + 1 / stream.fs, "no beats were found: try another --lead")
            raise EcgdlError(f"its {span_s:g} s are shorter than the model's window of {shortest_s:g} s")
        if span_s < 0.45 * windowing.window_s:
            log.warning(
                "%s fills less than half of the model's %g s window: trust it less.", stream.name, windowing.window_s
            )

    def __len__(self) -> int:
        return len(self.places.starts)

    def spans_s(self) -> tuple[np.ndarray, np.ndarray]:
        """When each window starts, and when it ends."""
        starts, fs = self.places.starts, self.windowing.fs
        return starts / fs, np.minimum((starts + self.windowing.n_samples) / fs, self.last_s)

    def blocks(self) -> Iterator[tuple[Batch, list[str]]]:
        """All windows in order, with the fault of each."""
        moments = torch.from_numpy(record_moments(self._source, self.channels, self.windowing))
        done = 0
        for windows in cut(self._source, self.channels, self.windowing, self.places.starts, self.end_s):
            count = len(windows.faults)
            batch = {
                "signal": torch.from_numpy(windows.signal),
                "moments": moments.expand(count, -1, -1),
                "side": torch.from_numpy(self.places.side[done : done + count]),
            }
            yield batch, windows.faults
            done += count

    def batch(self, chosen: np.ndarray) -> Batch:
        """The windows with these ascending numbers."""
        parts, done = [], 0
        for block, faults in self.blocks():
            rows = chosen[(chosen >= done) & (chosen < done + len(faults))] - done
            parts.append({name: value[rows] for name, value in block.items()})
            done += len(faults)
        return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}
