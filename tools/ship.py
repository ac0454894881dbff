"""Makes a run's model the shipped one of that name: `python -m tools.ship RUN NAME`."""

import argparse
from dataclasses import replace
from pathlib import Path

from safetensors.torch import load_file, save

from ecgdl.errors import require, some
from ecgdl.files import atomic, write_text
from ecgdl.inference.shipped import SHIPPED
from ecgdl.runs import trained_on
from ecgdl.runs.trained_on import Cohort, TrainedOn

# Databases with resampled copies of a recipe's recordings, which only their ids give away.
_RESAMPLED_IN = {"holter beats": ["ECGData.mat"]}


def _without_public_parts(cohort: Cohort) -> tuple[dict[str, str], set[str]]:
    """Returns the subjects who are in none of the package's lists, and the names of the lists that have the others."""
    subjects = dict(cohort.subjects)
    names = set()
    for name in trained_on.public_part_names():
        listed = trained_on.public_part(name).content_ids
        for subject in [subject for subject, text in subjects.items() if not listed.isdisjoint(text.split())]:
            del subjects[subject]
            names.add(name)
    return subjects, names


def compact(known: TrainedOn) -> TrainedOn:
    """The list for a shipped model: small, and with no id such as `100` that anyone's data could have by chance."""
    result = TrainedOn(public_parts=known.public_parts)
    for cohort in known.cohorts:
        subjects, public_parts = _without_public_parts(cohort)
        qualified = {subject: text for subject, text in subjects.items() if "/" in subject}  # as in ltafdb/00
        plain = {subject: text for subject, text in subjects.items() if subject not in qualified}
        databases = cohort.ids_hold_in or [cohort.database, *_RESAMPLED_IN.get(cohort.database, [])]
        cohorts = [replace(cohort, subjects=qualified), replace(cohort, subjects=plain, ids_hold_in=databases)]
        result += TrainedOn(cohorts=[part for part in cohorts if part.subjects], public_parts=sorted(public_parts))
    return result


def ship(run: Path, target: Path) -> None:
    """Copies the model and whom it was trained on. Weight matrices get half precision; loading widens them again."""
    known = trained_on.of_model(run)
    require(not known.unknown, f"it is unknown whom {some(known.unknown)} was trained on: ship a whole run folder")
    tensors = load_file(run / "model.safetensors")
    halved = {name: value.half() if value.ndim > 1 else value for name, value in tensors.items()}
    with atomic(target / "model.safetensors") as scratch:
        scratch.write_bytes(save(halved))
    write_text(target / "model.json", (run / "model.json").read_text(encoding="utf-8"))
    compact(known).write(target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("name")
    arguments = parser.parse_args()
    ship(arguments.run, SHIPPED / arguments.name)
