"""The shipped twelve_lead, as a user meets it."""

import io
import re
import shutil

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch
from scipy.signal import resample_poly

import ecgdl
from ecgdl import EcgdlError, Record
from ecgdl.cli.main import main
from ecgdl.inference.shipped import SHIPPED
from ecgdl.runs import trained_on
from tests.helpers import ROOT, hearts, write_wfdb

FIVE = "data.classes=[AFIB,SBRAD,STACH,CRBBB,1AVB]"
QUICK = ["report.figures=false", "report.by=[]"]


@pytest.fixture(scope="module")
def model():
    return ecgdl.load("twelve_lead")


def pulses(rate_bpm, fs=250):
    """Ten seconds of P, QRS and T as three bumps. Without noise, its baseline would pass for clipping."""
    phase = (np.arange(10 * fs) / fs) % (60 / rate_bpm)
    waves = (0.06, 0.02, 0.12), (0.2, 0.01, 1.0), (0.2 + 0.27 * (60 / rate_bpm) ** 0.5, 0.04, 0.3)
    noise = np.random.default_rng(0).normal(0, 0.01, len(phase))
    return noise + sum(size * np.exp(-(((phase - at) / width) ** 2) / 2) for at, width, size in waves)


def test_it_is_listed_with_a_card_and_is_small(capsys):
    main(["models"])
    assert 0 < float(re.search(r"twelve_lead +([\d.]+) MB", capsys.readouterr().out)[1]) <= 4
    main(["models", "twelve_lead"])
    card = capsys.readouterr().out
    assert all(words in card for words in ("CC BY 4.0", "experiment=twelve_lead", "sex female", "Known failures"))
    assert "<!--" not in card


def test_predict_takes_one_lead_at_another_rate_with_no_training(tmp_path, capsys):
    files = [write_wfdb(tmp_path, f"at{rate}", pulses(rate), 250, ["I"]) for rate in (42, 72, 125)]
    main(["predict", "twelve_lead", *map(str, files), "--operating-point"])
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert len(rows.filter(regex="^p_").columns) == 75
    assert [rows[name].idxmax() for name in ("p_SBRAD", "p_SR", "p_STACH")] == [0, 1, 2]
    assert "STACH" in rows["flagged"][2]


def test_rate_order_and_the_way_that_leads_are_missing_do_not_matter(model, physionet):
    record = ecgdl.read(physionet / "ptb-xl/records100/00000/00009_lr.hea")

    def of(signal, fs=100, leads=record.leads):
        return model.predict(Record(signal, fs, leads)).mean_outputs

    whole = of(record.signal)
    limbs = of(record.signal[:6], leads=record.leads[:6])
    np.testing.assert_allclose(of(record.signal[::-1], leads=record.leads[::-1]), whole, atol=1e-6)
    np.testing.assert_allclose(of(resample_poly(record.signal, 5, 1, axis=1), 500), whole, atol=0.05)
    for blank in 0, np.nan:
        np.testing.assert_allclose(of(np.r_[record.signal[:6], np.full((6, 1000), blank)]), limbs, atol=1e-6)
    assert np.abs(limbs - whole).max() > 0.005
    assert model.predict(Record(0 * record.signal, 100, record.leads)).predicted == "unusable"


def test_it_travels_to_chapman_and_knows_whom_it_has_met(physionet, tmp_path, capsys):
    run = ecgdl.evaluate("twelve_lead", "data=chapman", FIVE, f"data_root={physionet}", *QUICK, folder=tmp_path / "a")
    assert run.metrics["auroc"] >= 0.96
    assert "leaks" not in (run.folder / "report.html").read_text(encoding="utf-8")
    rhythm = ["data=ptbxl", "data.labels=form", f"data_root={physionet}", *QUICK]
    every, unseen = (
        ecgdl.evaluate("twelve_lead", *rhythm, folder=tmp_path / part, part=part) for part in ("all", "unseen")
    )
    assert "This evaluation leaks" in (every.folder / "report.html").read_text(encoding="utf-8")
    folds = pd.read_csv(physionet / "ptb-xl/ptbxl_database.csv", index_col="filename_lr")["strat_fold"]
    assert set(folds[pd.read_csv(unseen.folder / "predictions.csv")["record"]]) == {10}


def test_a_folder_of_its_name_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "twelve_lead").mkdir()
    with pytest.raises(EcgdlError, match="hides the shipped model"):
        ecgdl.load("twelve_lead")
    shutil.copytree(ROOT / "tests/stored/v2_regression", "twelve_lead", dirs_exist_ok=True)
    assert ecgdl.load("twelve_lead").blueprint.numeric


def test_export_writes_beside_the_user_and_not_into_the_package(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["export", "twelve_lead"])
    assert not list(SHIPPED.rglob("*.onnx"))
    signal = np.zeros((1, 12, 1000), np.float32)
    signal[0, 0] = pulses(72, 100)
    (got,) = onnxruntime.InferenceSession("twelve_lead.onnx").run(None, {"signal": signal})
    np.testing.assert_allclose(got[0], model.predict(signal[0, :1], 100).mean_outputs, atol=1e-4)


@pytest.mark.parametrize("probe", [False, True])
def test_finetuning_on_a_folder_of_short_two_lead_files(model, tmp_path, probe):
    for k, signal in enumerate(hearts([1, 4] * 16, 512, 2)):
        write_wfdb(tmp_path / "files" / ("tall" if k % 2 else "usual"), f"r{k}", signal, 128, ["V4", "II"])
    settings = [f"data.path={tmp_path / 'files'}", f"linear_probe={probe}", "trainer.max_epochs=4", *QUICK]
    run = ecgdl.train("experiment=finetune", *settings, folder=tmp_path / "run")
    assert run.metrics["auroc"] > 0.9
    assert trained_on.of_model(run.folder).public_parts == [
        "ptb-xl_train",
        "ptb-xl_val",
    ]  # through the model that it started from
    before = model.model.state_dict()
    after = ecgdl.load(run.folder).model.state_dict()
    assert all(torch.equal(before[name], after[name]) for name in before if ".head." not in name) == probe
