"""The Chapman-Shaoxing and Ningbo database (Zheng et al.): ten-second 12-lead ECGs at 500 Hz, one for each patient."""

from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from ecgdl.data.database import Database
from ecgdl.data.databases.snomed import labelled_records
from ecgdl.errors import EcgdlError, require_count
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.physionet import PhysioNet

_RECORDS = 45152


def database(root: str | None = None, classes: list[str] | None = None, max_records: int | None = None) -> Database:
    """With all its findings, or with `classes` alone. `max_records` takes the first, and downloads no more."""
    if max_records is not None:
        require_count("data.max_records", max_records)
    source = PhysioNet(root, "ecg-arrhythmia")
    listed = source.records()
    names = listed[:max_records]
    source.fetch_headers(names)
    headers = {PurePosixPath(name).name: source.header(name) for name in names}
    if not source.is_local:  # a few headers are malformed, and do not tell which file to fetch
        sound = []
        for name in names:
            with suppress(EcgdlError):
                read_header(source.header(name))
                sound.append(name)
        source.fetch_records(sound)
        headers |= {PurePosixPath(name).name: source.folder / f"{name}.hea" for name in sound}
    found = labelled_records("chapman", headers, classes, public=True)
    return replace(found, notes=found.notes + source.coverage(len(listed), _RECORDS))
