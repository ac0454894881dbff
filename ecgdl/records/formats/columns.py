"""Makes a recording of a plain table of numbers: which column is time, which are ECG, in what unit and at what rate."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ecgdl.errors import require
from ecgdl.records.channel_choice import GLANCE_S, choose
from ecgdl.records.formats.clocks import CLOCK, COUNTER, Axis, timing_of
from ecgdl.records.formats.gaps import with_gaps
from ecgdl.records.formats.timing import SECONDS_PER, is_ramp
from ecgdl.records.leads import distinct
from ecgdl.records.options import Options
from ecgdl.records.record import MAX_LEADS, RecordStream
from ecgdl.records.scale import COUNTS, factor_for

_TIME = re.compile(r"(?<![a-z])(time|zeit|temps\b|tiempo|elapsed|clock|date)|^t$")
_INDEX = re.compile(r"(samples?|row)([ _]?(#|no\.?|nr\.?|number|index|id))?|index|idx|n|no\.?|nr\.?|#|id|unnamed: 0")
# In lower case, without blanks and signs.
RATE_TITLE = re.compile(r"(ecg)?(fs|sr|srate|sfreq|sampl(e|es|ing)(rate|freq(uency)?|persecond))((in)?(hz|hertz))?")
_SAMPLE_ROWS = 50_000


@dataclass(frozen=True)
class Columns:
    """A table of numbers, with what its file says of the columns."""

    read: Callable[[int, int], np.ndarray]  # rows → [rows, columns]
    n_rows: int
    names: list[str]  # '' where there is none
    units: list[str]
    fs: float | None = None  # as the file states it
    gain: float | None = None  # the same, in counts a mV, for the columns without a unit
    format: str = ""
    left_out: Sequence[str] = ()  # the file's channels that are not in the table
    repeats: Sequence[int] = ()  # in how many rows each sample of a column stands, if some columns are slower

    @classmethod
    def of(
        cls,
        table: np.ndarray,
        names: list[str],
        units: list[str],
        fs: float | None,
        format: str,
        left_out: Sequence[str] = (),
        repeats: Sequence[int] = (),
    ) -> "Columns":
        """Wraps an array `[rows, columns]` that is in memory."""

        def read(first: int, last: int) -> np.ndarray:
            return np.asarray(table[first:last], float)

        return cls(read, len(table), names=names, units=units, fs=fs, format=format, left_out=left_out, repeats=repeats)


def names_time(name: str) -> bool:
    return bool(_TIME.search(name.casefold()))


def _axes(table: Columns, sample: np.ndarray) -> dict[int, Axis]:
    """The columns that are times or sample numbers."""

    def column(c: int, first: int, last: int) -> np.ndarray:
        return table.read(first, last)[:, c]

    axes = {}
    for c, (name, unit) in enumerate(zip(map(str.casefold, table.names), table.units, strict=True)):
        unit = name if name in SECONDS_PER else unit.casefold()
        named = names_time(name) or unit == CLOCK
        rises = is_ramp(sample[:, c]) and (len(sample) > 50 or unit in SECONDS_PER or _INDEX.fullmatch(name))
        if len(table.names) > 1 and (named or rises):
            axes[c] = Axis(table.names[c], COUNTER if _INDEX.fullmatch(name) else unit, partial(column, c))
    return axes


def _names_an_axis(axis: Axis) -> bool:
    """Whether its title says what it is. Any other is a channel that was only taken for one because it rises."""
    return names_time(axis.name) or axis.unit in (CLOCK, COUNTER, *SECONDS_PER) or axis.name.casefold() == "x"


def _are_packets(table: np.ndarray) -> bool:
    """Whether a row's last value leads on to the next row's first, better than any column leads on by itself."""
    if table.shape[1] < 3 or len(table) < 50 or not np.isfinite(table).all():
        return False
    along = np.abs(np.diff(table, axis=1)).mean(0)
    down = np.abs(np.diff(table, axis=0)).mean(0)
    onward = np.abs(table[1:, 0] - table[:-1, -1]).mean()
    return bool(max(along.max(), onward) < 0.75 * down.min())


def _rate_in_column(names: list[str], sample: np.ndarray) -> float | None:
    """The rate from a column that is titled so, and holds one value."""
    for name, column in zip(names, sample.T, strict=True):
        if RATE_TITLE.fullmatch(re.sub(r"[\W_]", "", name.casefold())):
            values = np.unique(column[np.isfinite(column)])
            if len(values) == 1:
                return float(values[0])
    return None


def _each_sample_once(stream: RecordStream, repeats: int) -> RecordStream:
    def read(start: int, stop: int) -> np.ndarray:
        return stream.read(start * repeats, min(stop * repeats, stream.n_samples))[:, ::repeats]

    return replace(stream, fs=stream.fs / repeats, n_samples=-(-stream.n_samples // repeats), read=read)


def from_columns(name: str, table: Columns, options: Options) -> RecordStream:
    """Makes a recording of a table's ECG columns, in mV and with a gap wherever its time jumps."""
    require(table.n_rows > 0, "it holds no samples")
    require(len(table.names) <= MAX_LEADS, f"it has {len(table.names)} columns, and one recording at most {MAX_LEADS}")
    sample = table.read(0, min(table.n_rows, _SAMPLE_ROWS))
    axes = _axes(table, sample)
    signals = [c for c in range(len(table.names)) if c not in axes]
    signals = [c for c in signals if not _INDEX.fullmatch(table.names[c].casefold())] or signals
    require(signals, "it has times but no signal column")
    names = distinct([table.names[c] for c in signals])
    units = [table.units[c] for c in signals]
    require(not _are_packets(sample[:, signals]), "each row seems to hold consecutive samples: give each sample a row")
    running = [axis for c, axis in axes.items() if len(np.unique(sample[np.isfinite(sample[:, c]), c])) > 1]
    given_fs = options.fs or _rate_in_column(table.names, sample)
    fs, steps = timing_of(name, running, table.n_rows, stated=table.fs, given=given_fs)

    def glance(i: int) -> tuple[np.ndarray, float]:
        return sample[: round(GLANCE_S * fs) + 1, signals[i]], fs

    known_units = ["" if unit.casefold() in COUNTS else unit for unit in units]
    choice = choose(name, names, known_units, glance, wanted=options.leads)
    columns = [signals[i] for i in choice.channels]
    stated = [units[i] for i in choice.channels]
    scale = Options(gain=table.gain) if table.gain else options
    factors = np.array([factor_for(unit, scale, sample[:, c], fs) for unit, c in zip(stated, columns, strict=True)])

    # Runs of rows between jumps in time: the first row of each, and the sample that it is.
    rows = np.r_[0, steps.gap_rows if steps else [], table.n_rows].astype(np.int64)
    starts = rows[:-1] + np.r_[0, np.cumsum(steps.gap_lengths) if steps else []].astype(np.int64)

    def stored(first: int, last: int) -> np.ndarray:
        signal = (table.read(first, last)[:, columns] * factors).T
        return np.where(np.isfinite(signal), signal, np.nan)

    n_samples, read = with_gaps(stored, len(columns), edges=rows, starts=starts)
    others = [other for i, other in enumerate(names) if i not in choice.channels]
    others += [axis.name for axis in axes.values() if axis.name and not _names_an_axis(axis)]
    stream = RecordStream(
        name=name,
        fs=fs,
        leads=[names[i] for i in choice.channels],
        n_samples=n_samples,
        read=read,
        other_channels=(*others, *table.left_out),
        format=table.format,
        stated_units=tuple(stated),
        is_doubtful=choice.is_doubtful,
    )
    repeats = math.gcd(*(table.repeats[c] for c in columns)) if table.repeats else 1
    return _each_sample_once(stream, repeats) if repeats > 1 else stream
