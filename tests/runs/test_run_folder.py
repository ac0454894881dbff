"""Nothing in a run's folder is replaced, removed or taken for another run's."""

import shutil

import pytest
import pytorch_lightning as pl

import ecgdl
from ecgdl import EcgdlError
from ecgdl.runs.locks import locked
from tests.helpers import table

QUICK = (
    "model=resnet1d_tiny",
    "transform=waveform",
    "data.subjects_per_class=6",
    "trainer.max_epochs=1",
    "report.figures=false",
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return ecgdl.train(*QUICK, folder=tmp_path_factory.mktemp("finished")).folder


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def put(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("mine: 1\n")


@pytest.mark.parametrize(
    "name", ["config.yaml", "metrics.json", "model.safetensors", "job.json", "logs/a.txt", "checkpoints/a.ckpt"]
)
def test_a_users_file_under_a_runs_name_is_refused(tmp_path, name):
    put(tmp_path / name)
    with pytest.raises(EcgdlError, match=f"has {name.partition('/')[0]} of its own.*another hydra.run.dir"):
        ecgdl.train(*QUICK, folder=tmp_path)
    assert files_in(tmp_path) == {name: b"mine: 1\n"}


def test_an_evaluation_refuses_a_users_config(finished, tmp_path):
    put(tmp_path / "config.yaml")
    with pytest.raises(EcgdlError, match=r"has config\.yaml of its own"):
        ecgdl.evaluate(finished, "data.subjects_per_class=2", "report.figures=false", folder=tmp_path)
    assert files_in(tmp_path) == {"config.yaml": b"mine: 1\n"}


@pytest.mark.parametrize("name", ["comparison.csv", "multirun.yaml"])
def test_a_users_file_under_a_sweeps_name_is_refused(tmp_path, name):
    put(tmp_path / name)
    with pytest.raises(EcgdlError, match=f"has {name} of its own"):
        ecgdl.train("-m", *QUICK, folder=tmp_path)
    assert files_in(tmp_path) == {name: b"mine: 1\n"}


def test_a_job_fails_rather_than_replace_a_users_file(tmp_path):
    put(tmp_path / "0/job.json")
    with pytest.raises(EcgdlError, match="1 of 1 jobs failed"):
        ecgdl.train("-m", *QUICK, folder=tmp_path)
    assert files_in(tmp_path / "0") == {"job.json": b"mine: 1\n"}


def test_a_bare_saved_model_is_moved_aside(finished, tmp_path):
    for name in "model.json", "model.safetensors":
        shutil.copy(finished / name, tmp_path)
    before = files_in(tmp_path)
    ecgdl.train(*QUICK, "seed=1", folder=tmp_path)
    assert files_in(tmp_path / "earlier1") == before


def test_resuming_without_checkpoints_keeps_the_folders_model(finished, tmp_path):
    for name in "config.yaml", "model.json":
        shutil.copy(finished / name, tmp_path)
    (tmp_path / "model.safetensors").write_bytes(b"weights")
    ecgdl.train(f"resume={tmp_path}")
    assert (tmp_path / "earlier1/model.safetensors").read_bytes() == b"weights"


def test_what_a_callback_puts_among_the_checkpoints_stays(tmp_path):
    class Keep(pl.Callback):
        def on_train_end(self, trainer, _):
            put(tmp_path / "checkpoints/fold0/mine.txt")

    ecgdl.train(*QUICK, callbacks=[Keep()], folder=tmp_path)
    assert list(files_in(tmp_path / "checkpoints")) == ["fold0/mine.txt"]


@pytest.mark.parametrize("flags", [(), ("-m",)])
def test_a_folder_that_this_process_is_writing_is_refused(tmp_path, flags):
    with locked(tmp_path), pytest.raises(EcgdlError, match="another run is writing"):
        ecgdl.train(*flags, *QUICK, folder=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_run_follows_its_files_when_a_later_one_takes_the_folder(finished, tmp_path):
    first = ecgdl.Run(shutil.copytree(finished, tmp_path / "run"))
    second = ecgdl.train(*QUICK, "seed=1", "data.window_s=2", folder=tmp_path / "run")
    assert first.folder == tmp_path / "run/earlier1"
    assert first.metrics["loss"] == ecgdl.Run(finished).metrics["loss"]
    assert first.model.windowing.window_s != second.model.windowing.window_s


def test_a_run_whose_files_are_gone_gives_no_other_model(finished, tmp_path):
    run = ecgdl.Run(shutil.copytree(finished, tmp_path / "run"))
    (tmp_path / "run/metrics.json").write_text("{}")
    with pytest.raises(EcgdlError, match="no longer holds this run"):
        run.model  # noqa: B018


def test_a_skipped_job_keeps_its_result_when_a_later_job_takes_its_folder(tmp_path):
    first = ecgdl.train("-m", *QUICK, "seed=0,1", folder=tmp_path)
    second = ecgdl.train("-m", *QUICK, "seed=1,2", folder=tmp_path)
    assert list(table(tmp_path / "comparison.csv")["seed"]) == [1, 2]
    assert second.jobs[0].metrics["loss"] == first.jobs[1].metrics["loss"]
    assert second.jobs[1].metrics["loss"] != first.jobs[1].metrics["loss"]
    assert not list(tmp_path.rglob(".ecgdl*"))
