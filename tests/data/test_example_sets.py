"""Public sets as they come: one array of examples beside their labels, or the Challenges' folders."""

import h5py
import numpy as np
import pandas as pd
import pytest

from ecgdl.data.databases import arrays, challenge2021, manifest
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from ecgdl.errors import EcgdlError
from tests.helpers import hearts, table, train, write_wfdb

GAINS = np.tile([1.0, 2.0], 12)
SIGNALS = hearts(GAINS, leads=3).round(3)
LABELS = np.where(GAINS > 1, "tall", "flat")
QUICK = "model=resnet1d_tiny", "trainer.max_epochs=1", "report.figures=false"


def signals_of(database):
    return np.stack([segment.open().load().signal for segment in database.segments])


def test_hdf5_is_matched_with_its_table_by_id(tmp_path):
    with h5py.File(tmp_path / "x.hdf5", "w") as file:
        file["tracings"] = SIGNALS.swapaxes(1, 2)
        file["exam_id"] = 100 + np.arange(24)
    labels = pd.DataFrame({"exam_id": 100 + np.arange(24), "patient_id": np.arange(24) // 2, "tall": GAINS > 1})
    labels.assign(early=np.arange(24) < 12)[:0:-1].to_csv(tmp_path / "y.csv", index=False)
    found = arrays.database(tmp_path / "x.hdf5", tmp_path / "y.csv", ["tall", "early"], source_fs=128)
    np.testing.assert_allclose(signals_of(found), SIGNALS[1:])
    assert [segment.subject for segment in found.segments[:2]] == ["0", "1"]
    assert [segment.label for segment in found.segments[:2]] == ["tall|early", "early"]
    assert "Left out 1 example(s)" in found.notes[0]
    data = f"data.path={tmp_path / 'x.hdf5'}", f"data.labels={tmp_path / 'y.csv'}", "data.label=[tall,early]"
    assert "auroc_tall" in train(tmp_path / "run", "data=arrays", *data, "data.source_fs=128", *QUICK)


def test_npy_in_counts_with_labels_in_another(tmp_path):
    np.save(tmp_path / "x.npy", np.round(1000 * SIGNALS).astype(np.int16))
    np.save(tmp_path / "y.npy", LABELS)
    with pytest.raises(EcgdlError, match=r"data\.gain="):
        arrays.database(tmp_path / "x.npy", tmp_path / "y.npy", source_fs=128)
    found = arrays.database(tmp_path / "x.npy", tmp_path / "y.npy", source_fs=128, gain=1000)
    np.testing.assert_allclose(signals_of(found), SIGNALS)
    assert [segment.label for segment in found.segments] == list(LABELS)
    assert "another person" in found.notes[0]


def test_labels_of_another_count_than_the_examples_are_refused(tmp_path):
    np.save(tmp_path / "x.npy", SIGNALS)
    np.save(tmp_path / "y.npy", LABELS[1:])
    with pytest.raises(EcgdlError, match="24 examples, and 23 rows"):
        arrays.database(tmp_path / "x.npy", tmp_path / "y.npy", source_fs=128)


def test_an_array_file_is_cached_until_it_changes(tmp_path):
    def prepared():
        return prepare(arrays.database(tmp_path / "x.npy", tmp_path / "y.npy", source_fs=128), Windowing(128, 2))

    np.save(tmp_path / "x.npy", SIGNALS)
    np.save(tmp_path / "y.npy", LABELS)
    first = prepared()
    assert prepared().folder == first.folder
    np.save(tmp_path / "x.npy", -SIGNALS)
    np.testing.assert_array_equal(prepared().signal, -first.signal)


def test_a_row_for_each_beat_with_a_label_column(tmp_path):
    np.savetxt(tmp_path / "beats.csv", np.c_[SIGNALS[:, 0], GAINS], delimiter=",")
    found = arrays.database(tmp_path / "beats.csv", label=-1, source_fs=128)
    np.testing.assert_allclose(signals_of(found), SIGNALS[:, :1])
    assert found.classes == ["1", "2"]
    data = f"data.path={tmp_path / 'beats.csv'}", "data.label=-1", "data.source_fs=128"
    train(tmp_path / "run", "data=arrays", *data, *QUICK)
    assert set(table(tmp_path / "run/predictions.csv")["label"]) == {"1", "2"}


def test_a_folder_of_challenge_records(tmp_path):
    for k, signal in enumerate(hearts(GAINS, 1280, 2)):
        header = write_wfdb(tmp_path / "set" / f"g{k % 3}", f"A{k}", signal, 128, ["I", "II"], gain=1000)
        codes = "426783006" if k % 2 else "164889003, 59118001"
        header.write_text(f"{header.read_text()}#Age: {40 + k}\n#Sex: Female\n# Dx: {codes}\n")
    found = challenge2021.database(tmp_path / "set")
    assert found.multilabel
    assert len(found.classes) == 3
    assert sum(len(segment.labels) == 2 for segment in found.segments) == 12
    assert "auroc_AFIB" in train(tmp_path / "run", "data=challenge2021", f"data.path={tmp_path / 'set'}", *QUICK)


def test_a_manifest_gives_each_file_its_gain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gains = 200 * (1 + np.arange(24) % 3)
    for k, (signal, gain) in enumerate(zip(SIGNALS[:, 0], gains, strict=True)):
        np.savetxt(f"{k}.txt", np.round(signal * gain), "%d")
    pd.DataFrame({"path": [f"{k}.txt" for k in range(24)], "label": LABELS, "gain": gains, "fs": 128}).to_csv("a.csv")
    np.testing.assert_allclose(signals_of(manifest.database("a.csv")), SIGNALS[:, :1], atol=0.0026)


def test_a_manifests_files_are_read_by_the_users_reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for k, signal in enumerate(SIGNALS[:, 0]):
        signal.tofile(f"{k}.raw")
    pd.DataFrame({"path": [f"{k}.raw" for k in range(24)], "label": LABELS}).to_csv("b.csv")
    source = "import numpy, ecgdl\ndef read(path):\n    return ecgdl.Record(numpy.fromfile(path), 128)\n"
    (tmp_path / "raw_format.py").write_text(source)
    data = "data=manifest", "data.path=b.csv", "data.reader=raw_format.read", "data.window_s=2"
    assert train("run", *data, *QUICK)["test_subjects"] > 0
