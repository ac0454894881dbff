"""The Chapman-Shaoxing and Ningbo database (Zheng et al.): ten-second 12-lead ECGs at 500 Hz, one for each patient."""

from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from ecgdl.data.database import Database
from ecgdl.data.databases.snomed import from_hospital, labelled_records
from ecgdl.errors import EcgdlError, require_count
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.physionet import PhysioNet

_RECORDS = 45152


def _readable(source: PhysioNet, names: list[str]) -> list[str]:
    """The records whose headers tell which file to fetch. A few are malformed."""
    readable = []
    for name in names:
        with suppress(EcgdlError):
            read_header(source.header(name))
            readable.append(name)
    return readable


def database(
    root: str | None = None,
    classes: list[str] | None = None,
    max_records: int | None = None,
    hospital: str | None = None,
) -> Database:
    """The records with their findings, several to a record. Only those that are asked for are downloaded.

    Args:
        root: `data_root`; None for `$ECGDL_DATA`, or else the user's cache.
        classes: The findings to keep, by name or by SNOMED code; None for all.
        max_records: Only so many are taken: the first.
        hospital: Only the records of `shaoxing` or of `ningbo`; None for both.
    """
    if max_records is not None:
        require_count("data.max_records", max_records)
    source = PhysioNet(root, "ecg-arrhythmia")
    listed = source.records()
    names = from_hospital(listed, hospital)[:max_records]
    source.fetch_headers(names)
    headers = {PurePosixPath(name).name: source.header(name) for name in names}
    if not source.is_local:
        readable = _readable(source, names)
        source.fetch_records(readable)
        headers |= {PurePosixPath(name).name: source.folder / f"{name}.hea" for name in readable}
    found = labelled_records("chapman", headers, classes, public=True)
    return replace(found, notes=found.notes + source.coverage(len(listed), _RECORDS))
