import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import load_file
from sklearn.metrics import average_precision_score, f1_score, roc_auc_score

import ecgdl
from ecgdl.cli.main import main
from ecgdl.data.databases import mitdb
from ecgdl.data.rr_context import rr_context
from ecgdl.data.windows import Windowing
from ecgdl.inference.predictor import Blueprint, Predictor
from ecgdl.records.synthetic import dipole_heart
from ecgdl.report.explanations import explain
from ecgdl.training.calibration import fit_temperature
from tests.helpers import TINY, table, train, write_wfdb

QUICK = "trainer.max_epochs=1", "report.figures=false"
WAVEFORM = {"_target_": "ecgdl.transforms.Waveform"}
SMALL_RESNET = {"_target_": "ecgdl.models.ResNet1d", "depth": 2, "width": 4}


def test_de_chazals_split_has_his_beat_counts(physionet):
    counts = {"train": Counter(), "test": Counter()}
    for segment in mitdb.beats(physionet).segments:
        counts[segment.part].update(label for _, label in segment.beats)
    assert [counts["train"][name] for name in "NSVF"] == [45866, 944, 3788, 415]
    assert [counts["test"][name] for name in "NSVF"] == [44259, 1837, 3221, 388]


def test_rr_context_by_hand():
    features = rr_context(np.array([0, 1, 2, 2.5, 4, 5]), ["pre", "post", "pre/post", "pre/prepre"])
    np.testing.assert_allclose(features[3], [0.5, 1.5, np.log(1 / 3), np.log(0.5)], rtol=1e-6)


def test_a_beat_model_gives_its_test_probabilities_from_the_file(physionet, tmp_path, capsys):
    train(tmp_path, "experiment=mitdb_beats", f"data_root={physionet}", "data.epoch_size=2000", *QUICK)
    output = capsys.readouterr().out
    assert "shares one person" in output
    assert mitdb.DE_CHAZAL_CLASSES in output
    stored = table(tmp_path / "predictions.csv").query("record == '100'")
    main(["predict", str(tmp_path), str(physionet / "mitdb/100"), "--windows", "--beats", "atr"])
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out))
    np.testing.assert_allclose(rows.filter(like="p_"), stored.filter(like="p_"), atol=1e-4)
    at_detected_beats = ecgdl.load(tmp_path).predict(physionet / "mitdb/100")
    assert len(at_detected_beats.faults) == pytest.approx(len(stored), abs=3)


def test_ptbxl_has_several_labels_and_the_official_folds(physionet, tmp_path):
    metrics = train(tmp_path, "experiment=ptbxl", f"data_root={physionet}", "trainer.max_epochs=1")
    rows = table(tmp_path / "predictions.csv")
    folds = pd.read_csv(physionet / "ptb-xl/ptbxl_database.csv", index_col="filename_lr")
    assert set(folds["strat_fold"][rows["record"]]) == {10}
    true = rows["label"].str.get_dummies("|")
    assert true.sum(axis=1).max() > 1
    probabilities = rows[[f"p_{name}" for name in true]]
    assert metrics["auroc"] == pytest.approx(roc_auc_score(true, probabilities))
    assert metrics["auprc"] == pytest.approx(average_precision_score(true, probabilities))


def test_the_challenges_score_is_the_mean_f1_of_three_classes(physionet, tmp_path):
    metrics = train(tmp_path, "experiment=cinc2017", f"data_root={physionet}", "report.figures=false")
    rows = table(tmp_path / "predictions.csv")
    expected = f1_score(rows["label"], rows["predicted"], labels=list("NAO"), average="macro")
    assert metrics["challenge_f1"] == pytest.approx(expected)
    assert metrics["challenge_f1"] > 0.7


def test_a_known_overconfidence_is_undone():
    logits = torch.randn(20000, 3, generator=torch.Generator().manual_seed(0))
    labels = torch.multinomial(logits.softmax(1), 1, generator=torch.Generator().manual_seed(1))[:, 0]
    assert fit_temperature(3 * logits, labels.numpy()) == pytest.approx(3, rel=0.05)


def test_an_ensembles_grad_cam_does_not_depend_on_the_order_of_its_members():
    torch.manual_seed(0)
    ensemble = {"_target_": "ecgdl.models.Ensemble", "member": SMALL_RESNET | {"_partial_": True}}
    predictor = Predictor(Blueprint(["a", "b"], Windowing(100, 4), n_leads=1, transform=WAVEFORM, model=ensemble))
    batch = {"signal": torch.randn(4, 1, 400)}
    labels = torch.arange(4) % 2
    maps = explain(predictor, batch, labels).maps
    predictor.model.members = predictor.model.members[::-1]
    assert maps.max() == 1
    assert explain(predictor, batch, labels).maps == pytest.approx(maps, abs=1e-5)


def test_grad_cam_points_at_what_decides_the_class():
    torch.manual_seed(0)
    transform = WAVEFORM | {"baseline_s": None}
    blueprint = Blueprint(["none", "bump"], Windowing(100, 4), n_leads=1, transform=transform, model=SMALL_RESNET)
    predictor = Predictor(blueprint)
    labels = torch.arange(32) % 2
    optimizer = torch.optim.Adam(predictor.parameters(), 0.02)
    for _ in range(60):
        where = torch.randint(20, 380, (32, 1, 1))
        bumps = ((torch.arange(400) - where).abs() < 4).float()
        bumps[labels == 0] = 0
        batch = {"signal": 0.1 * torch.randn(32, 1, 400) + bumps}
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(predictor.logits(batch), labels).backward()
        optimizer.step()
    peaks = 4 * explain(predictor, batch, labels).maps[1::2, 0].argmax(1)
    assert np.median(np.abs(peaks - where[1::2].flatten().numpy())) < 15


def test_early_stopping_keeps_the_best_epoch(tmp_path, capsys):
    settings = ["trainer.max_epochs=40", "trainer.patience=2", "trainer.objective=loss", "trainer.precision=32"]
    metrics = train(tmp_path, *TINY, *settings)
    losses = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines() if line.startswith("epoch")]
    assert len(losses) == np.argmin(losses) + 3
    assert len(losses) < 40
    assert metrics["val_loss"] == pytest.approx(min(losses), abs=1e-3)


@pytest.fixture(scope="module")
def tiny_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny")
    train(folder, *TINY)
    return folder


def test_fine_tuning_starts_from_the_saved_weights(tiny_run, tmp_path):
    train(tmp_path, *TINY, f"model.weights={tiny_run}", "optimizer.lr=1e-9", "seed=5")
    before = load_file(tiny_run / "model.safetensors")
    after = load_file(tmp_path / "model.safetensors")
    torch.testing.assert_close(before["model.head.out.weight"], after["model.head.out.weight"])


def test_fine_tuning_on_the_same_split_does_not_leak(tiny_run, tmp_path, capsys):
    train(tmp_path, *TINY, f"model.weights={tiny_run}")
    assert "run leaks" not in capsys.readouterr().out


def test_leaks_through_fine_tuning_and_idle_settings_are_named(tiny_run, tmp_path, capsys):
    train(tmp_path, *TINY, f"model.weights={tiny_run}", "seed=1", "split.val_fraction=0", "calibrate=true")
    output = capsys.readouterr().out
    assert "trained or validated the model it starts from" in output
    assert "Without effect here: calibrate" in output


@pytest.fixture(scope="module")
def three_runs(tmp_path_factory):
    """A network with side features as a, an SVM on the same subjects as b, and one on others as c."""
    folder = tmp_path_factory.mktemp("three")
    train(folder / "a", *TINY, "+transform@side=modwt", "calibrate=true")
    train(folder / "b", "transform=modwt", "model=svm", "data.subjects_per_class=8")
    train(folder / "c", "transform=modwt", "model=svm", "seed=3", "report.figures=false")
    return folder


def test_report_pairs_the_runs_on_the_same_subjects(three_runs, capsys):
    main(["report", str(three_runs)])
    (line,) = [line for line in capsys.readouterr().out.splitlines() if " minus " in line]
    gain = ecgdl.Run(three_runs / "b").metrics["accuracy"] - ecgdl.Run(three_runs / "a").metrics["accuracy"]
    assert line.startswith(f"b minus a   {100 * gain:+.1f} (")
    assert len(table(three_runs / "comparison.csv")) == 3


def test_predict_explains_a_network_with_side_features(three_runs, tmp_path):
    header = write_wfdb(tmp_path, "r", dipole_heart(0, 2000, 128).signal[0], 128)
    main(["predict", str(three_runs / "a"), str(header), "--explain", str(tmp_path / "why.png")])
    assert (tmp_path / "why.png").stat().st_size > 10_000
