import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ecgdl.evaluation import beat_matching, intervals, regression
from ecgdl.evaluation.metrics import OVERALL, decision_estimates, paired_difference, ranking_estimates, score
from ecgdl.evaluation.operating_point import choose_thresholds
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.evaluation.subgroups import groups_of


def answers(subjects, labels, right):
    """Certain answers in two classes, which are `right` or not."""
    labels = np.asarray(labels)
    table = pd.DataFrame({"subject": np.asarray(subjects).astype(str), "fold": 0})
    predicted = np.where(right, labels, 1 - labels)
    return PredictionTable(table, ["a", "b"], labels, np.eye(2)[predicted])


def bounds(metrics, name):
    return metrics[f"{name}_low"], metrics[f"{name}_high"]


def covers(metrics, name, truth):
    low, high = bounds(metrics, name)
    return low <= truth <= high


@pytest.mark.parametrize(("right", "n"), [(46, 46), (0, 12), (7, 8), (21, 30), (190, 200)])
def test_with_an_example_a_subject_it_is_clopper_and_pearsons(right, n):
    subjects = np.arange(n)
    metrics = score(answers(subjects, labels=subjects % 2, right=subjects < right))
    exact = stats.binomtest(right, n).proportion_ci()
    assert metrics["accuracy_low"] == pytest.approx(exact.low, abs=0.015)
    assert metrics["accuracy_high"] == pytest.approx(exact.high, abs=0.015)


def test_no_interval_collapses_for_a_perfect_predictor():
    subjects = np.arange(46).repeat(3)
    metrics = score(answers(subjects, labels=subjects % 2, right=True))
    for name in OVERALL:
        assert 0.8 < metrics[f"{name}_low"] < 0.94
        assert 0.8 < metrics[f"subject_{name}_low"] < 0.94


def test_no_interval_collapses_for_a_constant_predictor():
    subjects = np.arange(46).repeat(3)
    labels = subjects % 2
    metrics = score(answers(subjects, labels, right=labels == 0))
    for name in OVERALL:
        low, high = bounds(metrics, name)
        assert high - low > (0.05 if name == "auprc" else 0.1)


@pytest.mark.parametrize("n", [8, 30, 200])
@pytest.mark.parametrize("accuracy", [0.7, 0.95, 0.99])
def test_coverage_with_correlated_windows(n, accuracy, monkeypatch):
    """Each subject has an accuracy of their own, and 1 to 19 windows. At the tightest, they are all right or all wrong."""
    monkeypatch.setattr(intervals, "DRAWS", 400)
    rng = np.random.default_rng([n, round(100 * accuracy)])
    covered = []
    for trial in range(240):
        spread = (0.02, 1.0, 5.0)[trial % 3]  # windows correlate by 1 / (1 + spread)
        subject_accuracy = rng.beta(spread * accuracy, spread * (1 - accuracy), n)
        subjects = np.arange(n).repeat(rng.integers(1, 20, n))
        right = rng.random(len(subjects)) < subject_accuracy[subjects]
        found = decision_estimates(answers(subjects, subjects % 2, right), intervals.Draws.random(n, seed=trial))
        judged = {name: found[name] for name in ("accuracy", "balanced_accuracy", "macro_f1")}
        metrics = intervals.with_intervals(judged)
        covered.append([covers(metrics, name, accuracy) for name in judged])
    coverage = np.mean(covered, 0)
    print(f"{n} subjects at {accuracy}: coverage of accuracy, balanced accuracy and macro F1", coverage.round(3))
    assert coverage.min() >= 0.92


def correlated_noise(n_subjects, trials=200):
    """For each trial: its number, the table and subjects of five windows a subject, and noise of variance 1."""
    rng = np.random.default_rng(n_subjects)
    subjects = np.arange(n_subjects).repeat(5)
    table = pd.DataFrame({"subject": subjects.astype(str), "fold": 0})
    for trial in range(trials):
        noise = 0.8 * rng.normal(size=n_subjects)[subjects] + 0.6 * rng.normal(size=len(subjects))
        yield trial, table, subjects, noise


def normal_average_precision(shift, prevalence):
    """Of normal scores of variance 1, which are higher by `shift` in the class."""
    recall = np.linspace(0.0005, 0.9995, 1000)
    false_rate = stats.norm.sf(stats.norm.isf(recall) + shift)
    return np.mean(prevalence * recall / (prevalence * recall + (1 - prevalence) * false_rate))


@pytest.mark.parametrize(("n", "one_in"), [(8, 2), (30, 2), (60, 15)])
def test_coverage_of_auroc_and_auprc(n, one_in, monkeypatch):
    monkeypatch.setattr(intervals, "DRAWS", 400)
    truths = {"auroc": stats.norm.cdf(2 / np.sqrt(2)), "auprc_b": normal_average_precision(2, 1 / one_in)}
    covered = []
    for trial, table, subjects, noise in correlated_noise(n):
        labels = (subjects % one_in == 1).astype(int)
        p = stats.logistic.cdf(noise + 2 * labels)
        predictions = PredictionTable(table, ["a", "b"], labels, np.c_[1 - p, p])
        found = ranking_estimates(predictions, intervals.Draws.random(n, seed=trial))
        metrics = intervals.with_intervals({name: found[name] for name in truths})
        covered.append([covers(metrics, name, truth) for name, truth in truths.items()])
    coverage = np.mean(covered, 0)
    print(f"{n} subjects, one in {one_in} with the finding: coverage of AUROC and AUPRC", coverage.round(3))
    assert coverage.min() >= 0.92


@pytest.mark.parametrize("n", [8, 30])
def test_coverage_of_the_mean_absolute_error(n, monkeypatch):
    monkeypatch.setattr(intervals, "DRAWS", 400)
    covered = []
    for trial, table, subjects, noise in correlated_noise(n):
        true = subjects[:, None]
        values = regression.ValueTable(table, ["x"], true, predicted=true + noise[:, None])
        covered.append(covers(regression.score(values, seed=trial), "mae", np.sqrt(2 / np.pi)))
    assert np.mean(covered) >= 0.92


def test_a_class_of_two_subjects_has_no_interval():
    subjects = np.arange(12)
    metrics = score(answers(subjects, labels=(subjects < 2).astype(int), right=True))
    assert np.isnan(bounds(metrics, "recall_b")).all()
    assert np.isnan(bounds(metrics, "auprc_b")).all()
    assert metrics["recall_a_low"] == pytest.approx(0.025 ** (1 / 10), abs=0.02)


def test_subjects_with_mixed_labels_are_not_grouped_by_the_answer_key():
    windows = np.arange(3, 60)
    right = (windows % 3 > 0) | (windows < 6)
    metrics = score(answers(subjects=windows // 6, labels=windows // 3 % 2, right=right))
    assert not [name for name in metrics if name.startswith("subject_")]
    assert metrics["mean_subject_accuracy"] == pytest.approx((1 + 9 * 2 / 3) / 10)


def right_on_the_first(count):
    """Of 100 subjects."""
    subjects = np.arange(100)
    return answers(subjects, labels=subjects % 2, right=subjects < count)


def test_pairing_sees_a_difference_that_two_intervals_hide():
    worse = right_on_the_first(60)
    better = right_on_the_first(70)
    assert score(worse)["accuracy_high"] > score(better)["accuracy_low"]
    difference, low, high = paired_difference(worse, better)["accuracy"]
    assert difference == pytest.approx(0.1)
    assert 0 < low < difference
    assert high < 0.2


def test_equal_answers_do_not_prove_that_there_is_no_difference():
    same = right_on_the_first(60)
    _, _, high = paired_difference(same, same)["accuracy"]
    assert high > 0.02


@pytest.mark.parametrize(("sensitivity", "threshold"), [(0.9, 0.2), (0.91, 0.1), (0.5, 0.6)])
def test_a_threshold_is_the_highest_that_gives_the_sensitivity(sensitivity, threshold):
    probabilities = np.r_[np.arange(1, 11) / 10, 0.95, 0.05][:, None]
    true = (np.arange(12) < 10)[:, None]
    assert choose_thresholds(["a"], true, probabilities, sensitivity) == {"a": threshold}


def test_beats_are_matched_as_wfdb_matches_them():
    from wfdb.processing import compare_annotations

    rng = np.random.default_rng(0)
    annotated_ms = np.cumsum(rng.integers(500, 1200, 400))
    kept_ms = annotated_ms[rng.random(400) > 0.1]
    found_ms = kept_ms + rng.integers(-190, 190, len(kept_ms))
    false_ms = annotated_ms[::17] + 250
    on_the_edge_ms = np.r_[annotated_ms - 150, annotated_ms + 150]
    detected_ms = np.setdiff1d(np.r_[found_ms, false_ms], on_the_edge_ms)
    theirs = compare_annotations(annotated_ms, detected_ms, 150)
    counts = beat_matching.beat_confusion(
        annotated_s=annotated_ms / 1000,
        true=np.zeros(400, int),
        detected_s=detected_ms / 1000,
        predicted=np.zeros(len(detected_ms), int),
        n_classes=1,
    )
    assert counts.tolist() == [[theirs.tp, theirs.fn], [theirs.fp, 0]]


def test_missed_and_false_beats_count_against_their_classes():
    counts = beat_matching.beat_confusion(
        annotated_s=np.array([1.0, 2, 3, 4, 5]),
        true=np.array([0, 0, 1, 1, -1]),
        detected_s=np.array([1.1, 2.5, 3, 5]),
        predicted=np.array([0, 1, 1, 0]),
        n_classes=2,
    )
    assert counts.tolist() == [[1, 0, 1], [0, 1, 1], [0, 1, 0]]
    metrics = beat_matching.score(counts[None], ["N", "V"])
    assert metrics["end_to_end_recall_N"] == 0.5
    assert metrics["end_to_end_precision_N"] == 1
    assert metrics["end_to_end_precision_V"] == 0.5
    assert metrics["end_to_end_detector_sensitivity"] == 0.5


def group_sizes(name, values):
    groups = groups_of(name, pd.Series(values, dtype=object))
    return {title: len(rows) for title, rows in groups.items()}


def test_ages_fall_in_bands():
    sizes = group_sizes("Age", [39.9, "40", 75, None, "NaN"])
    assert sizes == {"under 40": 1, "40 to under 60": 1, "75 and over": 1, "unknown": 2}


def test_texts_are_grouped_whatever_their_case():
    assert group_sizes("sex", ["F", "f ", "M", ""]) == {"F": 2, "M": 1, "unknown": 1}


def test_other_numbers_fall_in_quartiles():
    assert list(group_sizes("weight", range(100)).values()) == [25] * 4
