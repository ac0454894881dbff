"""EDF, EDF+ and BDF files. The pauses of EDF+D become gaps."""

import logging
import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from ecgdl.errors import require
from ecgdl.records.channel_choice import GLANCE_S, choose
from ecgdl.records.formats.edf_whole import data_records, whole_edf
from ecgdl.records.formats.gaps import with_gaps
from ecgdl.records.leads import distinct
from ecgdl.records.options import Options
from ecgdl.records.record import MAX_VALUES_IN_MEMORY, Digital, RecordStream
from ecgdl.records.scale import COUNTS, factor_for
from ecgdl.records.time_of_day import seconds_after_midnight

_START_TIME_AT = 176  # bytes into the header

log = logging.getLogger(__name__)


def _load(path: Path, is_bdf: bool) -> Any:
    with warnings.catch_warnings(action="ignore"):  # of the count of data records, which is checked apart
        if is_bdf:
            return edfio.read_bdf(path, header_encoding="latin-1")
        return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")


def _onsets_s(path: Path, n_records: int, sample_bytes: int) -> np.ndarray:
    """When each data record starts, from the first entry of its annotations."""
    with path.open("rb") as file:
        count = int(file.read(256)[252:])
        fields = file.read(256 * count)
        labels = [fields[16 * k : 16 * k + 16].strip() for k in range(count)]
        sizes = [sample_bytes * int(fields[216 * count + 8 * k :][:8]) for k in range(count)]
        timed = [k for k, label in enumerate(labels) if label in (b"EDF Annotations", b"BDF Annotations")]
        require(timed and sizes[timed[0]], "it is marked as having pauses, but does not say when: export it again")
        onsets = []
        for record in range(n_records):
            file.seek(256 * (count + 1) + record * sum(sizes) + sum(sizes[: timed[0]]))
            entry = file.read(min(sizes[timed[0]], 64))
            found = re.match(rb"[+-]\d+(\.\d*)?(?=\x14)", entry)
            require(found, f"its data record {record + 1} has no time: copy it again")
            onsets.append(float(found[0] if found else 0))
    return np.array(onsets) - onsets[0]


def _digital(signal: Any, name: str, factor: float = 1.0) -> Digital:
    low, high = signal.digital_range
    lowest, highest = signal.physical_range
    require(high > low and highest != lowest, f"{name} has no calibration in its header")
    gain = (high - low) / (highest - lowest)
    return Digital(gain / factor, low - lowest * gain, (high - low).bit_length())


def _format_name(edf: Any, is_bdf: bool) -> str:
    if edf.reserved[1:4] == "DF+":
        return edf.reserved[:5]
    return "BDF" if is_bdf else "EDF"


def _start_time_s(path: Path) -> float | None:
    """From the header's own `hh.mm.ss`. edfio would also parse the annotations, and fail on damaged ones."""
    with path.open("rb") as file:
        file.seek(_START_TIME_AT)
        return seconds_after_midnight(file.read(8).decode("latin-1").replace(".", ":"))


def open_edf(path: Path, options: Options) -> RecordStream:
    """Opens an EDF or BDF file. Its leads come at the rate of the fastest."""
    with path.open("rb") as file:
        version = file.read(8)
    is_bdf = version == b"\xffBIOSEMI"
    require(is_bdf or version.strip() == b"0", "not an EDF or BDF file: check its type")
    fits = not is_bdf or path.stat().st_size <= 3 * MAX_VALUES_IN_MEMORY
    require(fits, f"over the size limit of {MAX_VALUES_IN_MEMORY:,} values for BDF: use WFDB or EDF")
    n_records, _ = data_records(path)
    edf = _load(path, is_bdf)
    record_s = edf.data_record_duration
    require(n_records <= edf.num_data_records, "truncated: it lacks data records that its header claims; copy it again")
    if n_records < edf.num_data_records:
        log.warning(
            "%s: it goes on after the %d data records that its header claims; that is not read.", path, n_records
        )
    names = distinct([signal.label for signal in edf.signals])
    units = [signal.physical_dimension.strip() for signal in edf.signals]
    require(n_records > 0 or not names, "it holds no samples")

    def glance(channel: int) -> tuple[np.ndarray, float]:
        signal = edf.signals[channel]
        records = min(n_records, max(1, round(GLANCE_S / record_s)))
        return signal.get_data_slice(0, records * record_s), signal.samples_per_data_record / record_s

    scaled_units = ["" if unit.casefold() in COUNTS else unit for unit in units]
    choice = choose(path.stem, names, scaled_units, glance, wanted=options.leads)
    channels = choice.channels
    factors = [factor_for(units[c], options, *glance(c)) for c in channels]
    digital = [_digital(edf.signals[c], names[c], factor) for c, factor in zip(channels, factors, strict=True)]
    rate = max(edf.signals[c].samples_per_data_record for c in channels)  # samples a data record

    # Runs of data records between pauses: the first record of each, and the sample that it starts at.
    records = np.array([0, n_records])
    starts = np.array([0])
    if edf.reserved[1:5] == "DF+D":
        every = np.round(_onsets_s(path, n_records, 3 if is_bdf else 2) * rate / record_s).astype(np.int64)
        require((np.diff(every) >= rate - 1).all(), "its data records overlap in time: export it again")
        records = np.r_[0, np.flatnonzero(np.diff(every) > rate + 1) + 1, n_records]
        starts = every[records[:-1]]

    def load() -> Any:
        return edf if is_bdf else _load(path, is_bdf)  # mapped anew, so that the pages read earlier are let go

    def stored(start: int, stop: int) -> np.ndarray:
        signals = load().signals
        first = start // rate
        last = -(-stop // rate)
        leads = []
        wanted = np.arange(start - first * rate, stop - first * rate)
        for c, factor in zip(channels, factors, strict=True):
            values = signals[c].get_data_slice(first * record_s, last * record_s) * factor
            leads.append(values[wanted * signals[c].samples_per_data_record // rate])  # a slower lead is held
        return np.stack(leads)

    fs = rate / record_s
    n_samples, read = with_gaps(stored, len(channels), edges=records * rate, starts=starts)
    return RecordStream(
        name=path.stem,
        fs=fs,
        leads=[names[c] for c in channels],
        n_samples=n_samples,
        read=read,
        digital=digital,
        other_channels=tuple(name for c, name in enumerate(names) if c not in channels),
        format=_format_name(edf, is_bdf),
        stated_units=tuple(units[c] for c in channels),
        is_doubtful=choice.is_doubtful,
        whole=partial(whole_edf, path, load=load, names=names, digital_of=_digital, fs=fs),
        start_time_s=_start_time_s(path),
    )
