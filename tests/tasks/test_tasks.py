"""Regression and several labels, from a manifest and from arrays."""

import io

import numpy as np
import onnxruntime
import pandas as pd
import pytest
from sklearn import metrics as sk
from sklearn.linear_model import LogisticRegression, Ridge

import ecgdl
from ecgdl import EcgdlError
from ecgdl.cli.main import main
from ecgdl.data import from_arrays
from tests.helpers import hearts, table, train

GAINS = np.random.default_rng(0).uniform(0.5, 3, 80).round(2)
INVERTED = np.arange(80) % 3 == 0
SIGNALS = hearts(GAINS)
NETWORK = "model=resnet1d_tiny", "optimizer.lr=0.01", "data.batch_size=8", "trainer.max_epochs=12"


def manifest(folder, signals, labels, sep=","):
    lines = [sep.join(["path", "label", "subject", "fs", "Sex"])]
    for i, (signal, label) in enumerate(zip(signals, labels, strict=True)):
        np.save(folder / f"{i}.npy", signal)
        lines.append(sep.join([f"{i}.npy", label, f"p{i}", "128", "FM"[i % 2]]))
    (folder / "m.csv").write_text("\n".join(lines))
    return "data=manifest", f"data.path={folder / 'm.csv'}", "data.window_s=2"


def test_regression_from_a_manifest_to_a_prediction_in_the_labels_unit(tmp_path, capsys):
    data = manifest(tmp_path, SIGNALS, [f"{1000 + 100 * gain:.1f}".replace(".", ",") for gain in GAINS], ";")
    metrics = train(tmp_path / "run", "task=regression", *data, *NETWORK)
    rows = pd.read_csv(tmp_path / "run/predictions.csv")
    true = rows["label"]
    predicted = rows["predicted"]
    np.testing.assert_allclose(true, [1000 + 100 * GAINS[int(name[1:])] for name in rows["subject"]], rtol=1e-6)
    assert metrics["mae"] == pytest.approx(sk.mean_absolute_error(true, predicted), rel=1e-4)
    assert metrics["rmse"] == pytest.approx(sk.root_mean_squared_error(true, predicted), rel=1e-4)
    assert metrics["r2"] == pytest.approx(sk.r2_score(true, predicted), rel=1e-4)
    assert all(metrics[f"{name}_low"] < metrics[name] < metrics[f"{name}_high"] for name in ("mae", "rmse", "r2"))
    assert metrics["r2"] > 0.6
    women = rows[rows["subject"].str[1:].astype(int) % 2 == 0]
    assert metrics["by_sex_F_mae"] == pytest.approx(
        sk.mean_absolute_error(women["label"], women["predicted"]), rel=1e-4
    )
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert 'alt="agreement"' in page
    assert "is missing" not in page

    # The targets are scaled by the training part alone.
    splits = table(tmp_path / "run/splits.csv")
    trained = [int(name[1:]) for name in splits[splits["part"] == "train"]["subject"]]
    assert ecgdl.load(tmp_path / "run").centre.item() == pytest.approx(1000 + 100 * GAINS[trained].mean())

    capsys.readouterr()
    file = tmp_path / rows["record"][0]
    main(["predict", str(tmp_path / "run"), str(file), "--fs", "128", "--plot", str(tmp_path / "p.png")])
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["predicted"][0] == pytest.approx(predicted[0], abs=0.01)
    main(["export", str(tmp_path / "run")])
    session = onnxruntime.InferenceSession(tmp_path / "run/model.onnx")
    (value,) = session.run(["values"], {"signal": np.load(file)[None].astype(np.float32)})
    assert value.item() == pytest.approx(predicted[0], abs=0.05)
    again = ecgdl.evaluate(
        tmp_path / "run", *data[:2], "report.figures=false", part="unseen", folder=tmp_path / "again"
    )
    assert again.metrics["mae"] == pytest.approx(metrics["mae"], rel=1e-4)
    main(["report", str(tmp_path)])
    assert "run minus again" in capsys.readouterr().out


def test_several_labels_from_a_manifest(tmp_path):
    labels = [
        "|".join(["Tall"] * bool(gain > 1.75) + [("inverted", " Inverted")[i % 2]] * bool(down))
        for i, (gain, down) in enumerate(zip(GAINS, INVERTED, strict=True))
    ]
    data = manifest(tmp_path, SIGNALS * np.where(INVERTED, -1, 1)[:, None, None], labels)
    metrics = train(tmp_path / "run", "task=multilabel", *data, *NETWORK, "loss=weighted")
    rows = table(tmp_path / "run/predictions.csv")
    numbers = rows["subject"].str[1:].astype(int)
    true = np.c_[GAINS[numbers] > 1.75, INVERTED[numbers]]
    assert metrics["auroc"] == pytest.approx(sk.roc_auc_score(true, rows[["p_Tall", "p_inverted"]]))
    assert metrics["auroc"] > 0.85
    assert rows["label"].isna().any()
    assert "is missing" not in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_rows_of_labels_choose_their_task(tmp_path):
    flags = from_arrays(SIGNALS, np.c_[GAINS > 1.75, GAINS > 1], 128, classes=["tall", "not low"])
    assert (
        ecgdl.train("report.figures=false", data=flags, model=LogisticRegression(), folder=tmp_path / "a").metrics[
            "auroc_tall"
        ]
        > 0.85
    )
    values = from_arrays(SIGNALS, np.c_[GAINS, -50 * GAINS], 128, classes=["gain", "other"])
    metrics = ecgdl.train(data=values, model=Ridge(), folder=tmp_path / "b").metrics
    assert metrics["mae_other"] == pytest.approx(50 * metrics["mae_gain"], rel=1e-3)
    assert list(table(tmp_path / "b/predictions.csv").columns[4:8]) == [
        "label_gain",
        "label_other",
        "predicted_gain",
        "predicted_other",
    ]


def test_labels_that_look_like_another_task_get_a_warning_that_names_it(tmp_path, capsys):
    ecgdl.train("model=svm", "report.figures=false", data=from_arrays(SIGNALS, GAINS, 128), folder=tmp_path / "a")
    assert "add task=regression" in capsys.readouterr().out
    data = manifest(tmp_path, SIGNALS[:20], ["AF", "AF|MI"] * 10)
    train(tmp_path / "b", *data, "model=svm", "report.figures=false")
    assert capsys.readouterr().out.count("add task=multilabel") == 1
    train(tmp_path / "c", *data, "model=svm", "report.figures=false", "task=classification")
    assert "task=multilabel" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("labels", "overrides", "message"),
    [
        (["70", "fast"] * 40, "task=regression model=resnet1d", "'fast' of example1"),
        (GAINS, "task=regression model=resnet1d loss=focal", "a loss for classes"),
        (GAINS, "task=regression model=svm", "one class an example"),
        ([["a", "b"], ["a"]] * 40, "task=classification model=resnet1d", "use task=multilabel"),
    ],
)
def test_labels_and_settings_that_do_not_go_together(tmp_path, labels, overrides, message):
    with pytest.raises(EcgdlError, match=message):
        ecgdl.train(*overrides.split(), data=from_arrays(SIGNALS, labels, 128), folder=tmp_path / "run")
