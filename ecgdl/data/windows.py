"""Cuts a recording into windows. Training and prediction share this code, so they see the same samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ecgdl.data.quality import MOSTLY, window_fault
from ecgdl.data.rr_context import check_names, nearest_intervals, rr_context
from ecgdl.errors import require, require_choice, require_count, require_positive
from ecgdl.records.record import MAX_FS, RecordStream
from ecgdl.records.resample import bridge, rate_ratio, read_resampled, resampled_length

MOMENTS_S = 512.0  # the length of the PDF-CWT paper's records
_TYPICAL_S = 1800
_BLOCK_VALUES = 1_000_000
_MAX_WINDOW_SAMPLES = 10_000_000

Detector = Callable[[RecordStream, int], np.ndarray]  # the times of the beats in a channel


@dataclass(frozen=True)
class Windowing:
    """How a recording is cut into windows.

    Args:
        fs: Their rate in Hz.
        window_s: Their length.
        hop_s: From one to the next; by default their length.
        min_s: A last stretch of at least this length also makes a window, padded with NaN.
        leads: 'auto', 'first', 'all' or a list of names.
        moments: A window carries the mean and deviation of its recording's first `MOMENTS_S` seconds.
        before_s: Each beat has a window, which starts this long before it.
        rr: The side features of a beat's window, by name.
        typical_beat: The window's leads are followed by the same leads of the recording's median normal beat.
        lead_slots: A window has these leads. `leads` says which are taken from the recording; the others are zero.
        closed_slots: Those that no training recording filled, so they always stay zero.
        typical_every_s: The median beat is taken anew for each stretch of about this length.
        intervals: So many RR intervals about the window's beat, or its middle, are the first side features.
        detector: Finds the beats that are not given: `energy` is `ecgdl.records.beats`, and `qrs` the shipped network.
        every_beat: A beat near an end has a window too, in which the recording's outermost value is held.
    """

    fs: float
    window_s: float
    hop_s: float | None = None
    min_s: float | None = None
    leads: str | list[str] = "auto"
    moments: bool = False
    before_s: float | None = None
    rr: list[str] = field(default_factory=list)
    typical_beat: bool = False
    lead_slots: list[str] = field(default_factory=list)
    closed_slots: list[str] = field(default_factory=list)
    typical_every_s: float | None = None
    intervals: int = 0
    detector: str = "energy"
    every_beat: bool = False

    def __post_init__(self) -> None:
        for name in ("fs", "window_s", "hop_s", "min_s", "typical_every_s"):
            if getattr(self, name) is not None or name in ("fs", "window_s"):
                require_positive(f"data.{name}", getattr(self, name))
        check_names(self.rr)
        require_choice("data.detector", self.detector, ("energy", "qrs"))
        require_count("data.intervals", self.intervals, 0)
        require(self.intervals % 2 == 0, "data.intervals must be even: half are before a window, and half after")
        are_names = isinstance(self.lead_slots, list) and all(isinstance(name, str) for name in self.lead_slots)
        require(are_names, "data.lead_slots is a list of names, as in [I,II,V1]")
        require(self.before_s is None or not self.lead_slots, "data.lead_slots is for whole windows, not for beats")
        per_beat = self.rr or self.typical_beat or self.every_beat
        require(
            self.before_s is not None or not per_beat,
            "data.rr, typical_beat and every_beat need beats: set data.before_s",
        )
        fits = self.fs <= MAX_FS and 2 <= self.n_samples <= _MAX_WINDOW_SAMPLES
        require(fits, f"data.window_s × data.fs must be 2 to {_MAX_WINDOW_SAMPLES:,} samples, not {self.n_samples}")

    @property
    def n_samples(self) -> int:
        return round(self.window_s * self.fs)

    @property
    def n_side(self) -> int:
        return len(self.rr) + self.intervals

    @property
    def needs_beats(self) -> bool:
        return self.before_s is not None or self.intervals > 0

    @property
    def known_leads(self) -> str | list[str]:
        """The names to look for in a file."""
        return self.leads if isinstance(self.leads, list) else self.lead_slots or self.leads

    @property
    def shortest_s(self) -> float:
        return min(self.min_s or self.window_s, self.window_s)

    def end(self, stream: RecordStream, end_s: float | None = None) -> int:
        length = resampled_length(stream, self.fs)
        return length if end_s is None else min(length, round(end_s * self.fs))


@dataclass(frozen=True)
class Places:
    starts: np.ndarray  # the first sample, at `fs`, of each window
    side: np.ndarray  # [windows, side features]
    beats: np.ndarray  # which of the beats each window belongs to

    def __getitem__(self, chosen: slice | np.ndarray) -> "Places":
        return Places(self.starts[chosen], self.side[chosen], self.beats[chosen])


def place(
    stream: RecordStream,
    windowing: Windowing,
    start_s: float = 0.0,
    end_s: float | None = None,
    beats_s: np.ndarray | None = None,
    intervals_s: np.ndarray | None = None,
) -> Places:
    """Where the windows of a stretch lie. `beats_s` must be given if the windowing needs beats.

    `intervals_s` stand in for the beats' own in the side features.
    """
    first = round(start_s * windowing.fs)
    last = windowing.end(stream, end_s) - round(windowing.shortest_s * windowing.fs)
    if beats_s is None:
        assert not windowing.needs_beats
        beats_s = np.empty(0)
    spaced_s = beats_s if intervals_s is None else np.r_[0, np.cumsum(intervals_s)]
    if windowing.before_s is None:
        starts = np.arange(first, last + 1, max(1, round((windowing.hop_s or windowing.window_s) * windowing.fs)))
        middles_s = (starts + windowing.n_samples / 2) / windowing.fs
        side = nearest_intervals(spaced_s, np.searchsorted(beats_s, middles_s, "right"), windowing.intervals)
        return Places(starts, side, np.arange(len(starts)))
    starts = np.round((beats_s - windowing.before_s) * windowing.fs).astype(int)
    nearest = nearest_intervals(spaced_s, 1 + np.arange(len(starts)), windowing.intervals)
    side = np.hstack([nearest, rr_context(spaced_s, windowing.rr)])
    every_beat = Places(starts, side, np.arange(len(starts)))
    if windowing.every_beat:
        return every_beat[(beats_s >= start_s) & (beats_s * windowing.fs < windowing.end(stream, end_s))]
    return every_beat[(starts >= first) & (starts <= last)]


def covering_starts(first: int, end: int, n_samples: int, hop: int) -> np.ndarray:
    """Windows that leave nothing out: the last is moved back, so that it ends where the stretch does."""
    return np.r_[np.arange(first, end - n_samples, hop), max(first, end - n_samples)]


@dataclass(frozen=True)
class Windows:
    starts: np.ndarray
    signal: np.ndarray  # [windows, leads, samples]
    faults: list[str]  # '' for a usable window


def record_moments(stream: RecordStream, channels: list[int], windowing: Windowing) -> np.ndarray:
    """[leads, 2]: mean and standard deviation in mV."""
    if not windowing.moments:
        return np.zeros((len(channels) * (1 + windowing.typical_beat), 2), np.float32)
    signal = read_resampled(stream, channels, windowing.fs, 0, windowing.end(stream, MOMENTS_S))
    known = [lead[np.isfinite(lead)] for lead in signal]
    return np.array(
        [(x.mean(), x.std(ddof=1)) if len(x) > 1 else (0, 1) for x in known] * (1 + windowing.typical_beat), np.float32
    )


def typical_beat(
    stream: RecordStream, channels: list[int], windowing: Windowing, starts: np.ndarray, end_s: float | None
) -> np.ndarray:
    """`[leads, samples]`: the median of the first half hour's normal beats, found without labels."""
    early = starts[starts < starts[0] + _TYPICAL_S * windowing.fs]
    # Beats after the longest intervals are not early, so they are the normal ones even where those are few.
    intervals = np.diff(early, prepend=early[0])
    late = early[intervals >= np.quantile(intervals, 0.75)]
    sample = late[:: 1 + len(late) // 300]
    beats = np.concatenate([block.signal for block in _blocks(stream, channels, windowing, sample, end_s, False)])
    return np.median(beats - beats.mean(-1, keepdims=True), 0)


def cut(
    stream: RecordStream,
    channels: list[int],
    windowing: Windowing,
    starts: np.ndarray,
    end_s: float | None = None,
    find_faults: bool = True,
) -> Iterator[Windows]:
    """The windows at ascending `starts`, in blocks of bounded size whatever the recording's length."""
    if not windowing.typical_beat:
        yield from _blocks(stream, channels, windowing, starts, end_s, find_faults)
        return
    for stretch in _stretches(starts, windowing):
        typical = typical_beat(stream, channels, windowing, stretch, end_s)
        for block in _blocks(stream, channels, windowing, stretch, end_s, find_faults):
            yield replace(block, signal=np.concatenate([block.signal, np.broadcast_to(typical, block.signal.shape)], 1))


def _stretches(starts: np.ndarray, windowing: Windowing) -> list[np.ndarray]:
    """The windows that share a typical beat."""
    if not len(starts):
        return []
    count = round((starts[-1] - starts[0]) / windowing.fs / (windowing.typical_every_s or np.inf))
    return np.array_split(starts, np.clip(count, 1, len(starts)))


def _blocks(
    stream: RecordStream,
    channels: list[int],
    windowing: Windowing,
    starts: np.ndarray,
    end_s: float | None,
    find_faults: bool,
) -> Iterator[Windows]:
    n, end = windowing.n_samples, windowing.end(stream, end_s)
    to_source = float(1 / rate_ratio(stream.fs, windowing.fs))
    longest_span = max(1, int(_BLOCK_VALUES / len(stream.leads) / max(to_source, 1)))
    most_windows = max(1, _BLOCK_VALUES // (n * len(channels)))
    done = 0
    while done < len(starts):
        within_span = int(np.searchsorted(starts, starts[done] + longest_span))
        block = starts[done : min(done + most_windows, within_span)]
        done += len(block)
        first, last = max(int(block[0]), 0), min(int(block[-1]) + n, end)
        spans = [(max(start, 0), min(start + n, end)) for start in block.tolist()]

        resampled = read_resampled(stream, channels, windowing.fs, first, last)
        signal = np.full((len(block), len(channels), n), np.nan, np.float32)
        has_gaps = not np.isfinite(resampled).all()
        for window, start, (a, b) in zip(signal, block, spans, strict=True):
            own = resampled[:, a - first : b - first]
            if b - a < n and windowing.every_beat:
                before = a - start
                own = np.pad(own, ((0, 0), (before, n - (b - a) - before)), "edge")
            window[:, : own.shape[1]] = bridge(own) if has_gaps else own
            if has_gaps and windowing.lead_slots:  # such a model knows absent leads, and no long straight lines
                window[np.isnan(own).mean(1) >= MOSTLY, : b - a] = 0

        faults = [""] * len(block)
        if find_faults and stream.has_signal:
            offset = min(int(first * to_source), stream.n_samples - 1)
            source = stream.read(offset, min(int(last * to_source) + 1, stream.n_samples))[channels]
            originals = (source[:, max(int(a * to_source) - offset, 0) : int(b * to_source) - offset] for a, b in spans)
            faults = [window_fault(original, stream.fs, bool(windowing.lead_slots)) for original in originals]
        yield Windows(block, signal, faults)
