import shutil

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

import ecgdl
from ecgdl.data.databases import af, challenge2017
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from tests.helpers import table, train, write_wfdb

QUIET = "report.figures=false"


@pytest.mark.parametrize("downloaded", [False, True])
def test_ltafdb_gives_the_first_long_stretch_of_fibrillation(server, tmp_path, downloaded):
    folder = server.root / "ltafdb/1.0.0"
    rhythms = {
        "00": [(0, "(N"), (100, "(AFIB"), (130, "(VT"), (1000, "(AFIB"), (1040, "(AFIB\0"), (1200, "(N")],
        "01": [(0, "(N"), (1950, "(AFIB")],
        "03": [(0, "(AFIB")],
    }
    ramp_mv = np.arange(2000 * 128) / 128 / 100  # a sample's value tells its time
    for name, changes in rhythms.items():
        write_wfdb(folder, name, np.tile(ramp_mv, (2, 1)), 128, gain=1000)
        samples = np.array([128 * time_s for time_s, _ in changes])
        notes = [note for _, note in changes]
        wfdb.wrann(name, "atr", samples, ["+"] * len(notes), aux_note=notes, write_dir=str(folder))
    (folder / "RECORDS").write_text("00\n01\n03\n")
    database = af.database({"AF": ["ltafdb"]}, 100, tmp_path if downloaded else server.root)
    examples = prepare(database, Windowing(128, 100, leads="first"), screen=False)
    assert examples.table[["record", "start_s"]].to_numpy().tolist() == [["ltafdb/00", 1000], ["ltafdb/03", 0]]
    np.testing.assert_allclose(examples.signal[0, 0, [0, -1]], [10, 11], atol=2e-3)
    assert (server.sent > 0) == downloaded
    assert server.sent < 2 * 110 * 128 * 4


@pytest.fixture
def challenge_folder(server):
    """Two records on the server, loose and zipped, with older labels and final ones."""
    folder = server.root / "challenge-2017/1.0.0"
    (folder / "training2017").mkdir(parents=True)
    for name in "A00001", "A00004":
        savemat(folder / f"training2017/{name}.mat", {"val": np.full((1, 2700), 500, np.int16)}, format="4")
        header = f"{name} 1 300 2700\n{name}.mat 16+24 1000/mV 16 0 500 0 0 ECG\n"
        (folder / f"training2017/{name}.hea").write_text(header)
    (folder / "training2017/REFERENCE.csv").write_text("A00001,O\nA00004,O\n")
    (folder / "REFERENCE-v3.csv").write_text("A00001,N\nA00004,~\n")
    shutil.make_archive(folder / "training2017", "zip", folder, "training2017")
    return folder


@pytest.mark.usefixtures("challenge_folder")
def test_challenge_2017_is_unpacked_and_gets_the_final_labels(tmp_path):
    segments = challenge2017.database(tmp_path).segments
    assert [segment.label for segment in segments] == ["N", "~"]
    assert [segment.part for segment in segments] == ["train", "test"]
    assert (segments[0].open().load().signal == 0.5).all()
    assert "older labels" not in " ".join(challenge2017.database(tmp_path).notes)


def test_challenge_2017_says_when_it_has_only_the_older_labels(server, challenge_folder):
    (challenge_folder / "REFERENCE-v3.csv").unlink()
    database = challenge2017.database(server.root)
    assert [segment.label for segment in database.segments] == ["O", "O"]
    assert "older labels" in " ".join(database.notes)


@pytest.fixture(scope="module")
def rr_af(physionet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rr_af")
    train(folder, "experiment=rr_af", f"data_root={physionet}", QUIET)
    return ecgdl.Run(folder)


def test_rr_af_reaches_95_percent(rr_af):
    assert rr_af.metrics["balanced_accuracy"] >= 0.95


@pytest.mark.parametrize(("pattern", "label"), [("aftdb/*/n*.hea", "A"), ("fantasia/*.hea", "N"), ("nsrdb/*.hea", "N")])
def test_rr_af_works_on_other_recorders(physionet, rr_af, pattern, label):
    model = ecgdl.load(rr_af.folder)
    predicted = [model.predict(path, end_s=120).predicted for path in sorted(physionet.glob(pattern))]
    assert predicted
    assert predicted.count(label) >= 0.85 * len(predicted)


def test_rr_af_refuses_a_recording_of_two_beats(rr_af):
    signal = 0.01 * np.sin(np.arange(3000) / 99)
    signal[[500, 2000]] += 1
    assert ecgdl.load(rr_af.folder).predict(ecgdl.Record(signal, 250)).faults == ["no features"]


def short_filter_bank(physionet):
    return ["experiment=filterbank_af", "data=af_short", f"data_root={physionet}", "split.repeats=5", QUIET]


@pytest.fixture(scope="module")
def filter_bank_sweep(physionet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("filter_bank")
    train(folder, *short_filter_bank(physionet), "sweep=filterbank_table2")
    return folder


def test_the_filter_bank_table_has_a_result_for_each_setting(filter_bank_sweep):
    rows = table(filter_bank_sweep / "comparison.csv")
    assert len(rows) == 12
    assert rows["median_accuracy"].nunique() > 3


def test_the_filter_bank_is_tested_on_two_fifths_of_the_subjects(filter_bank_sweep):
    splits = table(filter_bank_sweep / "0/splits.csv")
    assert splits.groupby(["fold", "subject"])["part"].nunique().max() == 1
    assert (splits["part"] == "test").mean() == pytest.approx(0.4, abs=0.02)


def test_joined_features_beat_every_filter_bank(physionet, filter_bank_sweep, tmp_path):
    joined = train(tmp_path, *short_filter_bank(physionet), "transform=joined")
    assert joined["balanced_accuracy"] > table(filter_bank_sweep / "comparison.csv")["balanced_accuracy"].max()
