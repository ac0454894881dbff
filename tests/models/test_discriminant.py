import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from ecgdl import EcgdlError
from ecgdl.models import Discriminant, ShrinkageDiscriminant, SpectralDistance
from ecgdl.models.estimators.stepwise import Stepwise

RNG = np.random.default_rng(0)


def classes(seed, sizes=(14, 9, 11), features=6):
    rng = np.random.default_rng(seed)
    y = np.repeat(np.arange(len(sizes)), sizes)
    return (rng.normal(size=(len(y), features)) + 0.5 * y[:, None]) @ rng.normal(size=(features, features)), y


class UnbiasedQda(QuadraticDiscriminantAnalysis):
    """scikit-learn's versions differ in whether they divide by n or by n − 1."""

    def fit(self, x, y):
        super().fit(x, y)
        self.scalings_ = [s * np.cov(x[y == c].T).trace() / s.sum() for c, s in enumerate(self.scalings_)]
        return self


class UnbiasedLda(LinearDiscriminantAnalysis):
    def fit(self, x, y):
        self.set_params(solver="lsqr", priors=None)
        super().fit(x, y)
        self.coef_ = self.coef_ * (len(y) - 3) / len(y)
        self.intercept_ = -0.5 * (self.means_ * self.coef_).sum(1)
        return self


def reference(quadratic):
    return UnbiasedQda(priors=np.ones(3) / 3) if quadratic else UnbiasedLda()


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_fast_leave_one_out_equals_refitting(quadratic, seed):
    x, y = classes(seed)
    search = Stepwise(x, y, 3, quadratic)
    search.add(4)
    search.add(1)
    fast = log_softmax(search.logits(np.array([0, 5])), 1)
    for k, column in enumerate([0, 5]):
        refitted = cross_val_predict(
            reference(quadratic), x[:, [4, 1, column]], y, cv=LeaveOneOut(), method="predict_proba"
        )
        np.testing.assert_allclose(np.exp(fast[..., k]), refitted, atol=1e-8)


@pytest.mark.parametrize("quadratic", [False, True])
def test_the_fitted_rule_is_scikit_learns_on_the_selected_features(quadratic):
    x, y = classes(0)
    new = classes(1)[0]
    model = Discriminant(3, quadratic)
    model.fit(x, y, RNG)
    chosen = model.selected.numpy()
    assert len(chosen) > 1
    expected = reference(quadratic).fit(x[:, chosen], y).predict_proba(new[:, chosen])
    np.testing.assert_allclose(model(torch.tensor(new)).softmax(1), expected, atol=1e-5)


def test_selection_finds_the_telling_feature():
    y = np.arange(60) % 2
    x = np.random.default_rng(0).normal(size=(60, 200))
    x[:, 77] += 8 * y
    model = Discriminant(2)
    model.fit(x, y, RNG)
    assert list(np.flatnonzero(model.importance())) == [77]


def test_shrinkage_equals_the_explicit_inverse():
    x, y = classes(0, (8, 8), features=40)
    model = ShrinkageDiscriminant(2, 0.3)
    model.fit(x, y, RNG)
    means = np.stack([x[y == c].mean(0) for c in (0, 1)])
    covariance = np.cov((x - means[y]).T, bias=True)
    weights = np.linalg.solve(0.7 * covariance + 0.3 * np.diag(np.diag(covariance)), means[1] - means[0])
    np.testing.assert_allclose(model(torch.tensor(x)).diff()[:, 0], (x - means.mean(0)) @ weights, atol=1e-4)


@given(st.sampled_from([{}, {"quadratic": True}, {"quadratic": True, "stepwise": False}, None]), st.integers(0, 99))
def test_singular_constant_and_missing_features_never_give_nan(options, seed):
    x, y = classes(seed, (4, 5), features=12)
    x[:, 1] = x[:, 0]
    x[:, 2] = 7
    x[:, 3] = np.nan
    x[0, 4] = np.nan
    x[:, 5] = y
    model = ShrinkageDiscriminant(2) if options is None else Discriminant(2, **options)
    model.fit(x, y, RNG)
    assert model(torch.tensor(x + 1)).isfinite().all()


def test_features_that_never_vary_are_an_error():
    with pytest.raises(EcgdlError, match="no feature varies"):
        Discriminant(2).fit(np.ones((8, 3)), np.arange(8) % 2, RNG)


def test_spectral_distances_in_closed_form():
    def spectra(*levels):
        return np.array([[[[[level, 0.0]]]] for level in levels])

    for measure, expected in (
        ("kullback_leibler", 4 - np.log(4) - 1),
        ("chernoff", np.log(0.3 * 4 + 0.7) - 0.3 * np.log(4)),
    ):
        model = SpectralDistance(2, measure)
        model.fit(spectra(1, 4), np.array([0, 1]), RNG)
        np.testing.assert_allclose(model(torch.tensor(spectra(4))), [[-expected / 2, 0]], atol=1e-5)
