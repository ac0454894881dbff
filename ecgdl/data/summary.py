"""What a user should know of the data and its split before trusting a result."""

import numpy as np

from ecgdl.data.examples import Examples
from ecgdl.data.splits import PARTS, Fold, shared_subjects
from ecgdl.errors import some

FEW_SUBJECTS = 5


def _unused_twins(examples: Examples, fold: Fold) -> int:
    clusters, subjects = examples.clusters.astype(str), examples.subjects.astype(str)
    held_out = np.r_[fold.val, fold.test]
    unused = np.setdiff1d(np.arange(len(examples)), np.r_[fold.train, held_out])
    return int((np.isin(clusters[unused], clusters[held_out]) & ~np.isin(subjects[unused], subjects[held_out])).sum())


def describe(examples: Examples, folds: list[Fold]) -> tuple[list[list[str]], list[str]]:
    """A table of subjects and examples per class and part (of the first fold), and warnings."""
    subjects, member = examples.subjects, examples.membership
    corner = "subjects / examples" + (f", fold 1 of {len(folds)}" if len(folds) > 1 else "")
    table, few = [[corner, *PARTS]], []
    for name, belongs in zip(examples.strata, member.T, strict=True):
        rows = [part[belongs[part]] for part in (getattr(folds[0], part) for part in PARTS)]
        table.append([name, *(f"{len(set(subjects[part]))} / {len(part)}" for part in rows)])
        if (count := len(set(subjects[belongs]))) < FEW_SUBJECTS:
            few.append(f"{name} ({count})")
    notes = list(examples.notes)
    if few and not examples.numeric:
        notes.append(f"Too few subjects in class {some(few)}: its figures rest on very few people.")
    if shared := shared_subjects(examples, folds):
        names = f" ({', '.join(sorted(shared))})" if len(shared) < 4 else ""
        notes.append(
            f"This split leaks: {len(shared)} subject(s){names} are on both sides, in training and in the test part, "
            "which flatters the result. split=subject scores unseen subjects."
        )
    if examples.binding_parts and any((examples.table["part"].iloc[fold.test] != "test").any() for fold in folds):
        notes.append("This split overrules the manifest's split column. split=official keeps to it.")
    if all(examples.table["part"]) and (unused := _unused_twins(examples, folds[0])):
        notes.append(f"Left out {unused} example(s) whose signal is also in a later part, under another name.")
    if folds[0].is_inner_loo:
        notes.append(
            "This split leaks: a model that selects features does so on all subjects, by the same leave-one-out error "
            "that is reported, which flatters it. The default split selects inside each fold."
        )
    return table, notes
