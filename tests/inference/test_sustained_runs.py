import numpy as np
import pytest

from ecgdl.inference.sustained_runs import in_sustained_run

REST = np.full(30, 0.8)


def jittered(intervals_s, spread, seed):
    return intervals_s * np.exp(spread * np.random.default_rng(seed).normal(size=len(intervals_s)))


@pytest.mark.parametrize("seed", range(5))
def test_a_run_lasts_from_its_abrupt_start_to_its_abrupt_end(seed):
    intervals_s = jittered(np.r_[REST, np.linspace(0.38, 0.46, 500), REST], 0.02, seed)
    intervals_s[200:202] = [0.3, 0.6]  # an extra beat does not end it
    intervals_s[300] = np.nan  # nor does a gap
    assert np.flatnonzero(in_sustained_run(intervals_s)).tolist() == list(range(30, 530))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("middle", "spread"),
    [
        pytest.param(np.r_[np.linspace(0.8, 0.35, 60), np.full(100, 0.35)], 0.02, id="speeds up gradually"),
        pytest.param(np.r_[np.full(40, 0.45), np.linspace(0.45, 0.8, 100)], 0.02, id="fades away"),
        pytest.param(np.full(300, 0.45), 0.15, id="fibrillates"),
        pytest.param(np.r_[np.nan, np.full(100, 0.4)], 0.02, id="starts unseen"),
        pytest.param(np.r_[np.full(40, 0.45), np.linspace(0.45, 0.66, 100)], 0.02, id="fades to 90 a minute"),
        pytest.param(np.r_[np.linspace(0.8, 0.5, 60), [0.5] * 30, [1] * 9, [0.5] * 90], 0.02, id="a spell of block"),
    ],
)
def test_other_fast_rhythms_are_no_runs(middle, spread, seed):
    assert not in_sustained_run(np.r_[REST, jittered(middle, spread, seed), REST]).any()
