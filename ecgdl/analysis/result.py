"""What `ecgdl.analyze` gives for one recording."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecgdl.analysis import words
from ecgdl.analysis.events import Event, of_kind
from ecgdl.analysis.findings import Finding
from ecgdl.analysis.fitness import Fitness
from ecgdl.analysis.measurements import Measurements
from ecgdl.analysis.reading import BEAT_CLASSES, Reading
from ecgdl.inference.overview import running_rate
from ecgdl.records.time_of_day import as_clock

NOTICE = "Research software, not a medical device. The criteria are for adults."


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The measurements, findings and events of one recording. What cannot be measured is None.

    Args:
        reading: The recording, with its beats and the verdicts of the quality screen.
        fitness: Whether it is fit to read, its bad leads, and whether the arm electrodes look swapped.
        measurements: The intervals, axes and amplitudes; None without a signal, or without a clean stretch.
        measured_s: Where they were taken: all of a resting ECG, and a typical ten seconds of a long recording.
        findings: What it shows, each with a `code`, a `text` and a `reason`.
        events: What happens when, in order of time, each with a `kind`, `start_s` and `end_s`.
        beat_classes: N, S, V, F or Q for each of `reading.beats_s`, or '' for none. No beat is S in fibrillation.
        hrv: The variability of the normal-to-normal intervals: `sdnn_ms`, `rmssd_ms`, `lf_hf` and others.
    """

    reading: Reading = field(repr=False)
    fitness: Fitness
    measurements: Measurements | None = field(repr=False)
    measured_s: tuple[float, float] | None
    findings: list[Finding]
    events: list[Event] = field(repr=False)
    beat_classes: np.ndarray = field(repr=False)
    hrv: dict[str, float | None] = field(repr=False)

    @property
    def acceptable(self) -> bool:
        """Whether the recording is fit to read."""
        return self.fitness.acceptable

    @property
    def is_resting(self) -> bool:
        """Whether it was read as a resting ECG, as one of up to 65 s is."""
        return self.reading.is_resting

    @property
    def heart_rate_bpm(self) -> float | None:
        """The mean heart rate."""
        if self.is_resting and self.measurements:
            return self.measurements.heart_rate_bpm
        return self.reading.mean_rate_bpm

    @cached_property
    def rates_bpm(self) -> pd.Series:
        """The rate over eight intervals, by time in seconds; NaN where a refused stretch lies among them."""
        return running_rate(self.reading.beats_s, self.reading.intervals_s)

    @property
    def lowest_rate_bpm(self) -> float | None:
        """The lowest of `rates_bpm`."""
        return float(self.rates_bpm.min()) if self.heart_rate_bpm and self.rates_bpm.count() else None

    @property
    def highest_rate_bpm(self) -> float | None:
        """The highest of `rates_bpm`."""
        return float(self.rates_bpm.max()) if self.heart_rate_bpm and self.rates_bpm.count() else None

    @property
    def beat_counts(self) -> dict[str, int] | None:
        """How many beats have each class; None for beat times alone."""
        if not self.reading.stream.has_signal:
            return None
        return {name: int((self.beat_classes == name).sum()) for name in BEAT_CLASSES}

    @property
    def unusable_s(self) -> float:
        """For how long no lead can be read."""
        return float(sum(event.duration_s for event in of_kind(self.events, "unusable")))

    @property
    def af_burden(self) -> float | None:
        """The share of the readable time that is atrial fibrillation, from 0 to 1."""
        if self.reading.af is None or (self.is_resting and not self.acceptable):
            return None
        return self.reading.readable_share([(event.start_s, event.end_s) for event in of_kind(self.events, "AF")])

    @property
    def start_time(self) -> float | None:
        """The time of day of the file's first sample in seconds after midnight, if the file has it."""
        return self.reading.stream.start_time_s

    def clock(self, time_s: float) -> str:
        """A moment as `HH:MM:SS`: its time of day if the file has that, or else the time since its first sample.

        Args:
            time_s: Seconds from the first sample.
        """
        return words.clock(time_s, self.start_time)

    def to_dict(self) -> dict[str, Any]:
        """All results in plain Python types, as `ecgdl analyze --json` prints them."""
        reading = self.reading
        measured = (self.measurements or Measurements()).to_dict()
        values = {
            "name": reading.stream.name,
            "notice": NOTICE,
            "kind": "resting" if self.is_resting else "long",
            "leads": reading.stream.leads if reading.stream.has_signal else [],
            "start_s": reading.span_s[0],
            "end_s": reading.span_s[1],
            "start_time": None if self.start_time is None else as_clock(self.start_time),
            "acceptable": self.acceptable,
            "unacceptable_because": self.fitness.reason or None,
            "bad_leads": self.fitness.bad_leads,
            "arms_swapped": self.fitness.arms_swapped,
            "unusable_s": self.unusable_s,
            "findings": [{"code": one.code, "text": one.text, "reason": one.reason} for one in self.findings],
            "heart_rate_bpm": _rounded(self.heart_rate_bpm, 1),
            "lowest_rate_bpm": _rounded(self.lowest_rate_bpm, 1),
            "highest_rate_bpm": _rounded(self.highest_rate_bpm, 1),
            "measured_s": self.measured_s,
            **{name: value for name, value in measured.items() if name != "heart_rate_bpm"},
            "n_beats": len(reading.beats_s),
            "beat_counts": self.beat_counts,
            "af_burden": self.af_burden,
            "hrv": self.hrv,
            "events": [self._event_dict(event) for event in self.events],
        }
        return _plain(values)

    def _event_dict(self, event: Event) -> dict[str, Any]:
        time_of_day = None if self.start_time is None else self.clock(event.start_s)
        return {**asdict(event), "rate_bpm": _rounded(event.rate_bpm, 1), "time_of_day": time_of_day}


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def _plain(value: Any) -> Any:
    """The value in the types of JSON, which has no NaN."""
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return round(value, 4) if np.isfinite(value) else None
    return value
