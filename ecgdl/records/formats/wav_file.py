"""WAV files, which state a rate and no scale: whole numbers are a converter's counts."""

import logging
from pathlib import Path

import numpy as np
import soundfile

from ecgdl.errors import require
from ecgdl.records.formats.columns import Columns, from_columns
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream

log = logging.getLogger(__name__)

_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_UNKNOWN_SIZE = 0x7FFF0000  # and above: what a recorder writes before it knows


def open_wav(path: Path, options: Options) -> RecordStream:
    """Opens a WAV file, which is read a stretch at a time."""
    with path.open("rb") as file:
        start = file.read(12)
    require(start[8:] == b"WAVE", "not a WAV file: check its type")
    size = int.from_bytes(start[4:8], "big" if start.startswith(b"RIFX") else "little")
    require(
        size <= path.stat().st_size or size >= _UNKNOWN_SIZE, "truncated: it is shorter than it says; copy it again"
    )
    about = soundfile.info(path)
    is_whole = about.subtype in _BITS
    require(is_whole or about.subtype in ("FLOAT", "DOUBLE"), f"{about.subtype_info} is not supported: save it as PCM")
    require(options.millivolts or not is_whole, "WAV does not say what its numbers are: pass --gain COUNTS_PER_MV")
    full_scale = 2 ** (_BITS[about.subtype] - 1) if is_whole else 1

    def read(first: int, last: int) -> np.ndarray:
        values, _ = soundfile.read(path, start=first, stop=last, always_2d=True)
        return values * full_scale

    blank = [""] * about.channels
    table = Columns(read, about.frames, names=blank, units=blank, fs=about.samplerate, format="WAV")
    stream = from_columns(path.stem, table, options)
    if not options.millivolts:
        log.warning("%s: WAV states no unit, so its numbers are taken for mV; else pass --gain.", path)
    return stream
