import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
import torch
import yaml
from safetensors.torch import load_file

import ecgdl
from ecgdl.cli.main import main
from ecgdl.records.synthetic import dipole_heart
from tests import warm
from tests.helpers import ROOT, TINY, closed_port_url, table, train

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
LONG = [*TINY, "trainer.max_epochs=16", "trainer.keep=last", "data.batch_size=4", "augment.shift=0.5"]


def start(folder, *overrides, python=None, **options):
    command = [python or warm.python(), ROOT / "train.py", *overrides, f"hydra.run.dir={folder}"]
    # A shell that runs the tests in the background would pass on its ignoring of Ctrl-C.
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    return subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=None if sys.platform == "win32" else restore,
        **options,
    )


def wait_for(process, text):
    assert any(text in line for line in process.stdout), f"it ended before {text!r}"


def assert_same_run(folder, other):
    torch.testing.assert_close(
        load_file(folder / "model.safetensors"), load_file(other / "model.safetensors"), atol=0, rtol=0
    )
    assert (folder / "metrics.json").read_text() == (other / "metrics.json").read_text()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    train(folder, *LONG)
    return folder


@posix_only
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_a_killed_run_resumes_to_the_same_weights(unbroken, tmp_path, capsys, how):
    with start(tmp_path, *LONG) as process:
        wait_for(process, "epoch 5/")
        process.send_signal(getattr(signal, how))
        output = process.communicate()[0]
    assert process.returncode != 0
    assert not (tmp_path / "metrics.json").exists()
    assert "Traceback" not in output
    assert ("resume=" in output) == (how != "SIGKILL")
    main(["train", f"resume={tmp_path}"])
    output = capsys.readouterr().out
    assert "epoch 16/" in output
    assert "epoch 3/" not in output
    assert_same_run(tmp_path, unbroken)
    assert not list(tmp_path.glob(".*"))


def test_a_folder_that_another_process_is_writing_is_refused(tmp_path, capsys):
    with start(tmp_path, *LONG, "trainer.max_epochs=100000") as process:
        try:
            wait_for(process, "epoch 1/")
            config = (tmp_path / "config.yaml").read_text()
            for arguments in [*TINY, f"hydra.run.dir={tmp_path}"], [f"resume={tmp_path}"]:
                with pytest.raises(SystemExit, match="1"):
                    main(["train", *arguments])
                assert "another run is writing" in capsys.readouterr().err
            with pytest.raises(ecgdl.EcgdlError, match="another run is writing"):
                ecgdl.train("-m", *TINY, folder=tmp_path)
        finally:
            process.terminate()
    assert (tmp_path / "config.yaml").read_text() == config


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process")
def test_a_full_disk_leaves_the_previous_checkpoint_whole(unbroken, tmp_path):
    import resource

    with start(tmp_path, *LONG, python=sys.executable) as process:  # prlimit needs its real process id
        wait_for(process, "epoch 3/")
        size = (tmp_path / "checkpoints/fold0/last.ckpt").stat().st_size
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size // 2, size // 2))
        output = process.communicate()[0]
    assert process.returncode == 1
    assert "disk full" in output
    assert torch.load(tmp_path / "checkpoints/fold0/last.ckpt", weights_only=True)["epoch"] >= 1
    main(["train", f"resume={tmp_path}"])
    assert_same_run(tmp_path, unbroken)


@pytest.mark.parametrize(("override", "key"), [("optimizer.lr=0.5", "optimizer.lr"), ("split=loo", "split")])
def test_resuming_refuses_other_settings(unbroken, tmp_path, capsys, override, key):
    shutil.copy(unbroken / "config.yaml", tmp_path)
    with pytest.raises(SystemExit, match="1"):
        main(["train", f"resume={tmp_path}", override])
    assert f"keeps its {key}" in capsys.readouterr().err


def test_a_failed_job_is_marked_and_a_second_sweep_skips_what_finished(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = ["train", "-m", *TINY, "data.batch_size=4", "optimizer=sgd", "optimizer.lr=0.01,1e30,0.02"]
    command.remove("optimizer.lr=0.01")
    for skipped in 0, 2:
        with pytest.raises(SystemExit, match="1 of 3 jobs failed"):
            main(command)
        assert capsys.readouterr().out.count("Already finished") == skipped
        (sweep,) = (tmp_path / "outputs").iterdir()
        rows = table(sweep / "comparison.csv")
        assert list(rows["accuracy"].notna()) == [True, False, True]
        assert "the loss turned NaN in epoch 1: lower optimizer.lr" in rows["status"][1]


def test_ddp_on_one_node_and_on_two_scores_each_example_once_like_one_process(tmp_path):
    ddp = [
        *TINY,
        "trainer=ddp",
        "callbacks=average",
        "data.batch_size=4",
        "data.subjects_per_class=9",
        "split.test_fraction=0.3",
        "data.duration_s=4",
    ]
    ddp.remove("data.subjects_per_class=8")
    with start(tmp_path / "one", *ddp) as process:
        output = process.communicate()[0]
    assert process.returncode == 0, output
    assert output.count("epoch 2/2") == 1

    where = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": closed_port_url().rsplit(":", 1)[1]}
    command = [warm.python(), ROOT / "train.py", *ddp, "trainer.devices=1", "trainer.num_nodes=2"]
    nodes = [subprocess.Popen(command, cwd=tmp_path, env={**os.environ, **where, "NODE_RANK": rank}) for rank in "01"]
    assert [node.wait(200) for node in nodes] == [0, 0]
    (two,) = (tmp_path / "outputs").iterdir()
    torch.testing.assert_close(load_file(two / "model.safetensors"), load_file(tmp_path / "one/model.safetensors"))

    predictions = table(two / "predictions.csv")
    splits = table(two / "splits.csv")
    assert list(predictions["record"]) == list(splits[splits["part"] == "test"]["record"])
    hearts = [
        dipole_heart((0, int(name[0] == "h"), int(name[-3:])), 1024, 256, 1 + (name[0] == "h"))
        for name in predictions["record"]
    ]
    alone = [ecgdl.load(two).predict(heart) for heart in hearts]
    assert [result.probabilities["normal"] for result in alone] == pytest.approx(
        list(predictions["p_normal"]), abs=1e-5
    )
    accuracy = (predictions["label"] == [result.predicted for result in alone]).mean()
    assert json.loads((two / "metrics.json").read_text())["accuracy"] == pytest.approx(accuracy)


@pytest.mark.parametrize("way", ["trainer=ddp", "hydra/launcher=joblib", "hydra/launcher=submitit_local"])
def test_a_sweep_finishes_with_ddp_and_with_hydras_launchers(tmp_path, way):
    with start(tmp_path, "-m", *TINY, way, "seed=0,1") as process:
        output = process.communicate()[0]
    assert process.returncode == 0, output
    assert list(table(tmp_path / "comparison.csv")["status"]) == ["ok", "ok"]


def test_a_sweeper_gets_the_validation_objective(tmp_path):
    search = (
        "hydra/sweeper=optuna",
        "hydra.sweeper.n_trials=3",
        "hydra.sweeper.n_jobs=1",
        "hydra.sweeper.direction=minimize",
    )
    train(tmp_path, "-m", *TINY, *search, "trainer.objective=loss", "model.dropout=interval(0,0.5)")
    best = yaml.safe_load((tmp_path / "optimization_results.yaml").read_text())["best_value"]
    assert best == pytest.approx(table(tmp_path / "comparison.csv")["val_loss"].min())
