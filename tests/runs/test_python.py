"""`ecgdl.train` with arrays and live objects."""

import os
import sys

import numpy as np
import pytest
import pytorch_lightning as pl
import torch
from hydra import compose, initialize_config_dir
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch import nn

import ecgdl
from ecgdl import EcgdlError
from ecgdl.data import from_arrays
from ecgdl.runs.provenance import CONF
from tests.helpers import TINY, hearts, table, train

GAINS = np.tile([1.0, 3.0], 20)
SIGNALS = hearts(GAINS)
DATA = from_arrays(SIGNALS, GAINS > 2, 128, np.arange(40) // 2 * 2 + np.arange(40) % 2)
QUICK = "trainer.max_epochs=2", "report.figures=false"


class Net(nn.Module):
    def __init__(self, in_channels, n_classes, width=4):
        super().__init__()
        self.width = width
        self.conv = nn.Conv1d(in_channels, width, 9)
        self.out = nn.Linear(width, n_classes)

    def forward(self, x):
        return self.out(self.conv(x).relu().amax(-1))


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def our_variables():
    return {name: value for name, value in os.environ.items() if name.startswith(("ECGDL", "HYDRA"))}


def test_it_writes_the_commands_run_folder_twice_and_leaves_the_process_as_it_was(tmp_path):
    argv = list(sys.argv)
    variables = our_variables()
    with initialize_config_dir(str(CONF), version_base="1.3"):  # the caller may use Hydra too
        first = ecgdl.train(*TINY)
        second = ecgdl.train(*TINY)
        assert compose("config").seed == 0
    assert sys.argv == argv
    assert our_variables() == variables
    train(tmp_path / "command", *TINY)
    assert first.folder != second.folder
    for name in "metrics.json", "predictions.csv", "config.yaml", "model.safetensors":
        assert (first.folder / name).read_bytes() == (second.folder / name).read_bytes()
        assert (first.folder / name).read_bytes() == (tmp_path / "command" / name).read_bytes()


def test_a_mistyped_key_is_an_error_with_a_guess():
    with pytest.raises(EcgdlError, match="Did you mean seed"):
        ecgdl.train("sed=1")


class SeesMode(pl.Callback):
    def on_train_start(self, *_):
        self.is_deterministic = torch.are_deterministic_algorithms_enabled()


@pytest.fixture
def deterministic_mode():
    torch.use_deterministic_algorithms(True)
    yield
    torch.use_deterministic_algorithms(False)


@pytest.mark.usefixtures("deterministic_mode")
def test_the_callers_deterministic_mode_holds_during_a_run_and_after_it():
    seen = SeesMode()
    ecgdl.train(*QUICK, data=DATA, model=Net, callbacks=[seen])
    assert seen.is_deterministic
    assert torch.are_deterministic_algorithms_enabled()
    assert not torch.is_deterministic_algorithms_warn_only_enabled()


def test_a_runs_deterministic_mode_and_seed_end_with_it(monkeypatch):
    monkeypatch.setattr(torch.backends.cudnn, "benchmark", True)
    monkeypatch.delenv("CUBLAS_WORKSPACE_CONFIG", raising=False)
    random_state = torch.get_rng_state()
    ecgdl.train(*QUICK, "+trainer.deterministic=true", data=DATA, model=Net)
    assert not torch.are_deterministic_algorithms_enabled()
    assert torch.backends.cudnn.benchmark
    assert "CUBLAS_WORKSPACE_CONFIG" not in os.environ
    assert torch.equal(torch.get_rng_state(), random_state)


def test_sweeps_of_different_live_models_get_different_folders():
    narrow = ecgdl.train("-m", *QUICK, data=DATA, model=Net(1, 2, width=2))
    wide = ecgdl.train("-m", *QUICK, data=DATA, model=Net(1, 2, width=6))
    assert narrow.folder != wide.folder
    assert narrow.jobs[0].metrics["loss"] != wide.jobs[0].metrics["loss"]
    assert narrow.jobs[0].model.model.width == 2


def test_a_sweep_of_the_same_live_objects_is_skipped(capsys):
    for _ in range(2):
        ecgdl.train("-m", *QUICK, data=DATA, model=Net)
    assert capsys.readouterr().out.count("Already finished") == 1


class Shrink(pl.Callback):
    def __init__(self, factors):
        self.factors = factors

    def on_train_start(self, trainer, module):
        module.model.out.weight.data *= self.factors["out"]


def test_a_sweep_is_not_skipped_for_a_callback_that_holds_other_values():
    first = ecgdl.train("-m", *QUICK, data=DATA, model=Net, callbacks=[Shrink({"out": 1})], folder="sweep")
    second = ecgdl.train("-m", *QUICK, data=DATA, model=Net, callbacks=[Shrink({"out": 9})], folder="sweep")
    assert first.jobs[0].metrics["loss"] != second.jobs[0].metrics["loss"]


def test_an_analysis_reads_the_jobs_settings_under_their_flat_names(tmp_path, monkeypatch):
    names = (
        "folder examples folds transform model weights optimization training augmentation data_root batch_size balance "
        "epoch_size seed name command settings analysis calibrate side resumes save_folds segments task loss "
        "callbacks loggers num_workers sensitivity by f1_means hints linear_probe label_fraction balance_subjects usage "
        "blueprint work"
    )
    (tmp_path / "flat.py").write_text(
        "def analyse(job):\n"
        f"    found = sum(hasattr(job, name) for name in {names.split()})\n"
        "    return {'found': found, 'batch': job.batch_size, 'drawn': int(job.figures)}, []\n"
    )
    monkeypatch.setattr(sys, "path", list(sys.path))
    run = ecgdl.train(*QUICK, "data.batch_size=7", "report.analysis={_target_:flat.analyse}", data=DATA, model=Net)
    assert run.metrics["found"] == 38
    assert run.metrics["batch"] == 7
    assert run.metrics["drawn"] == 0


def test_live_objects_are_used_and_the_users_model_is_left_alone(tmp_path):
    class Count(pl.Callback):
        batches = 0

        def on_train_batch_end(self, *_):
            self.batches += 1

    def loss(outputs, labels):
        return nn.functional.cross_entropy(outputs, labels) + 100

    model = Net(1, 2, width=5)
    count = Count()
    start = model.out.weight.clone()
    folder = tmp_path / "it's Größe, (1)"
    run = ecgdl.train(
        *QUICK, "data.batch_size=8", "logger=csv", data=DATA, model=model, loss=loss, callbacks=[count], folder=folder
    )
    assert run.folder == folder
    assert count.batches == 2 * 3
    assert table(folder / "logs/csv/version_0/metrics.csv")["train/loss"].min() > 100
    assert torch.equal(model.out.weight, start)
    assert not torch.equal(run.model.model.out.weight, start)

    stored = table(folder / "predictions.csv")
    tested = SIGNALS[[int(name.removeprefix("example")) for name in stored["record"]]]
    for predictor in run.model, ecgdl.load(folder, trust=[Net]):
        np.testing.assert_allclose(predictor.predict_arrays(tested, 128), stored[["p_False", "p_True"]], atol=1e-5)
    assert run.model.embed(tested, 128).shape == (len(tested), 5)
    assert run.model.predict(ecgdl.Record(SIGNALS[0], 128, ["MLII"])).leads == ["MLII"]


def test_a_model_that_its_class_cannot_rebuild_says_how_to_load_it(capsys):
    model = nn.Sequential(nn.Flatten(), nn.Linear(256, 2))
    run = ecgdl.train(*QUICK, data=DATA, model=model, transform=nn.Identity())
    assert "ecgdl.load(run, model=..., transform=...)" in capsys.readouterr().out
    loaded = ecgdl.load(run.folder, model=model, transform=nn.Identity())
    assert loaded.predict(SIGNALS[0], 128).probabilities == run.model.predict(SIGNALS[0], 128).probabilities


def test_other_arrays_are_never_served_from_the_cache():
    signals = SIGNALS.copy()
    first = ecgdl.train("model=svm", "report.figures=false", data=from_arrays(signals, GAINS, 128))
    signals[1::2] = signals[::2] + 0.1  # the same array, which now tells nothing
    second = ecgdl.train("model=svm", "report.figures=false", data=from_arrays(signals, GAINS, 128))
    assert first.metrics["accuracy"] > 0.8 > second.metrics["accuracy"]


def test_a_scikit_learn_pipeline_classifies():
    pipeline = make_pipeline(StandardScaler(), LogisticRegression())
    run = ecgdl.train("report.figures=false", data=DATA, model=pipeline)
    assert run.metrics["accuracy"] > 0.8
    assert (
        ecgdl.load(run.folder).predict(SIGNALS[1], 128).probabilities
        == run.model.predict(SIGNALS[1], 128).probabilities
    )


def test_a_scikit_learn_object_regresses():
    run = ecgdl.train(
        "task=regression",
        "report.figures=false",
        data=from_arrays(SIGNALS, 100 * GAINS, 128),
        model=RandomForestRegressor(20),
    )
    assert run.metrics["mae"] < 0.5 * run.metrics["baseline_mae"]
    assert ecgdl.load(run.folder, trust=[RandomForestRegressor]).predict(SIGNALS[1], 128).predicted > 230


def test_a_stopped_run_of_live_objects_resumes(tmp_path, capsys):
    class Stop(pl.Callback):
        armed = True

        def on_train_epoch_start(self, trainer, _):
            if self.armed and trainer.current_epoch == 2:
                raise OSError("power cut")

    stop = Stop()
    settings = ("trainer.max_epochs=4", "report.figures=false")
    with pytest.raises(OSError, match="power cut"):
        ecgdl.train(*settings, data=DATA, model=Net, callbacks=[stop], folder="run")
    stop.armed = False
    resumed = ecgdl.train(*settings, "resume=run", data=DATA, model=Net, callbacks=[stop])
    assert resumed.metrics["loss"] == ecgdl.train(*settings, data=DATA, model=Net).metrics["loss"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((4, 1000, 12)), [0, 1, 0, 1], 100), "swapaxes"),
        ((np.zeros((4, 1, 100)), [0, 1], 100), "4 signals, and 2 labels"),
        ((np.zeros((2, 1, 100)), [0, 1], 100, ["a"]), "2 signals, and 1 subjects"),
        ((np.zeros((2, 1, 100)), [0, np.nan], 100), "label.* missing"),
        (([np.zeros(5), np.zeros(6)], [0, 1], 100), "pad shorter"),
        ((np.zeros((2, 1, 100)), [0, 1], 0), "fs must be"),
    ],
)
def test_arrays_that_cannot_be_meant(arguments, message):
    with pytest.raises(EcgdlError, match=message):
        from_arrays(*arguments)
