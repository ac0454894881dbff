"""Arrhythmia, congestive heart failure and normal sinus rhythm, from PhysioNet or from MathWorks' ECGData.mat."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import mitdb
from ecgdl.errors import EcgdlError, first_line, require, require_count
from ecgdl.records.physionet import PhysioNet
from ecgdl.records.record import Record

FS = 128
SAMPLES = 65536
FOLDERS = {"ARR": "mitdb", "CHF": "chfdb", "NSR": "nsrdb"}
RECORDS = {
    "ARR": mitdb.RECORDS,
    "CHF": [f"chf{number:02d}" for number in range(1, 16)],
    "NSR": [str(number) for number in (16265, 16272, 16273, 16420, 16483, 16539, 16773, 16786, 16795, 17052, 17453,
                                       18177, 18184, 19088, 19090, 19093, 19140, 19830)],
}  # fmt: skip
CAVEAT = "Each class comes from a different database, so a model can learn the recorder instead of the heart."


def matlab_rows(records: list[str]) -> list[tuple[str, int]]:
    """The record and channel of each row of ECGData.mat: first leads 1..n, second leads n+1..2n, sorted as text."""
    names = sorted(records)
    numbers = sorted(range(1, 2 * len(names) + 1), key=str)
    return [(names[(number - 1) % len(names)], (number - 1) // len(names)) for number in numbers]


def _check_limits(signals_per_class: int | None, windows_per_signal: int | None) -> None:
    if signals_per_class is not None:
        require_count("data.signals_per_class", signals_per_class)
    if windows_per_signal is not None:
        require_count("data.windows_per_signal", windows_per_signal)


def database(
    root: str | None = None, signals_per_class: int | None = None, windows_per_signal: int | None = None
) -> Database:
    """The first 512 s of mitdb, chfdb and nsrdb, as the classes ARR, CHF and NSR. A signal is one lead of a record.

    Args:
        root: `data_root`; None for `$ECGDL_DATA`, or else the user's cache.
        signals_per_class: Only so many signals are taken: the first in ECGData.mat's order. None for all.
        windows_per_signal: Only so many windows of each are taken. None for all.
    """
    _check_limits(signals_per_class, windows_per_signal)
    segments = []
    notes = [CAVEAT]
    for label, folder in FOLDERS.items():
        source = PhysioNet(root, folder)
        names = source.records() if source.is_local else RECORDS[label]
        notes += source.coverage(len(names), len(RECORDS[label]))
        rows = matlab_rows(names)[:signals_per_class]
        source.fetch_records([name for name, _ in rows], SAMPLES / FS)
        for name, channel in rows:
            path, _ = source.record(name, end_s=SAMPLES / FS)
            segment = Segment(
                subject=mitdb.subject_of(name),
                record=name,
                label=label,
                source=path,
                end_s=SAMPLES / FS,
                channels=(channel,),
                max_windows=windows_per_signal,
            )
            segments.append(segment)
    return Database("ARR/CHF/NSR", list(FOLDERS), segments, notes)


def ecgdata(path: str, signals_per_class: int | None = None, windows_per_signal: int | None = None) -> Database:
    """The same signals from ECGData.mat, which names no subjects: they follow from the order of its rows.

    Args:
        path: The file, or its folder.
        signals_per_class: Only so many signals are taken: the first in ECGData.mat's order. None for all.
        windows_per_signal: Only so many windows of each are taken. None for all.
    """
    _check_limits(signals_per_class, windows_per_signal)
    file = Path(path).expanduser()
    if file.is_dir():
        file = file / "ECGData.mat"
    require(file.is_file(), f"no file {file}: set data.path= to MathWorks' ECGData.mat")
    try:
        content = loadmat(file, simplify_cells=True)["ECGData"]
        data = np.asarray(content["Data"], float)
        labels = [str(label).strip() for label in content["Labels"]]
    except Exception as error:
        raise EcgdlError(f"{file} is not MathWorks' ECGData.mat with Data and Labels ({first_line(error)})") from error
    segments = []
    for label, records in RECORDS.items():
        rows = [i for i, other in enumerate(labels) if other == label]
        require(
            len(rows) == 2 * len(records) and len(data) == len(labels),
            f"{file} has {len(rows)} {label} rows, not {2 * len(records)}, so their subjects are unknown: "
            "use the original file, or data=manifest",
        )
        for row, (name, channel) in list(zip(rows, matlab_rows(records), strict=True))[:signals_per_class]:
            make = partial(Record, data[row], FS, leads=[f"ECG{channel + 1}"], name=name)
            segments.append(Segment(mitdb.subject_of(name), name, label, make, max_windows=windows_per_signal))
    identity = str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns
    return Database("ECGData.mat", list(FOLDERS), segments, notes=[CAVEAT], identity=identity)
