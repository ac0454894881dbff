"""`ecgdl analyze` and `ecgdl example`."""

import csv
import datetime
import json
import re
import shlex

import numpy as np
import pytest

import ecgdl
from ecgdl.cli.main import main
from ecgdl.records.examples import resting_ecg
from tests.helpers import ROOT, drawn_ecg, write_wfdb


@pytest.fixture
def resting(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record = resting_ecg()
    return write_wfdb(tmp_path, "rest", record.signal, record.fs, record.leads, gain=1000).name


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def failing(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(arguments))
    assert ended.value.code == 1


def test_the_summary_has_the_finding_the_intervals_and_the_notice(resting, capsys):
    main(["analyze", resting])
    out, err = capsys.readouterr()
    assert "(NORM)" in out
    assert re.search(r"PR \d+ ms, QRS \d+ ms, QT \d+ ms", out)
    assert "Research software" in out
    assert "for adults" in out
    assert err == ""


def test_the_json_is_the_dict_with_a_line_for_each_file(resting, capsys):
    main(["analyze", resting, resting, "--json"])
    lines = capsys.readouterr().out.splitlines()
    assert [json.loads(line) for line in lines] == [{"file": resting, **ecgdl.analyze(resting).to_dict()}] * 2


def test_a_bad_file_gets_an_error_and_the_others_their_rows(resting, tmp_path, capsys):
    failing("analyze", "absent.edf", resting, "-o", "results.csv")
    (row,) = rows_of((tmp_path / "results.csv").read_text(encoding="utf-8"))
    assert row["findings"] == "NORM"
    assert row["sdnn_ms"] == ""
    assert "absent.edf: no such file" in capsys.readouterr().err


def test_a_name_is_no_formula_in_the_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("=1+1.npy", drawn_ecg(np.arange(0.5, 10), 200, 10))
    main(["analyze", "=1+1.npy", "--fs", "200", "--csv"])
    assert rows_of(capsys.readouterr().out)[0]["file"] == "'=1+1.npy"


@pytest.mark.parametrize("name", ["results.csv", "results.json"])
def test_only_its_own_output_is_replaced_without_force(resting, tmp_path, name):
    output = tmp_path / name
    output.write_text("mine\n")
    failing("analyze", resting, "-o", name)
    assert output.read_text() == "mine\n"
    main(["analyze", resting, "-o", name, "--force"])
    main(["analyze", resting, "-o", name])
    assert "NORM" in output.read_text()


def test_no_text_is_written_under_the_name_of_a_spreadsheet(resting, tmp_path):
    failing("analyze", resting, "-o", "results.xlsx")
    assert not (tmp_path / "results.xlsx").exists()


def test_an_earlier_table_stays_if_no_file_can_be_read(resting, tmp_path):
    main(["analyze", resting, "-o", "results.csv"])
    failing("analyze", "absent.edf", "-o", "results.csv")
    assert "NORM" in (tmp_path / "results.csv").read_text()


def test_an_event_is_told_by_the_time_of_day(tmp_path, capsys):
    signal = drawn_ecg(np.r_[np.arange(0.5, 41, 0.8), np.arange(44, 80, 0.8)], 200, 80)
    main(["analyze", str(write_wfdb(tmp_path, "night", signal, 200, base_time=datetime.time(23, 59, 30)))])
    assert "3.5 s, from 00:00:10 on day 2" in capsys.readouterr().out


def test_the_example_spares_a_foreign_file(tmp_path):
    (tmp_path / "hour.edf").write_text("mine")
    failing("example", str(tmp_path))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_example_replaces_its_own_files(tmp_path):
    main(["example", str(tmp_path / "new")])
    main(["example", str(tmp_path / "new")])
    assert ecgdl.read(tmp_path / "new/hour.edf").duration_s == 3600


def test_the_readme_starts_with_commands_that_need_no_data(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    block = re.search(r"```console\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    for line in re.findall(r"(?m)^\$ ecgdl (.*)", block):
        main(shlex.split(line, comments=True))
    printed = capsys.readouterr().out
    shown = [line.rstrip(" …") for line in block.splitlines() if not line.startswith("$")]
    assert [line for line in shown if line not in printed] == []
    assert (tmp_path / "hour.html").is_file()
