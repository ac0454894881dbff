"""A class for each sample: the labels, their scores, and a run from a manifest to ONNX."""

import io

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import ecgdl
from ecgdl import EcgdlError, Record
from ecgdl.cli.main import main
from ecgdl.data.databases import ludb, waves
from ecgdl.data.spans import sample_labels, window_labels, with_background
from ecgdl.data.windows import Windowing
from ecgdl.evaluation import events, label_runs
from ecgdl.inference.outputs.intervals import runs_of_blocks
from ecgdl.inference.stitching import stitched
from ecgdl.models import UNet1d
from ecgdl.runs.launch import quoted
from ecgdl.tasks import Segmentation, SegmentationModule
from ecgdl.training import Optimization
from ecgdl.transforms.augment import Augment, Augmentation
from tests.helpers import WAVE_SHAPES, drawn_ecg, train, write_wfdb

CLASSES = ["none", "a", "b"]


def test_gaps_between_intervals_are_background_and_the_rest_is_masked():
    spans = with_background([(0.2, 0.4, "a"), (0.6, 0.7, "b"), (0.8, 0.9, "?"), (1.6, 1.8, "a")], longest_gap_s=0.5)
    first, second = sample_labels(spans, CLASSES, 10, np.array([0, 10]), 10, 17)
    assert first.tolist() == [-1, -1, 1, 1, 0, 0, 2, 0, -1, -1]
    assert second.tolist() == [-1, -1, -1, -1, -1, -1, 1, -1, -1, -1]  # the recording ends at 1.7 s


def test_a_window_gets_a_label_only_if_it_lies_in_one():
    spans = [(0, 2.5, "a"), (2.5, 4, "b"), (4, 5.5, "b")]
    assert window_labels(spans, CLASSES, 10, np.arange(0, 60, 10), 10, 55) == [1, 1, None, 2, 2, 2]


@given(st.integers(0, 1000), st.booleans())
def test_labels_move_with_their_samples(seed, keep_length):
    torch.manual_seed(seed)
    labels = torch.randint(-1, 3, (4, 10)).repeat_interleave(30, 1)
    augment = Augment(Augmentation(shift=0.5, crop=0.6, stretch=0.3), keep_length=keep_length)
    signal, moved = augment.with_labels(labels[:, None].float(), labels)
    is_pure = (signal[:, 0] - signal[:, 0].round()).abs() < 1e-6  # not blended at a boundary
    assert (signal[:, 0] == moved)[is_pure].float().mean() > 0.99
    assert not torch.equal(moved, labels[:, : moved.shape[1]])


def test_masked_samples_change_neither_the_loss_nor_a_gradient():
    module = SegmentationModule(torch.nn.Identity(), 3, Optimization())
    logits = torch.randn(2, 3, 8, requires_grad=True)
    labels = torch.tensor([[0, 1, -1, -1, 2, 2, 0, -1]] * 2)
    loss = module.loss({"input": logits, "label": labels.to(torch.int8)}, "train")
    torch.testing.assert_close(loss, torch.nn.functional.cross_entropy(logits, labels, ignore_index=-1))
    loss.backward()
    assert logits.grad.abs().sum(1).eq(0).tolist() == (labels < 0).tolist()


def test_boundaries_are_scored_as_counted_by_hand():
    true, predicted = np.zeros((2, 1000), int)
    true[:100] = -1
    true[200:250] = true[400:450] = true[600:650] = 1
    predicted[20:60] = 1  # where nothing is annotated
    predicted[210:250] = predicted[430:470] = predicted[800:850] = 1  # 10 and 0 ms late; 30 and 20 ms late; false
    predicted[300:305] = 1  # a flicker
    found = events.boundaries(true, predicted, ["none", "a"], 1000, lambda name: 0.025)
    table = pd.DataFrame(found, columns=["boundary", "true_s", "predicted_s"]).assign(subject="one")
    metrics = events.score(table, ["a_onset", "a_offset"])
    expected = {"sensitivity_a_onset": 1 / 3, "precision_a_onset": 1 / 3, "f1_a_offset": 2 / 3, "macro_f1": 0.5}
    expected |= {"bias_ms_a_onset": 10, "bias_ms_a_offset": 10, "deviation_ms_a_offset": 10}
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)
    assert np.isnan(metrics["macro_f1_low"])


def test_a_named_tolerance_wins_over_the_usual_one():
    task = Segmentation({"T": 20, "P_onset": 10}, 70)
    names = "T_offset", "P_onset", "P_offset", "QRS_onset", "my_wave_onset"
    assert [task.tolerance_s(name) for name in names] == [0.02, 0.01, 0.05, 0.04, 0.07]


@pytest.mark.parametrize("n_samples", [30, 100, 176, 1_000_123])
def test_stitching_gives_what_one_endless_window_would(n_samples):
    signal = np.sin(np.arange(n_samples) / 7)

    def network(windows):
        return np.concatenate([1 - windows.signal, 1 + windows.signal], 1) / 2

    blocks = list(stitched(network, Record(signal, 100).stream(), [0], Windowing(100, 1.0, min_s=0.1)))
    assert [first for first, _ in blocks] == np.cumsum([0, *(part.shape[1] for _, part in blocks[:-1])]).tolist()
    np.testing.assert_allclose(np.hstack([part for _, part in blocks])[1], (1 + signal) / 2, atol=1e-5)
    edges_s, kinds = runs_of_blocks(blocks, 100)
    starts, expected = label_runs.runs((signal > 1e-9).astype(int), 2)
    assert np.round(100 * edges_s[:-1]).tolist() == starts.tolist()
    assert kinds.tolist() == expected.tolist()


def test_windows_that_disagree_fade_into_each_other():
    def network(windows):
        chance = np.broadcast_to((np.arange(len(windows.starts)) % 2.0)[:, None, None], windows.signal.shape)
        return np.concatenate([1 - chance, chance], 1)

    ((_, found),) = stitched(network, Record(np.zeros(1000), 100).stream(), [0], Windowing(100, 4.0))
    assert found[1].min() == 0
    assert found[1].max() == 1
    assert np.abs(np.diff(found[1])).max() < 0.03


@given(st.integers(2, 700))
def test_the_unet_answers_for_every_sample_at_any_length(n_samples):
    assert UNet1d(2, 3, [4, 4, 8]).eval()(torch.randn(1, 2, n_samples)).shape == (1, 3, n_samples)


def marked(seed):
    beats_s = np.arange(0.5, 7.4, np.random.default_rng(seed).uniform(0.7, 1.0))
    spans = [
        (t + at - 2.5 * w, t + at + 2.5 * w, name) for t in beats_s[1:-1] for name, (at, w, _) in WAVE_SHAPES.items()
    ]
    return drawn_ecg(beats_s, 100, 8, seed=seed), spans


@pytest.fixture(scope="module")
def own_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("intervals")
    rows = []
    for seed in range(12):
        signal, spans = marked(seed)
        write_wfdb(folder, f"r{seed}", signal, 100, ["II"])
        rows += [("./" * (span[2] == "T") + f"r{seed}.hea", f"p{seed}", *span) for span in spans]
    pd.DataFrame(rows, columns=["path", "subject", "start_s", "end_s", "label"]).to_csv(folder / "m.csv", index=False)
    settings = ["data=manifest", f"data.path={quoted(folder / 'm.csv')}", "model=unet1d", "model.widths=[16,16,16,16]"]
    settings += ["data.fs=100", "data.window_s=2", "data.hop_s=0.5", "data.batch_size=8", "optimizer.lr=0.01"]
    settings += ["task=segmentation", "+task.tolerances_ms.P=35"]
    return folder, train(folder / "run", *settings, "loss=focal", "trainer.max_epochs=8")


def test_a_manifest_of_intervals_trains_and_is_scored_again_by_evaluate(own_run):
    folder, metrics = own_run
    assert metrics["macro_f1"] > 0.9
    assert metrics["f1_QRS_onset_low"] < metrics["f1_QRS_onset"]
    page = (folder / "run/report.html").read_text(encoding="utf-8")
    assert "Truth over prediction" in page
    assert "is missing" not in page
    rows = pd.read_csv(folder / "run/predictions.csv").query("boundary == 'T_offset'")
    assert 2 * len(rows.dropna()) / rows[["true_s", "predicted_s"]].count().sum() == pytest.approx(
        metrics["f1_T_offset"]
    )
    data = "data=manifest", f"data.path={quoted(folder / 'm.csv')}"
    again = ecgdl.evaluate(folder / "run", *data, "report.figures=false", part="unseen", folder=folder / "again")
    assert again.metrics["macro_f1"] == pytest.approx(metrics["macro_f1"])
    assert ">35<" in (again.folder / "report.html").read_text(encoding="utf-8")  # the run's own tolerance


def test_predict_gives_the_intervals_as_rows_and_as_annotations(own_run, tmp_path, capsys):
    folder = own_run[0]
    signal, spans = marked(99)
    file = write_wfdb(tmp_path, "new", signal, 100, ["II"])
    main(["predict", str(folder / "run"), str(file), "--windows", f"--annotations={tmp_path}", f"--plot={tmp_path}"])
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out))
    for start_s, end_s, name in spans:
        of_class = rows[rows.predicted == name]
        assert (np.abs(of_class.start_s - start_s) + np.abs(of_class.end_s - end_s)).min() < 0.07
    assert (tmp_path / "new.png").stat().st_size > 10_000
    (segment,) = waves.database(tmp_path, "waves").segments
    read_back = [span for span in segment.spans if span[2] != "none"]
    assert [name for *_, name in read_back] == rows.predicted.tolist()
    np.testing.assert_allclose([span[0] for span in read_back], rows.start_s, atol=0.006)


def test_it_exports_to_onnx(own_run, tmp_path):
    main(["export", str(own_run[0] / "run"), "-o", str(tmp_path / "m.onnx")])
    signal = marked(5)[0][:600].reshape(3, 1, 200).astype(np.float32)
    (got,) = onnxruntime.InferenceSession(tmp_path / "m.onnx").run(None, {"signal": signal})
    np.testing.assert_allclose(
        got, ecgdl.load(own_run[0] / "run")({"signal": torch.tensor(signal)}).detach(), atol=1e-4
    )
    np.testing.assert_allclose(got.sum(1), np.ones((3, 200)), atol=1e-5)


def test_what_cannot_be_segmented_is_named(own_run, tmp_path):
    with pytest.raises(EcgdlError, match="needs labelled intervals"):
        ecgdl.train("task=segmentation", folder=tmp_path)
    data = "data=manifest", f"data.path={quoted(own_run[0] / 'm.csv')}", "task=segmentation"
    with pytest.raises(EcgdlError, match="use model=unet1d"):
        ecgdl.train(*data, "model=resnet1d", folder=tmp_path)


def test_ludb_is_masked_outside_its_annotations(physionet):
    database = ludb.marked_waves(physionet, ["V2"])
    segment = database.segments[0]
    marks = wfdb.rdann(str(physionet / "ludb/data/1"), "v2")
    assert segment.open().leads[segment.channels[0]].upper() == "V2"
    labels = sample_labels(segment.spans, database.classes, 500, np.zeros(1, int), 5000, 5000)[0]
    assert np.flatnonzero(labels >= 0)[[0, -1]].tolist() == [marks.sample[0], marks.sample[-1] - 1]
    assert labels[marks.sample[1::3]].tolist() == ["pNt".index(symbol) + 1 for symbol in marks.symbol[1::3]]
