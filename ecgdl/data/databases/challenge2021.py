"""A folder of records in the format of the PhysioNet/CinC Challenges 2020 and 2021, with their `#Dx:` codes."""

from pathlib import Path

from ecgdl.data.database import Database
from ecgdl.data.databases.snomed import labelled_records
from ecgdl.errors import require


def database(path: str, classes: list[str] | None = None) -> Database:
    """All records below `path`, with all their findings or with `classes` alone, by name or by code."""
    root = Path(str(path)).expanduser()
    require(root.is_dir(), f"data.path {root} is not a folder: give the one that holds the .hea and .mat files")
    headers = {file.relative_to(root).with_suffix("").as_posix(): file for file in sorted(root.rglob("[!.]*.hea"))}
    return labelled_records(root.resolve().name, headers, classes, public=False)
