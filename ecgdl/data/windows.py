"""Cuts a recording into windows. Training and prediction share this code, so they see the same samples."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ecgdl.data.quality import MOSTLY, window_fault
from ecgdl.data.rr_context import check_names, nearest_intervals, rr_context
from ecgdl.errors import require, require_choice, require_count, require_positive
from ecgdl.records.filters import filtered
from ecgdl.records.record import MAX_FS, RecordStream
from ecgdl.records.resample import bridge, rate_ratio, read_resampled, resampled_length

MOMENTS_S = 512.0  # the length of the PDF-CWT paper's records
_TYPICAL_S = 1800
_BLOCK_VALUES = 1_000_000
_MAX_WINDOW_SAMPLES = 10_000_000
_LOWEST_HZ = 0.01  # of a filter; a lower one rings for hours

Detector = Callable[[RecordStream, int], np.ndarray]  # the times of the beats in a channel


@dataclass(frozen=True)
class Windowing:
    """How a recording is cut into windows.

    Args:
        fs: Their rate in Hz.
        window_s: Their length in seconds.
        hop_s: The seconds from one to the next; by default their length.
        min_s: A last stretch of at least so many seconds also makes a window, padded with NaN.
        leads: 'auto', 'first', 'all' or a list of names.
        moments: A window carries the mean and deviation of its recording's first `MOMENTS_S` seconds.
        before_s: Each beat has a window, which starts so many seconds before it.
        rr: The side features of a beat's window, by name.
        typical_beat: The window's leads are followed by the same leads of the recording's median normal beat.
        lead_slots: A window has these leads. `leads` says which are taken from the recording; the others are zero.
        closed_slots: Those that no training recording filled, so they always stay zero.
        typical_every_s: The median beat is taken anew for each stretch of about so many seconds.
        intervals: So many RR intervals about the window's beat, or its middle, are the first side features.
        detector: Finds the beats that are not given: `energy` is `ecgdl.records.beats`, and `qrs` the shipped network.
        every_beat: A beat near an end has a window too, in which the recording's outermost value is held.
        band: The edges in Hz of a band-pass that the recording goes through first; None leaves a side open.
        notch: A frequency in Hz that is taken out of it, or several.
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
    band: list[float | None] | None = None
    notch: float | list[float] | None = None

    def __post_init__(self) -> None:
        require_positive("data.fs", self.fs)
        require_positive("data.window_s", self.window_s)
        for name in ("hop_s", "min_s", "typical_every_s"):
            if getattr(self, name) is not None:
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
        if self.band is not None:
            _check_band(self.band, self.fs)
        require(
            all(map(_is_frequency, self.notches_hz)),
            f"data.notch is a frequency in Hz, as in 50, or several, as in [50,60]; not {self.notch!r}",
        )

    @property
    def notches_hz(self) -> list[float]:
        """The frequencies that are taken out."""
        if self.notch is None:
            return []
        return self.notch if isinstance(self.notch, list) else [self.notch]

    @property
    def filters(self) -> str:
        """The filters as the settings that give them, for messages; empty if there are none."""
        settings = {"band": self.band, "notch": self.notch}
        typed = {name: json.dumps(value, separators=(",", ":")) for name, value in settings.items() if value}
        return " ".join(f"data.{name}={value}" for name, value in typed.items())

    @property
    def n_samples(self) -> int:
        """The samples of a window."""
        return round(self.window_s * self.fs)

    @property
    def n_side(self) -> int:
        """The side features of a window."""
        return len(self.rr) + self.intervals

    @property
    def needs_beats(self) -> bool:
        """Whether the times of the beats must be given or detected."""
        return self.before_s is not None or self.intervals > 0

    @property
    def known_leads(self) -> str | list[str]:
        """The names to look for in a file."""
        return self.leads if isinstance(self.leads, list) else self.lead_slots or self.leads

    @property
    def shortest_s(self) -> float:
        """The shortest stretch that makes a window."""
        return min(self.min_s or self.window_s, self.window_s)

    def end(self, stream: RecordStream, end_s: float | None = None) -> int:
        """The sample, at `fs`, at which the recording ends, or else `end_s`."""
        length = resampled_length(stream, self.fs)
        return length if end_s is None else min(length, round(end_s * self.fs))


def _is_frequency(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and _LOWEST_HZ <= value <= MAX_FS


def _check_band(band: list[float | None], fs: float) -> None:
    usage = f"data.band is two rising frequencies from {_LOWEST_HZ} Hz up, as in [0.5,40] or [0.5,null]; not {band!r}"
    require(isinstance(band, list | tuple) and len(band) == 2, usage)
    require(all(edge is None or edge == 0 or _is_frequency(edge) for edge in band), usage)
    low_hz = band[0] or 0
    require(band[1] is None or low_hz < band[1], usage)
    require(low_hz < fs / 2, f"windows at data.fs={fs:g} hold nothing above {fs / 2:g} Hz: lower data.band")


@dataclass(frozen=True)
class Places:
    """Where windows lie, before they are cut."""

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
        hop = max(1, round((windowing.hop_s or windowing.window_s) * windowing.fs))
        starts = np.arange(first, last + 1, hop)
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
    """The starts of windows that leave nothing out: the last is moved back, so that it ends where the stretch does."""
    return np.r_[np.arange(first, end - n_samples, hop), max(first, end - n_samples)]


@dataclass(frozen=True)
class Windows:
    """A block of windows that have been cut."""

    starts: np.ndarray
    signal: np.ndarray  # [windows, leads, samples]
    faults: list[str]  # '' for a usable window


def _read(stream: RecordStream, channels: list[int], windowing: Windowing, start: int, stop: int) -> np.ndarray:
    """Those channels as a model gets them: filtered, and then resampled. Faults and beats are sought without either."""
    if not (windowing.band or windowing.notch):
        return read_resampled(stream, channels, windowing.fs, start, stop)
    names = [stream.leads[channel] for channel in channels]
    chosen = replace(stream, leads=names, read=lambda first, last: stream.read(first, last)[channels])
    source = filtered(chosen, windowing.band, windowing.notches_hz)
    return read_resampled(source, list(range(len(channels))), windowing.fs, start, stop)


def record_moments(stream: RecordStream, channels: list[int], windowing: Windowing) -> np.ndarray:
    """The mean and standard deviation in mV of each lead of a window: `[leads, 2]`. Zero unless they are asked for."""
    moments = np.zeros((len(channels), 2), np.float32)
    if windowing.moments:
        signal = _read(stream, channels, windowing, 0, windowing.end(stream, MOMENTS_S))
        for row, lead in enumerate(signal):
            known = lead[np.isfinite(lead)]
            moments[row] = (known.mean(), known.std(ddof=1)) if len(known) > 1 else (0, 1)
    return np.concatenate([moments, moments]) if windowing.typical_beat else moments


def typical_beat(
    stream: RecordStream, channels: list[int], windowing: Windowing, starts: np.ndarray, end_s: float | None
) -> np.ndarray:
    """The median of the first half hour's normal beats, found without labels: `[leads, samples]`."""
    early = starts[starts < starts[0] + _TYPICAL_S * windowing.fs]
    # Beats after the longest intervals are not early, so they are the normal ones even where those are few.
    intervals = np.diff(early, prepend=early[0])
    late = early[intervals >= np.quantile(intervals, 0.75)]
    sample = late[:: 1 + len(late) // 300]
    blocks = _blocks(stream, channels, windowing, sample, end_s=end_s, find_faults=False)
    beats = np.concatenate([block.signal for block in blocks])
    return np.median(beats - beats.mean(-1, keepdims=True), 0)


def cut(
    stream: RecordStream,
    channels: list[int],
    windowing: Windowing,
    starts: np.ndarray,
    end_s: float | None = None,
    find_faults: bool = True,
    chosen: np.ndarray | None = None,
) -> Iterator[Windows]:
    """Cuts windows, in blocks of bounded size whatever the recording's length.

    Args:
        stream: The recording.
        channels: Its channels that make a window.
        windowing: The rate and length of a window.
        starts: The first sample of each window, at that rate and ascending.
        end_s: Where the recording is taken to end.
        find_faults: Tell of each window whether it is flat, clipped or mostly missing.
        chosen: The numbers of the windows that are wanted; by default all. The typical beat is that of all windows,
            so that it does not depend on which of them have a label.
    """
    numbers = np.arange(len(starts))
    wanted = numbers if chosen is None else chosen
    if not windowing.typical_beat:
        yield from _blocks(stream, channels, windowing, starts[wanted], end_s=end_s, find_faults=find_faults)
        return
    if not len(starts):
        return
    for stretch in np.array_split(numbers, _count_of_stretches(starts, windowing)):
        wanted_starts = starts[np.intersect1d(stretch, wanted)]
        if not len(wanted_starts):
            continue
        typical = typical_beat(stream, channels, windowing, starts[stretch], end_s)
        for block in _blocks(stream, channels, windowing, wanted_starts, end_s=end_s, find_faults=find_faults):
            beside = np.broadcast_to(typical, block.signal.shape)
            yield replace(block, signal=np.concatenate([block.signal, beside], 1))


def _count_of_stretches(starts: np.ndarray, windowing: Windowing) -> int:
    """How many typical beats these windows get."""
    duration_s = (starts[-1] - starts[0]) / windowing.fs
    count = round(duration_s / (windowing.typical_every_s or np.inf))
    return min(max(count, 1), len(starts))


def _blocks(
    stream: RecordStream,
    channels: list[int],
    windowing: Windowing,
    starts: np.ndarray,
    end_s: float | None,
    find_faults: bool,
) -> Iterator[Windows]:
    end = windowing.end(stream, end_s)
    to_source = float(1 / rate_ratio(stream.fs, windowing.fs))
    longest_span = max(1, int(_BLOCK_VALUES / len(stream.leads) / max(to_source, 1)))
    most_windows = max(1, _BLOCK_VALUES // (windowing.n_samples * len(channels)))
    done = 0
    while done < len(starts):
        within_span = int(np.searchsorted(starts, starts[done] + longest_span))
        block = starts[done : min(done + most_windows, within_span)]
        done += len(block)
        spans = [(max(start, 0), min(start + windowing.n_samples, end)) for start in block.tolist()]
        signal = _signal(stream, channels, windowing, block, spans)
        if find_faults and stream.has_signal:
            faults = _faults(stream, channels, spans, to_source=to_source, one_suffices=bool(windowing.lead_slots))
        else:
            faults = [""] * len(block)
        yield Windows(block, signal, faults)


def _signal(
    stream: RecordStream, channels: list[int], windowing: Windowing, starts: np.ndarray, spans: list[tuple[int, int]]
) -> np.ndarray:
    """The windows at `starts`: `[windows, leads, samples]`. `spans` are their parts that lie in the recording."""
    n_samples = windowing.n_samples
    offset = spans[0][0]
    resampled = _read(stream, channels, windowing, offset, spans[-1][1])
    has_gaps = not np.isfinite(resampled).all()
    signal = np.full((len(starts), len(channels), n_samples), np.nan, np.float32)
    for window, start, (first, last) in zip(signal, starts, spans, strict=True):
        samples = resampled[:, first - offset : last - offset]
        length = last - first
        if length < n_samples and windowing.every_beat:
            before = first - start
            samples = np.pad(samples, ((0, 0), (before, n_samples - length - before)), "edge")
        window[:, : samples.shape[1]] = bridge(samples) if has_gaps else samples
        if has_gaps and windowing.lead_slots:  # such a model knows absent leads, and no long straight lines
            window[np.isnan(samples).mean(1) >= MOSTLY, :length] = 0
    return signal


def _faults(
    stream: RecordStream, channels: list[int], spans: list[tuple[int, int]], to_source: float, one_suffices: bool
) -> list[str]:
    """The fault of each span, told from the source's samples, of which there are `to_source` to one of the spans'."""
    offset = min(int(spans[0][0] * to_source), stream.n_samples - 1)
    stop = min(int(spans[-1][1] * to_source) + 1, stream.n_samples)
    source = stream.read(offset, stop)[channels]
    faults = []
    for first, last in spans:
        original = source[:, max(int(first * to_source) - offset, 0) : int(last * to_source) - offset]
        faults.append(window_fault(original, stream.fs, one_suffices))
    return faults
