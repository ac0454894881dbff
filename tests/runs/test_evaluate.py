import io
import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score, roc_auc_score

import ecgdl
from ecgdl import EcgdlError
from ecgdl.cli.main import main
from ecgdl.data import from_arrays
from ecgdl.records.synthetic import dipole_heart
from tests.helpers import hearts, table, write_wfdb

QUIET = "report.figures=false"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = "model=svm", "data.t_wave_gain=1.4", "sensitivity=0.8", QUIET
    return ecgdl.train(*settings, folder=tmp_path_factory.mktemp("run")).folder


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    """Another hospital: another rate, other names for leads and classes, and a class that the model does not know."""
    folder = tmp_path_factory.mktemp("Größe")
    lines = ["path,label,subject,age,Device,name"]
    for i in range(18):
        write_wfdb(folder, f"r{i}", dipole_heart(500 + i, 2500, 250, (1, 1.6, 0.2)[i % 3]).signal[:2], 250)
        lines.append(f"r{i},{('Normal', 'tall T', 'flat T')[i % 3]},q{i},{30 + 2 * i},{'AB'[i % 2]},Kim Muster{i}")
    (folder / "m.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder


def test_another_database_is_scored_with_the_models_preprocessing(run, elsewhere, tmp_path, capsys):
    out = tmp_path / "out"
    main(
        [
            "evaluate",
            str(run),
            "data=manifest",
            f"data.path={elsewhere / 'm.csv'}",
            f"hydra.run.dir={out}",
            "--map",
            "tall T=hyperacute",
        ]
    )
    output = capsys.readouterr().out
    page = (out / "report.html").read_text(encoding="utf-8")
    for note in (
        "no one class for them: flat T (6)",
        "12 record(s) do not say which leads they hold: ECG1 is taken for vx",
    ):
        assert output.count(note) == page.count(note) == 1
    assert "leaks" not in output
    assert "is missing" not in page
    assert not any("Muster" in path.read_text(encoding="utf-8") for path in out.iterdir() if path.is_file())

    rows = table(out / "predictions.csv")
    metrics = json.loads((out / "metrics.json").read_text())
    assert metrics["test_subjects"] == 12
    assert set(rows["label"]) == {"normal", "hyperacute"}
    direct = ecgdl.load(run).predict(elsewhere / "r4").window_probabilities
    np.testing.assert_allclose(rows[rows["record"] == "r4"][["p_normal", "p_hyperacute"]], direct, atol=1e-5)
    right = rows["label"] == rows["predicted"]
    number = rows["subject"].str[1:].astype(int)
    assert metrics["by_device_B_accuracy"] == pytest.approx(right[number % 2 == 1].mean())
    assert metrics["by_age_under_40_test_subjects"] == 4
    threshold = json.loads((run / "model.json").read_text())["operating_point"]["thresholds"]["hyperacute"]
    assert metrics["operating_specificity_hyperacute"] == pytest.approx(
        (rows[rows["label"] == "normal"]["p_hyperacute"] < threshold).mean()
    )


def test_the_operating_point_comes_from_the_validation_part_and_is_used_by_predict(run, tmp_path, capsys):
    seen = ecgdl.evaluate(run, "data.t_wave_gain=1.4", QUIET, folder=tmp_path / "all")
    assert "by id, 90 of 120 subjects were in the model's training data" in capsys.readouterr().out
    rows = table(seen.folder / "predictions.csv")
    splits = table(run / "splits.csv")
    validated = rows[
        (
            splits.set_index(["record", "start_s"])["part"].loc[list(zip(rows["record"], rows["start_s"], strict=True))]
            == "val"
        ).to_numpy()
    ]
    chances = validated[validated["label"] == "hyperacute"]["p_hyperacute"]
    threshold = ecgdl.load(run).thresholds["hyperacute"]
    assert (chances > threshold + 1e-6).mean() < 0.8 <= (chances > threshold - 1e-6).mean()

    np.save(tmp_path / "long.npy", hearts(np.linspace(0.8, 1.8, 12), 500).ravel())
    main(["predict", str(run), str(tmp_path / "long.npy"), "--fs", "128", "--windows", "--operating-point"])
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out)).fillna("")
    flagged = rows["flagged"].str.contains("hyperacute")
    assert list(flagged) == list(rows["p_hyperacute"] >= threshold)
    assert 0 < flagged.sum() < 12


@pytest.mark.parametrize(
    ("overrides", "options", "message"),
    [
        ([], {"data": from_arrays(hearts([1, 2]), ["x", "y"], 128)}, r"no label of the data \(x, y\).*--map"),
        ([], {"classes": {"normal": "sinus"}}, "the model has no class 'sinus'"),
        (["data.window_s=10"], {}, "keeps its own settings"),
        (["report.by=site"], {}, "no column or attribute"),
        ([], {"part": "test"}, "prescribes no test part"),
        ([], {"device": "cuda"}, "cuda cannot be used"),
    ],
)
def test_what_cannot_be_evaluated_leaves_nothing(run, tmp_path, overrides, options, message):
    with pytest.raises(EcgdlError, match=message):
        ecgdl.evaluate(run, *overrides, **options, folder=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_it_never_writes_over_a_run(run):
    before = (run / "metrics.json").read_bytes()
    with pytest.raises(EcgdlError, match="holds a trained model"):
        ecgdl.evaluate(run, folder=run)
    assert (run / "metrics.json").read_bytes() == before


def test_a_beat_model_is_scored_twice_on_svdb(physionet, tmp_path, capsys):
    root = tmp_path / "root"
    (root / "svdb").mkdir(parents=True)
    (root / "mitdb").mkdir()
    for folder, names in ("svdb", "800 841 881"), ("mitdb", "106 208 209 223 100"):
        for path in (path for name in names.split() for path in (physionet / folder).glob(f"{name}.*")):
            (root / folder / path.name).write_bytes(path.read_bytes())
    run = ecgdl.train(
        "experiment=mitdb_beats", f"data_root={root}", "trainer.max_epochs=2", QUIET, folder=tmp_path / "run"
    )
    metrics = ecgdl.evaluate(run.folder, "data=svdb_beats", f"data_root={root}", QUIET, folder=tmp_path / "out").metrics
    assert "ECG1 is taken for MLII" in capsys.readouterr().out
    rows = table(tmp_path / "out/predictions.csv")
    assert metrics["f1_V"] == pytest.approx(f1_score(rows["label"] == "V", rows["predicted"] == "V"))
    assert metrics["end_to_end_f1_N"] == pytest.approx(metrics["f1_N"], abs=0.03)
    assert metrics["end_to_end_missed_beats"] == pytest.approx(
        (1 - metrics["end_to_end_detector_sensitivity"]) * len(rows), abs=1
    )
    assert metrics["end_to_end_missed_beats"] + metrics["end_to_end_false_beats"] > 0


def test_chapman_meets_other_models_by_name_and_by_mapping(physionet, run, tmp_path, capsys):
    data = "data=chapman", f"data_root={physionet}", QUIET
    trained = ecgdl.train(
        "experiment=ptbxl", f"data_root={physionet}", "trainer.max_epochs=3", QUIET, folder=tmp_path / "xl"
    )
    metrics = ecgdl.evaluate(trained, *data, classes={"CRBBB": "CD", "CLBBB": "CD"}, folder=tmp_path / "a").metrics
    assert "no label for the model's class(es) HYP, NORM, STTC" in capsys.readouterr().out
    rows = table(tmp_path / "a/predictions.csv").fillna("")
    assert list(rows.filter(like="p_")) == ["p_MI", "p_CD"]  # no SNOMED code stands for the superclass STTC
    assert len(rows) == 300
    assert rows["label"].str.contains("CD").sum() == 17
    assert metrics["auroc_CD"] == pytest.approx(roc_auc_score(rows["label"].str.contains("CD"), rows["p_CD"]))
    assert metrics["by_sex_female_test_subjects"] + metrics["by_sex_male_test_subjects"] == 300
    single = ecgdl.evaluate(
        run, *data, "data.leads=[II]", classes={"SR": "normal", "AFIB": "hyperacute"}, folder=tmp_path / "b"
    )
    assert single.metrics["test_subjects"] == 39 + 61
