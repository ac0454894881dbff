"""Whom a model was trained or validated on: `trained_on.json`, beside its `model.json`."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from ecgdl.data.database import Origin, Segment
from ecgdl.errors import first_line
from ecgdl.files import write_text
from ecgdl.inference.shipped import SHIPPED, model_folder

FILE = "trained_on.json"
FORMAT_VERSION = 1
PUBLIC_PARTS = SHIPPED / "public_parts"

# PTB-XL's records are also published at 500 Hz, and by the Challenges 2020 and 2021, with other samples.
_PTBXL_RECORD = re.compile(r"(?:^|[/\\])(?:(\d{5})_[lh]r|HR(\d{5}))(?:\.\w+)?$")
_MOST_ANCESTORS = 8


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """Subjects of one database.

    Args:
        database: Its name.
        subjects: For each id, the `content_ids` of the recordings, joined by blanks; empty if only the id is known.
        ids_hold_in: The databases in which these ids mean the same people; None for all.
    """

    database: str
    subjects: dict[str, str]
    ids_hold_in: list[str] | None = None


@dataclass(frozen=True, kw_only=True)
class TrainedOn:
    """Who has trained or validated a model, or any model that it descends from.

    Args:
        cohorts: The subjects that are listed one by one.
        public_parts: The names of whole parts of public databases, whose lists come with the package.
        unknown: The models among those whose training data cannot be told.
    """

    cohorts: list[Cohort] = field(default_factory=list)
    public_parts: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)

    def __add__(self, other: "TrainedOn") -> "TrainedOn":
        return TrainedOn(
            cohorts=self.cohorts + [cohort for cohort in other.cohorts if cohort not in self.cohorts],
            public_parts=sorted({*self.public_parts, *other.public_parts}),
            unknown=sorted({*self.unknown, *other.unknown}),
        )

    def ids_in(self, database: str) -> set[str]:
        """The ids that mean a training subject in that database."""
        cohorts = (cohort for cohort in self.cohorts if cohort.ids_hold_in is None or database in cohort.ids_hold_in)
        return {subject for cohort in cohorts for subject in cohort.subjects}

    def content_ids(self) -> set[str]:
        """The `content_ids` of all training recordings."""
        listed = {word for cohort in self.cohorts for text in cohort.subjects.values() for word in text.split()}
        return listed.union(*(public_part(name).content_ids for name in self.public_parts))

    def has_record(self, record: str) -> bool:
        """Whether that is the name of a record in one of the public parts."""
        number = ptbxl_number(record)
        return any(number in public_part(name).ptbxl_numbers for name in self.public_parts)

    def write(self, folder: Path) -> None:
        write_text(folder / FILE, json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, indent=0) + "\n")


@dataclass(frozen=True)
class PublicPart:
    """The recordings of one part of a public database."""

    content_ids: frozenset[str]
    ptbxl_numbers: frozenset[int]


@cache
def public_part(name: str) -> PublicPart:
    """The list that `tools/public_parts.py` has written under that name."""
    with np.load(PUBLIC_PARTS / f"{name}.npz") as arrays:
        content_ids = frozenset(row.tobytes().hex() for row in arrays["content_ids"])
        return PublicPart(content_ids, frozenset(np.flatnonzero(arrays["has_ptbxl_number"]).tolist()))


def public_part_names() -> list[str]:
    return sorted(path.stem for path in PUBLIC_PARTS.glob("*.npz"))


def ptbxl_number(record: str) -> int | None:
    """PTB-XL's `ecg_id`, if that is the name or path of one of its records."""
    found = _PTBXL_RECORD.search(record)
    return int(found[1] or found[2]) if found else None


def of_subjects(database: str, subjects: Iterable[str], contents: dict[str, list[str]]) -> TrainedOn:
    """Lists these subjects, without any ancestor's. `contents` is what `Examples.contents` gives."""
    listed = {subject: " ".join(contents.get(subject, ())) for subject in sorted(set(subjects))}
    return TrainedOn(cohorts=[Cohort(database=database, subjects=listed)])


def of_segments(database: str, segments: Iterable[Segment], contents: dict[str, list[str]]) -> TrainedOn:
    """Lists their subjects. Those of combined data go by their own ids, which mean them only in their own source."""
    by_origin: dict[Origin | None, dict[str, str]] = {}
    for segment in segments:
        by_origin.setdefault(segment.origin, {})[segment.own_id] = " ".join(contents.get(str(segment.subject), ()))
    cohorts = []
    for origin, subjects in by_origin.items():
        cohort = Cohort(database=database, subjects=dict(sorted(subjects.items())))
        cohorts.append(replace(cohort, database=origin.name, ids_hold_in=list(origin.known_as)) if origin else cohort)
    return TrainedOn(cohorts=cohorts)


def of_model(run: str | Path, ancestors: int = _MOST_ANCESTORS) -> TrainedOn:
    """What is known of a run folder, a fold's folder, a shipped model or any value of `model.weights`."""
    if str(run) == "imagenet":
        return TrainedOn()
    path = model_folder(run)
    folder = path.parent if path.name == "model.safetensors" else path
    try:
        if (folder / FILE).is_file():
            return _read(folder / FILE)
        return _from_splits(folder, ancestors)
    except FileNotFoundError:
        return TrainedOn(unknown=[str(run)])
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        cause = "" if isinstance(error, NotADirectoryError) else f" ({first_line(error)})"
        return TrainedOn(unknown=[f"{run}{cause}"])


def _read(path: Path) -> TrainedOn:
    stored = json.loads(path.read_text(encoding="utf-8"))
    is_newer = stored["format_version"] > FORMAT_VERSION or set(stored["public_parts"]) - set(public_part_names())
    if is_newer:
        raise ValueError(f"its {FILE} needs a newer ecgdl")
    cohorts = [Cohort(**cohort) for cohort in stored["cohorts"]]
    if not all(isinstance(text, str) for cohort in cohorts for text in cohort.subjects.values()):
        raise ValueError(f"its {FILE} is damaged")
    return TrainedOn(cohorts=cohorts, public_parts=stored["public_parts"], unknown=list(map(str, stored["unknown"])))


def _from_splits(folder: Path, ancestors: int) -> TrainedOn:
    """Reads the ids from splits.csv, for a run without trained_on.json, and adds its starting model's subjects."""
    folder = folder.resolve()
    is_fold = folder.parent.name == "folds" and folder.name.isdigit()
    run = folder.parents[1] if is_fold else folder
    rows = pd.read_csv(run / "splits.csv", dtype=str, keep_default_na=False)
    is_trained_on = (rows["fold"] == (folder.name if is_fold else "0")) & (rows["part"] != "test")
    # A cell that a spreadsheet would take for a formula was written with an apostrophe before it.
    ids = {re.sub(r"^'(?=[=+\-@\t\r])", "", cell) for cell in rows["subject"][is_trained_on]}
    return of_subjects(run.name, ids, {}) + _of_start(run, ancestors)


def _of_start(run: Path, ancestors: int) -> TrainedOn:
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        weights = yaml.safe_load((run / "config.yaml").read_text(encoding="utf-8"))["model"].get("weights")
        if weights is None:
            return TrainedOn()
        if ancestors:  # a run may have started from its own folder
            return of_model(str(weights), ancestors - 1)
    return TrainedOn(unknown=[f"any model that {run} started from"])
