"""ISHNE Holter files, which are read a stretch at a time."""

import logging
import struct
from pathlib import Path

import numpy as np

from ecgdl.errors import require
from ecgdl.records.leads import TWELVE_LEADS, distinct, with_limb_leads
from ecgdl.records.options import Options
from ecgdl.records.record import Digital, RecordStream
from ecgdl.records.time_of_day import seconds_after_midnight

log = logging.getLogger(__name__)

# Of the fixed header: the count of samples and where they start; the time of day; the leads' count, codes, qualities
# and steps in nV; and the rate. What lies between is about the patient and the recorder.
_HEADER = struct.Struct("<8s6xi4xi124x3hh12h24x12h42xh")
_LEADS = dict(enumerate(["X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"], 2))
_LEAD_OFF = -32768
_OTHER_TYPE = (
    "it is neither ISHNE, SCP-ECG, DICOM nor a text table. If it holds WFDB beat annotations, which have no signal, "
    "name its record and pass --beats ecg"
)


def open_ishne(path: Path, options: Options) -> RecordStream:
    """Opens an ISHNE file. One that ends early is read as far as it goes, with a note."""
    with path.open("rb") as file:
        start = file.read(_HEADER.size)
    require(start.startswith(b"ISHNE"), _OTHER_TYPE)
    require(start.startswith(b"ISHNE1.0") and len(start) == _HEADER.size, "not an ISHNE file: check its type")
    _, stated, offset, hours, minutes, seconds, count, *per_lead, fs = _HEADER.unpack(start)
    codes = per_lead[:12][:count]
    steps_nv = np.array(per_lead[12:][:count], float)
    require(
        1 <= count <= 12 and (steps_nv > 0).all() and offset >= _HEADER.size, "its header is damaged: copy it again"
    )
    n_samples = (path.stat().st_size - offset) // (2 * count)
    if 0 < stated <= n_samples:
        n_samples = stated
    elif stated > n_samples and stated not in (0, n_samples * count):  # some writers count those of all leads
        log.warning("%s: it ends after %d of the %d samples that its header claims.", path, n_samples, stated)
    names = distinct([_LEADS.get(code, f"ECG{k + 1}") for k, code in enumerate(codes)])
    leads = list(with_limb_leads(dict.fromkeys(names, np.empty(0))))

    def read(first: int, last: int) -> np.ndarray:
        frames = np.fromfile(path, "<i2", (last - first) * count, offset=offset + 2 * count * first)
        counts = frames.reshape(-1, count).T
        stored = np.where(counts == _LEAD_OFF, np.nan, counts * steps_nv[:, None] / 1e6)
        complete = with_limb_leads(dict(zip(names, stored, strict=True)))
        return np.stack(list(complete.values()))

    digital = [Digital(1e6 / steps_nv[names.index(lead)], 0, 16) for lead in leads] if len(leads) == count else None
    return RecordStream(
        name=path.stem,
        fs=fs,
        leads=leads,
        n_samples=n_samples,
        read=read,
        digital=digital,
        format="ISHNE Holter",
        stated_units=("mV",) * len(leads),
        start_time_s=seconds_after_midnight(f"{hours}:{minutes}:{seconds}"),
    )
