import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ecgdl import EcgdlError
from ecgdl.data.databases import arr_chf_nsr
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from tests.helpers import write_wfdb

WINDOWING = Windowing(128, 500 / 128, leads="first")


def write_ecgdata(path, labels):
    data = np.arange(len(labels))[:, None] + np.random.default_rng(0).normal(0, 0.1, (len(labels), 1000))
    savemat(path, {"ECGData": {"Data": data, "Labels": np.array(labels, object)[:, None]}})


def test_each_row_of_ecgdata_gets_its_record_and_lead(reference, tmp_path):
    rows = pd.read_csv(reference / "ecgdata_rows.csv", dtype=str)
    write_ecgdata(tmp_path / "ECGData.mat", list(rows["label"]))
    examples = prepare(arr_chf_nsr.ecgdata(str(tmp_path)), WINDOWING)
    expected = rows.iloc[examples.signal.mean((1, 2)).round().astype(int)]
    assert list(examples.table["record"]) == list(expected["record"])
    assert list(examples.table["lead"]) == ["ECG" + lead for lead in expected["lead"]]
    assert examples.table["subject"].nunique() == 47 + 15 + 18


def test_an_ecgdata_with_other_rows_is_refused(tmp_path):
    write_ecgdata(tmp_path / "ECGData.mat", ["ARR", "CHF", "NSR"])
    with pytest.raises(EcgdlError, match="subjects are unknown"):
        arr_chf_nsr.ecgdata(str(tmp_path / "ECGData.mat"))


def test_windows_equal_those_that_matlab_was_given(physionet, reference):
    examples = prepare(arr_chf_nsr.database(physionet, signals_per_class=None, windows_per_signal=4), WINDOWING)
    for record, lead, name, window in ("109", 1, "MLII", 3), ("chf02", 2, "ECG2", 2):
        row = examples.table.query(f"record == '{record}' and lead == '{name}'").index[window]
        matlabs = np.loadtxt(reference / f"matlab_scalograms/{record}_lead{lead}_window{window}.csv")
        np.testing.assert_allclose(examples.signal[row, 0], matlabs, atol=2e-4)


def test_missing_databases_are_downloaded_and_a_partial_one_is_used_as_it_is(server, tmp_path):
    rng = np.random.default_rng(0)
    write_wfdb(server.root / "mitdb/1.0.0", "100", rng.normal(size=(2, 360 * 600)), 360, fmt="212")
    write_wfdb(server.root / "nsrdb/1.0.0", "16265", rng.normal(size=(2, 128 * 600)), 128, fmt="212")
    write_wfdb(tmp_path / "chfdb", "chf07", rng.normal(size=(2, 250 * 60)), 250, fmt="212")
    with (tmp_path / "chfdb/chf07.dat").open("r+b") as file:
        file.truncate(250 * 20 * 3)
    examples = prepare(arr_chf_nsr.database(tmp_path, signals_per_class=1), WINDOWING)
    assert list(np.bincount(examples.labels)) == [65536 // 500, 5, 65536 // 500]
    assert not any("chfdb" in path for path, _ in server.requests)
    notes = " ".join(examples.notes)
    assert "partial local copy, 1 of 15" in notes
    assert "shorter than asked for (down to 20 s)" in notes
    assert "recorder" in notes
