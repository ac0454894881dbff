"""A study of several hospitals, from the manifests to a prediction."""

import io
import json
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
import pytorch_lightning as pl
import torch
from safetensors.torch import load_file
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from torch import nn

import ecgdl
from ecgdl.cli.main import main
from ecgdl.data import from_arrays
from ecgdl.errors import EcgdlError
from ecgdl.records.synthetic import dipole_heart
from ecgdl.runs.launch import quoted
from tests.helpers import ROOT, hearts, table, write_wfdb

SMALL = "transform=waveform", "model=resnet1d_tiny", "trainer.max_epochs=2", "report.figures=false"
STUDY = (
    *SMALL,
    "data=combined",
    "split=site",
    "task=multilabel",
    "data.label=[tall,odd]",
    "data.covariates=[age,sex]",
    "data.band=[0.5,40]",
    "data.notch=50",
    "augment.mixup=0.2",
    "loss=weighted",
    "calibrate=true",
    "report.by=[]",
)


def write_hospital(folder, fs, labels_odd):
    rng = np.random.default_rng(fs)
    rows = []
    for person in range(16):
        tall = person % 2
        write_wfdb(folder, f"r{person}", dipole_heart((fs, person), 8 * fs, fs, 1 + tall).signal[0], fs, ["II"])
        age = round(rng.normal(50 + 15 * tall, 8)) if person else ""
        sex = ("F", "male")[person // 2 % 2]
        rows.append({"path": f"r{person}.hea", "subject": person, "age": age, "sex": sex, "tall": tall})
        if labels_odd:
            rows[-1]["odd"] = person // 4 % 2 if person != 3 else ""
    pd.DataFrame(rows).to_csv(folder / "labels.csv", index=False)
    return folder / "labels.csv"


@pytest.fixture(scope="module")
def manifests(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hospitals")
    rates = {"oslo": 250, "lyon": 200, "porto": 360}
    return {name: write_hospital(folder / name, fs, labels_odd=name == "lyon") for name, fs in rates.items()}


def sources(*paths):
    return f"data.sources=[{','.join(map(quoted, paths))}]"


@pytest.fixture(scope="module")
def study(manifests, tmp_path_factory):
    return ecgdl.train(*STUDY, sources(*manifests.values()), folder=tmp_path_factory.mktemp("study"))


def test_each_hospital_is_tested_by_a_model_of_the_others(study):
    splits = table(study.folder / "splits.csv")
    splits["source"] = splits["subject"].str.partition("/")[0]
    rows = table(study.folder / "predictions.csv")
    page = (study.folder / "report.html").read_text(encoding="utf-8")
    for fold, site in enumerate(["oslo", "lyon", "porto"]):
        of_fold = splits[splits["fold"] == fold]
        assert ((of_fold["source"] == site) == (of_fold["part"] == "test")).all()
        tested = rows[rows["fold"] == fold]
        expected = roc_auc_score(tested["label"].fillna("").str.contains("tall"), tested["p_tall"])
        assert study.metrics[f"by_source_{site}_auroc"] == pytest.approx(expected)
        assert f">{site}<" in page


def test_the_ecgs_gain_is_shown_for_each_hospital(study):
    metrics = study.metrics
    alone = metrics["by_source_lyon_covariate_baseline_auroc"]
    assert alone > 0.7
    assert metrics["by_source_lyon_ecg_gain_auroc"] == pytest.approx(metrics["by_source_lyon_auroc"] - alone)
    assert "AUROC in lyon" in (study.folder / "report.html").read_text(encoding="utf-8")


def test_a_class_that_only_the_held_out_hospital_labels_is_not_scored(study):
    assert np.isnan(study.metrics["auroc_odd"])
    assert set(table(study.folder / "predictions.csv")["unknown"]) == {"odd"}
    assert "Without lyon, no training example has a label for odd" in (study.folder / "report.html").read_text("utf-8")


def test_covariates_are_scaled_by_the_training_part(study, manifests):
    trained = table(study.folder / "splits.csv").query("fold == 0 and part == 'train'")["subject"]
    ages = {f"{name}/{row.subject}": row.age for name, path in manifests.items() for row in table(path).itertuples()}
    about = json.loads((study.folder / "model.json").read_text(encoding="utf-8"))
    age, sex = about["covariates"]
    assert age["centre"] == pytest.approx(trained.map(ages).mean())
    assert age["spread"] == pytest.approx(trained.map(ages).std(ddof=0))
    assert sex["categories"] == ["female", "male"]
    assert about["format_version"] == 3


def test_predict_gives_the_test_probabilities_with_the_same_filters_and_covariates(study, manifests, capsys):
    stored = table(study.folder / "predictions.csv").set_index("record")
    files = [str(manifests["oslo"].with_name(f"r{k}.hea")) for k in (0, 1)]
    main(["predict", str(study.folder), *files, "--windows", "--covariates", str(manifests["oslo"])])
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out))
    np.testing.assert_allclose(rows["p_tall"], stored["p_tall"][["oslo/r0.hea", "oslo/r1.hea"]], atol=1e-5)

    main(["predict", str(study.folder), files[0], "--covariates", "age=90,sex=F"])
    of_old = pd.read_csv(io.StringIO(capsys.readouterr().out))["p_tall"][0]
    model = ecgdl.load(study.folder)
    assert model.predict(files[0], covariates={"Age": 90, "sex": "female"}).probabilities["tall"] == pytest.approx(
        of_old, abs=1e-5
    )
    assert model.predict(files[0], covariates={"age": 40, "sex": "F"}).probabilities["tall"] < of_old


def test_predict_tells_of_a_missing_covariate_and_refuses_a_wrong_one(study, manifests, caplog):
    file = manifests["oslo"].with_name("r0.hea")
    study.model.predict(file, covariates={"sex": None})
    assert "comes without age," in caplog.text
    for covariates, message in ({"agee": 1}, "no covariate agee"), ({"sex": "x"}, "female"), ({"age": "old"}, "number"):
        with pytest.raises(EcgdlError, match=message):
            study.model.predict(file, covariates=covariates)


def test_evaluate_repeats_a_sites_metrics_and_takes_equal_ids_for_no_leak(study, manifests, tmp_path, capsys):
    overrides = "data=manifest", f"data.path={quoted(manifests['oslo'])}", "data.label=[tall]", "report.figures=false"
    metrics = ecgdl.evaluate(study.folder, *overrides, folder=tmp_path).metrics
    output = capsys.readouterr().out
    assert "leaks" not in output
    assert "have the id of a training subject of lyon, porto" in output
    for name in "auroc", "covariate_baseline_auroc":
        assert metrics[name] == pytest.approx(study.metrics[f"by_source_oslo_{name}"])
    assert metrics["ecg_gain_auroc"] == pytest.approx(metrics["auroc"] - metrics["covariate_baseline_auroc"])


def test_new_recordings_of_a_training_hospitals_patients_are_a_leak(study, manifests, tmp_path, capsys):
    later = write_hospital(tmp_path / "lyon", fs=300, labels_odd=True)
    overrides = "data=combined", sources(manifests["oslo"], later), "data.label=[tall,odd]", "report.figures=false"
    metrics = ecgdl.evaluate(study.folder, *overrides, "report.by=[]", folder=tmp_path / "scores").metrics
    assert "leaks: by id, 16 of 32 subjects" in capsys.readouterr().out
    assert np.isfinite(metrics["auroc_odd"])


def test_a_label_column_that_no_source_has_is_refused(manifests, tmp_path):
    with pytest.raises(EcgdlError, match="no source has the column 0dd"):
        ecgdl.train(*STUDY, sources(*manifests.values()), "data.label=[tall,0dd]", folder=tmp_path / "run")


def test_pretraining_on_a_study_needs_none_of_its_label_columns(manifests, tmp_path):
    study = "data=combined", sources(*manifests.values()), "data.label=[tall,odd]"
    quick = "task=pretraining", "transform=waveform", "model=resnet1d_tiny", "trainer.max_epochs=1"
    run = ecgdl.train(*study, *quick, "report.figures=false", folder=tmp_path)
    assert (run.folder / "model.safetensors").is_file()


def test_an_exported_model_takes_raw_covariates(study, tmp_path, capsys):
    onnxruntime = pytest.importorskip("onnxruntime")
    main(["export", str(study.folder), "-o", str(tmp_path / "model.onnx")])
    assert "data.band=[0.5,40] data.notch=50" in capsys.readouterr().out
    batch = {"signal": hearts([1, 2], 500).astype(np.float32), "covariates": np.float32([[70, 1], [np.nan, 0]])}
    (found,) = onnxruntime.InferenceSession(tmp_path / "model.onnx").run(None, batch)
    expected = study.model({name: torch.from_numpy(values) for name, values in batch.items()})
    np.testing.assert_allclose(found, expected.detach(), atol=1e-4)


class StopInEpoch(pl.Callback):
    stops = True

    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == 1 and StopInEpoch.stops:
            raise OSError("the disk is full")


def test_a_resumed_study_ends_as_an_unbroken_one_unless_a_covariate_was_edited(study, manifests, tmp_path, monkeypatch):
    for name, path in manifests.items():
        shutil.copytree(path.parent, tmp_path / name)
    copies = [tmp_path / name / "labels.csv" for name in manifests]
    overrides = *STUDY, sources(*copies), "split.only=[oslo]"
    with pytest.raises(OSError, match="disk"):
        ecgdl.train(*overrides, callbacks=[StopInEpoch()], folder=tmp_path / "run")
    monkeypatch.setattr(StopInEpoch, "stops", False)
    resume = f"resume={quoted(tmp_path / 'run')}"
    text = copies[1].read_text()
    copies[1].write_text(text.replace("male", "F", 1))
    with pytest.raises(EcgdlError, match="data has changed"):
        ecgdl.train(resume, callbacks=[StopInEpoch()])
    copies[1].write_text(text)
    ecgdl.train(resume, callbacks=[StopInEpoch()])
    torch.testing.assert_close(
        load_file(tmp_path / "run/model.safetensors"), load_file(study.folder / "model.safetensors"), rtol=0, atol=0
    )


def test_any_network_learns_from_a_covariate_that_the_ecg_does_not_show(tmp_path):
    rng = np.random.default_rng(0)
    ages = rng.uniform(20, 80, 60)
    data = from_arrays(hearts(np.ones(60)), 2 * ages + rng.normal(size=60), 128, range(60), attributes={"age": ages})
    network = nn.Sequential(nn.Flatten(), nn.Linear(256, 1))
    overrides = "task=regression", "transform=waveform", "data.covariates=[age]", "augment.mixup=0.2", *SMALL[2:]
    run = ecgdl.train(*overrides, "report.by=[]", data=data, model=network, folder=tmp_path)
    assert run.metrics["covariate_baseline_mae"] < 0.1 * run.metrics["baseline_mae"]
    assert run.metrics["mae"] < 0.3 * run.metrics["baseline_mae"]
    assert run.metrics["ecg_gain_mae"] == pytest.approx(
        run.metrics["covariate_baseline_mae"] - run.metrics["mae"], 1e-3
    )
    young, old = run.model.predict_arrays(hearts([1, 1])[[0, 0]], 128, covariates={"age": [30, 70]})[:, 0]
    assert old - young == pytest.approx(80, rel=0.15)


def test_an_estimator_leaves_out_unknown_labels_and_gets_the_covariates(tmp_path):
    ages = np.tile([30.0, 70.0], 20)
    labels = np.c_[ages > 50, ages < 50].astype(float)
    labels[np.arange(40) % 8 > 1, 0] = np.nan  # taken as absent, these would outvote the known ones
    parts = ["train"] * 32 + ["test"] * 8
    data = from_arrays(hearts(np.ones(40)), labels, 128, range(40), parts=parts, attributes={"age": ages})
    overrides = "transform=regularity", "data.covariates=[age]", "report.figures=false", "report.by=[]"
    ecgdl.train(*overrides, data=data, model=LogisticRegression(C=100), folder=tmp_path)
    outputs = ecgdl.load(tmp_path).predict_arrays(hearts([1, 1]), 128, covariates={"age": [30, 70]})
    assert (outputs > 0.5).tolist() == [[False, True], [True, False]]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["data=combined", "data.sources=[ptbxxl]"], "neither a data option nor"),
        (["data=combined", "data.sources=[manifest]"], "needs path"),
        (["data=combined", "data.sources=[synthetic,synthetic]"], "two sources are called synthetic"),
        (["data=combined", "data.sources=[{data:ptbxl,fs:500}]"], "set data.fs"),
        (["data=combined", "data.sources=[synthetic]", "+data.labels=all"], "none of the sources"),
        (["data.covariates=[age]"], "no column or attribute"),
        (["augment.mixup=0.2", "task=pretraining"], "not for Pretraining"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(overrides, message, tmp_path):
    with pytest.raises(EcgdlError, match=message):
        ecgdl.train(*overrides, folder=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_the_four_public_databases_meet(physionet, tmp_path):
    overrides = "experiment=hospitals", f"data_root={physionet}", "split.only=[ptbdb]", "model=resnet1d_tiny"
    quick = "trainer.max_epochs=1", "data.epoch_size=64", "report.figures=false", "report.by=[]"
    run = ecgdl.train(*overrides, *quick, "+data.max_records=30", folder=tmp_path)
    rows = table(tmp_path / "predictions.csv")
    assert len(rows) == 47
    assert run.metrics["auroc"] == pytest.approx(roc_auc_score(rows["label"] == "MI", rows["p_MI"]))
    assert run.model.n_leads == 12


def test_the_commands_of_the_manual_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/study.md").read_text(encoding="utf-8")
    simulation, training, predictions = re.findall(r"(?s)```bash\n(.*?)```", page)
    exec("\n".join(simulation.splitlines()[1:-1]), {})
    main([*shlex.split(training.replace("\\\n", ""))[1:], "trainer.max_epochs=1", "report.figures=false"])
    capsys.readouterr()
    for command in predictions.splitlines():
        main(shlex.split(command)[1:])
    assert len(re.findall(r"(?m)^oslo.\d+\.csv,", capsys.readouterr().out)) == 1 + 11
