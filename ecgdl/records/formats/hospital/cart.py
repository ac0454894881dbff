"""What the readers of resting ECGs share."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgdl.errors import require, require_extra
from ecgdl.records.leads import distinct, millivolts_per, with_limb_leads
from ecgdl.records.record import Record, RecordStream

_MAX_BYTES = 2**29


def require_small(path: Path) -> None:
    require(path.stat().st_size <= _MAX_BYTES, f"over the size limit of {_MAX_BYTES >> 20} MB for this format")


def cart_stream(path: Path, format: str, fs: float, leads: dict[str, np.ndarray], others: tuple = ()) -> RecordStream:
    """Makes a recording of leads in mV that start together, and derives the limb leads that are left out."""
    require(leads, "it holds no ECG waveform")
    length = max(map(len, leads.values()))
    padded = {name: np.r_[values, np.full(length - len(values), np.nan)] for name, values in leads.items()}
    complete = with_limb_leads(padded)
    signal = np.stack(list(complete.values()))
    stream = Record(signal, fs, leads=list(complete), name=path.stem).stream()
    return replace(stream, format=format, stated_units=("mV",) * len(complete), other_channels=others)


def with_ecgdatakit(path: Path) -> tuple[float, dict[str, np.ndarray]]:
    """The rate and the rhythm leads in mV, from the library that decodes the compressed formats."""
    require_extra("formats", "reading this format", "ecgdatakit")
    from ecgdatakit import FileParser

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        leads = FileParser().parse(path).leads
    is_damaged = any(warning.category.__name__ == "ChecksumWarning" for warning in caught)
    require(not is_damaged, "it does not match its checksum: copy it again")
    require(leads, "it holds no rhythm strip")
    factors = [0.0 if lead.is_raw else millivolts_per(lead.units) or 0.0 for lead in leads]
    require(all(factors), "it does not say what its numbers are in volts: export it again")
    rates = {lead.sampling_rate for lead in leads}
    require(len(rates) == 1, "its leads have different sampling rates")
    names = distinct([lead.label for lead in leads])
    return rates.pop(), {name: lead.samples * factor for name, lead, factor in zip(names, leads, factors, strict=True)}
