"""Makes a recording of a plain table of numbers: which column is time, which are ECG, in what unit and at what rate."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.formats.timing import SECONDS_PER, Steps, is_ramp, measure_steps, rate_from
from ecgdl.records.leads import distinct, ecg_channels, millivolts_per
from ecgdl.records.record import RecordStream

CLOCK = "clock"  # the unit of a column that was written as times of day, and is now in seconds
_TIME = re.compile(r"(?<![a-z])(time|zeit|temps\b|tiempo|elapsed|clock|date)|^t$")
_INDEX = re.compile(r"(samples?|row)([ _]?(#|no\.?|nr\.?|number|index|id))?|index|idx|n|no\.?|nr\.?|#|id|unnamed: 0")
_UNSCALED = ("", "adu", "adc", "counts", "raw", "au", "a.u.", "?v")  # what a given unit may replace
_SAMPLE_ROWS = 50_000


@dataclass(frozen=True)
class Columns:
    read: Callable[[int, int], np.ndarray]  # rows → [rows, columns]
    n_rows: int
    names: list[str]  # '' where there is none
    units: list[str]
    fs: float | None = None  # as the file states it


def names_time(name: str) -> bool:
    return bool(_TIME.search(name.casefold()))


def _axes(table: Columns, sample: np.ndarray) -> list[tuple[int, str]]:
    """The columns that are times or sample numbers, each with its unit."""
    axes = []
    for c, (name, unit) in enumerate(zip(map(str.casefold, table.names), table.units, strict=True)):
        unit = name if name in SECONDS_PER else unit.casefold()
        named = names_time(name) or unit == CLOCK
        rises = is_ramp(sample[:, c]) and (len(sample) > 50 or unit in SECONDS_PER or _INDEX.fullmatch(name))
        if len(table.names) > 1 and (named or rises):
            axes.append((c, "samples" if _INDEX.fullmatch(name) else unit))
    return axes


def _timing(
    table: Columns, sample: np.ndarray, axes: list[tuple[int, str]], fs: float | None
) -> tuple[float, Steps | None]:
    measured = []
    for c, unit in sorted(axes, key=lambda axis: axis[1] == "samples"):
        start = sample[:, c]
        if len(np.unique(start[np.isfinite(start)])) > 1:
            found = measure_steps(lambda a, b: table.read(a, b)[:, c], table.n_rows, unit == CLOCK)  # noqa: B023
            measured.append((None if unit == "samples" else rate_from(found, "s" if unit == CLOCK else unit), found))
    timed, steps = min(measured, key=lambda m: (m[0] is None, m[1].uncertainty), default=(None, None))
    if timed and table.fs:
        agree = abs(timed / table.fs - 1) < 0.01 + (steps.uncertainty if steps else 0)
        require(agree, f"it states {table.fs:g} Hz, but its times give {timed:g} Hz: correct or remove one")
    if (rate := table.fs or timed or fs) is None:
        why = "its times do not tell the sampling rate (no unit, or too coarse)" if axes else "no sampling rate in it"
        raise EcgdlError(f"{why}: pass --fs HZ")
    return rate, steps


def check_millivolts(values: np.ndarray) -> None:
    """Numbers without a unit are mV, unless an ECG cannot be of that size."""
    values = values[np.isfinite(values)]
    if len(values) < 50:
        return
    stray = abs(values[0] - np.median(values)) > max(50, 3 * np.ptp(values[1:]))
    require(not stray, f"its first value, {values[0]:g}, is no sample: remove it, and pass --fs if it is the rate")
    low, quarter, three_quarters, high = np.percentile(values, [0.5, 25, 75, 99.5])
    span = high - low
    in_volts = 1e-4 < span < 0.01 and span > 4.5 * (three_quarters - quarter) > 0
    require(
        span < 50 and not in_volts,
        f"it names no unit, and values that span {span:.3g} are no ECG in mV: pass --unit {'V' if in_volts else 'uV'} "
        "if that is their unit, or put the unit in the header",
    )


def from_columns(name: str, table: Columns, fs: float | None, unit: str | None) -> RecordStream:
    """`fs` and `unit` stand in for what the table does not say."""
    require(table.n_rows > 0, "it holds no samples")
    sample = table.read(0, min(table.n_rows, _SAMPLE_ROWS))
    axes = _axes(table, sample)
    signals = [c for c in range(len(table.names)) if c not in dict(axes)]
    signals = [c for c in signals if not _INDEX.fullmatch(table.names[c].casefold())] or signals
    require(signals, "it has times but no signal column")
    names = distinct([table.names[c] for c in signals])
    units = [unit if unit and table.units[c].casefold() in _UNSCALED else table.units[c] for c in signals]
    chosen = ecg_channels(names, units)
    columns, factors = [signals[i] for i in chosen], np.array([millivolts_per(units[i]) or 1.0 for i in chosen])
    rate, steps = _timing(table, sample, axes, fs)
    for i, c in zip(chosen, columns, strict=True):
        if not units[i]:
            check_millivolts(sample[:, c])

    # Runs of rows between jumps in time: the first row of each, and the sample that it is.
    rows = np.r_[0, steps.gap_rows if steps else [], table.n_rows].astype(np.int64)
    starts = rows[:-1] + np.r_[0, np.cumsum(steps.gap_lengths) if steps else []].astype(np.int64)

    def read(start: int, stop: int) -> np.ndarray:
        signal = np.full((len(columns), stop - start), np.nan)
        for run in range(np.searchsorted(starts, start, "right") - 1, np.searchsorted(starts, stop)):
            a, b = max(start, starts[run]), min(stop, starts[run] + rows[run + 1] - rows[run])
            if a < b:
                shift = rows[run] - starts[run]
                signal[:, a - start : b - start] = (table.read(a + shift, b + shift)[:, columns] * factors).T
        return np.where(np.isfinite(signal), signal, np.nan)

    others = tuple(other for i, other in enumerate(names) if i not in chosen)
    length = int(starts[-1] + rows[-1] - rows[-2])
    return RecordStream(name, rate, [names[i] for i in chosen], length, read, other_channels=others)
