"""Recordings, manifests and labels in Excel, Parquet and JSON; and WAV."""

import json
import wave
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import soundfile
import xlwt

import ecgdl
from ecgdl import errors
from ecgdl.data.databases import manifest
from ecgdl.data.databases.example_files import read_table
from ecgdl.errors import EcgdlError
from ecgdl.records.formats import parquet, sheets
from ecgdl.records.listing import files_below, recordings_among
from ecgdl.records.reader import open_recording, recordings_in
from tests.records.signals import assert_reads, ecg, microvolts, pulse, rows, written

FS = 125
LEADS = np.stack([ecg(FS, 4), ecg(FS, 4, lead=1)])
ONE, TWO = LEADS.tolist()
UV = microvolts(LEADS).tolist()
TIMES = (np.arange(len(ONE)) / FS).tolist()
FRAME = pd.DataFrame({"time": TIMES, "I": ONE, "II": TWO})
MOMENTS = pd.Timestamp("2020-01-02 03:04:05") + pd.to_timedelta(np.arange(len(ONE)) * 8, "ms")
TABLE = [["time", "I", "II"], *zip(TIMES, ONE, TWO, strict=True)]


def workbook(path, **tables):
    book = openpyxl.Workbook()
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(list(row))
    book.save(path)
    return path


def as_json(folder, tree):
    return written(folder, "a.json", tree if isinstance(tree, str) else json.dumps(tree))


def assert_both_leads(path):
    record = ecgdl.read(path)
    assert record.leads == ["I", "II"]
    assert_reads(record, FS, LEADS, atol=1e-6)


SHEETS = {
    "times": {"a": TABLE},
    "titles, units and a margin": {
        "a": [[], [None, "Holter export"], [None, "Sample rate", FS], [], [None, "I (µV)", "II (µV)"]]
        + [[None, *row] for row in zip(*UV, strict=True)]
    },
    "dates": {"a": [["when", "I", "II"], *zip(MOMENTS.to_pydatetime(), ONE, TWO, strict=True)]},
    "times of day": {"a": [["when", "I", "II"], *zip(MOMENTS.time, ONE, TWO, strict=True)]},
    "numbers as text": {"a": [[str(cell).replace(".", ",") for cell in row] for row in TABLE]},
    "a row for each lead": {"a": [["fs", FS], ["I", *ONE], ["II", *TWO]]},
    "a sheet of notes": {
        "notes": [["Name", "Zzyzx"], ["Sampling rate (Hz)", FS], ["Unit", "uV"]],
        "a": [["I", "II"], *zip(*UV, strict=True)],
    },
    "notes in a row": {"a": [["I", "II"], *zip(*UV, strict=True)], "notes": [["fs", "unit"], [FS, "uV"]]},
}


@pytest.mark.parametrize("layout", SHEETS)
def test_a_workbook_is_read_by_the_rules_for_text(tmp_path, layout):
    assert_both_leads(workbook(tmp_path / "a.xlsx", **SHEETS[layout]))


def old_workbook(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for r, row in enumerate(TABLE):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(path)
    return path


def test_an_old_workbook_is_read(tmp_path):
    assert_both_leads(old_workbook(tmp_path / "a.xls"))


def test_text_that_is_named_xls_is_read(tmp_path):
    assert_both_leads(written(tmp_path, "a.xls", "time\tI\tII\n" + rows(TIMES, ONE, TWO, delimiter="\t")))


def test_each_sheet_of_samples_is_a_recording(tmp_path):
    other = [["time", "II"], *zip(TIMES, TWO, strict=True)]
    _, second = recordings_in(workbook(tmp_path / "a.xlsx", rest=TABLE, notes=[["a", 1]], walk=other))
    assert_reads(ecgdl.read(second), FS, TWO)


def test_a_cell_with_an_error_is_named(tmp_path):
    with pytest.raises(EcgdlError, match="line 201: '#DIV/0!'"):
        ecgdl.read(workbook(tmp_path / "a.xlsx", a=[*TABLE[:200], [1.592, "#DIV/0!", 0], *TABLE[201:]]))


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", a=TABLE)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(2**20))
    monkeypatch.setattr(sheets, "MAX_BYTES", 2**20)
    with pytest.raises(EcgdlError, match="unpacked, it is over the size limit"):
        ecgdl.read(path)


def with_attrs(frame, **attrs):
    frame.attrs = attrs
    return frame


FRAMES = {
    "times": FRAME,
    "single precision": FRAME.astype({"I": "float32", "II": "float32"}),
    "an index of dates": FRAME[["I", "II"]].set_index(MOMENTS),
    "durations": FRAME.assign(time=MOMENTS - MOMENTS[0]),
    "a rate in a column": pd.DataFrame({"I_uV": UV[0], "II_uV": UV[1], "fs": FS, "site": pd.Categorical(["a"] * 500)}),
    "attrs": with_attrs(pd.DataFrame({"I": UV[0], "II": UV[1]}), fs=FS, unit="uV"),
    "arrays in one row": pd.DataFrame({"I": [ONE], "II": [TWO], "sampling_rate": [FS]}),
    "a row for each lead": pd.DataFrame({"lead": ["I", "II"], "samples": [ONE, TWO], "fs": FS}),
}


@pytest.mark.parametrize("layout", FRAMES)
def test_parquet_is_read_by_the_rules_for_text(tmp_path, layout):
    FRAMES[layout].to_parquet(tmp_path / "a.parquet")
    assert_both_leads(tmp_path / "a.parquet")


@pytest.mark.parametrize("values", [np.zeros(100_000), ["x" * 1000] * 1000])
def test_parquet_is_measured_unpacked(tmp_path, monkeypatch, values):
    pd.DataFrame({"II": values}).to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(parquet, "MAX_VALUES_IN_MEMORY", 50_000)
    with pytest.raises(EcgdlError, match="size limit"):
        ecgdl.read(tmp_path / "a.parquet", fs=FS)


def test_a_null_is_a_missing_sample(tmp_path):
    values = [*ONE[:100], None, *ONE[101:]]
    pd.DataFrame({"ecg": values}).to_parquet(tmp_path / "a.parquet")
    for path in tmp_path / "a.parquet", as_json(tmp_path, values):
        assert_reads(ecgdl.read(path, fs=FS), FS, np.array(values, float))


TREES = {
    "flat": {"fs": FS, "I": ONE, "II": TWO, "r_peaks": [10, 90]},
    "deep": {"a": {"meta": {"samplingRate": "125 Hz", "units": "uV"}, "b": {"leads": {"I": UV[0], "II": UV[1]}}}},
    "lead objects": {"leads": [{"name": "I", "fs": FS, "data": ONE}, {"name": "II", "fs": FS, "data": TWO}]},
    "objects by lead": {"sample_rate": {"value": FS, "unit": "Hz"}, "I": {"values": ONE}, "II": {"values": TWO}},
    "lead by sample": {"fs": FS, "sig_name": ["I", "II"], "units": ["uV", "uV"], "signal": UV},
    "sample by lead": {"frequency": FS, "channels": ["I", "II"], "data": LEADS.T.tolist()},
    "texts": {"time": list(map(str, MOMENTS)), "I": list(map(str, ONE)), "II": list(map(str, TWO))},
    "a gain": {"fs": FS, "gain": 1000, "I": UV[0], "II": UV[1]},
    "a scale": {"fs": FS, "scale": 0.001, "unit": "mV", "I": UV[0], "II": UV[1]},
    "Kardia's": {"data": {"raw": {"frequency": FS, "amplitudeResolution": 1000, "samples": {"I": UV[0], "II": UV[1]}}}},
    "other rates": {"fs": FS, "filter": {"frequency": 150}, "patient": {"unit": "V"}, "I": ONE, "II": TWO},
    "an amplifier's gain": {"fs": FS, "unit": "uV", "gain": 6, "I": UV[0], "II": UV[1]},
    "a display's scale": {"fs": FS, "unit": "uV", "display": {"scale": 10}, "I": UV[0], "II": UV[1]},
    "a sensor's rate": {"header": {"fs": FS}, "imu": {"fs": 100}, "I": ONE, "II": TWO},
    "the ECG's own rate": {"ecg_fs": FS, "fs": 100, "I": ONE, "II": TWO},
    "the ECG's own header": {"ecg_info": {"fs": FS}, "motion": {"fs": 100}, "I": ONE, "II": TWO},
    "diagnoses": {"header": {"fs": FS, "leads": ["I", "II"]}, "labels": ["AFIB", "PVC"], "signal": [ONE, TWO]},
    "leads as labels": {"fs": FS, "labels": ["I", "II"], "signal": [ONE, TWO]},
    "channel objects": {"channels": [{"name": name, "unit": "uV", "fs": FS} for name in ("I", "II")], "data": UV},
    "a median": {"fs": FS, "medianBeats": {"I": ONE[:99], "II": TWO[:99]}, "rhythm": {"I": ONE, "II": TWO}},
    "lines": FRAME.to_json(orient="records", lines=True),
    "an index of dates": FRAME[["I", "II"]].set_index(MOMENTS).to_json(date_format="iso"),
    **{orient: FRAME.to_json(orient=orient) for orient in ("columns", "records", "split", "index", "table")},
}


@pytest.mark.parametrize("layout", TREES)
def test_json_has_its_leads_at_any_depth(tmp_path, layout):
    assert_both_leads(as_json(tmp_path, TREES[layout]))


def test_each_sample_in_json_may_state_its_unit(tmp_path):
    samples = [{"date": 1.6e9 + t, "voltage": x, "units": "mcV"} for t, x in zip(TIMES, UV[0], strict=True)]
    assert_reads(ecgdl.read(as_json(tmp_path, {"ecg": [{"voltageMeasurements": samples}]})), FS, ONE)


def test_packets_in_json_are_joined(tmp_path):
    packets = [{"ecg": {"Timestamp": 8 * k, "Samples": ONE[k : k + 20]}} for k in range(0, 500, 20)]
    assert_reads(ecgdl.read(as_json(tmp_path, {"data": packets})), FS, ONE)


def test_beats_in_json_are_not_joined(tmp_path):
    beats = [{"label": "N", "signal": ONE[k : k + 60]} for k in range(0, 400, 40)]
    with pytest.raises(EcgdlError, match="10 recordings"):
        ecgdl.read(as_json(tmp_path, beats), fs=FS)


def test_other_channels_in_json_are_named_and_lend_no_rate(tmp_path):
    tree = {"ppg": {"fs": 25, "data": pulse(25).tolist()}, "ecg": {"fs": FS, "data": ONE}}
    stream = open_recording(as_json(tmp_path, tree))
    assert stream.other_channels == ("ppg",)
    assert_reads(stream.load(), FS, ONE)


def test_a_heart_rate_is_not_the_sampling_rate(tmp_path):
    with pytest.raises(EcgdlError, match="--fs"):
        ecgdl.read(as_json(tmp_path, {"heart_rate": 130, "rate": 72, "ecg": ONE}))


@pytest.mark.parametrize("person", [{"name": "Art Zzyzx"}, {"names": ["Jo Zzyzx"]}])
def test_a_persons_name_does_not_become_a_leads(tmp_path, person):
    assert ecgdl.read(as_json(tmp_path, {**person, "fs": FS, "data": ONE})).leads == ["lead1"]


def test_arrays_that_repeat_a_lead_are_several_recordings(tmp_path):
    _, second = recordings_in(as_json(tmp_path, [{"fs": FS, "ecg": ONE}, {"fs": 2 * FS, "ecg": TWO}]))
    assert_reads(ecgdl.read(second), 2 * FS, TWO)


@pytest.mark.parametrize(("text", "message"), [('{"I": [1, 2', "truncated"), ('{"I": [1, 2],}', "no valid JSON")])
def test_only_json_that_ends_early_is_called_truncated(tmp_path, text, message):
    with pytest.raises(EcgdlError, match=message):
        ecgdl.read(as_json(tmp_path, text))


def test_text_among_the_numbers_of_json_is_named(tmp_path):
    with pytest.raises(EcgdlError, match="'oops'"):
        ecgdl.read(as_json(tmp_path, {"fs": FS, "I": ONE, "II": [*TWO[1:], "oops"]}))


@pytest.mark.parametrize(("name", "extra"), [("a.xlsx", "excel"), ("a.parquet", "parquet")])
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, extra):
    workbook(tmp_path / "a.xlsx", a=TABLE)
    FRAME.to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(errors, "find_spec", lambda module: None)
    with pytest.raises(EcgdlError, match=rf"pip install 'ecgdl\[{extra}\]'"):
        ecgdl.read(tmp_path / name)


def test_settings_and_notes_in_a_folder_are_no_recordings(tmp_path):
    recordings = [as_json(tmp_path, TREES["flat"]), written(tmp_path, "b.csv", rows(ONE))]
    written(tmp_path, "b.json", json.dumps({"peaks": list(range(99))}))
    written(tmp_path, "settings.json", '{"fs": 125}')
    workbook(tmp_path / "notes.xlsx", a=[["a", 1]])
    assert recordings_among(files_below(tmp_path), False)[0] == recordings


def test_a_long_table_of_labels_in_a_folder_is_no_recording(tmp_path):
    recording = written(tmp_path, "a.csv", rows(ONE))
    labels = workbook(tmp_path / "Labels.xlsx", a=[["file", "age"], *([f"{k}.csv", k % 90] for k in range(200))])
    assert recordings_among(files_below(tmp_path), False) == ([recording], [labels])


LISTED = pd.DataFrame({"path": ["a.csv", "b.csv"], "label": ['A, "x"', "B"], "subject": [7, 8], "fs": 360})
LISTED["start_s"] = [1.024, None]
WRITERS = {
    "a.xlsx": lambda path: LISTED.to_excel(path, index=False),
    "a.parquet": LISTED.to_parquet,
    "a.jsonl": lambda path: LISTED.to_json(path, orient="records", lines=True),
    "columns.json": LISTED.to_json,
    "split.json": lambda path: LISTED.to_json(path, orient="split"),
    "inside.json": lambda path: path.write_text(f'{{"v": 1, "files": {LISTED.to_json(orient="records")}}}'),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_manifest_may_be_in_any_format_of_tables(tmp_path, name):
    WRITERS[name](tmp_path / name)
    found = [(s.record, s.label, s.subject, s.fs, s.start_s) for s in manifest.database(tmp_path / name).segments]
    assert found == [("a.csv", 'A, "x"', "7", 360, 1.024), ("b.csv", "B", "8", 360, 0)]


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_of_labels_may_be_in_any_format_of_tables(tmp_path, name):
    WRITERS[name](tmp_path / name)
    table = read_table(tmp_path / name)
    assert table["label"].tolist() == ['A, "x"', "B"]
    assert table["subject"].tolist() == ["7", "8"]


def test_a_manifest_is_the_first_sheet_with_its_header(tmp_path):
    path = workbook(tmp_path / "a.xlsx", notes=[["Our study"]], files=[["Title"], ["path", "label"], ["a.csv", "A"]])
    assert [segment.record for segment in manifest.database(path).segments] == ["a.csv"]


def pcm(path, width):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, FS, 0, "NONE", ""))
        file.writeframes(b"".join(value.to_bytes(width, "little", signed=True) for value in np.ravel(UV, "F").tolist()))
    return path


@pytest.mark.parametrize("width", [2, 3, 4])
def test_wav_holds_counts(tmp_path, width):
    assert_reads(ecgdl.read(pcm(tmp_path / "a.wav", width), gain=1000), FS, LEADS)


def test_wav_of_counts_asks_for_their_gain(tmp_path):
    with pytest.raises(EcgdlError, match="--gain"):
        ecgdl.read(pcm(tmp_path / "a.wav", 2))


def test_wav_of_fractions_is_taken_for_millivolts_with_a_note(tmp_path, caplog):
    soundfile.write(tmp_path / "a.wav", LEADS.T, FS, "DOUBLE")
    assert_reads(ecgdl.read(tmp_path / "a.wav"), FS, LEADS)
    assert "taken for mV" in caplog.text
