"""What a user should know of the data and its split before trusting a result."""

import numpy as np

from ecgdl.data.examples import Examples
from ecgdl.data.site_splits import read_dates
from ecgdl.data.splits import PARTS, Fold, shared_subjects
from ecgdl.errors import some

FEW_SUBJECTS = 5


def _unused_twins(examples: Examples, fold: Fold) -> int:
    """How many examples are in no part, since another subject has their signal in the validation or test part."""
    clusters = examples.clusters.astype(str)
    subjects = examples.subjects.astype(str)
    held_out = np.r_[fold.val, fold.test]
    unused = np.setdiff1d(np.arange(len(examples)), np.r_[fold.train, held_out])
    is_twin = np.isin(clusters[unused], clusters[held_out]) & ~np.isin(subjects[unused], subjects[held_out])
    return int(is_twin.sum())


def describe(examples: Examples, folds: list[Fold]) -> tuple[list[list[str]], list[str]]:
    """A table of subjects and examples per class and part (of the first fold), and warnings."""
    subjects = examples.subjects
    corner = "subjects / examples"
    if len(folds) > 1:
        corner += f", fold 1 of {len(folds)}"
    table = [[corner, *PARTS]]
    few = []
    for name, belongs in zip(examples.strata, examples.membership.T, strict=True):
        line = [name]
        for part in folds[0].train, folds[0].val, folds[0].test:
            rows = part[belongs[part]]
            line.append(f"{len(set(subjects[rows]))} / {len(rows)}")
        table.append(line)
        if (count := len(set(subjects[belongs]))) < FEW_SUBJECTS:
            few.append(f"{name} ({count})")

    notes = list(examples.notes)
    if few and not examples.numeric:
        notes.append(f"Too few subjects in class {some(few)}: its metrics rest on very few people.")
    return table, notes + _split_notes(examples, folds) + _site_notes(examples, folds)


def _site_notes(examples: Examples, folds: list[Fold]) -> list[str]:
    """What a split by site or by date tests and leaves out."""
    by = folds[0].by
    if not by:
        return []
    notes = []
    cells = examples.attribute(by)
    if not folds[0].site:
        dates = read_dates(set(cells) - {""}, by)
        tested = [dates[cell] for cell in cells[folds[0].test]]
        notes.append(f"The test part has the recordings from {min(tested)} to {max(tested)}.")
    if count := int((cells == "").sum()):
        notes.append(f"Left out {count} example(s) without a value of {by}.")
    clusters = examples.clusters.astype(str)
    overlap: set[str] = set()
    for fold in folds:
        is_elsewhere = np.isin(clusters, clusters[fold.test]) & (cells != "")
        is_elsewhere[fold.test] = False
        overlap |= set(examples.subjects[is_elsewhere])
    if overlap:
        notes.append(
            f"{len(overlap)} subject(s) are in a test part and also have another {by} ({some(overlap, 3)}). "
            "The model that is tested on them is trained on none of their recordings."
        )
    return notes


def _split_notes(examples: Examples, folds: list[Fold]) -> list[str]:
    notes = []
    if shared := shared_subjects(examples, folds):
        names = f" ({', '.join(sorted(shared))})" if len(shared) < 4 else ""
        notes.append(
            f"This split leaks: {len(shared)} subject(s){names} are on both sides, in training and in the test part, "
            "which flatters the result. split=subject scores unseen subjects."
        )
    if examples.binding_parts and any((examples.table["part"].iloc[fold.test] != "test").any() for fold in folds):
        notes.append("This split overrules the manifest's split column. split=official keeps to it.")
    if all(examples.table["part"]) and not folds[0].by and (unused := _unused_twins(examples, folds[0])):
        notes.append(f"Left out {unused} example(s) whose signal is also in a later part, under another name.")
    if folds[0].is_inner_loo:
        notes.append(
            "This split leaks: a model that selects features does so on all subjects, by the same leave-one-out error "
            "that is reported, which flatters it. The default split selects inside each fold."
        )
    return notes
