"""The sampling rate of a table that may have several clocks, good and bad, and a stated rate."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.formats.timing import Steps, arrival_steps, measure_steps, rate_from

log = logging.getLogger(__name__)

CLOCK = "clock"  # the unit of a column that was written as times of day, and is now in seconds
COUNTER = "samples"
_PHONE_DRIFT = 0.03  # between a stated rate and the arrival of its packets


class Axis(NamedTuple):
    """A column of times or sample numbers."""

    name: str
    unit: str
    read: Callable[[int, int], np.ndarray]


@dataclass(frozen=True)
class _Clock:
    fs: float | None  # None if it only counts, or is too coarse
    steps: Steps
    is_arrival: bool  # it tells when packets came, not when samples were taken

    def agrees(self, fs: float) -> bool:
        tolerance = (_PHONE_DRIFT if self.is_arrival else 0.01) + self.steps.uncertainty
        return self.fs is None or abs(self.fs / fs - 1) < tolerance


def _measure(axis: Axis, n_rows: int) -> _Clock:
    wraps = axis.unit == CLOCK
    unit = "s" if axis.unit == CLOCK else axis.unit
    arrivals = arrival_steps(axis.read, n_rows, wraps)
    steps = arrivals or measure_steps(axis.read, n_rows, wraps)
    if axis.unit == COUNTER:
        require(not arrivals, "its sample numbers repeat")
        return _Clock(fs=None, steps=steps, is_arrival=False)
    return _Clock(fs=rate_from(steps, unit), steps=steps, is_arrival=arrivals is not None)


def timing_of(
    file: str, axes: list[Axis], n_rows: int, stated: float | None, given: float | None
) -> tuple[float, Steps | None]:
    """The rate, and the gaps that the best clock shows. `stated` is the file's own rate, and `given` the user's."""
    clocks = []
    faults = []
    for axis in axes:
        try:
            clocks.append(_measure(axis, n_rows))
        except EcgdlError as error:
            faults.append((axis.name or "a time column", error))
    clocks.sort(key=lambda clock: (clock.is_arrival, clock.fs is None, clock.steps.uncertainty))
    exact = next((clock for clock in clocks if clock.fs and not clock.is_arrival), None)
    if faults and not (stated or clocks):
        raise faults[0][1]

    fs = stated or (exact and exact.fs) or given or next((clock.fs for clock in clocks if clock.fs), None)
    if not fs:
        why = "its times do not tell the sampling rate (no unit, or too coarse)" if axes else "no sampling rate in it"
        raise EcgdlError(f"{why}: pass --fs HZ")
    fitting = [clock for clock in clocks if clock.agrees(fs)]
    if exact and not any(clock.fs for clock in fitting):
        raise EcgdlError(f"it states {fs:g} Hz, but its times give {exact.fs:g} Hz: correct or remove one")

    for name, fault in faults:
        log.warning("%s: %s is not used, as %s.", file, name, str(fault).partition(":")[0])
    if not (stated or exact or given):
        log.warning("%s: %g Hz is estimated from the packets' arrival times; pass --fs if it is known.", file, fs)
    elif clocks and not fitting:
        log.warning("%s: its samples arrived at %.4g Hz, not %g Hz: some may be lost.", file, clocks[0].fs, fs)
    return fs, fitting[0].steps if fitting else None
