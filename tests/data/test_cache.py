import os
import signal
import subprocess
import sys

import numpy as np

from ecgdl.data.cache import cached
from ecgdl.data.databases import folder
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from tests.helpers import write_wfdb

FILLER = """
import sys, time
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
        process.send_signal(signal.SIGKILL)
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
