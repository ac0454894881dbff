"""Kinds of answer: a user's own, and the scores of whole recordings."""

import io
import json
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch

import ecgdl
from ecgdl import EcgdlError, Record
from ecgdl.cli.main import main
from ecgdl.data import Database, Segment, from_arrays
from ecgdl.inference import Prediction
from ecgdl.inference.outputs import BeatPrediction, Beats, Classes, EpisodePrediction, Episodes, LabelledIntervals
from ecgdl.specs import locate
from ecgdl.tasks import Task
from tests.helpers import ROOT, drawn_ecg, hearts

QUIET = "report.figures=false"
OUTPUT = "heart_rate_interval.ValueWithInterval"


@pytest.fixture(scope="module")
def interval_run(tmp_path_factory):
    """The example, in a folder of the user's."""
    folder = tmp_path_factory.mktemp("project")
    shutil.copy(ROOT / "examples/heart_rate_interval.py", folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run = locate("heart_rate_interval.main")()
        np.save("next.npy", locate("heart_rate_interval.pulses")(np.array([90.0]), seed=3)[0])
    return folder, run


def test_an_output_of_ones_own_is_trained_and_scored(interval_run):
    _, run = interval_run
    assert run.metrics["mae"] < 0.3 * run.metrics["baseline_mae"]
    assert run.metrics["coverage"] == pytest.approx(0.8, abs=0.15)


def test_an_output_of_ones_own_is_saved_and_gives_its_columns(interval_run, monkeypatch, capsys):
    folder, run = interval_run
    monkeypatch.chdir(folder)
    main(["predict", "heart_rate_run", "next.npy", "--fs", "64", "--trust", OUTPUT, "--plot"])
    row = pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[0]
    assert row.predicted_low < row.predicted_value < row.predicted_high
    assert row.predicted_value == pytest.approx(90, abs=15)
    assert row.predicted_high == pytest.approx(run.model.predict("next.npy", 64).values["high"], abs=1e-4)
    assert (folder / "next.png").is_file()


def test_an_output_of_ones_own_is_built_only_on_trust(interval_run):
    _, run = interval_run
    with pytest.raises(EcgdlError, match=f"--trust {OUTPUT}"):
        ecgdl.load(run.folder)


def test_an_output_of_ones_own_is_evaluated_by_its_task(interval_run, monkeypatch):
    folder, run = interval_run
    monkeypatch.chdir(folder)
    rates_bpm = np.linspace(60, 140, 40)
    signals = locate("heart_rate_interval.pulses")(rates_bpm, seed=5)
    task = "task._target_=heart_rate_interval.IntervalRegression"
    scores = ecgdl.evaluate(run, task, QUIET, data=from_arrays(signals, rates_bpm, 64), folder="scores")
    _, low, high = run.model.predict_arrays(signals, 64).T
    assert scores.metrics["coverage"] == pytest.approx(np.mean((low <= rates_bpm) & (rates_bpm <= high)))


def test_a_task_needs_nothing_but_a_score(tmp_path):
    class Errors(Task):
        def score(self, scored):
            return {"wrong": float(np.mean(scored.test.values.argmax(1) != scored.test.labels))}

    data = from_arrays(hearts([1, 2] * 6), ["a", "b"] * 6, 128, subjects=range(12))
    settings = "model=resnet1d_tiny", "transform=waveform", "trainer.max_epochs=1", "loss=cross_entropy", QUIET
    run = ecgdl.train(*settings, data=data, task=Errors(), folder=tmp_path)
    rows = pd.read_csv(tmp_path / "predictions.csv")
    assert run.metrics["wrong"] == np.mean((rows.output1 > rows.output0) != rows.true0)
    stored = json.loads((tmp_path / "model.json").read_text(encoding="utf-8"))
    assert stored["format_version"] == 2  # earlier releases read it
    assert "output" not in stored
    with pytest.raises(TypeError, match="score"):
        Task()


@pytest.mark.parametrize(
    ("name", "kind"), [("af", Episodes), ("beats", Beats), ("waves", LabelledIntervals), ("quality", Classes)]
)
def test_a_stored_models_flags_choose_its_output(name, kind):
    assert type(ecgdl.load(name).output) is kind


def test_a_prediction_that_is_built_by_hand_gets_its_kind():
    times_s = np.arange(4.0)
    arguments = ["N", "V"], ["II"], times_s, times_s + 1, np.eye(2)[[0, 1, 1, 1]], [""] * 4
    assert Prediction(*arguments).episodes == []
    assert isinstance(Prediction(*arguments, time_s=times_s), BeatPrediction)
    assert Prediction(*arguments, time_s=times_s).episodes == [(1, 3, "V")]
    assert isinstance(Prediction(*arguments, episodes_of="V"), EpisodePrediction)
    assert Prediction(*arguments, episodes_of="V").episodes == [(1, 4, "V")]


def recording(name, beats_s, duration_s, **labels):
    signal = drawn_ecg(beats_s, 125, duration_s, waves=("QRS", "T"))
    return Segment(name, name, "", partial(Record, signal, 125), **labels)


def test_a_recording_that_is_too_short_counts_as_missed_and_loses_no_episode_metric(tmp_path, capsys):
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.35, 1.1, 54))
    segments = [
        recording("long", beats_s, 40, spans=((0, 40, "AF"),)),
        recording("short", beats_s[:3], 3, spans=((0, 3, "AF"),)),
    ]
    metrics = ecgdl.evaluate("af", QUIET, data=Database("two", ["AF", "other"], segments), folder=tmp_path).metrics
    assert metrics["episode_sensitivity"] == 0.5
    assert metrics["lasting_episode_sensitivity"] == 1
    assert "(short). Their episodes count as missed" in capsys.readouterr().out


def test_a_recording_that_is_too_short_counts_as_missed_and_loses_no_beat_metric(tmp_path):
    beats_s = np.arange(0.4, 12, 0.8)
    segments = [
        recording("long", beats_s, 12.4, beats=tuple((time_s, "N") for time_s in beats_s)),
        recording("short", beats_s[:1], 0.8, beats=((0.4, "N"),)),
    ]
    metrics = ecgdl.evaluate("beats", QUIET, data=Database("two", ["N"], segments), folder=tmp_path).metrics
    assert metrics["end_to_end_missed_beats"] == 1
    assert metrics["end_to_end_detector_sensitivity"] == pytest.approx(15 / 16)


def test_metrics_do_not_depend_on_the_drawing(tmp_path, monkeypatch):
    def broken(*arguments):
        raise RuntimeError("no ink")

    monkeypatch.setattr("ecgdl.runs.evaluation.recording_section", broken)
    monkeypatch.setattr("ecgdl.runs.results.subgroup_section", broken)
    beats_s = np.arange(0.4, 20, 0.8)
    segment = recording("one", beats_s, 20, spans=((0, 20, "other"),), attributes={"sex": "female"})
    metrics = ecgdl.evaluate("af", QUIET, data=Database("one", ["AF", "other"], [segment]), folder=tmp_path).metrics
    assert metrics["duration_specificity"] == 1
    assert metrics["by_sex_female_accuracy"] == 1


def test_a_segmentation_is_evaluated_without_keeping_every_samples_probabilities(tmp_path, monkeypatch):
    joined = []
    join = torch.cat

    def watched_join(*arguments, **options):
        result = join(*arguments, **options)
        joined.append(result.numel())
        return result

    model = ROOT / "tests/stored/v2_segmentation"
    windowing = ecgdl.load(model).windowing
    n_samples = 500 * windowing.n_samples
    signal = np.random.default_rng(0).normal(size=n_samples)
    spans = ((0, n_samples / windowing.fs, "?"), (1, 1.1, "QRS"))
    spans += tuple((start_s, start_s + 0.05, "none") for start_s in np.arange(500) * windowing.window_s)
    segment = Segment("a", "a", "", partial(Record, signal, windowing.fs), spans=spans)
    data = Database("long", ["none", "QRS"], [segment], per_sample=True)
    monkeypatch.setattr(torch, "cat", watched_join)
    metrics = ecgdl.evaluate(model, QUIET, data=data, folder=tmp_path).metrics
    assert metrics["test_examples"] >= 500
    assert max(joined, default=0) < n_samples * len(ecgdl.load(model).classes)
