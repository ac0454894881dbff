import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

import ecgdl
from ecgdl.data.databases import varma
from ecgdl.transforms import WaveletMoments
from tests.helpers import table, train

QUIET = "report.figures=false"


def test_the_var_has_its_theoretical_covariance():
    signal = varma.series((0,), 200_000, False, 0.5, True).signal
    theoretical = solve_discrete_lyapunov(varma.PHI, [[1, 0.5], [0.5, 1]])
    np.testing.assert_allclose(np.cov(signal), theoretical, rtol=0.03)


def test_the_envelope_of_a_changing_series_has_its_shape():
    steady = varma.series((0,), 1000, True, 0, stationary=True).signal
    changing = varma.series((0,), 1000, True, 0, stationary=False).signal
    envelope = (changing / steady)[0]
    np.testing.assert_allclose(envelope[[499, 699]], [1, np.exp(-0.5)])


def test_the_simulation_matches_table_6(tmp_path):
    metrics = train(tmp_path, "experiment=modwt_varma", "split=paper", "transform.wavelet=haar", QUIET)
    assert metrics["error"] < 0.01
    assert table(tmp_path / "predictions.csv")["fold"].nunique() == 10


def test_the_error_falls_as_lambda_grows(tmp_path):
    small = "experiment=modwt_synthetic", "data.repetitions=1", "data.subjects_per_class=50", QUIET
    errors = [train(tmp_path / str(gain), *small, f"data.t_wave_gain={gain}")["error"] for gain in (1.1, 1.4, 2)]
    assert errors[0] > errors[1] > errors[2]


def test_shuffled_labels_give_chance_unless_features_are_selected_on_the_test_subjects(tmp_path, capsys):
    rng = np.random.default_rng(0)
    for i in range(40):
        np.save(tmp_path / f"{i}.npy", rng.normal(size=(8, 256)))
    settings = (
        "experiment=modwt_mi",
        "data=manifest",
        f"data.path={tmp_path}/m.csv",
        "data.leads=all",
        "data.window_s=2",
        QUIET,
    )
    # The folds of one leave-one-out share nearly all their data, so a single shuffle can land far from chance.
    accuracies = []
    for shuffle in range(10):
        rows = [f"{i}.npy,{label},{i},128" for i, label in enumerate(rng.permutation(40) % 2)]
        (tmp_path / "m.csv").write_text("\n".join(["path,label,subject,fs", *rows]))
        accuracies.append(train(tmp_path / str(shuffle), *settings)["accuracy"])
    assert np.mean(accuracies) == pytest.approx(0.5, abs=0.1)
    assert "leaks" not in capsys.readouterr().out
    assert train(tmp_path / "paper", *settings, "split=paper")["accuracy"] > 0.75
    assert "leaks" in capsys.readouterr().out


def test_a_tables_sweep_computes_features_once_and_runs_each_baseline_once(tmp_path, monkeypatch):
    batch_sizes = []
    forward = WaveletMoments.forward

    def counted_forward(self, signal):
        batch_sizes.append(len(signal))
        return forward(self, signal)

    monkeypatch.setattr(WaveletMoments, "forward", counted_forward)
    few = "data.repetitions=1", "data.series_per_class=11", "data.noise=2", "data.stationary=true", "study.wavelet=haar"
    train(tmp_path, "experiment=modwt_varma", "sweep=modwt_table6", *few, "study.features=var,cor")
    rows = table(tmp_path / "comparison.csv")
    assert list(rows["study.features"]) == ["var", "cor", "var", "cor", "any", "any"]
    assert batch_sizes == [22, 22]


@pytest.mark.parametrize("method", ["linear", "shrinkage", "kullback_leibler"])
def test_ptbdb_from_records_to_a_prediction(physionet, tmp_path, method):
    metrics = train(
        tmp_path, "experiment=modwt_mi", f"method={method}", f"data_root={physionet}", "split=fivefold", QUIET
    )
    assert metrics["test_subjects"] == metrics["test_examples"]
    assert metrics["test_subjects"] >= 47
    assert metrics["balanced_accuracy"] > 0.6
    names_features = "level" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert names_features == (method != "kullback_leibler")
    first = table(tmp_path / "predictions.csv").iloc[0]
    result = ecgdl.load(tmp_path).predict(physionet / "ptbdb" / first["record"])
    assert result.window_probabilities[1, 1] == pytest.approx(first["p_infarction"], abs=1e-4)
