"""WFDB annotation files that are taken in place of a recording."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgdl.errors import EcgdlError, require
from ecgdl.records.annotations import read_annotations
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.record import RecordStream, no_signal
from ecgdl.records.time_of_day import seconds_after_midnight

BEAT_FILES = (".atr", ".qrs", ".beats")


def open_beat_times(path: Path) -> tuple[RecordStream, np.ndarray]:
    """Takes an annotation file for a recording: gives a stand-in without a signal, and the times of the beats."""
    beats_s = read_annotations(path).beat_s
    require(len(beats_s) > 1, f"{path} marks no beats: choose the file that does, such as the .qrs one")
    stream = no_signal(path.stem, beats_s[-1])
    with suppress(EcgdlError, OSError):  # the beats can do without a header
        header = read_header(path.with_suffix(".hea"))
        stream = replace(stream, start_time_s=seconds_after_midnight(header.start))
    return stream, beats_s
