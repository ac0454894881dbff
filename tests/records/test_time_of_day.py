"""The time of day at which a file says that it starts."""

import datetime

import edfio
import numpy as np
import pytest

import ecgdl
from ecgdl.records.reader import open_recording
from ecgdl.records.time_of_day import seconds_after_midnight
from tests.helpers import drawn_ecg, write_wfdb

START = datetime.time(13, 5, 7)
START_S = 13 * 3600 + 5 * 60 + 7
SIGNAL = drawn_ecg(np.arange(0.5, 5), 200, 5)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("13:05:07 25/04/1989", START_S), ("8:4:0.5", 29040.5), ("5:07", 307), ("", None), ("0:0:0", None)],
)
def test_the_forms_of_a_header_are_read(text, seconds):
    assert seconds_after_midnight(text) == seconds


@pytest.mark.parametrize("text", ["25:00:00", "-9:-9:-9", "12:61:00", "25/04/1989", "noon"])
def test_what_is_no_time_is_none(text):
    assert seconds_after_midnight(text) is None


def test_a_wfdb_record_and_its_archive_have_it(tmp_path):
    header = write_wfdb(tmp_path, "day", SIGNAL, 200, base_time=START)
    ecgdl.compress(header, tmp_path / "day.ecgz", lossless=True)
    assert open_recording(header).start_time_s == START_S
    assert open_recording(tmp_path / "day.ecgz").start_time_s == START_S


def test_an_edf_file_has_it(tmp_path):
    signal = edfio.EdfSignal(SIGNAL, 200, label="II", physical_dimension="mV")
    edfio.Edf([signal], starttime=START).write(tmp_path / "day.edf")
    assert open_recording(tmp_path / "day.edf").start_time_s == START_S


def test_an_ishne_file_has_it(reference, tmp_path):
    content = bytearray((reference / "clinical/ishne.ecg").read_bytes())
    content[150:156] = np.array([13, 5, 7], "<i2").tobytes()
    (tmp_path / "day.ecg").write_bytes(content)
    assert open_recording(tmp_path / "day.ecg").start_time_s == START_S
