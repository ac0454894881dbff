"""EDF and EDF+ files."""

import warnings
from pathlib import Path

import edfio
import numpy as np

from ecgdl.errors import require
from ecgdl.records.formats.columns import check_millivolts
from ecgdl.records.leads import distinct, ecg_channels, millivolts_per
from ecgdl.records.record import Digital, RecordStream


def _read(path: Path) -> edfio.Edf:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf = edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")
    # A recorder that was not stopped leaves the count of data records at -1.
    faults = [str(w.message) for w in caught if "data record" in str(w.message) and "-1" not in str(w.message)]
    require(not faults, "truncated: it does not hold the data records that its header claims; copy it again")
    return edf


def open_edf(path: Path, fs: float | None, unit: str | None) -> RecordStream:
    with path.open("rb") as file:
        require(file.read(8).strip() == b"0", "not an EDF file: check its type")
    edf = _read(path)
    names = distinct([signal.label for signal in edf.signals])
    units = [signal.physical_dimension or unit or "" for signal in edf.signals]
    channels = ecg_channels(names, units)
    require(not edf.reserved.startswith("EDF+D") or edf.is_continuous, "EDF+D with pauses: save each part as EDF+C")
    rate = max(edf.signals[c].samples_per_data_record for c in channels)
    factors = [millivolts_per(units[c]) or 1.0 for c in channels]
    digital = []
    for c, factor in zip(channels, factors, strict=True):
        (low, high), (lowest, highest) = edf.signals[c].digital_range, edf.signals[c].physical_range
        require(high > low and highest != lowest, f"{names[c]} has no calibration in its header")
        gain = (high - low) / (highest - lowest)
        digital.append(Digital(gain / factor, low - lowest * gain, (high - low).bit_length()))
    record_s = edf.data_record_duration

    def read(start: int, stop: int) -> np.ndarray:
        signals = _read(path).signals  # mapped anew, so that the pages read earlier are let go
        first, last, leads = start // rate, -(-stop // rate), []
        for c, factor in zip(channels, factors, strict=True):
            values = signals[c].get_data_slice(first * record_s, last * record_s) * factor
            wanted = np.arange(start - first * rate, stop - first * rate)
            leads.append(values[wanted * signals[c].samples_per_data_record // rate])  # a slower lead is held
        return np.stack(leads)

    for k in (k for k, c in enumerate(channels) if not units[c]):
        check_millivolts(read(0, min(edf.num_data_records * rate, 50_000))[k])
    others = tuple(name for c, name in enumerate(names) if c not in channels)
    leads = [names[c] for c in channels]
    return RecordStream(path.stem, rate / record_s, leads, edf.num_data_records * rate, read, digital, others)
