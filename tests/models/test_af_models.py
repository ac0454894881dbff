import numpy as np
import pytest
import torch
from scipy.optimize import approx_fprime, least_squares
from sklearn.svm import SVC

from ecgdl.models import LmNetwork, Svm
from ecgdl.models.estimators.lm_network import levenberg_marquardt

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 2))
Y = (X[:, 0] * X[:, 1] > 0).astype(int)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_jacobian_is_the_errors_derivative(n_classes):
    network = LmNetwork(n_classes, hidden=3)
    problem = network.problem(X, np.arange(60) % n_classes)
    weights = RNG.normal(size=9 + 4 * network.n_outputs)
    np.testing.assert_allclose(problem(weights)[1], approx_fprime(weights, lambda w: problem(w)[0]), atol=1e-6)


@pytest.mark.parametrize("examples", [60, 7])  # more errors than weights, and fewer
def test_the_fit_agrees_with_scipy(examples):
    problem = LmNetwork(2, hidden=2).problem(X[:examples], (X[:examples].sum(1) > 0).astype(int))
    start = np.random.default_rng(1).normal(size=9)
    ours = levenberg_marquardt(problem, start, 0.01, 2000, 1e-15)
    theirs = least_squares(lambda w: np.r_[problem(w)[0], 0.1 * w], start, method="lm", xtol=1e-14, ftol=1e-14)
    assert (problem(ours)[0] ** 2).sum() + 0.01 * ours @ ours == pytest.approx(2 * theirs.cost, rel=1e-6)
    np.testing.assert_allclose(problem(ours)[0], problem(theirs.x)[0], atol=1e-4)


def test_the_network_learns_what_no_line_can():
    network = LmNetwork(2)
    network.fit(X, Y, np.random.default_rng(0))
    assert (network(torch.tensor(X)).argmax(1).numpy() == Y).mean() > 0.9


def test_the_svm_is_scikit_learns_on_training_z_scores():
    model = Svm(2, c=2)
    new = RNG.normal(3, 2, (20, 2))
    model.fit(5 * X + 1, Y, RNG)
    theirs = SVC(C=2, gamma=0.5, class_weight="balanced").fit((X - X.mean(0)) / X.std(0), Y)
    np.testing.assert_allclose(
        model(torch.tensor(5 * new + 1))[:, 1], theirs.decision_function((new - X.mean(0)) / X.std(0)), atol=1e-4
    )
