import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgdl import EcgdlError
from ecgdl.data import splits
from ecgdl.data.summary import describe
from tests.helpers import noise_examples

SIZES = st.sampled_from([(4, 18, 30), (5, 4), (9, 4, 4, 6)])


def assert_sound(examples, fold):
    parts = fold.train, fold.val, fold.test
    assert sorted(np.concatenate(parts)) == list(range(len(examples)))
    people = [set(examples.subjects[part]) for part in parts]
    assert sum(map(len, people)) == len(set.union(*people))
    assert all(len(set(examples.labels[part])) == len(examples.classes) for part in parts)


@given(SIZES, st.integers(0, 1000))
def test_holdout_keeps_people_apart_and_every_class_in_every_part(sizes, seed):
    examples = noise_examples(sizes)
    assert_sound(examples, splits.holdout(examples, seed)[0])


@given(SIZES, st.integers(0, 1000))
def test_kfold_tests_everyone_once(sizes, seed):
    examples = noise_examples(sizes)
    folds = splits.kfold(examples, seed)
    for fold in folds:
        assert_sound(examples, fold)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(examples)))


def test_the_papers_split_is_750_to_150_and_says_that_it_leaks():
    examples = noise_examples((30, 30, 30), windows=10)
    folds = splits.holdout(examples, seed=0, test_fraction=0.16666667, val_fraction=0, by="window")
    assert len(folds[0].train) == 750
    assert len(folds[0].test) == 150
    assert any("both sides" in note for note in describe(examples, folds)[1])
    assert not any("both sides" in note for note in describe(examples, splits.holdout(examples, 0))[1])


def test_leave_one_out_has_a_fold_per_subject():
    examples = noise_examples((3, 2))
    tested = [set(examples.subjects[fold.test]) for fold in splits.leave_one_out(examples, 0)]
    assert sorted(tested, key=min) == [{subject} for subject in sorted(set(examples.subjects))]


def test_an_official_split_takes_validation_subjects_from_training():
    examples = noise_examples((8, 8), parts=lambda s: "test" if s < 3 else "train")
    (fold,) = splits.official(examples, 0)
    assert_sound(examples, fold)
    assert set(examples.table["part"][fold.test]) == {"test"}


def test_an_official_split_needs_prescribed_parts():
    with pytest.raises(EcgdlError, match="split=subject"):
        splits.official(noise_examples((3, 2)), 0)


def test_a_share_of_the_labels_is_whole_training_subjects_and_smaller_shares_are_nested():
    examples = noise_examples([20, 20])
    (fold,) = splits.holdout(examples, 0)
    quarter, half = (splits.with_fewer_labels(examples, fold, share, 1) for share in (0.25, 0.5))
    assert [len(set(examples.subjects[kept.train])) for kept in (quarter, half, fold)] == [6, 12, 24]
    assert len(quarter.train) == 18
    assert len(half.train) == 36
    assert set(quarter.train) < set(half.train) < set(fold.train)
    np.testing.assert_array_equal(half.val, fold.val)
    np.testing.assert_array_equal(half.test, fold.test)
    assert set(splits.with_fewer_labels(examples, fold, 0.5, 2).train) != set(half.train)


@pytest.mark.parametrize(("share", "message"), [(0.01, "leaves 0 of 24"), (10, "share above 0")])
def test_a_share_of_the_labels_that_cannot_be_had_is_refused(share, message):
    examples = noise_examples([20, 20])
    (fold,) = splits.holdout(examples, 0)
    with pytest.raises(EcgdlError, match=message):
        splits.with_fewer_labels(examples, fold, share, 0)
