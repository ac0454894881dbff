"""Ways to divide examples into training, validation and test parts. Each takes the examples and a seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ecgdl.data.examples import ExampleIndex
from ecgdl.errors import require, require_choice, require_count

PARTS = ("train", "val", "test")


@dataclass(frozen=True)
class Fold:
    """One division of the examples.

    Args:
        train: The indices of the examples that the model is fitted to.
        val: Those that stop the training, and set thresholds and calibration.
        test: Those that are only scored.
        by: The attribute that sets the test part apart, such as the source or the date, if any does.
        site: Its value in the test part, where each value has a fold.
    """

    train: np.ndarray
    val: np.ndarray
    test: np.ndarray
    by: str = ""
    site: str = ""

    @property
    def is_inner_loo(self) -> bool:
        """Whether each example is to be scored by the estimator's own leave-one-out: see `selection_loo`."""
        return np.array_equal(self.train, self.test)


class _Groups:
    """The units that are never divided, each in the stratum of the rarest class that is typical of it."""

    def __init__(self, examples: ExampleIndex, by: str) -> None:
        require_choice("split.by", by, ("subject", "window"))
        if by == "window":
            self.of = np.arange(len(examples))
        else:
            _, self.of = np.unique(examples.clusters, return_inverse=True)
        counts = np.zeros((self.of.max() + 1, len(examples.strata)))
        np.add.at(counts, self.of, examples.membership)
        self.stratum = (counts / counts.sum(0).clip(1)).argmax(1)
        self.all = np.arange(len(counts))

    def strata(self, groups: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
        """These groups by stratum, each stratum shuffled."""
        return [rng.permutation(groups[self.stratum[groups] == s]) for s in np.unique(self.stratum[groups])]

    def draw(self, groups: np.ndarray, fraction: float, rng: np.random.Generator) -> np.ndarray:
        """Draws that share of every stratum: at least one group, and never its last."""
        drawn = [groups[:0]]
        for members in self.strata(groups, rng):
            count = max(round(fraction * len(members)), 1) if fraction else 0
            drawn.append(members[: min(count, len(members) - 1)])
        return np.concatenate(drawn)

    def rows(self, groups: np.ndarray) -> np.ndarray:
        """The examples of these groups."""
        return np.flatnonzero(np.isin(self.of, groups))

    def fold(self, test: np.ndarray, val_fraction: float, rng: np.random.Generator) -> Fold:
        """The fold that tests these groups, and validates on a share of the rest."""
        rest = np.setdiff1d(self.all, test)
        val = self.draw(rest, val_fraction, rng)
        train = np.setdiff1d(rest, val)
        return Fold(self.rows(train), self.rows(val), self.rows(test))


def check_fraction(name: str, value: float) -> None:
    """Refuses a value of `split.NAME` that is no share."""
    require(isinstance(value, int | float) and 0 <= value < 1, f"split.{name} must be from 0 to below 1, not {value!r}")


def holdout(
    examples: ExampleIndex,
    seed: int,
    test_fraction: float = 0.25,
    val_fraction: float = 0.2,
    repeats: int = 1,
    by: str = "subject",
) -> list[Fold]:
    """Holds out a stratified test part. A manifest's `split` column overrules it.

    Args:
        examples: Who and what the examples are.
        seed: Decides the draw.
        test_fraction: The share of each class that is tested.
        val_fraction: The share of what is not tested that is for validation.
        repeats: How many such splits are drawn.
        by: What is never divided: a `subject`, or only a `window`.

    Returns:
        A fold for each repeat.
    """
    if examples.binding_parts and by == "subject" and repeats == 1:
        return official(examples, seed, val_fraction)
    check_fraction("test_fraction", test_fraction)
    check_fraction("val_fraction", val_fraction)
    require_count("split.repeats", repeats)
    groups = _Groups(examples, by)
    rng = np.random.default_rng(seed)
    folds = []
    for _ in range(repeats):
        test = groups.draw(groups.all, test_fraction, rng)
        folds.append(groups.fold(test, val_fraction, rng))
    return folds


def random_windows(
    examples: ExampleIndex, seed: int, test_fraction: float = 1 / 6, val_fraction: float = 0.0
) -> list[Fold]:
    """Holds out windows at random, so a person is on both sides: the protocol of many papers.

    Args:
        examples: Who and what the examples are.
        seed: Decides the draw.
        test_fraction: The share of each class's windows that is tested.
        val_fraction: The share of what is not tested that is for validation.

    Returns:
        One fold.
    """
    return holdout(examples, seed, test_fraction=test_fraction, val_fraction=val_fraction, by="window")


def windows_per_class(examples: ExampleIndex, seed: int, train: int = 64, test: int = 32) -> list[Fold]:
    """Draws so many windows of each class. A class with too few is divided in the same proportion.

    Args:
        examples: Who and what the examples are.
        seed: Decides the draw.
        train: The training windows of a class.
        test: The test windows of a class.

    Returns:
        One fold, without a validation part.
    """
    require_count("the training windows per class", train)
    require_count("the test windows per class", test)
    require(examples.labels.ndim == 1, "this protocol needs one label an example: use split=subject")
    rng = np.random.default_rng(seed)
    train_rows = []
    test_rows = []
    for number in range(len(examples.classes)):
        rows = rng.permutation(np.flatnonzero(examples.labels == number))[: train + test]
        n_train = round(len(rows) * train / (train + test))
        train_rows.append(rows[:n_train])
        test_rows.append(rows[n_train:])
    return [Fold(np.sort(np.concatenate(train_rows)), np.arange(0), np.sort(np.concatenate(test_rows)))]


def selection_loo(examples: ExampleIndex, seed: int) -> list[Fold]:
    """Leaves the split to the estimator, which selects features by the leave-one-out error that it then reports.

    Args:
        examples: Who and what the examples are.
        seed: Not used, since nothing is drawn.

    Returns:
        One fold, with all examples in both its training and its test part.
    """
    one_each = len(set(examples.clusters)) == len(examples)
    require(one_each, "this protocol leaves out one example, and here a subject has several: use split=loo")
    return [Fold(np.arange(len(examples)), np.arange(0), np.arange(len(examples)))]


def kfold(
    examples: ExampleIndex,
    seed: int,
    folds: int = 4,
    val_fraction: float = 0.2,
    by: str = "subject",
    keep_train: bool = False,
) -> list[Fold]:
    """Tests every subject once. Each class is dealt out in turn, so even a class of `folds` subjects is in all.

    Args:
        examples: Who and what the examples are.
        seed: Decides the draw.
        folds: How many folds there are.
        val_fraction: The share of what is not tested that is for validation.
        by: What is never divided: a `subject`, or only a `window`.
        keep_train: The subjects whom the data prescribes for training are never tested.

    Returns:
        The folds.
    """
    require_count("split.folds", folds, 2)
    check_fraction("val_fraction", val_fraction)
    groups = _Groups(examples, by)
    rng = np.random.default_rng(seed)
    tested = groups.all
    if keep_train:
        tested = np.setdiff1d(tested, groups.of[examples.table["part"] == "train"])
    require(folds <= len(tested), f"{len(tested)} {by}s cannot fill {folds} folds: lower split.folds")
    deck = np.concatenate(groups.strata(tested, rng))
    return [groups.fold(deck[k::folds], val_fraction, rng) for k in range(folds)]


def leave_one_out(examples: ExampleIndex, seed: int, val_fraction: float = 0.0) -> list[Fold]:
    """Tests each subject by a model of all the others.

    Args:
        examples: Who and what the examples are.
        seed: Decides the validation subjects.
        val_fraction: The share of what is not tested that is for validation.

    Returns:
        A fold for each subject.
    """
    check_fraction("val_fraction", val_fraction)
    groups = _Groups(examples, "subject")
    rng = np.random.default_rng(seed)
    return [groups.fold(groups.all[[k]], val_fraction, rng) for k in groups.all]


def _without_twins(examples: ExampleIndex, rows: np.ndarray, held_out: np.ndarray) -> np.ndarray:
    """Leaves out those subjects of `rows` who share a signal with another subject in `held_out`."""
    clusters = examples.clusters.astype(str)
    subjects = examples.subjects.astype(str)
    is_twin = np.isin(clusters[rows], clusters[held_out]) & ~np.isin(subjects[rows], subjects[held_out])
    return rows[~is_twin]


def train_and_val(
    examples: ExampleIndex, rows: np.ndarray, val_fraction: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Divides these examples by subject. The labels of the others have no say in the strata."""
    groups = _Groups(examples.only(rows), "subject")
    drawn = groups.rows(groups.draw(groups.all, val_fraction, np.random.default_rng(seed)))
    return np.delete(rows, drawn), rows[drawn]


def official(examples: ExampleIndex, seed: int, val_fraction: float = 0.2) -> list[Fold]:
    """Keeps to the parts that the data prescribes.

    Args:
        examples: Who and what the examples are.
        seed: Decides the validation subjects.
        val_fraction: The share of the training subjects that is for validation, if the data prescribes none.

    Returns:
        One fold.
    """
    check_fraction("val_fraction", val_fraction)
    train, val, test = (np.flatnonzero(examples.table["part"] == part) for part in PARTS)
    require(
        len(train) and len(test),
        f"{examples.name} prescribes no test part, or data.drop_test took it: use split=subject or kfold",
    )
    val = _without_twins(examples, val, test)
    train = _without_twins(examples, train, np.r_[val, test])
    if not len(val):
        require(len(train), f"every training subject of {examples.name} shares a signal with a test subject")
        train, val = train_and_val(examples, train, val_fraction, seed)
    return [Fold(train, val, test)]


def per_population(examples: ExampleIndex, split: Callable[[ExampleIndex], list[Fold]]) -> list[Fold]:
    """Splits each repetition of a simulation by itself. Real data is one population."""
    folds = []
    for rows in examples.table.groupby("population").indices.values():
        for fold in split(examples.only(rows)):
            folds.append(replace(fold, train=rows[fold.train], val=rows[fold.val], test=rows[fold.test]))
    return folds


def with_fewer_labels(examples: ExampleIndex, fold: Fold, fraction: float, seed: int) -> Fold:
    """Keeps that share of the training subjects. With one seed, a smaller share is part of a larger one."""
    is_share = isinstance(fraction, int | float) and 0 < fraction <= 1
    require(is_share, f"data.label_fraction is a share above 0 and up to 1, as in 0.1, not {fraction!r}")
    if fraction == 1:
        return fold
    require(not fold.is_inner_loo, "this protocol has no training part for data.label_fraction: use split=loo")
    _, subject = np.unique(examples.clusters[fold.train], return_inverse=True)
    n_subjects = subject.max(initial=-1) + 1
    kept = np.random.default_rng(seed).permutation(n_subjects)[: round(fraction * n_subjects)]
    require(len(kept) > 1, f"data.label_fraction={fraction} leaves {len(kept)} of {n_subjects} subjects: raise it")
    return replace(fold, train=fold.train[np.isin(subject, kept)])


def shared_subjects(examples: ExampleIndex, folds: list[Fold]) -> set[str]:
    """The subjects who are tested by a model that was trained or validated on them."""
    subjects = examples.subjects
    shared: set[str] = set()
    for fold in folds:
        if not fold.is_inner_loo:
            shared |= set(subjects[fold.test]) & set(subjects[np.r_[fold.train, fold.val]])
    return shared
