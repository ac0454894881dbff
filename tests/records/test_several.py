"""Files that hold several recordings."""

import json

import numpy as np
import pytest

import ecgdl
from ecgdl.cli.main import main
from ecgdl.data.databases import manifest
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from ecgdl.errors import EcgdlError
from tests.records.carts import COUNTS, FS, MILLIVOLTS, aecg, aecg_set
from tests.records.signals import assert_reads, rows, written


def visits(folder, factors=(1, 2, 3)):
    series = [aecg_set({"II": factor * COUNTS["II"]}, f"2020010212{k}000") for k, factor in enumerate(factors)]
    return written(folder, "visits.xml", aecg(*series))


def test_a_number_chooses_a_recording(tmp_path):
    record = ecgdl.read(f"{visits(tmp_path)}#2")
    assert record.name == "visits_2"
    assert_reads(record, FS, 2 * MILLIVOLTS[1])


def test_without_a_number_a_carts_file_gives_its_first_and_says_so(tmp_path, caplog):
    assert_reads(ecgdl.read(visits(tmp_path)), FS, MILLIVOLTS[1])
    assert "holds 3 recordings, and only the first is read" in caplog.text


@pytest.mark.parametrize(("ending", "message"), [("#4", "#1 to #3"), ("#0", "#3")])
def test_a_wrong_number_is_refused(tmp_path, ending, message):
    with pytest.raises(EcgdlError, match=message):
        ecgdl.read(f"{visits(tmp_path)}{ending}")


def test_a_file_of_one_recording_has_no_second(tmp_path):
    path = written(tmp_path, "a.csv", rows(MILLIVOLTS[1]))
    assert_reads(ecgdl.read(f"{path}#1", fs=FS), FS, MILLIVOLTS[1])
    with pytest.raises(EcgdlError, match="one recording"):
        ecgdl.read(f"{path}#2", fs=FS)


def test_a_file_whose_name_ends_in_a_number_is_itself(tmp_path):
    visits(tmp_path)
    assert_reads(ecgdl.read(written(tmp_path, "visits.xml#2", rows(MILLIVOLTS[0])), fs=FS), FS, MILLIVOLTS[0])


def test_info_lists_each_recording(tmp_path, capsys):
    path = visits(tmp_path)
    main(["info", str(path), "--json"])
    listed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [about["file"] for about in listed] == [f"{path}#1", f"{path}#2", f"{path}#3"]
    assert listed[1]["label"] == "2020-01-02 12:10:00"


def test_a_star_gives_a_command_each_recording(tmp_path):
    main(["compress", f"{visits(tmp_path)}#*", "-o", str(tmp_path / "out"), "--lossless", "-j", "1"])
    for number in 1, 2, 3:
        assert_reads(ecgdl.read(tmp_path / "out" / f"visits_{number}.ecgz"), FS, number * MILLIVOLTS[1])


def listed(folder):
    return manifest.database(written(folder, "list.csv", "path,label\nvisits.xml#1,a\nvisits.xml#3,b\n"))


def test_a_files_recordings_count_as_one_person_in_a_manifest_without_subjects(tmp_path):
    visits(tmp_path)
    assert [segment.subject for segment in listed(tmp_path).segments] == ["visits.xml", "visits.xml"]


def test_a_manifests_windows_follow_the_file_that_holds_its_recordings(tmp_path):
    for factors in (1, 2, 3), (1, 2, 10):
        visits(tmp_path, factors)
        examples = prepare(listed(tmp_path), Windowing(FS, 4))
        np.testing.assert_allclose(examples.signal[1, 0], factors[2] * MILLIVOLTS[1], atol=1e-5)
