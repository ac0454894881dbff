"""A recording as a model sees it: cut by the rules that made its training examples, a stretch at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import torch
from scipy.ndimage import median_filter

from ecgdl.aliases import old_names
from ecgdl.data.chosen_leads import ChosenLeads
from ecgdl.data.windows import Places, Windowing, Windows, cut, place, record_moments
from ecgdl.inference.measurements import rr_intervals
from ecgdl.inference.screening import BEAT_MARGIN_S, Screening
from ecgdl.inference.stitching import stitched
from ecgdl.inference.verdicts import SHORTEST_PAUSE_S
from ecgdl.records.annotations import Span
from ecgdl.records.record import RecordStream
from ecgdl.transforms.base import Batch


@dataclass(frozen=True, kw_only=True)
class WindowedRecord:
    """The windows of one recording, as `cut_recording` prepares them. No network runs here.

    Args:
        stream: The recording.
        chosen: Its leads that feed the model.
        windowing: How it is cut.
        span_s: The stretch to look at.
        screening: Which seconds are readable, if they were judged.
        beats_s: The times of its beats, if the windowing needs them.
        spare_channels: Further leads to which the model is applied in turn. The screening has a row for each.
        only: The numbers of the windows to keep, if not all.
        covariates: Those of the model's that were given, by name, as `Covariate.coded` gives them.
    """

    stream: RecordStream
    chosen: ChosenLeads
    windowing: Windowing
    span_s: tuple[float, float]
    screening: Screening | None = None
    beats_s: np.ndarray | None = None
    spare_channels: list[int] = field(default_factory=list)
    only: np.ndarray | None = None
    covariates: dict[str, float] = field(default_factory=dict)

    @property
    def leads(self) -> list[str]:
        """The recording's names of the leads that are used."""
        return [*self.chosen.names, *(self.stream.leads[channel] for channel in self.spare_channels)]

    @property
    def channels(self) -> list[int]:
        return self.chosen.channels

    @property
    def last_s(self) -> float:
        return self.span_s[1]

    @property
    def _end_s(self) -> float | None:
        """None at the recording's own end, which resampling may round up."""
        return self.last_s if self.last_s < self.stream.duration_s else None

    @cached_property
    def refused(self) -> list[Span]:
        """The stretches that get no answer, each with its reason."""
        return self.screening.refused if self.screening else []

    @cached_property
    def places(self) -> Places:
        """Where the windows lie."""
        places = place(
            self.chosen.stream,
            self.windowing,
            start_s=self.span_s[0],
            end_s=self._end_s,
            beats_s=self.beats_s,
            intervals_s=self._intervals_s(),
        )
        return places if self.only is None else places[self.only]

    def __len__(self) -> int:
        return len(self.places.starts)

    def by_lead(self) -> Iterator["WindowedRecord"]:
        """For the chosen lead and each spare one, the windows that are readable in it. `only` has their numbers."""
        assert self.screening is not None
        for row, channel in enumerate([*self.channels, *self.spare_channels]):
            screening = self.screening.of_lead(row)
            if self.time_s is None:
                is_readable = np.array([not screening.fault(*span) for span in zip(*self.spans_s(), strict=True)], bool)
            else:
                is_readable = screening.is_readable(self.time_s, BEAT_MARGIN_S)
            chosen = replace(self.chosen, channels=[channel])
            yield replace(self, chosen=chosen, screening=screening, spare_channels=[], only=np.flatnonzero(is_readable))

    def _intervals_s(self) -> np.ndarray | None:
        """The RR intervals. One that reaches across a refused stretch is taken to be like those around it.

        So is a pause, for a screened model of beats: the beats next to it would otherwise seem early.
        """
        hides_pauses = self.screening is not None and self.windowing.before_s is not None
        if self.beats_s is None or len(self.beats_s) < 2 or not (self.refused or hides_pauses):
            return None
        intervals_s = np.diff(self.beats_s)
        is_across = np.isnan(rr_intervals(self.beats_s, self.refused))
        if hides_pauses:
            is_across |= intervals_s > SHORTEST_PAUSE_S
        return np.where(is_across, median_filter(intervals_s, 9, mode="mirror"), intervals_s)

    @property
    def time_s(self) -> np.ndarray | None:
        """The time of each window's beat, if it is about one."""
        if self.beats_s is None or self.windowing.before_s is None:
            return None
        return self.beats_s[self.places.beats]

    def spans_s(self) -> tuple[np.ndarray, np.ndarray]:
        """When each window starts, and when it ends."""
        starts = self.places.starts
        fs = self.windowing.fs
        return starts.clip(0) / fs, np.minimum((starts + self.windowing.n_samples) / fs, self.last_s)

    def clarity(self) -> np.ndarray:
        """How clean the signal is at each window's beat or middle, from 0 to 1."""
        if self.screening is None:
            return np.ones(len(self))
        return self.screening.clarity(np.mean(self.spans_s(), 0) if self.time_s is None else self.time_s)

    def stitched(self, network: Callable[[Windows], np.ndarray]) -> Iterator[tuple[int, np.ndarray]]:
        """The probabilities of every sample, in blocks, from a network that sees one window."""
        return stitched(network, self.chosen.stream, self.channels, self.windowing, self.span_s[0], self._end_s)

    def _faults(self, windows: Windows) -> list[str]:
        """The faults that the samples show, and those that the screen or the beats tell of."""
        faults = windows.faults
        if self.windowing.before_s is not None:
            return faults
        spans_s = (windows.starts[:, None] + [0, self.windowing.n_samples]) / self.windowing.fs
        if self.screening:
            faults = [fault or self.screening.fault(*span) for fault, span in zip(faults, spans_s, strict=True)]
        if self.beats_s is not None:
            has_beats = np.diff(np.searchsorted(self.beats_s, spans_s))[:, 0] > 0
            faults = [fault or ("" if has else "no beats") for fault, has in zip(faults, has_beats, strict=True)]
        return faults

    def blocks(self) -> Iterator[tuple[Batch, list[str]]]:
        """All windows in order, with the fault of each."""
        source = self.chosen.stream
        moments = torch.from_numpy(record_moments(source, self.channels, self.windowing))
        # Where readable beats were found, clipped peaks are no reason to refuse a window.
        are_screened_beats = self.screening is not None and self.beats_s is not None
        blocks = cut(
            source,
            self.channels,
            self.windowing,
            self.places.starts,
            end_s=self._end_s,
            find_faults=not are_screened_beats,
        )
        done = 0
        for windows in blocks:
            count = len(windows.faults)
            batch = {
                "signal": torch.from_numpy(windows.signal),
                "moments": moments.expand(count, -1, -1),
                "side": torch.from_numpy(self.places.side[done : done + count]),
            }
            yield batch, self._faults(windows)
            done += count

    def batch(self, numbers: np.ndarray) -> Batch:
        """The windows with these ascending numbers."""
        parts = []
        done = 0
        for block, faults in self.blocks():
            rows = numbers[(numbers >= done) & (numbers < done + len(faults))] - done
            parts.append({name: value[rows] for name, value in block.items()})
            done += len(faults)
        return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}


__getattr__ = old_names(__name__)
