"""The sampling rate and the missing rows that a column of times or sample numbers implies."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ecgdl.errors import require

SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_BLOCK = 500_000
_DAY_S = 86400
_FEWEST_PACKETS = 8
_PAUSE_WAITS = 8


@dataclass(frozen=True)
class Steps:
    """How a column of times advances."""

    step: float  # between samples, in the column's unit
    uncertainty: float  # of the step, relative; from the rounding of the times
    gap_rows: np.ndarray  # the rows that follow a jump
    gap_lengths: np.ndarray  # the samples that are missing before each


def is_ramp(values: np.ndarray) -> bool:
    """Whether a column only ever rises, as no ECG does."""
    steps = np.diff(values[np.isfinite(values)].astype(float))  # unsigned numbers never fall
    return bool(len(steps) > 1 and (steps >= 0).mean() > 0.998 and steps.sum() > 0 and (steps > 0).mean() > 0.2)


def _differences(
    column: Callable[[int, int], np.ndarray], n_rows: int, wraps: bool
) -> Iterator[tuple[int, np.ndarray]]:
    for first in range(0, n_rows - 1, _BLOCK):
        times = column(first, min(first + _BLOCK + 1, n_rows))
        known = np.flatnonzero(np.isfinite(times))
        require(len(known) > len(times) / 2, "most rows have no time: fill the time column, or remove it and pass --fs")
        if len(known) < len(times):
            times = np.interp(np.arange(len(times)), known, times[known])
        steps = np.diff(times)
        mean_step = steps[known[0] : known[-1]].mean() if len(known) > 1 else 0
        steps[: known[0]] = mean_step
        steps[known[-1] :] = mean_step
        if wraps:
            steps[steps < -_DAY_S / 2] += _DAY_S
        back = np.flatnonzero(steps < 0)
        require(not len(back), f"the time runs backwards after sample {first + back[:1].sum() + 1}: sort or split it")
        yield first, steps


def measure_steps(column: Callable[[int, int], np.ndarray], n_rows: int, wraps: bool = False) -> Steps:
    """Measures the step and the jumps of evenly spaced times. `wraps` is for a clock, which restarts at midnight."""
    require(n_rows > 1, "one row gives no sampling rate: pass --fs")
    _, sample = next(_differences(column, n_rows, wraps))
    require(sample.any(), "the time stands still: remove that column and pass --fs")
    usual = np.median(sample[sample > 0])
    # Times repeat where they are rounded to a power of ten. Otherwise the rows do.
    rounded = abs(np.log10(usual) - round(np.log10(usual))) < 1e-3
    require(rounded or sample.all(), f"the time repeats after sample {sample.argmin() + 1}: remove the double rows")
    low, high = np.percentile(sample[sample < 2.5 * usual], [3, 97])
    # Rounded times make steps of two sizes; only what is beyond both is a jump.
    limit = max(1.5 * usual, high + (high - low) / 2)
    total = 0.0
    count = 0
    rounding = 0.0
    rows = []
    jumps = []
    pieces: list[tuple[float, int]] = []
    for first, steps in _differences(column, n_rows, wraps):
        regular = steps <= limit
        total += steps[regular].sum()
        count += int(regular.sum())
        rounding = max(rounding, np.ptp(steps[regular]) if regular.any() else 0)
        hundreds = np.split(steps[regular], range(100, int(regular.sum()), 100))
        pieces += [(part.sum(), len(part)) for part in hundreds]
        rows.append(first + 1 + np.flatnonzero(~regular))
        jumps.append(steps[~regular])
    n_jumps = n_rows - 1 - count
    require(n_jumps <= 1 + n_rows / 10, "its times are unevenly spaced: resample it, or remove them and pass --fs")
    drift = np.abs(np.cumsum([elapsed - size * total / count for elapsed, size in pieces])).max()
    require(drift < 3 * usual + total / 200, "its sampling rate changes along the way: split the file there")
    lengths = np.round(np.concatenate(jumps) * count / total).clip(1, 2**40).astype(np.int64) - 1
    uncertainty = rounding * np.sqrt(1 + n_jumps) / total
    return Steps(total / count, uncertainty, gap_rows=np.concatenate(rows), gap_lengths=lengths)


def arrival_steps(column: Callable[[int, int], np.ndarray], n_rows: int, wraps: bool = False) -> Steps | None:
    """Measures times that repeat or jitter throughout, as the arrivals of Bluetooth packets do. None for any others.

    The rate is that of a straight line through the first block. Only a pause far longer than the usual wait is a gap.
    """
    times = column(0, min(n_rows, _BLOCK))
    rows = np.flatnonzero(np.isfinite(times))  # some loggers stamp only a packet's first sample
    if len(rows) < _FEWEST_PACKETS:
        return None
    times = np.unwrap(times[rows], period=_DAY_S) if wraps else times[rows] - times[rows[0]]
    steps = np.diff(times) / np.diff(rows)
    if not _is_bursty(steps, len(rows) < rows[-1] / 2):
        return None

    waits = np.diff(times)
    long_waits = waits[(waits > waits.mean()) | (waits == waits.max())]  # all may be the same
    pause = _PAUSE_WAITS * np.quantile(long_waits, 0.75)
    edges = np.r_[0, np.flatnonzero(waits > pause) + 1, len(rows)]
    longest = np.diff(edges).argmax()
    run = slice(edges[longest], edges[longest + 1])
    fresh = np.r_[False, np.diff(times[run]) > waits.mean() / 2]  # the first row of each packet
    if fresh.sum() < _FEWEST_PACKETS:
        return None
    x = rows[run][fresh]
    y = times[run][fresh] - times[run][0]
    step, offset = np.polyfit(x, y, 1)
    scatter = np.std(y - step * x - offset)
    require(step > 0 and scatter < np.ptp(y) / 20, "its times are unevenly spaced: remove them and pass --fs")

    gap_rows = []
    gap_lengths = []
    usual_wait = np.median(long_waits)
    for first in range(0, n_rows - 1, _BLOCK):
        block = column(first, min(first + _BLOCK + 1, n_rows))
        known = np.flatnonzero(np.isfinite(block))
        later = np.diff(np.unwrap(block[known], period=_DAY_S) if wraps else block[known])
        require(later.min(initial=0) > -pause, "the time runs backwards: sort or split it")
        gap_rows.append(first + known[1:][later > pause])
        gap_lengths.append(np.round((later[later > pause] - usual_wait) / step).clip(0, 2**40).astype(np.int64))
    uncertainty = 3 * scatter / np.ptp(y) * np.sqrt(12 / len(y))
    return Steps(step, uncertainty, gap_rows=np.concatenate(gap_rows), gap_lengths=np.concatenate(gap_lengths))


def _is_bursty(steps: np.ndarray, is_sparse: bool) -> bool:
    """Whether many steps are far from the usual one, in a way that rounding the times does not explain."""
    forward = steps[steps > 0]
    if len(forward) < _FEWEST_PACKETS or steps.sum() <= 0:
        return False
    if is_sparse:
        return True
    usual = np.median(forward)
    is_power_of_ten = abs(np.log10(usual) - round(np.log10(usual))) < 1e-3
    long = steps > 2.5 * usual
    in_bursts = long.sum() >= _FEWEST_PACKETS and np.median(steps[long]) * long.sum() > 0.25 * steps.sum()
    if in_bursts or (steps < 0).sum() >= _FEWEST_PACKETS:
        return True
    if is_power_of_ten and (steps == 0).any():  # a coarse clock
        return False
    low, high = np.quantile(steps, [0.05, 0.95])
    whole_ticks = np.allclose([low, high], np.round([low, high] / (high - low + 1e-300)) * (high - low), rtol=0.01)
    return bool(low <= 0 or (high - low > 0.5 * usual and not whole_ticks))


def rate_from(steps: Steps, unit: str) -> float | None:
    """The sampling rate in Hz. None if the column does not tell: it may only count, or its times are too coarse."""
    factor = SECONDS_PER.get(unit.casefold())
    if factor is None and abs(steps.step - 1) > 1e-9:
        # These ranges do not overlap, so at most one unit gives a rate that an ECG can have.
        factor = next((f for f in (1.0, 1e-3, 1e-6, 1e-9) if 20 <= 1 / (steps.step * f) < 20000), None)
    if factor is None or steps.uncertainty > 0.02:
        return None
    fs = 1 / (steps.step * factor)
    require(fs >= 10, f"its times give {fs:.3g} Hz, too slow for an ECG: check their unit in the header")
    return float(round(fs) if abs(fs - round(fs)) <= fs * max(steps.uncertainty, 1e-5) else fs)
