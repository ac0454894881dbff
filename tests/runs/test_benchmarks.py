import io

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import load_file
from sklearn.metrics import f1_score, roc_auc_score

import ecgdl
from ecgdl.cli.main import main
from ecgdl.data.databases import mitdb
from ecgdl.data.rr_context import rr_context
from ecgdl.data.windows import Windowing
from ecgdl.inference.predictor import Blueprint, Predictor
from ecgdl.report.explanations import explain
from ecgdl.training.calibration import fit_temperature
from tests.helpers import TINY, table, train, write_wfdb

QUICK = "trainer.max_epochs=1", "report.figures=false"


def test_de_chazals_split_has_his_beat_counts(physionet):
    counts = pd.Series(
        [(s.part, label) for s in mitdb.beats(physionet).segments for _, label in s.beats]
    ).value_counts()
    published = {"train": (45866, 944, 3788, 415), "test": (44259, 1837, 3221, 388)}
    for part, expected in published.items():
        assert tuple(counts[part, name] for name in "NSVF") == expected


def test_rr_context_by_hand():
    features = rr_context(np.array([0, 1, 2, 2.5, 4, 5]), ["pre", "post", "pre/post", "pre/prepre"])
    np.testing.assert_allclose(features[3], [0.5, 1.5, np.log(1 / 3), np.log(0.5)], rtol=1e-6)


def test_a_beat_model_gives_its_test_probabilities_from_the_file(physionet, tmp_path, capsys):
    train(tmp_path, "experiment=mitdb_beats", f"data_root={physionet}", "data.epoch_size=2000", *QUICK)
    assert "shares one person" in capsys.readouterr().out
    stored = table(tmp_path / "predictions.csv").query("record == '100'")
    main(["predict", str(tmp_path), str(physionet / "mitdb/100"), "--windows", "--beats", "atr"])
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out))
    np.testing.assert_allclose(rows.filter(like="p_"), stored.filter(like="p_"), atol=1e-4)
    assert len(ecgdl.load(tmp_path).predict(physionet / "mitdb/100").faults) == pytest.approx(len(stored), abs=3)


def test_ptbxl_has_several_labels_and_the_official_folds(physionet, tmp_path):
    metrics = train(tmp_path, "experiment=ptbxl", f"data_root={physionet}", "trainer.max_epochs=1")
    rows, folds = (
        table(tmp_path / "predictions.csv"),
        pd.read_csv(physionet / "ptb-xl/ptbxl_database.csv", index_col="filename_lr"),
    )
    assert set(folds["strat_fold"][rows["record"]]) == {10}
    true = rows["label"].str.get_dummies("|")
    assert true.sum(axis=1).max() > 1
    assert metrics["auroc"] == pytest.approx(roc_auc_score(true, rows[[f"p_{name}" for name in true]]))


def test_the_challenges_score(physionet, tmp_path):
    metrics = train(tmp_path, "experiment=cinc2017", f"data_root={physionet}", "report.figures=false")
    rows = table(tmp_path / "predictions.csv")
    assert metrics["challenge_f1"] == pytest.approx(
        f1_score(rows["label"], rows["predicted"], labels=list("NAO"), average="macro")
    )
    assert metrics["challenge_f1"] > 0.7


def test_a_known_overconfidence_is_undone():
    logits = torch.randn(20000, 3, generator=torch.Generator().manual_seed(0))
    labels = torch.multinomial(logits.softmax(1), 1, generator=torch.Generator().manual_seed(1))[:, 0]
    assert fit_temperature(3 * logits, labels.numpy()) == pytest.approx(3, rel=0.05)


def test_an_ensembles_grad_cam_does_not_depend_on_the_order_of_its_members():
    torch.manual_seed(0)
    member = {"_target_": "ecgdl.models.ResNet1d", "_partial_": True, "depth": 2, "width": 4}
    specs = {"_target_": "ecgdl.transforms.Waveform"}, {"_target_": "ecgdl.models.Ensemble", "member": member}
    predictor = Predictor(Blueprint(["a", "b"], Windowing(100, 4), 1, *specs))
    batch, labels = {"signal": torch.randn(4, 1, 400)}, torch.arange(4) % 2
    maps = explain(predictor, batch, labels).maps
    predictor.model.members = predictor.model.members[::-1]
    assert maps.max() == 1
    assert explain(predictor, batch, labels).maps == pytest.approx(maps, abs=1e-5)


def test_grad_cam_points_at_what_decides_the_class():
    torch.manual_seed(0)
    specs = (
        {"_target_": "ecgdl.transforms.Waveform", "baseline_s": None},
        {"_target_": "ecgdl.models.ResNet1d", "depth": 2, "width": 4},
    )
    predictor, labels = Predictor(Blueprint(["none", "bump"], Windowing(100, 4), 1, *specs)), torch.arange(32) % 2
    optimizer = torch.optim.Adam(predictor.parameters(), 0.02)
    for _ in range(60):
        where = torch.randint(20, 380, (32, 1, 1))
        batch = {
            "signal": 0.1 * torch.randn(32, 1, 400) + labels[:, None, None] * ((torch.arange(400) - where).abs() < 4)
        }
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(predictor.logits(batch), labels).backward()
        optimizer.step()
    peaks = 4 * explain(predictor, batch, labels).maps[1::2, 0].argmax(1)
    assert np.median(np.abs(peaks - where[1::2].flatten().numpy())) < 15


def test_early_stopping_keeps_the_best_epoch_and_fine_tuning_starts_from_it(tmp_path, capsys):
    base = train(
        tmp_path / "a",
        *TINY,
        "trainer.max_epochs=40",
        "trainer.patience=2",
        "trainer.objective=loss",
        "trainer.precision=32",
    )
    losses = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines() if line.startswith("epoch")]
    assert len(losses) == np.argmin(losses) + 3 < 40
    assert base["val_loss"] == pytest.approx(min(losses), abs=1e-3)
    train(tmp_path / "b", *TINY, f"model.weights={tmp_path / 'a'}", "optimizer.lr=1e-9", "seed=5")
    before, after = (load_file(tmp_path / name / "model.safetensors")["model.head.out.weight"] for name in "ab")
    torch.testing.assert_close(before, after)


def test_report_pairs_runs_on_the_same_subjects_and_predict_explains(tmp_path, capsys):
    side = "+transform@side=modwt", "calibrate=true"
    a, b = (
        train(tmp_path / "a", *TINY, *side),
        train(tmp_path / "b", "transform=modwt", "model=svm", "data.subjects_per_class=8"),
    )
    train(tmp_path / "c", "transform=modwt", "model=svm", "seed=3", "report.figures=false")
    capsys.readouterr()
    main(["report", str(tmp_path)])
    (line,) = [line for line in capsys.readouterr().out.splitlines() if " minus " in line]
    assert line.split()[:4] == ["b", "minus", "a", f"{100 * (b['accuracy'] - a['accuracy']):+.1f}"]
    assert len(table(tmp_path / "comparison.csv")) == 3
    header = write_wfdb(tmp_path, "r", ecgdl.records.synthetic.dipole_heart(0, 2000, 128).signal[0], 128)
    main(["predict", str(tmp_path / "a"), str(header), "--explain", str(tmp_path / "why.png")])
    assert (tmp_path / "why.png").stat().st_size > 10_000


def test_leaks_through_fine_tuning_and_idle_settings_are_named(tmp_path, capsys):
    train(tmp_path / "a", *TINY)
    train(tmp_path / "same", *TINY, f"model.weights={tmp_path / 'a'}")
    assert "run leaks" not in capsys.readouterr().out
    train(
        tmp_path / "other", *TINY, f"model.weights={tmp_path / 'a'}", "seed=1", "split.val_fraction=0", "calibrate=true"
    )
    output = capsys.readouterr().out
    assert "trained or validated the model it starts from" in output
    assert "Without effect here: calibrate" in output
