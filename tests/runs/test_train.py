import json
import os
import subprocess
import sys

import pytest
import yaml
from sklearn.metrics import balanced_accuracy_score
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from tests.helpers import ROOT, TINY, table, train


@pytest.fixture(scope="module")
def default_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    environment = {name: value for name, value in os.environ.items() if name != "ECGDL_DATA"}
    command = [sys.executable, ROOT / "train.py", "trainer.checkpoint_every=0"]  # each would take 700 MB
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    return next((folder / "outputs").iterdir()), done


def test_the_default_learns_unseen_synthetic_subjects_quietly(default_run):
    folder, done = default_run
    assert json.loads((folder / "metrics.json").read_text())["accuracy"] >= 0.9
    assert "synthetic" in done.stdout
    assert "experiment=cwt_alexnet" in done.stdout
    assert done.stderr == ""


def test_the_run_folder_is_whole_and_consistent(default_run):
    folder, _ = default_run
    assert {path.name for path in folder.iterdir()} == {
        *("config.yaml", "splits.csv", "predictions.csv", "metrics.json", "report.html"),
        *("model.json", "model.safetensors", "trained_on.json", "tensorboard"),
    }
    splits = table(folder / "splits.csv")
    predictions = table(folder / "predictions.csv")
    assert splits.groupby("subject")["part"].nunique().max() == 1
    where = ["subject", "record", "start_s", "fold"]
    assert predictions[where].to_numpy().tolist() == splits[splits["part"] == "test"][where].to_numpy().tolist()
    metrics = json.loads((folder / "metrics.json").read_text())
    assert metrics["balanced_accuracy"] == pytest.approx(
        balanced_accuracy_score(predictions.label, predictions.predicted)
    )
    assert "torch" in yaml.safe_load((folder / "config.yaml").read_text())["versions"]


def test_tensorboard_has_curves_plots_and_hyperparameters(default_run):
    events = EventAccumulator(str(default_run[0] / "tensorboard")).Reload()
    assert {"train/loss", "val/loss", "result/accuracy"} <= set(events.Tags()["scalars"])
    assert {"samples", "confusion_matrix"} <= set(events.Tags()["images"])
    assert b"optimizer.lr" in b"".join(events.PluginTagToContent("hparams").values())


def test_the_same_seed_gives_the_same_metrics_and_an_earlier_run_is_kept(tmp_path):
    first = train(tmp_path, *TINY, "seed=1")
    assert train(tmp_path, *TINY, "seed=1") == first
    assert train(tmp_path, *TINY, "seed=2") != first
    assert json.loads((tmp_path / "earlier1/metrics.json").read_text()) == first


def test_kfold_scores_every_example_once(tmp_path):
    train(tmp_path, *TINY, "split=kfold", "split.folds=2")
    predictions = table(tmp_path / "predictions.csv")
    assert len(predictions) == len(predictions.drop_duplicates(["record", "start_s"])) == 16 * 3


def test_the_papers_split_warns(tmp_path, capsys):
    train(tmp_path, *TINY, "split=paper")
    assert "both sides" in capsys.readouterr().out
    assert "both sides" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("sweep", "key", "values"),
    [("learning_rate", "optimizer.lr", [0.001, 0.0025, 0.005]), ("batch_size", "data.batch_size", [250, 200, 150])],
)
def test_a_sweep_ends_in_one_table(tmp_path, capsys, sweep, key, values):
    train(tmp_path, *(item for item in TINY if "optimizer" not in item), f"sweep={sweep}")
    comparison = table(tmp_path / "comparison.csv")
    assert list(comparison[key]) == values
    assert comparison["accuracy"][2] == pytest.approx(json.loads((tmp_path / "2/metrics.json").read_text())["accuracy"])
    assert key in (tmp_path / "comparison.html").read_text(encoding="utf-8")
    assert capsys.readouterr().out.count("comparison.csv") == 1


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("data.batchsize=3", "Did you mean data.batch_size?"),
        ("model=alexnt", "choose from alexnet"),
        ("data_root=/no/such/folder", "/no/such/folder is not a folder"),
        ("data=ecgdata", "add data.path="),
        ("optimizer.lr=fast", "optimizer.lr must be a positive number"),
        ("optimizer.lr=1,2", "add -m"),
        ("data.batch_size=0", "data.batch_size must be"),
        ("data.window_s=99", "shorter than a window"),
        ("transform.wavelet=haar", "choose from amor, morse"),
        ("experiment=modwt_mi data=synthetic data.fs=128 split=paper", "a subject has several"),
        ("model=torchvision model.name=vit_b_32", "change transform.size"),
        ("+model.depth=3", "unexpected keyword argument 'depth'"),
        ("model.weights=absent.pth", "model.weights=null"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tmp_path, capsys, override, message):
    with pytest.raises(SystemExit, match="1"):
        train(tmp_path / "run", *override.split())
    error = capsys.readouterr().err
    assert message in error
    assert error.count("\n") == 1
    assert not (tmp_path / "run").exists()
