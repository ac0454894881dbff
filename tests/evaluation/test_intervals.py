import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ecgdl.evaluation import beat_matching, intervals, regression
from ecgdl.evaluation.metrics import paired_difference, score, with_intervals
from ecgdl.evaluation.operating_point import choose_thresholds
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.evaluation.subgroups import groups_of


def answers(subjects, labels, right):
    table = pd.DataFrame({"subject": np.asarray(subjects).astype(str), "fold": 0})
    return PredictionTable(
        table, ["a", "b"], np.asarray(labels), np.eye(2)[np.where(right, labels, 1 - np.asarray(labels))]
    )


def bounds(metrics, name):
    return metrics[f"{name}_low"], metrics[f"{name}_high"]


@pytest.mark.parametrize(("right", "n"), [(46, 46), (0, 12), (7, 8), (21, 30), (190, 200)])
def test_with_an_example_a_subject_it_is_clopper_and_pearsons(right, n):
    metrics = score(answers(np.arange(n), np.arange(n) % 2, np.arange(n) < right))
    assert bounds(metrics, "accuracy") == pytest.approx(tuple(stats.binomtest(right, n).proportion_ci()), abs=0.015)


def test_no_figure_collapses_for_a_perfect_or_a_constant_predictor():
    subjects, labels = np.arange(46).repeat(3), (np.arange(46) % 2).repeat(3)
    perfect, constant = (score(answers(subjects, labels, right)) for right in (True, labels == 0))
    for name in "accuracy", "balanced_accuracy", "precision", "recall", "specificity", "macro_f1", "auroc":
        assert 0.8 < perfect[f"{name}_low"] < 0.94
        assert 0.8 < perfect[f"subject_{name}_low"] < 0.94
        assert np.diff(bounds(constant, name)) > 0.1


@pytest.mark.parametrize("n", [8, 30, 200])
@pytest.mark.parametrize("accuracy", [0.7, 0.95, 0.99])
def test_coverage_with_correlated_windows(n, accuracy, monkeypatch):
    """Each subject has an accuracy of their own, and 1 to 19 windows. At the tightest, they are all right or all wrong."""
    monkeypatch.setattr(intervals, "DRAWS", 400)
    rng, covered = np.random.default_rng([n, round(100 * accuracy)]), []
    for trial in range(240):
        spread = (0.02, 1.0, 5.0)[trial % 3]  # windows correlate by 1 / (1 + spread)
        own = rng.beta(spread * accuracy, spread * (1 - accuracy), n)
        subjects = np.arange(n).repeat(rng.integers(1, 20, n))
        metrics = with_intervals(answers(subjects, subjects % 2, rng.random(len(subjects)) < own[subjects]), trial)
        covered.append(
            [
                low <= accuracy <= high
                for low, high in (bounds(metrics, name) for name in ("accuracy", "balanced_accuracy", "macro_f1"))
            ]
        )
    print(
        f"{n} subjects at {accuracy}: coverage of accuracy, balanced accuracy and macro F1",
        np.mean(covered, 0).round(3),
    )
    assert np.min(np.mean(covered, 0)) >= 0.92


@pytest.mark.parametrize("n", [8, 30])
def test_coverage_of_auroc_and_of_the_mean_absolute_error(n, monkeypatch):
    monkeypatch.setattr(intervals, "DRAWS", 400)
    rng, covered, subjects = np.random.default_rng(n), [], np.arange(n).repeat(5)
    table = pd.DataFrame({"subject": subjects.astype(str), "fold": 0})
    for trial in range(200):
        noise = 0.8 * rng.normal(size=n)[subjects] + 0.6 * rng.normal(size=5 * n)  # of variance 1
        p = stats.logistic.cdf(noise + 2 * (subjects % 2))
        low, high = bounds(
            with_intervals(PredictionTable(table, ["a", "b"], subjects % 2, np.c_[1 - p, p]), trial), "auroc"
        )
        least, most = bounds(
            regression.score(
                regression.ValueTable(table, ["x"], subjects[:, None], (subjects + noise)[:, None]), trial
            ),
            "mae",
        )
        covered.append([low <= stats.norm.cdf(2 / np.sqrt(2)) <= high, least <= np.sqrt(2 / np.pi) <= most])
    assert np.min(np.mean(covered, 0)) >= 0.92


def test_a_class_of_two_subjects_has_no_interval():
    metrics = score(answers(np.arange(12), (np.arange(12) < 2).astype(int), True))
    assert np.isnan(bounds(metrics, "recall_b")).all()
    assert metrics["recall_a_low"] == pytest.approx(0.025 ** (1 / 10), abs=0.02)


def test_subjects_with_mixed_labels_are_not_grouped_by_the_answer_key():
    subjects, labels, right = np.arange(60) // 6, np.arange(60) // 3 % 2, np.arange(60) % 3 > 0
    right[:6] = True
    metrics = score(answers(subjects[3:], labels[3:], right[3:]))
    assert not [name for name in metrics if name.startswith("subject_")]
    assert metrics["mean_subject_accuracy"] == pytest.approx((1 + 9 * 2 / 3) / 10)


def test_pairing_sees_a_difference_that_two_intervals_hide():
    labels, worse, better = np.arange(100) % 2, np.arange(100) < 60, np.arange(100) < 70
    first, second = answers(np.arange(100), labels, worse), answers(np.arange(100), labels, better)
    assert score(first)["accuracy_high"] > score(second)["accuracy_low"]
    difference, low, high = paired_difference(first, second)["accuracy"]
    assert 0 < low < difference == pytest.approx(0.1)
    assert paired_difference(first, first)["accuracy"][2] > 0.02
    assert high < 0.2


def test_a_threshold_is_the_highest_that_gives_the_sensitivity():
    p = np.r_[np.arange(1, 11) / 10, 0.95, 0.05][:, None]
    true = (np.arange(12) < 10)[:, None]
    assert [choose_thresholds(["a"], true, p, wanted)["a"] for wanted in (0.9, 0.91, 0.5)] == [0.2, 0.1, 0.6]


def test_beats_are_matched_as_wfdb_matches_them():
    from wfdb.processing import compare_annotations

    rng = np.random.default_rng(0)
    annotated = np.cumsum(rng.integers(500, 1200, 400))
    kept = annotated[rng.random(400) > 0.1]
    detected = np.unique(np.r_[kept + rng.integers(-190, 190, len(kept)), annotated[::17] + 250])
    detected = detected[~np.isin(detected, np.r_[annotated - 150, annotated + 150])]
    theirs = compare_annotations(annotated, detected, 150)
    counts = beat_matching.beat_confusion(
        annotated / 1000, np.zeros(400, int), detected / 1000, np.zeros(len(detected), int), 1
    )
    assert counts.tolist() == [[theirs.tp, theirs.fn], [theirs.fp, 0]]


def test_missed_and_false_beats_count_against_their_classes():
    counts = beat_matching.beat_confusion(
        np.array([1.0, 2, 3, 4, 5]), np.array([0, 0, 1, 1, -1]), np.array([1.1, 2.5, 3, 5]), np.array([0, 1, 1, 0]), 2
    )
    assert counts.tolist() == [[1, 0, 1], [0, 1, 1], [0, 1, 0]]
    metrics = beat_matching.score(counts[None], ["N", "V"])
    assert [
        metrics[f"end_to_end_{name}"] for name in ("recall_N", "precision_N", "precision_V", "detector_sensitivity")
    ] == [0.5, 1, 0.5, 0.5]


def test_subgroups():
    def sizes(name, values):
        return {title: len(rows) for title, rows in groups_of(name, pd.Series(values, dtype=object)).items()}

    assert sizes("Age", [39.9, "40", 75, None, "NaN"]) == {
        "under 40": 1,
        "40 to under 60": 1,
        "75 and over": 1,
        "unknown": 2,
    }
    assert sizes("sex", ["F", "f ", "M", ""]) == {"F": 2, "M": 1, "unknown": 1}
    assert list(sizes("weight", range(100)).values()) == [25] * 4
