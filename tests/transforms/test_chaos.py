import math

import numpy as np
import pytest
import torch
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist

from ecgdl.data.databases.arrhythmia import _starts
from ecgdl.models import NearestNeighbours
from ecgdl.records.annotations import Annotations
from ecgdl.records.synthetic import dipole_heart
from ecgdl.transforms import Chaos
from ecgdl.transforms.features.correlation_dimension import (
    _UPPER_EDGES,
    correlation_dimension,
    pair_counts,
    scaling_region,
)
from ecgdl.transforms.features.embedding import choose_dimension, embed, false_neighbours
from ecgdl.transforms.features.lyapunov import largest_lyapunov
from tests.helpers import table, train

SINE = torch.sin(torch.arange(3000.0) * 0.1234567)


def orbit(step, state, n=4000):
    values = []
    for _ in range(n + 100):
        state = step(*state)
        values.append(state[0])
    return torch.tensor(values[100:], dtype=torch.float64)


HENON = orbit(lambda x, y: (1 - 1.4 * x * x + y, 0.3 * x), (0.1, 0.1))


def test_known_dimensions():
    def lorenz(t, s):
        return 10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]

    x = solve_ivp(lorenz, (0, 270), [1, 1, 1], t_eval=np.arange(20, 270, 0.05), rtol=1e-6).y[0]
    assert correlation_dimension(torch.tensor(x), 4, 3, theiler=20).value == pytest.approx(2.05, rel=0.1)
    assert correlation_dimension(HENON, 2, 1).value == pytest.approx(1.22, rel=0.1)
    assert correlation_dimension(SINE, 3, 12).value == pytest.approx(1, abs=0.05)


def test_known_exponents():
    logistic = orbit(lambda x: (4 * x * (1 - x),), (0.123,))
    found = largest_lyapunov(
        torch.stack([logistic, HENON]), dimension=2, lag=1, evolve=1, min_separation=1e-4, max_separation=0.05
    )
    assert found.tolist() == pytest.approx([math.log(2), 0.42], rel=0.15)
    assert largest_lyapunov(SINE[None]).abs() < 1e-4


@pytest.mark.parametrize("theiler", [0, 7, 200])
def test_pair_counts_are_scipys(theiler):
    points = embed(HENON[:500], 3, 2).clone()
    points[17] = torch.nan
    apart = pdist(np.arange(len(points))[:, None]) > theiler
    squared = np.sort(pdist(points, "sqeuclidean")[apart])
    np.testing.assert_allclose(pair_counts(points, theiler), np.searchsorted(squared, _UPPER_EDGES), atol=1)


def test_the_longest_plateau_wins_and_a_tie_goes_to_the_steeper():
    def region(*slopes):
        return scaling_region(np.arange(len(slopes) + 1.0), np.cumsum([0, *slopes]))

    assert region(5, 5, 5, 3, 1, 1.05, 1, 1) == slice(4, 9)
    assert region(1, 1, 1, 3, 5, 5, 5) == slice(4, 8)
    assert region(1, 2, 3, 4) == slice(0, 0)


def test_false_neighbours_vanish_at_henons_two_dimensions():
    assert choose_dimension(false_neighbours(HENON[:1500], 1, 5)) == 2


def test_odd_segments_have_a_stated_outcome():
    chaos = Chaos(1080, 360)
    heart = torch.tensor(dipole_heart(0, 1080, 360).signal[0], dtype=torch.float32)
    gappy = heart.clone()
    holey = heart.clone()
    gappy[400:410] = torch.nan
    holey[::29] = torch.nan
    holey[::7] = torch.nan
    signals = torch.stack([heart * 0 + 1, torch.linspace(0, 2, 1080), gappy, holey, heart * torch.nan])
    assert [chaos.dimension_of(x).outcome for x in signals] == ["flat", "ok", "ok", "too few points", "too few points"]
    features = chaos(signals[:, None])
    assert features[1].tolist() == pytest.approx([1, 0], abs=0.1)
    assert features[[0, 4]].isnan().all()
    assert features[2].isfinite().all()


def test_lags_are_times_so_rates_compare():
    def flow(fs):
        t = torch.arange(20 * fs) / fs
        return (torch.sin(2 * np.pi * 1.3 * t) + torch.sin(2 * np.pi * 3.1416 * t))[None, None]

    assert [float(Chaos(20 * fs, fs, theiler_s=0.1)(flow(fs))[0, 0]) for fs in (250, 360)] == pytest.approx(
        [2, 2], abs=0.3
    )


def test_a_tied_vote_is_inconclusive():
    model = NearestNeighbours(2, k=2)
    model.fit(np.array([[0.0], [1], [2], [3]]), np.array([0, 0, 1, 1]), None)
    x = torch.tensor([[0.2], [1.4], [1.6]])
    assert model.inconclusive(x).tolist() == [False, True, True]
    assert model(x).argmax(1).tolist() == [0, 0, 1]


def test_segments_lie_in_their_rhythm_or_around_their_couplet():
    found = Annotations(
        np.arange(40.0),
        np.array(list("N" * 10 + "VV" + "N" * 8 + "VVVVVVV" + "N" * 13)),
        [("N", 0, 20), ("VT", 20, 27), ("AFIB", 27, 40)],
    )
    assert _starts(found, "mitdb", 3) == {"NR": [0, 3, 6, 15], "VT": [20, 23], "VC": [9]}


def test_the_experiment_under_the_papers_split(physionet, tmp_path, capsys):
    metrics = train(
        tmp_path, "experiment=chaos_arrhythmia", "split=paper", f"data_root={physionet}", "data.segments_per_class=96"
    )
    counts = table(tmp_path / "splits.csv")["part"].value_counts()
    assert counts["train"] == 4 * 64 + 25
    assert counts["test"] == 4 * 32 + 13
    assert "VT has too few segments" in capsys.readouterr().out
    assert metrics["d2_mean_NR"] > metrics["d2_mean_VB"]
    assert metrics["classification_balanced_accuracy_Bayes"] == pytest.approx(metrics["balanced_accuracy"])
    assert all(
        f"Table {number}:" in (tmp_path / "report.html").read_text(encoding="utf-8")
        for number in ("I", "II", "III", "IV", "V")
    )
