"""SCP-ECG (EN 1064)."""

from pathlib import Path

from ecgdl.records.formats.hospital.cart import cart_stream, require_small, with_ecgdatakit
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream


def open_scp(path: Path, options: Options) -> RecordStream:
    """Opens the rhythm strip of an SCP-ECG file."""
    require_small(path)
    fs, leads = with_ecgdatakit(path)
    return cart_stream(path, "SCP-ECG", fs, leads)
