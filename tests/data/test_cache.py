import gc
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import ecgdl
from ecgdl.cli.main import main
from ecgdl.code_digest import digest
from ecgdl.data.cache import cached, clear, entries
from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import folder
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from ecgdl.messages import messages_shown
from tests.helpers import write_wfdb

FILLER = """
import sys
import time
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


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGDL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("action", [["clear"], ["prune", "--older-than", "0"], ["prune", "--max-gb", "0"]])
def test_folders_that_ecgdl_did_not_make_are_neither_listed_nor_removed(cache, action, capsys):
    names = ["features/thesis", "examples/mine.partial", "features/" + 24 * "a"]
    for name in names:
        (cache / name).mkdir(parents=True)
        (cache / name / "features.npy").write_text("mine")
    (cache / "features/thesis.lock").touch()
    made = cached("features", "key", lambda path: (path / "features.npy").write_text("1"))

    main(["cache", *action])

    assert not made.exists()
    assert "0 item(s) of windows and features" in capsys.readouterr().out
    for name in names:
        assert (cache / name / "features.npy").read_text() == "mine"


def test_what_a_killed_job_has_half_written_is_cleared(cache):
    scratch = cache / "examples" / f"{24 * 'a'}.partial"
    scratch.mkdir(parents=True)
    scratch.with_suffix(".lock").touch()
    clear()
    assert not scratch.exists()


def examples_of(read):
    segment = Segment("subject", "record", "a", lambda: ecgdl.Record(read(), 100))
    return prepare(Database("mine", ["a"], [segment]), Windowing(100, 2))


def test_a_reader_that_holds_an_npz_archive_gets_that_archives_windows(tmp_path):
    def prepared(signal):
        np.savez(tmp_path / "x.npz", signal=signal)
        with np.load(tmp_path / "x.npz") as archive:
            return examples_of(lambda: archive["signal"])

    for signal in np.random.default_rng(0).normal(size=(2, 200)):
        np.testing.assert_allclose(prepared(signal).signal.ravel(), signal, atol=1e-6)


def examples_of_open_file(path, seed):
    signal = np.random.default_rng(seed).normal(size=200)
    path.write_bytes(signal.tobytes())
    with path.open("rb") as file:

        def read():
            file.seek(0)
            return np.frombuffer(file.read())

        return examples_of(read), signal


def test_a_reader_that_holds_an_open_file_is_read_each_time_with_a_note(tmp_path, capsys):
    with messages_shown():
        for seed in range(2):
            examples, signal = examples_of_open_file(tmp_path / "signal.bin", seed)
            np.testing.assert_allclose(examples.signal.ravel(), signal, atol=1e-6)
    assert (
        "Note: The windows of mine are not cached: the code that reads it uses an open file" in capsys.readouterr().out
    )


def test_windows_that_are_not_cached_last_as_long_as_their_examples(tmp_path, cache):
    examples, _ = examples_of_open_file(tmp_path / "signal.bin", 0)
    clear()
    assert examples.folder.is_dir()
    del examples
    gc.collect()
    assert not list((cache / "examples").iterdir())


UNCACHED = """
import os, sys
from ecgdl.code_digest import digest
from ecgdl.data.cache import cached
windows = cached("examples", digest(x for x in ()), lambda folder: None)
cached("features", windows.name, lambda folder: None)
if sys.argv[1] == "killed":
    os._exit(0)
"""


def test_nothing_stays_of_a_process_that_could_not_cache(cache):
    subprocess.run([sys.executable, "-c", UNCACHED, "ends"], check=True)
    assert not list(cache.glob("*/*"))


def test_what_a_killed_process_could_not_cache_goes_with_the_next(cache):
    subprocess.run([sys.executable, "-c", UNCACHED, "killed"], check=True)
    (left,) = [entry.folder for entry in entries() if entry.folder.parent.name == "examples"]
    cached("examples", digest(x for x in ()), lambda path: None)
    assert not left.exists()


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
