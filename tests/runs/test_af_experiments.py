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


@pytest.mark.parametrize("downloaded", [False, True])
def test_ltafdb_gives_the_first_long_stretch_of_fibrillation(server, tmp_path, downloaded):
    folder = server.root / "ltafdb/1.0.0"
    rhythms = {
        "00": [(0, "(N"), (100, "(AFIB"), (130, "(VT"), (1000, "(AFIB"), (1040, "(AFIB\0"), (1200, "(N")],
        "01": [(0, "(N"), (1950, "(AFIB")],
        "03": [(0, "(AFIB")],
    }
    for name, changes in rhythms.items():
        write_wfdb(folder, name, np.tile(np.arange(2000 * 128) / 128 / 100, (2, 1)), 128, gain=1000)
        samples, notes = np.array([128 * t for t, _ in changes]), [note for _, note in changes]
        wfdb.wrann(name, "atr", samples, ["+"] * len(notes), aux_note=notes, write_dir=str(folder))
    (folder / "RECORDS").write_text("00\n01\n03\n")
    database = af.database({"AF": ["ltafdb"]}, 100, tmp_path if downloaded else server.root)
    examples = prepare(database, Windowing(128, 100, leads="first"), screen=False)
    assert examples.table[["record", "start_s"]].to_numpy().tolist() == [["ltafdb/00", 1000], ["ltafdb/03", 0]]
    np.testing.assert_allclose(examples.signal[0, 0, [0, -1]], [10, 11], atol=2e-3)
    assert (server.sent > 0) == downloaded
    assert server.sent < 2 * 110 * 128 * 4


def test_challenge_2017_is_unpacked_and_gets_the_final_labels(server, tmp_path):
    folder = server.root / "challenge-2017/1.0.0"
    (folder / "training2017").mkdir(parents=True)
    for name in "A00001", "A00004":
        savemat(folder / f"training2017/{name}.mat", {"val": np.full((1, 2700), 500, np.int16)}, format="4")
        (folder / f"training2017/{name}.hea").write_text(
            f"{name} 1 300 2700\n{name}.mat 16+24 1000/mV 16 0 500 0 0 ECG\n"
        )
    (folder / "training2017/REFERENCE.csv").write_text("A00001,O\nA00004,O\n")
    (folder / "REFERENCE-v3.csv").write_text("A00001,N\nA00004,~\n")
    shutil.make_archive(folder / "training2017", "zip", folder, "training2017")
    segments = challenge2017.database(tmp_path).segments
    assert [(s.label, s.part) for s in segments] == [("N", "train"), ("~", "test")]
    assert (segments[0].open().load().signal == 0.5).all()
    assert "older labels" not in " ".join(challenge2017.database(tmp_path).notes)
    (folder / "REFERENCE-v3.csv").unlink()
    older = challenge2017.database(server.root)
    assert [segment.label for segment in older.segments] == ["O", "O"]
    assert "older labels" in " ".join(older.notes)


def test_rr_af_reaches_95_percent_and_works_on_other_recorders(physionet, tmp_path):
    assert (
        train(tmp_path, "experiment=rr_af", f"data_root={physionet}", "report.figures=false")["balanced_accuracy"]
        >= 0.95
    )
    model = ecgdl.load(tmp_path)
    for pattern, expected in ("aftdb/*/n*.hea", "A"), ("fantasia/*.hea", "N"), ("nsrdb/*.hea", "N"):
        predicted = [model.predict(path, end_s=120).predicted for path in sorted(physionet.glob(pattern))]
        assert predicted.count(expected) >= 0.85 * len(predicted) > 0
    two_beats = np.zeros(3000)
    two_beats[[500, 2000]] = 1
    assert model.predict(ecgdl.Record(two_beats + 0.01 * np.sin(np.arange(3000) / 99), 250)).faults == ["no features"]


def test_a_filter_bank_table_and_joined_features(physionet, tmp_path):
    short = "experiment=filterbank_af", "data=af_short", f"data_root={physionet}", "split.repeats=5"
    train(tmp_path / "table", *short, "sweep=filterbank_table2")
    rows = table(tmp_path / "table/comparison.csv")
    assert (len(rows), rows["median_accuracy"].nunique() > 3) == (12, True)
    splits = table(tmp_path / "table/0/splits.csv")
    assert splits.groupby(["fold", "subject"])["part"].nunique().max() == 1
    assert (splits["part"] == "test").mean() == pytest.approx(0.4, abs=0.02)
    assert train(tmp_path / "joined", *short, "transform=joined")["balanced_accuracy"] > rows["balanced_accuracy"].max()
