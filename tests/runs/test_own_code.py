"""A researcher's own files, in a working directory outside the checkout."""

import io
import json
import sys

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch
from safetensors.torch import load_file

import ecgdl
from ecgdl import EcgdlError
from ecgdl.cli.main import main
from tests.helpers import command, hearts, table, train

MINE = """
import numpy as np
import torch
from torch import nn

import ecgdl
from ecgdl.data import Database, Segment
from ecgdl.records.synthetic import dipole_heart
from ecgdl.transforms import Features, Transform

SCALE = 1.0


class Net(nn.Module):
    def __init__(self, in_channels, n_classes, width=4):
        super().__init__()
        self.conv = nn.Conv1d(in_channels, width, 9)
        self.out = nn.Linear(width, n_classes)

    def forward(self, x):
        return self.out(self.conv(x).relu().amax(-1))


class Recurrent(nn.Module):
    def __init__(self, num_classes=10):
        super().__init__()
        self.gru = nn.GRU(50, 4, batch_first=True)
        self.out = nn.LazyLinear(num_classes)

    def forward(self, x):
        return self.out(self.gru(x.reshape(len(x), 10, 50))[0].mean(1))


class Odd(Net):
    def __init__(self, leads, outputs=7):
        super().__init__(leads, outputs)


class Gain(Transform):
    gives = "signal"

    def __init__(self):
        super().__init__()
        self.gain = nn.Parameter(torch.ones(()))

    def forward(self, x):
        return torch.cat([x * self.gain, x], 1)


class Sizes(Features):
    names = ["spread", "low"]

    def forward(self, x):
        from helper import spread

        return torch.stack([spread(x[:, 0]), x[:, 0].amin(1)], 1)


class Weighted(Features):
    names = ["spread"]

    def __init__(self, path):
        super().__init__()
        self.weight = float(np.load(path))

    def forward(self, x):
        return self.weight * x[:, :1].std(2)


class Nearest:
    def fit(self, x, y):
        self.means = np.stack([x[y == c].mean(0) for c in np.unique(y)])

    def predict(self, x):
        return ((x[:, None] - self.means) ** 2).sum(2).argmin(1)


def make(i):
    return ecgdl.Record(SCALE * dipole_heart(i, 500, 128, 1 + 2 * (i % 2)).signal[0], 128)


def database(count=16):
    return Database("mine", ["a", "b"], [Segment(f"s{i}", f"r{i}", "ab"[i % 2], lambda i=i: make(i)) for i in range(count)])


def broken_analysis(job):
    raise KeyError("no such column")


def analysis(job, features):
    return {"first_feature": float(features[0, 0]), "first_sample": float(job.examples.signal[0, 0, 0])}, []
"""
QUICK = "data.subjects_per_class=8", "trainer.max_epochs=2", "optimizer.lr=0.01"
BARE = *QUICK, "report.figures=false"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "helper.py").write_text("def spread(x):\n    return 1 * x.std(1)\n")
    (tmp_path / "conf/model").mkdir(parents=True)
    (tmp_path / "conf/model/mine.yaml").write_text("_target_: mine.Net\nwidth: 3\n")
    np.save(tmp_path / "next.npy", hearts([2], 1000)[0])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def csv_of(capsys, *arguments):
    capsys.readouterr()
    main(list(arguments))
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_a_conv1d_model_gets_its_report_and_needs_trust_to_be_used(home, capsys):
    train("run", "--config-dir", "conf", "model=mine", *QUICK, "loss=focal", "+trainer.gradient_clip_val=0.5")
    assert "transform=waveform is used" in capsys.readouterr().out
    page = (home / "run/report.html").read_text(encoding="utf-8")
    assert 'alt="samples"' in page
    assert "is missing" not in page
    with pytest.raises(SystemExit, match="1"):
        main(["predict", "run", "next.npy", "--fs", "128"])
    assert "--trust mine.Net" in capsys.readouterr().err

    done = command("predict", "run", "next.npy", "--fs", 128, "--windows", "--trust", "mine.Net", cwd=home)
    rows = pd.read_csv(io.StringIO(done.stdout))
    main(["export", "run", "--trust", "mine.Net"])
    windows = np.load("next.npy").reshape(2, 1, 500).astype(np.float32)
    (exported,) = onnxruntime.InferenceSession("run/model.onnx").run(None, {"signal": windows})
    np.testing.assert_allclose(rows.filter(like="p_"), exported, atol=1e-4)

    # The last layer turns the embedding into those probabilities.
    vectors = csv_of(capsys, "embed", "run", "next.npy", "--fs", "128", "--windows", "--trust", "mine.Net")
    weights = load_file("run/model.safetensors")
    logits = torch.tensor(vectors[["e0", "e1", "e2"]].to_numpy()).float() @ weights["model.out.weight"].T
    np.testing.assert_allclose((logits + weights["model.out.bias"]).softmax(1), exported, atol=1e-4)
    main(["embed", "run", "next.npy", "next.npy", "--fs", "128", "--trust", "mine.Net", "-o", "all.npy"])
    np.testing.assert_allclose(np.load("all.npy"), [vectors[["e0", "e1", "e2"]].mean()] * 2, atol=1e-5)


def test_a_network_without_convolutions_gets_its_report(home):
    train("run", "model._target_=mine.Recurrent", "transform=waveform", *QUICK)
    assert "is missing" not in (home / "run/report.html").read_text(encoding="utf-8")
    assert ecgdl.load("run", trust=["mine.Recurrent"]).model.out.out_features == 2


def test_a_network_with_other_names_for_its_arguments_is_told_how_to_get_them(home):
    odd = "model._target_=mine.Odd", "transform=waveform", *BARE
    with pytest.raises(EcgdlError, match=r"missing.*'leads'.*in_channels"):
        ecgdl.train(*odd)
    with pytest.raises(EcgdlError, match=r"shape \[3, 7\], and \[3, 2\] are needed"):
        ecgdl.train(*odd, "+model.leads=in_channels")
    assert ecgdl.train(*odd, "+model.leads=in_channels", "+model.outputs=n_classes").model.model.out.out_features == 2


def test_a_transforms_parameters_are_trained_saved_and_passed_on(home):
    settings = "model._target_=mine.Net", "transform._target_=mine.Gain", *BARE
    gain = ecgdl.train(*settings, folder="run").model.transform.gain.item()
    assert abs(gain - 1) > 1e-3
    assert ecgdl.load("run", trust=["mine.Net", "mine.Gain"]).transform.gain.item() == gain
    tuned = ecgdl.train(*settings, "model.weights=run", "optimizer.lr=1e-9")
    assert tuned.model.transform.gain.item() == pytest.approx(gain, abs=1e-6)


def test_a_sweep_trains_again_once_the_model_or_its_weights_file_has_changed(home, capsys):
    def skipped():
        capsys.readouterr()
        run = ecgdl.train("-m", "--config-dir", "conf", "model=mine", "+model.weights=start.pt", *BARE, "seed=0,1")
        return capsys.readouterr().out.count("Already finished"), run.jobs[1].metrics["loss"]

    torch.save({"conv.weight": torch.ones(3, 1, 9), "conv.bias": torch.zeros(3)}, "start.pt")
    count, first = skipped()
    assert count == 0
    count, again = skipped()
    assert count == 2
    assert again == first
    edit(home / "mine.py", ".relu()", ".tanh()")
    count, second = skipped()
    assert count == 0
    assert second != first
    torch.save({"conv.weight": -torch.ones(3, 1, 9), "conv.bias": torch.zeros(3)}, "start.pt")
    assert skipped()[0] == 0


def test_a_sweeps_model_keeps_the_code_that_it_was_trained_with(home):
    (job,) = ecgdl.train("-m", "--config-dir", "conf", "model=mine", *BARE).jobs
    before = ecgdl.load(job.folder, trust=["mine.Net"]).predict("next.npy", 128).probabilities
    edit(home / "mine.py", ".relu()", ".tanh()")
    assert job.model.predict("next.npy", 128).probabilities == before


def test_the_caches_follow_edits_to_a_database_and_to_what_a_feature_imports(home, capsys):
    def first_values():
        settings = "data._target_=mine.database", "transform._target_=mine.Sizes", "model=svm", "report.figures=false"
        metrics = ecgdl.train(*settings, "report.analysis={_target_:mine.analysis}").metrics
        return np.array([metrics["first_sample"], metrics["first_feature"]]), capsys.readouterr().out

    first, _ = first_values()
    again, output = first_values()
    assert list(again) == list(first)
    assert "Preparing" not in output
    assert "Computing" not in output
    edit(home / "helper.py", "1 *", "3 *")
    np.testing.assert_allclose(first_values()[0], first * [1, 3], rtol=1e-5)
    edit(home / "mine.py", "SCALE = 1.0", "SCALE = 2.0")
    np.testing.assert_allclose(first_values()[0], first * [2, 6], rtol=1e-5)


@pytest.mark.parametrize("flags", [[], ["-m"]], ids=["cached features", "finished job"])
def test_a_change_to_a_file_that_a_setting_names_is_followed(flags):
    settings = ["data._target_=mine.database", "transform._target_=mine.Weighted", "+transform.path=weight.npy"]
    settings += ["model=svm", "report.figures=false", "report.analysis={_target_:mine.analysis}"]

    def first_feature(weight):
        np.save("weight.npy", weight)
        run = ecgdl.train(*flags, *settings)
        return (run.jobs or [run])[0].metrics["first_feature"]

    first = first_feature(1.0)
    assert first_feature(3.0) == pytest.approx(3 * first)


@pytest.mark.parametrize("target", ["sklearn.ensemble.RandomForestClassifier", "sklearn.svm.LinearSVC", "mine.Nearest"])
def test_a_scikit_learn_estimator_is_fitted_saved_and_loaded_without_pickle(home, capsys, target):
    metrics = train("run", "data._target_=mine.database", "+data.count=40", f"model._target_={target}")
    assert metrics["accuracy"] > 0.7
    assert {path.name for path in (home / "run").glob("model*")} == {"model.json", "model.safetensors"}
    with pytest.raises(EcgdlError, match="refusing"):
        ecgdl.load("run")
    stored = table("run/predictions.csv").iloc[0]
    np.save("test.npy", sys.modules["mine"].make(int(stored["record"][1:])).signal)
    row = csv_of(capsys, "predict", "run", "test.npy", "--fs", "128", "--trust", target).iloc[0]
    assert row["p_a"] == pytest.approx(stored["p_a"], abs=1e-5)


def test_no_plot_can_lose_the_results(home, capsys, monkeypatch):
    monkeypatch.setattr("ecgdl.report.explanations.explain", None)
    monkeypatch.setattr("matplotlib.axes.Axes.scatter", lambda axes, *_, **__: axes.text(0, 0, "$\\bad{$"))
    metrics = train("run", "model._target_=mine.Net", *QUICK, "report.analysis={_target_:mine.broken_analysis}")
    assert metrics == json.loads((home / "run/metrics.json").read_text()) | {"test_subjects": 4}
    page = (home / "run/report.html").read_text(encoding="utf-8")
    output = capsys.readouterr().out
    for part in "(class examples)", "(by class)", "no such column":
        assert part in page
        assert part in output
    assert 'alt="curves"' in page
