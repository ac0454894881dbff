"""What an EDF or BDF file holds beside its ECG, in WFDB's terms."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import require
from ecgdl.records.annotations import annotation_bytes, plain_note
from ecgdl.records.record import Digital
from ecgdl.records.whole import LARGEST_ANNOTATIONS, StoredChannel, Whole

ANNOTATOR = "edfa"
_TAIL = "edftail"  # the ending under which bytes after the last data record are kept


def data_records(path: Path) -> tuple[int, int]:
    """How many data records the header claims, and the byte at which they end."""
    with path.open("rb") as file:
        start = file.read(256)
        count = int(start[252:])
        fields = file.read(256 * max(count, 0))
    require(len(start) + len(fields) == 256 * (count + 1), "truncated: it ends within its header; copy it again")
    sample_bytes = 3 if start.startswith(b"\xff") else 2
    record_bytes = sample_bytes * sum(int(fields[216 * count + 8 * k :][:8]) for k in range(count))
    header_bytes = 256 * (count + 1)
    n_records = int(start[236:244])
    if n_records < 0:  # a recorder that was not stopped leaves -1
        n_records = (path.stat().st_size - header_bytes) // max(record_bytes, 1)
    return n_records, header_bytes + n_records * record_bytes


def _about(edf: Any, fs: float) -> Whole:
    fields = {"patient": edf.local_patient_identification, "recording": edf.local_recording_identification}
    comments = [f"{name}: {text}" for name, text in fields.items() if text.strip()]
    start = ""
    with suppress(ValueError):  # an anonymised file has no date
        start = edf.starttime.isoformat()
        start += edf.startdate.strftime(" %d/%m/%Y")
    marks = []
    for mark in edf.annotations:
        note = f"{mark.text} duration: {mark.duration:.15g}" if mark.duration else mark.text
        marks.append((mark.onset, note))
        if note != plain_note(note) or mark.onset < 0:  # an annotation file cannot hold it as it is
            comments.append(f"annotation at {mark.onset} s: {note}")
    if not marks:
        return Whole(comments, start)
    # At sample 0, WFDB takes a note for a definition.
    samples = np.round(np.array([onset_s for onset_s, _ in marks]) * fs).astype(np.int64).clip(1)
    symbols = ['"'] * len(marks)  # WFDB's for a comment
    notes = [note for _, note in marks]
    file = annotation_bytes(samples, symbols, [0] * len(marks), notes, fs=fs)
    return Whole(comments, start, {ANNOTATOR: file}, counts_in_frames=False)


def whole_edf(
    path: Path, load: Callable[[], Any], names: list[str], digital_of: Callable[[Any, str], Digital], fs: float
) -> Whole:
    """Gathers every channel, the annotations and the header. `load` opens the file, and `fs` is its ECG's rate."""
    edf = load()
    try:
        about = _about(edf, fs)
    except (IndexError, UnicodeError):  # edfio looks for the time of the first data record
        about = Whole(obstacle="its annotation channel is blank where it should give the time, or is damaged")
    record_s = edf.data_record_duration
    with path.open("rb") as file:
        about = replace(about, header=file.read(edf.bytes_in_header_record))
        file.seek(data_records(path)[1])
        tail = file.read(LARGEST_ANNOTATIONS)
    if len(tail) == LARGEST_ANNOTATIONS:
        about = replace(about, obstacle="it goes on long after its last data record")
    elif tail:
        about = replace(about, annotations=about.annotations | {_TAIL: tail})
    if about.obstacle:
        return about
    if edf.reserved[1:5] == "DF+D":
        return replace(about, obstacle="it has pauses")
    frames = math.gcd(*(signal.samples_per_data_record for signal in edf.signals))  # in a data record
    channels = []
    for name, signal in zip(names, edf.signals, strict=True):
        digital = digital_of(signal, name)
        channel = StoredChannel(
            name=name,
            unit=signal.physical_dimension.strip(),
            gain=digital.gain,
            baseline=digital.baseline,
            bits=digital.bits,
            per_frame=signal.samples_per_data_record // frames,
        )
        channels.append(channel)

    def read(number: int, first: int, last: int) -> np.ndarray:
        channel = channels[number]
        record = first // frames
        values = load().signals[number].get_data_slice(record * record_s, -(-last // frames) * record_s)
        start = (first - record * frames) * channel.per_frame
        stop = start + (last - first) * channel.per_frame
        return np.round(values[start:stop] * channel.gain + channel.baseline)

    return replace(about, channels=channels, read=read)
