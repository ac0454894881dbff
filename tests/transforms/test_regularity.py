import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ecgdl.transforms import Regularity
from tests.helpers import drawn_ecg


def features_of(signal, fs):
    transform = Regularity(fs)
    return transform(torch.tensor(np.atleast_2d(signal)[None], dtype=torch.float32))[0].numpy()


@given(st.sampled_from([100, 250, 500]), st.integers(0, 999))
def test_they_are_those_of_the_beats_that_were_drawn(fs, seed):
    beats_s = np.cumsum(np.random.default_rng(seed).uniform(0.5, 1.1, 20))
    beats_s = beats_s[beats_s < 9.5]
    log_rr = np.log(np.diff(beats_s) / 0.8)
    shares = [0, 0.25, 0.5, 0.75, 1]
    spreads = [log_rr - np.median(log_rr), *(np.abs(log_rr[lag:] - log_rr[:-lag]) for lag in (1, 2, 3))]
    found = features_of(drawn_ecg(beats_s, fs, 10), fs)
    assert found[0] == pytest.approx(np.median(log_rr), abs=0.02)
    quantiles = np.ravel([np.quantile(spread, shares) for spread in spreads])
    assert 0.05 * np.sinh(found[1:]) == pytest.approx(quantiles, abs=0.04)


def test_blank_leads_polarity_and_padding_do_not_count():
    lead = drawn_ecg([0.4, 1.2, 1.8, 2.9, 3.6], 100, 4.2)
    padded = np.pad([0 * lead, -3 * lead], ((0, 0), (0, 580)), constant_values=np.nan)
    assert features_of(padded, 100) == pytest.approx(features_of(lead, 100), abs=1e-3)


@pytest.mark.parametrize("lead", [np.zeros(1000), np.full(1000, np.nan), drawn_ecg([0.2], 100, 0.4)])
def test_without_an_interval_all_are_zero(lead):
    assert features_of(lead, 100).tolist() == [0] * len(Regularity(100).names)
