import os

import pytest

from ecgdl.records import siblings as module
from ecgdl.records.siblings import siblings


@pytest.mark.parametrize("settled_s", [0, 3])
def test_the_files_of_a_name_are_found_and_so_is_a_new_one(tmp_path, monkeypatch, settled_s):
    monkeypatch.setattr(module, "_SETTLED_S", settled_s)
    for name in ["a[1].hea", "a[1].dat", "a[1].x.atr", "a[1].ecgz", "a[1]0.hea", "a[1]-b.hea", "a1.hea", "a[1]"]:
        (tmp_path / name).touch()
    (tmp_path / "a[1].d").mkdir()
    assert [path.name for path in siblings(tmp_path / "a[1].hea")] == ["a[1].dat", "a[1].hea", "a[1].x.atr"]
    (tmp_path / "a[1].qrs").touch()
    if not settled_s:  # in place of waiting for the clock
        os.utime(tmp_path, (0, tmp_path.stat().st_mtime + 5))
    assert tmp_path / "a[1].qrs" in siblings(tmp_path / "a[1].hea")
