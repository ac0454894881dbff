import os
import subprocess
import sys
import time

import numpy as np

import ecgdl
from ecgdl.cli.main import main
from ecgdl.data.cache import cached
from ecgdl.data.databases import folder
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from ecgdl.messages import messages_shown
from tests.helpers import write_wfdb

FILLER = """
import sys
import time, time
from ecgdl.data.cache import cached
def fill(folder):
    (folder / "first").write_text("1")
    print("writing", flush=True)
    time.sleep(float(sys.argv[2]))
    (folder / "second").write_text("2")
print(len(list(cached("test", sys.argv[1], fill).iterdir())))
"""


def filler(key, seconds):
    return subprocess.Popen([sys.executable, "-c", FILLER, key, str(seconds)], stdout=subprocess.PIPE, text=True)


def test_parallel_jobs_fill_it_once_and_all_see_it_whole():
    outputs = sorted(process.communicate()[0] for process in [filler("parallel", 1) for _ in range(3)])
    assert outputs == ["2\n", "2\n", "writing\n2\n"]


def test_a_kill_while_writing_leaves_nothing_that_is_taken_for_whole():
    with filler("killed", 60) as process:
        process.stdout.readline()
        process.kill()
    assert [path.name for path in cached("test", "killed", lambda path: (path / "new").touch()).iterdir()] == ["new"]


def test_examples_are_mapped_and_keyed_on_sources_and_settings(tmp_path, monkeypatch):
    noise = np.random.default_rng(0).normal(size=(3, 400))
    write_wfdb(tmp_path / "a", "r", noise[0], 100)
    write_wfdb(tmp_path / "b", "r", noise[1], 100)
    first = prepare(folder.database(tmp_path), Windowing(100, 2))
    assert isinstance(first.signal, np.memmap)
    with monkeypatch.context() as patch:
        patch.setattr("ecgdl.data.prepare._write", None)
        assert prepare(folder.database(tmp_path), Windowing(100, 2)).folder == first.folder
    assert len(prepare(folder.database(tmp_path), Windowing(100, 1))) == 2 * len(first)
    os.replace(write_wfdb(tmp_path / ".new", "r", noise[2], 100).with_suffix(".dat"), tmp_path / "b/r.dat")
    np.testing.assert_allclose(
        prepare(folder.database(tmp_path), Windowing(100, 2)).signal[2:].ravel(), noise[2], atol=0.003
    )


def test_the_command_shows_and_prunes_by_age_and_size(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ECGDL_CACHE", str(tmp_path))
    folders = {}
    for name, days in ("old", 40), ("middle", 5), ("new", 0):
        folders[name] = cached("examples", name, lambda path: (path / "data").write_bytes(bytes(1_000_000)), name)
        os.utime(folders[name].with_suffix(".used"), (time.time() - days * 86400,) * 2)
    (tmp_path / "physionet/mitdb").mkdir(parents=True)

    def left(*arguments):
        main(["cache", *arguments])
        return [name for name, path in folders.items() if path.is_dir()]

    assert left() == ["old", "middle", "new"]
    assert "3 item(s) of windows and features, 3.0 MB" in capsys.readouterr().out
    assert left("prune") == ["middle", "new"]
    assert left("prune", "--max-gb", "0.0015") == ["new"]
    assert left("clear") == []
    assert (tmp_path / "physionet/mitdb").is_dir()


def test_a_slow_loop_shows_signs_of_life_and_a_quick_one_does_not(tmp_path, monkeypatch, capsys):
    for i in range(4):
        write_wfdb(tmp_path / "ab"[i % 2], f"r{i}", np.random.default_rng(i).normal(size=400), 100)
    with messages_shown():
        prepare(folder.database(tmp_path), Windowing(100, 2))
        assert "%" not in capsys.readouterr().out
        monkeypatch.setattr("ecgdl.progress.QUIET_IN_LOG_S", 0)
        prepare(folder.database(tmp_path), Windowing(100, 1))
        ecgdl.compress(ecgdl.Record(np.eye(2, 400), 100, name="two"), tmp_path / "a.ecgz", lossless=True)
    output = capsys.readouterr().out
    assert f"Preparing {tmp_path.name}: 25%" in output
    assert "Compressing two: 50%" in output
