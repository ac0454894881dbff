"""From a file's numbers to mV: by its own unit or the user's, and never at a size that no ECG has without a word."""

import logging
from dataclasses import replace

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.channel_choice import GLANCE_S
from ecgdl.records.leads import millivolts_per
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream

log = logging.getLogger(__name__)

COUNTS = ("adu", "adc", "counts", "count", "digit", "digits", "lsb", "raw", "au", "a.u.", "?v")  # units that are none
_LARGEST_MV = 50
_SMALLEST_MV = 0.01
_PIECE_S = 3
_FEWEST_SAMPLES = 50


def typical_span(signal: np.ndarray, fs: float) -> float:
    """The range of a lead over a few seconds, so that neither drift nor one artefact counts. NaN if it is unknown."""
    size = min(max(round(_PIECE_S * fs), _FEWEST_SAMPLES), signal.shape[1])
    if size < _FEWEST_SAMPLES:
        return np.nan
    count = min(signal.shape[1] // size, GLANCE_S // _PIECE_S)
    pieces = signal[:, : count * size].reshape(len(signal), count, size)
    spans = (np.fmax.reduce(pieces, 2) - np.fmin.reduce(pieces, 2)).ravel()
    spans = np.sort(spans[spans > 0])
    return float(spans[len(spans) // 2]) if len(spans) else np.nan


def _is_plausible(span_mv: float) -> bool:
    return not (span_mv >= _LARGEST_MV or span_mv < _SMALLEST_MV)


def _advice(span: float) -> str:
    """The flags that would mend the scale of a file whose own numbers have this range."""
    if span < 0.1:
        return "pass --unit V if that is the values' unit"
    unit = "mV" if span < 10 else "uV"
    return f"pass --unit {unit} if that is the values' unit, or --gain COUNTS_PER_MV if they are a converter's counts"


def check_millivolts(values: np.ndarray, fs: float) -> None:
    """Refuses numbers without a unit if an ECG in mV cannot be of that size."""
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST_SAMPLES:
        return
    stray = abs(values[0] - np.median(values)) > max(50, 3 * np.ptp(values[1:]))
    require(not stray, f"its first value, {values[0]:g}, is no sample: remove it, and pass --fs if it is the rate")
    low, quarter, three_quarters, high = np.percentile(values, [0.5, 25, 75, 99.5])
    span = min(high - low, np.nan_to_num(typical_span(values[None], fs), nan=np.inf))
    in_volts = 1e-4 < high - low < _SMALLEST_MV and high - low > 4.5 * (three_quarters - quarter) > 0
    in_counts = span >= _LARGEST_MV or (span >= 10 and (values == values.round()).all())
    if in_volts or in_counts:
        raise EcgdlError(f"it names no unit, and values that span {span:.3g} are no ECG in mV: {_advice(span)}")


def stated_millivolts(unit: str) -> float:
    """The factor to mV for a unit that a format requires to be a voltage."""
    factor = millivolts_per(unit)
    if factor is None:
        raise EcgdlError(f"its amplitudes are in {unit[:20]!r}, which is no voltage")
    return factor


def factor_for(unit: str, options: Options, sample: np.ndarray, fs: float) -> float:
    """The factor to mV for a channel of that unit. `sample` is a stretch of its numbers."""
    if factor := millivolts_per(unit) or options.millivolts:
        return factor
    is_volts = unit.casefold() == "?v" and np.nanmax(np.abs(sample)) < 1
    require(not unit.strip(), f"its unit is {unit!r}: {_advice(0 if is_volts else 1000)}")
    check_millivolts(sample, fs)
    return 1.0


def checked(stream: RecordStream, source: str, options: Options) -> RecordStream:
    """Wraps a stream so that a size that no ECG has gets a note, when the samples are first read.

    The user's unit or gain overrules the file's own where only theirs gives an ECG's size.
    """
    stated = {millivolts_per(unit) for unit in stream.stated_units} - {None}
    if stated and options.millivolts and stated != {options.millivolts}:
        stream = _overruled(stream, source, options.millivolts)
    is_checked = False

    def read(start: int, stop: int) -> np.ndarray:
        nonlocal is_checked
        signal = stream.read(start, stop)
        if not is_checked and stop - start >= min(stream.n_samples, _PIECE_S * stream.fs):
            is_checked = True
            span = typical_span(signal, stream.fs)
            if not _is_plausible(span):
                if options.millivolts:
                    fix = "check --unit or --gain"
                else:
                    fix = _advice(span / max(filter(None, stated), default=1))
                log.warning("%s: it is read as spanning %.3g mV, which no ECG does; %s.", source, span, fix)
        return signal

    return replace(stream, read=read)


def _overruled(stream: RecordStream, source: str, given: float) -> RecordStream:
    """The stream at the user's scale of `given` mV a number, if only that gives an ECG's size."""
    change = np.array([given / (millivolts_per(unit) or given) for unit in stream.stated_units])
    start = stream.read(0, min(stream.n_samples, round(GLANCE_S * stream.fs)))
    stated_fits = _is_plausible(typical_span(start, stream.fs))
    given_fits = _is_plausible(typical_span(start * change[:, None], stream.fs))
    unit = next(unit for unit in stream.stated_units if millivolts_per(unit))
    if stated_fits or not given_fits:
        log.warning("%s: its own unit, %s, is used.", source, unit)
        return stream
    log.warning("%s: its own unit, %s, gives no ECG's size, so the given one is used.", source, unit)
    digital = stream.digital and [replace(d, gain=d.gain / k) for d, k in zip(stream.digital, change, strict=True)]
    return replace(stream, read=lambda a, b: stream.read(a, b) * change[:, None], digital=digital)
