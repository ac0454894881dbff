"""From the `data` settings to a database and its examples."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ecgdl.data.attributes import SOURCE, attribute_names, checked_names
from ecgdl.data.database import Database
from ecgdl.data.databases.combined import combine
from ecgdl.data.examples import Examples
from ecgdl.data.windows import Windowing
from ecgdl.errors import require, some
from ecgdl.records.physionet_layout import default_root
from ecgdl.runs.config import Config
from ecgdl.runs.source_options import COMBINED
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
    "covariates",
)
_USUAL_WINDOW: dict[str, Any] = {"fs": 128, "window_s": 3.90625}
_USUAL_ATTRIBUTES = ("age", "sex", "device")


def _built(data: Config, window_s: float | None, context: dict[str, Any]) -> Database:
    spec = without(data, *WINDOW_KEYS, *_PIPELINE_KEYS)
    database = build(spec, window_s=window_s or _USUAL_WINDOW["window_s"], **context)
    require(
        isinstance(database, Database),
        f"the data must be a Database, not a {type(database).__name__}: see ecgdl.data.from_arrays",
    )
    return database


def _stated_windows(data: Config) -> dict[str, Any]:
    return {name: data[name] for name in WINDOW_KEYS if data.get(name) not in (None, "auto")}


def _source(data: Config, window_s: float | None, context: dict[str, Any]) -> Database:
    """One source of combined data. Its option's windows become its defaults."""
    database = _built(data, window_s or data.get("window_s"), context | {"among_others": True})
    return replace(database, window_defaults=database.window_defaults | _stated_windows(data))


def _require_columns(label: object, sources: dict[str, Database]) -> None:
    """A source may lack some label columns. One that all lack is misspelt."""
    if isinstance(label, list):
        classes = {name.casefold() for source in sources.values() for name in source.classes}
        lacking = [str(name) for name in label if str(name).casefold() not in classes]
        require(not lacking, f"no source has the column {some(lacking)} of data.label: correct it, or leave it out")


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
    context = {"root": root, "empty_labels": empty_labels, "unlabelled": unlabelled}
    if data["_target_"] == COMBINED:
        opened = {name: _source(settings, window_s, context) for name, settings in data["sources"].items()}
        if not unlabelled:
            _require_columns(data.get("label"), opened)
        database = combine(opened, data["classes"], data["map"], data["weights"], empty_labels, unlabelled)
        if data["leads"] == "auto":  # it was asked for, since the default here is null
            database.window_defaults["leads"] = "auto"
    else:
        database = _built(data, window_s, context)
    if data["drop_test"]:
        segments = [segment for segment in database.segments if segment.part != "test"]
        return replace(database, segments=segments, binding_parts=False)
    return database


def windowing_of(data: Config, database: Database, moments: bool) -> Windowing:
    """How windows are cut. What the configuration leaves open comes from the database."""
    given = _stated_windows(data)
    if not given.get("intervals"):  # the default of all data is 0
        given.pop("intervals", None)
    return Windowing(**(_USUAL_WINDOW | database.window_defaults | given), moments=moments)


def attributes_of(by: str | list[str] | None, database: Database) -> list[str]:
    """The attributes that the report is broken down by. Others could name patients, so they must be asked for."""
    if by is not None:
        return checked_names("report.by", by, database.segments, database.name)
    known = attribute_names(database.segments)
    usual = [name for name in _USUAL_ATTRIBUTES if name in known]
    return [SOURCE, *usual] if any(segment.origin for segment in database.segments) else usual


def require_every_source(examples: Examples) -> None:
    """Refuses combined data of which a whole source has been left out."""
    sources = {segment.origin.name for segment in examples.segments if segment.origin}
    lost = sources - set(examples.attribute(SOURCE)) if sources else set()
    reasons = [note for note in examples.notes if note.startswith("Left out")]
    fix = "If its recordings are shorter than a window, set data.min_s or data.window_s."
    require(not lost, " ".join([f"no example is left of the source {some(lost)}.", *reasons, fix]))
