"""From the `data` settings to a database and its examples."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ecgdl.data.database import Database
from ecgdl.data.windows import Windowing
from ecgdl.errors import require, some
from ecgdl.records.physionet_layout import default_root
from ecgdl.runs.config import Config
from ecgdl.specs import LiveSpec, build, without

WINDOW_KEYS = [field.name for field in fields(Windowing) if field.name not in ("moments", "closed_slots")]
_PIPELINE_KEYS = (
    "batch_size",
    "balance",
    "balance_subjects",
    "epoch_size",
    "num_workers",
    "screen",
    "drop_test",
    "group_twins",
    "label_fraction",
)
_USUAL_WINDOW: dict[str, Any] = {"fs": 128, "window_s": 3.90625}
_USUAL_ATTRIBUTES = ("age", "sex", "device")


def open_database(
    data: Config, root: str | None, window_s: float | None, empty_labels: bool, unlabelled: bool = False
) -> Database:
    """Calls the function that the `data` settings name.

    Args:
        data: Those settings.
        root: The folder of the public databases; None for the user's cache.
        window_s: For a database that cuts its own segments; None for the usual length.
        empty_labels: A manifest's label may be empty.
        unlabelled: No labels are needed.
    """
    if root is not None and Path(str(root)) != default_root():
        require(Path(str(root)).expanduser().is_dir(), f"data_root {root} is not a folder: correct it, or create it")
    require(
        data["_target_"] != "live" or isinstance(data, LiveSpec),
        "this run's data is in memory: call ecgdl.train(..., data=...) in Python",
    )
    spec = without(data, *WINDOW_KEYS, *_PIPELINE_KEYS)
    database = build(
        spec,
        root=root,
        window_s=window_s or _USUAL_WINDOW["window_s"],
        empty_labels=empty_labels,
        unlabelled=unlabelled,
    )
    require(
        isinstance(database, Database),
        f"the data must be a Database, not a {type(database).__name__}: see ecgdl.data.from_arrays",
    )
    if data["drop_test"]:
        segments = [segment for segment in database.segments if segment.part != "test"]
        return replace(database, segments=segments, binding_parts=False)
    return database


def windowing_of(data: Config, database: Database, moments: bool) -> Windowing:
    """How windows are cut. What the configuration leaves open comes from the database."""
    given: dict[str, Any] = {name: data[name] for name in WINDOW_KEYS if data.get(name) not in (None, "auto")}
    return Windowing(**(_USUAL_WINDOW | database.window_defaults | given), moments=moments)


def attributes_of(by: str | list[str] | None, database: Database) -> list[str]:
    """The attributes that the report is broken down by. Others could name patients, so they must be asked for."""
    known = {name.casefold() for segment in database.segments for name in segment.attributes}
    if by is None:
        return [name for name in _USUAL_ATTRIBUTES if name in known]
    names = [str(name) for name in (by if isinstance(by, list) else [by])]
    for name in names:
        choices = f"choose from {some(known, 12)}" if known else "it has none"
        require(name.casefold() in known, f"report.by={name} is no column or attribute of {database.name}: {choices}")
    return names
