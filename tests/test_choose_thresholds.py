import numpy as np

from tools.choose_thresholds import best_threshold


def test_the_threshold_lies_midway_between_two_separate_groups():
    scores = np.repeat([0.3, 0.7], 20)
    assert best_threshold(scores, scores > 0.5, least_precision=0.6) == 0.51


def test_precision_goes_before_the_best_f1():
    scores = np.repeat([0.9, 0.5, 0.5], [10, 25, 25])
    is_true = np.repeat([True, True, False], [10, 25, 25])
    assert best_threshold(scores, is_true, least_precision=0.5) <= 0.5
    assert best_threshold(scores, is_true, least_precision=0.6) > 0.5


def test_a_statement_that_is_never_precise_gets_no_threshold():
    rng = np.random.default_rng(0)
    assert best_threshold(rng.random(1000), rng.random(1000) < 0.2, least_precision=0.6) is None
