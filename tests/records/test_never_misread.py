"""Scales, channels, clocks and table starts that could be read wrongly without a word."""

import json

import edfio
import h5py
import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import ecgdl
from ecgdl.cli.main import main
from ecgdl.errors import EcgdlError
from ecgdl.messages import collected_notes
from ecgdl.records.appearance import appearance
from ecgdl.records.reader import open_recording
from tests.helpers import write_wfdb
from tests.records.signals import (
    TWELVE,
    assert_reads,
    brain,
    ecg,
    eight_leads,
    microvolts,
    pulse,
    rows,
    twelve_from,
    written,
)

FS = 250
N = np.arange(2000)
ECG = ecg(FS)


def with_notes(path, **options):
    with collected_notes() as notes:
        record = ecgdl.read(path, **options)
    return record, " ".join(notes)


def edf(path, signals, unit="uV", fs=FS):
    ranges = {"physical_range": (-4000, 4000), "digital_range": (-4000, 4000), "physical_dimension": unit}
    edfio.Edf([edfio.EdfSignal(1000 * x, fs, label=name, **ranges) for name, x in signals.items()]).write(path)
    return path


def test_counts_need_a_gain_and_the_advice_names_both_choices(tmp_path, capsys):
    counts = np.round(200 * ECG).astype(int) + 1024
    path = written(tmp_path, "a.csv", "'sample #','MLII'\n" + rows(N, counts))
    with pytest.raises(EcgdlError, match=r"--unit uV.*--gain"):
        ecgdl.read(path, fs=FS)
    record = ecgdl.read(path, fs=FS, gain=200)
    assert np.ptp(record.signal - ECG) <= 1 / 200 + 1e-9
    main(["info", str(path), "--fs=250", "--gain=200", "--json"])
    about = json.loads(capsys.readouterr().out)
    assert np.diff(about["first_minute_range"]) == pytest.approx(np.ptp(ECG), abs=0.005)
    for bad in {"gain": 0}, {"gain": float("nan")}, {"gain": 200, "unit": "uV"}:
        with pytest.raises(EcgdlError, match="gain"):
            ecgdl.read(path, fs=FS, **bad)


@pytest.mark.parametrize("line", ["Gain (digit/millivolt): 1000 ", "# gain = 1000 counts/mV", "Resolution,1 uV/LSB"])
def test_a_stated_gain_is_used(tmp_path, line):
    path = written(tmp_path, "a.csv", f"Sampling Rate (Hz): 250\n{line}\nI,II\n" + rows(*[microvolts(ECG)] * 2))
    assert_reads(ecgdl.read(path), FS, [ECG, ECG])


def test_a_struct_with_its_own_words(tmp_path):
    header = {"freq": FS, "desc": ["II", "V1"], "gain": [1000, 500], "adczero": [0, 100], "units": ["mV", "mV"]}
    savemat(tmp_path / "a.mat", {"signal": np.c_[microvolts(ECG), microvolts(ECG) + 100], "header": header})
    record = ecgdl.read(tmp_path / "a.mat")
    assert_reads(record, FS, [ECG, 2 * ECG])
    assert record.leads == ["II", "V1"]


def test_a_stated_unit_of_an_impossible_size_is_named_and_can_be_overruled(tmp_path):
    wrong = edf(tmp_path / "a.edf", {"ECG": ECG}, "mV")
    right = edf(tmp_path / "b.edf", {"ECG": ECG})
    assert "--unit uV" in with_notes(wrong)[1]
    assert_reads(ecgdl.read(wrong, unit="uV"), FS, ECG)
    assert_reads(ecgdl.read(right, unit="V"), FS, ECG)  # one option serves a folder of mixed files
    assert not with_notes(right)[1]
    assert "--unit mV" in with_notes(written(tmp_path, "d.csv", "ECG (V)\n" + rows(ECG)), fs=FS)[1]
    with pytest.raises(EcgdlError, match="--unit"):
        ecgdl.read(edf(tmp_path / "c.edf", {"ECG": ECG}, ""))
    assert_reads(ecgdl.read(tmp_path / "c.edf", unit="uV"), FS, ECG)


def test_an_edf_unit_may_have_a_micro_sign(tmp_path):
    path = edf(tmp_path / "a.edf", {"ECG": ECG})
    path.write_bytes(path.read_bytes().replace(b"uV      ", b"\xb5V      ", 1))
    assert_reads(ecgdl.read(path), FS, ECG)


@pytest.fixture
def blank_annotations(tmp_path):
    path = edf(tmp_path / "b.edf", {"ECG": ECG, "Placeholder": 0 * ECG})
    path.write_bytes(path.read_bytes().replace(b"Placeholder     ", b"EDF Annotations ", 1))
    return path


def test_an_empty_annotation_channel_is_ignored(blank_annotations):
    assert_reads(ecgdl.read(blank_annotations), FS, ECG)


def test_an_empty_annotation_channel_is_named_to_the_codec(blank_annotations):
    assert "annotation channel" in open_recording(blank_annotations).whole().obstacle


@given(st.permutations(range(6)), st.integers(0, 50))
def test_only_the_ecg_of_unnamed_columns_is_taken(tmp_path_factory, order, seed):
    signal = ecg(FS, seed=seed)
    columns = [signal, N % 16, N // 300 % 2, np.ones(len(N)), pulse(FS), brain(FS, seed=seed)]
    path = written(tmp_path_factory.mktemp("table"), "a.csv", rows(*(columns[k] for k in order)))
    assert_reads(ecgdl.read(path, fs=FS), FS, signal)


def test_an_eeg_montage_gives_its_one_ecg(tmp_path):
    channels = {name: brain(FS, seed=k) for k, name in enumerate(["Fp1", "C3", "C4", "O1", "X1"])}
    path = edf(tmp_path / "a.edf", channels | {"X2": ECG})
    record = ecgdl.read(path)
    assert record.leads == ["X2"]
    assert_reads(record, FS, ECG)
    assert ecgdl.read(path, leads=["C3"]).leads == ["C3"]
    with pytest.raises(EcgdlError, match="no ECG channel"):
        ecgdl.read(edf(tmp_path / "b.edf", {name: channels[name] for name in ("Fp1", "C3", "C4", "O1")}))


def test_without_any_ecg_a_note_asks_for_the_lead(tmp_path):
    assert "--lead" in with_notes(written(tmp_path, "a.csv", rows(pulse(FS), brain(FS))), fs=FS)[1]


def test_real_channels_are_told_by_their_look(physionet, reference):
    def looks(path, seconds=20):
        signal, about = wfdb.rdsamp(str(path), sampto=seconds * int(wfdb.rdheader(str(path)).fs))
        return {name: appearance(x, about["fs"]).is_ecg for name, x in zip(about["sig_name"], signal.T, strict=True)}

    assert looks(reference / "formats/a103l") == {"II": True, "V": True, "PLETH": False}
    assert looks(next((physionet / "fantasia").glob("*.hea")).with_suffix("")) == {"RESP": False, "ECG": True}
    headers = [*(physionet / "mitdb").glob("*.hea"), *(physionet / "svdb").glob("*.hea")]
    assert np.mean([any(looks(header.with_suffix("")).values()) for header in headers]) > 0.95


def test_a_row_for_each_beat_is_no_recording(tmp_path):
    beats = np.stack([ecg(125, 1.5, seed=seed) for seed in range(300)])
    path = written(tmp_path, "a.csv", rows(*beats.T, np.arange(300) % 5))
    with pytest.raises(EcgdlError, match="data=arrays"):
        ecgdl.read(path, fs=125)


def test_of_rows_of_several_kinds_only_the_ecg_is_read(tmp_path):
    lines = rows((N / FS).round(3), ["ECG"] * len(N), ECG).splitlines(keepends=True)
    lines[::250] = [f"{line}{k},HR,71\n" for k, line in enumerate(lines[::250])]
    assert_reads(ecgdl.read(written(tmp_path, "a.csv", "time,source,v\n" + "".join(lines))), FS, ECG)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("channel,value\n" + rows(1 + N % 2, ECG), "several kinds"),
        ("patient_id,ecg\n" + rows(N // 1000, ECG), "not one recording"),
        ("time,lead,value\n" + rows(N // 2 / FS, ["I", "II"] * 1000, ECG), "in one column"),
        (rows(N[::8] / FS, *ECG.reshape(-1, 8).T), "consecutive samples"),
        (rows(*(ECG + 1e-4).reshape(10, -1).T, N[:10] % 2), "data=arrays"),
    ],
    ids=["codes", "patients", "leads", "packets", "few beats"],
)
def test_tables_that_are_not_a_row_for_each_sample_are_refused(tmp_path, text, message):
    with pytest.raises(EcgdlError, match=message):
        ecgdl.read(written(tmp_path, "a.csv", text), fs=FS)


def arrivals(packet, seed, n=2000, fs=FS):
    """When the packet of each sample reached a phone, in s."""
    late = np.random.default_rng(seed).exponential(0.3 * packet / fs, n // packet + 1)
    return np.maximum.accumulate((np.arange(len(late)) + 1) * packet / fs + late).repeat(packet)[:n].round(3)


@settings(max_examples=8)
@given(st.sampled_from([5, 10, 20, 73]), st.integers(0, 100))
def test_packet_times_neither_veto_a_file_nor_make_gaps(tmp_path_factory, packet, seed):
    folder = tmp_path_factory.mktemp("packets")
    times = arrivals(packet, seed)
    beside = written(folder, "a.csv", "timestamp,time (s),ecg\n" + rows(1.6e9 + times, N / FS, ECG))
    assert_reads(ecgdl.read(beside), FS, ECG)
    stated = written(folder, "b.csv", "Sample rate: 250 Hz\ntime (s),ecg\n" + rows(times, ECG))
    assert_reads(ecgdl.read(stated), FS, ECG)
    alone = written(folder, "c.csv", "time (s),ecg\n" + rows(times, ECG))
    assert_reads(ecgdl.read(alone, fs=FS), FS, ECG)
    if packet <= 20:  # of larger ones, 8 s have too few to tell the rate
        record, notes = with_notes(alone)
        assert record.fs == pytest.approx(FS, rel=0.02)
        assert "estimated" in notes


def test_a_lost_connection_is_a_gap(tmp_path):
    times = arrivals(10, 0) + 3 * (N >= 1000)
    record = ecgdl.read(written(tmp_path, "a.csv", "time (s),ecg\n" + rows(times, ECG)), fs=FS)
    assert np.isnan(record.signal).sum() == pytest.approx(3 * FS, abs=15)
    np.testing.assert_allclose(record.signal[np.isfinite(record.signal)], ECG)


def test_a_broken_clock_beside_a_good_one(tmp_path):
    path = written(tmp_path, "a.csv", "timestamp (ms),time (s),ecg\n" + rows(4 * N % 3000, N / FS, ECG))
    assert_reads(ecgdl.read(path), FS, ECG)


@pytest.mark.parametrize(
    "head",
    [
        "fs=250\nI,II\n",
        "fs=,250\nRange=,5,5\nI,II\n",
        "rate: 250 Hz\nI,II\n2000 samples,2000 samples\n",
        "fs: 250\nI,II\n2000,2000\n",
    ],
)
def test_the_table_starts_at_its_first_sample(tmp_path, head):
    assert_reads(ecgdl.read(written(tmp_path, "a.csv", head + rows(ECG, -ECG))), FS, [ECG, -ECG])


@pytest.mark.parametrize(
    "line",
    [
        "a 1 250 2000 04-Mar-2020 09:10:11",
        "a 1 250 2000 00:00:00 2006",
        "a 1 250 2000 25:61:00 31/02/0000",
        "a.mat 1 250 2000",
        "ward/7/a 1 250 2000",
        "a 1 250 0",
    ],
)
def test_wfdb_fields_that_do_not_matter(tmp_path, line):
    header = write_wfdb(tmp_path, "a", ECG, FS, gain=1000)
    header.write_text("\n".join([line, *header.read_text().splitlines()[1:], ""]))
    assert_reads(ecgdl.read(header), FS, ECG)


def test_a_missing_segment_is_named(tmp_path):
    write_wfdb(tmp_path, "first", ECG, FS)
    with pytest.raises(EcgdlError, match="second"):
        ecgdl.read(written(tmp_path, "a.hea", "a/2 1 250 4000\nfirst 2000\nsecond 2000\n"))


def test_a_bdf_file_gives_its_ecg_channel(tmp_path):
    ranges = {"physical_range": (-8000, 8000), "digital_range": (-8_000_000, 8_000_000), "physical_dimension": "uV"}
    signals = {"Fp1": brain(FS), "EXG1": ECG}
    edfio.Bdf([edfio.BdfSignal(1000 * x, FS, label=name, **ranges) for name, x in signals.items()]).write(
        tmp_path / "a.bdf"
    )
    assert_reads(ecgdl.read(tmp_path / "a.bdf"), FS, ECG)


def test_the_pauses_of_edf_plus_d_are_gaps(tmp_path):
    signal = edfio.EdfSignal(1000 * ECG, FS, label="ECG", physical_dimension="uV", physical_range=(-32768, 32767))
    edfio.Edf([signal], annotations=[]).write(tmp_path / "a.edf")
    content = (tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in 7, 6, 5:
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 2))
    (tmp_path / "a.edf").write_bytes(content)
    expected = np.r_[ECG[:1250], np.full(500, np.nan), ECG[1250:]]
    assert_reads(ecgdl.read(tmp_path / "a.edf"), FS, expected)
    np.testing.assert_allclose(open_recording(tmp_path / "a.edf").read(1200, 1800)[0], expected[1200:1800])


def test_hdf5_takes_its_rate_and_unit_from_attributes(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("visit/ecg", data=microvolts(ECG)).attrs.update({"sampling_rate": FS, "units": "uV"})
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/signal")
    assert_reads(ecgdl.read(tmp_path / "a.h5"), FS, ECG)


def test_matlab_7_3_gives_its_leads_by_name(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        names = np.array([list(b"II"), list(b"V5")], np.uint16).T
        for name, value, kind in ("signal", [ECG, -ECG], "double"), ("Fs", [[FS]], "double"), ("leads", names, "char"):
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_(kind)
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    stream = open_recording(tmp_path / "a.mat")
    assert stream.format == "MATLAB v7.3"
    assert stream.leads == ["II", "V5"]
    assert_reads(stream.load(), FS, [ECG, -ECG])


def test_info_replaces_a_users_picture_only_with_force(tmp_path):
    header = write_wfdb(tmp_path, "a", ECG, FS)
    picture = tmp_path / "mine.png"
    picture.write_bytes(b"a photo")
    with pytest.raises(SystemExit):
        main(["info", str(header), "--plot", str(picture)])
    assert picture.read_bytes() == b"a photo"
    main(["info", str(header), "--plot", str(picture), "--force"])
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_info_names_the_format_and_draws_twelve_leads(tmp_path, capsys):
    from ecgdl.report.ecg_paper import ecg_paper

    header = write_wfdb(tmp_path, "a", twelve_from(eight_leads(FS, 10)), FS, TWELVE, gain=1000)
    main(["info", str(header), "--plot", str(tmp_path / "a.png")])
    assert "WFDB" in capsys.readouterr().out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    (axes,) = ecg_paper(open_recording(header), 0).axes
    leads = [text for text in axes.texts if "mm/s" not in text.get_text()]
    labels = sorted(leads, key=lambda text: (-round(text.get_position()[1], 1), text.get_position()[0]))
    assert " ".join(text.get_text() for text in labels) == "I aVR V1 V4 II aVL V2 V5 III aVF V3 V6 II"
