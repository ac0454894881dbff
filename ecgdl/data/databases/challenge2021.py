"""A folder of records in the format of the PhysioNet/CinC Challenges 2020 and 2021, with their `#Dx:` codes."""

from pathlib import Path

from ecgdl.data.database import Database
from ecgdl.data.databases.snomed import from_hospital, labelled_records
from ecgdl.errors import require


def database(path: str, classes: list[str] | None = None, hospital: str | None = None) -> Database:
    """The records with their findings, several to a record.

    Args:
        path: The folder below which the `.hea` and `.mat` files lie.
        classes: The findings to keep, by name or by SNOMED code; None for all.
        hospital: Only the records of `shaoxing` or of `ningbo`, whose names start with JS; None for all records.
    """
    root = Path(str(path)).expanduser()
    require(root.is_dir(), f"data.path {root} is not a folder: give the one that holds the .hea and .mat files")
    headers = {file.relative_to(root).with_suffix("").as_posix(): file for file in sorted(root.rglob("[!.]*.hea"))}
    chosen = {name: headers[name] for name in from_hospital(headers, hospital)}
    return labelled_records(root.resolve().name, chosen, classes, public=False)
