"""`resume=` of a folder that may be someone else's."""

import json
import shutil
import sys

import numpy as np
import pytest
import pytorch_lightning as pl
import yaml

import ecgdl
from ecgdl import EcgdlError
from tests.helpers import hearts

QUICK = "model=resnet1d_tiny", "transform=waveform", "trainer.max_epochs=2", "report.figures=false"
DATA = "data=folder", "data.path=files", "data.source_fs=128", "data.window_s=2"
MARKS_ITS_IMPORT = """
import pathlib

import numpy as np

import ecgdl

pathlib.Path(__file__).with_name("imported").touch()


def read(path):
    return ecgdl.Record(np.load(path), 128)
"""


def power_cut(self, trainer, module):
    if trainer.current_epoch == 1:
        raise OSError("power cut")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    for number, signal in enumerate(hearts([1, 3] * 6)):
        (home / "files" / "ab"[number % 2]).mkdir(parents=True, exist_ok=True)
        np.save(home / "files" / "ab"[number % 2] / f"r{number}.npy", signal)
    (home / "theirs.py").write_text(MARKS_ITS_IMPORT)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        patch.setattr(pl.Callback, "on_train_epoch_start", power_cut)
        with pytest.raises(OSError, match="power cut"):
            ecgdl.train(*QUICK, *DATA, "logger=csv", folder="run")
    return home


@pytest.fixture
def home(original, tmp_path, monkeypatch):
    """The working directory, with the data, a module, and a run that was started there and stopped."""
    home = shutil.copytree(original, tmp_path / "home")
    started = home / "run/checkpoints/started.json"
    started.write_text(json.dumps(json.loads(started.read_text()) | {"working_directory": str(home)}))
    monkeypatch.chdir(home)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return home


def store(home, group, settings):
    path = home / "run/config.yaml"
    config = yaml.safe_load(path.read_text())
    config[group] = (config[group] or {}) | settings
    path.write_text(yaml.safe_dump(config, sort_keys=False))


@pytest.mark.parametrize(
    ("group", "settings"),
    [
        ("data", {"reader": "theirs.read"}),
        ("data", {"_args_": ["files", None, None, None, "theirs.read"]}),
        ("data", {"teacher": {"_target_": "ecgdl.load", "run": "run", "trust": ["theirs.read"]}}),
        ("split", {"_target_": "theirs.read"}),
        ("split", {"_target_": "os.mkdir", "path": "imported"}),
        ("trainer", {"plugins": [{"_target_": "theirs.read"}]}),
        ("trainer", {"default_root_dir": "imported"}),
        ("callbacks", {"keep": {"_target_": "pytorch_lightning.callbacks.ModelCheckpoint", "dirpath": "imported"}}),
        ("logger", {"csv": {"_target_": "pytorch_lightning.loggers.CSVLogger", "name": "../../imported"}}),
        (
            "logger",
            {"csv": {"_target_": "pytorch_lightning.loggers.MLFlowLogger", "tracking_uri": "sqlite:///imported"}},
        ),
    ],
)
def test_what_only_the_folder_names_is_refused(home, group, settings):
    store(home, group, settings)
    with pytest.raises(EcgdlError, match=r"refusing to run .* repeat its overrides"):
        ecgdl.train("resume=run")
    assert not (home / "imported").exists()


def test_a_reader_that_the_command_names_too_is_used(home):
    store(home, "data", {"reader": "theirs.read"})
    assert ecgdl.train("resume=run", *DATA, "data.reader=theirs.read").metrics["test_subjects"] > 0
    assert (home / "imported").exists()


def test_a_stopped_run_with_a_reader_gives_a_command_that_names_it(home, monkeypatch, capsys):
    monkeypatch.setattr(pl.Callback, "on_train_epoch_start", power_cut)
    with pytest.raises(OSError, match="power cut"):
        ecgdl.train(*QUICK, *DATA, "data.reader=theirs.read", folder="other")
    assert "data.reader=theirs.read resume=" in capsys.readouterr().out


def test_a_stored_interpolation_is_not_resolved(home, monkeypatch):
    monkeypatch.setenv("PRIVATE", "not-for-the-report")
    store(home, "logger", {"csv": {"_target_": "pytorch_lightning.loggers.CSVLogger", "prefix": "${oc.env:PRIVATE}"}})
    ecgdl.train("resume=run")
    assert "not-for-the-report" not in (home / "run/report.html").read_text(encoding="utf-8")


def test_from_another_directory_the_data_is_found_and_nothing_is_imported(home, tmp_path, monkeypatch, capsys):
    (home / "pytorch_lightning.py").write_text(MARKS_ITS_IMPORT)
    monkeypatch.chdir(tmp_path)
    ecgdl.train(f"resume={home / 'run'}")
    assert "epoch 1/" not in capsys.readouterr().out
    assert str(home) not in sys.path
    assert yaml.safe_load((home / "run/config.yaml").read_text())["data"]["path"] == "files"
