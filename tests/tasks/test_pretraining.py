import math

import numpy as np
import pytest
import torch

import ecgdl
from ecgdl.data import Database, Segment
from ecgdl.tasks import Pretraining
from ecgdl.tasks.pretraining import Contrastive
from ecgdl.transforms.augment import halves
from tests.helpers import hearts, table, write_wfdb

SMALL = [
    "model=xresnet1d",
    "model.widths=[8,16,16]",
    "model.strides=[2,2,2]",
    "transform=waveform",
    "report.figures=false",
]


def test_the_loss_has_its_closed_form():
    vectors = 3 * torch.eye(5)  # a partner's cosine is 1, and that of the 8 others 0
    assert float(Contrastive(0.5)(vectors, vectors)) == pytest.approx(math.log(1 + 8 * math.exp(-2)))


def test_halves_share_no_sample_and_skip_the_padding():
    batch = {
        "signal": torch.tensor([[[0.0, 1, 2, 3, 4, 5]], [[6, 7, 8, 9, math.nan, math.nan]]]),
        "label": torch.arange(2),
    }
    assert halves(batch, False)["signal"][:, 0].tolist() == [[0, 1, 2], [6, 7, 6], [3, 4, 5], [8, 9, 8]]
    assert halves(batch, True)["signal"][2, 0].tolist() == [3, 4, 5, 3, 4, 5]
    assert halves(batch, True)["label"].tolist() == [0, 1, 0, 1]


def test_prescribed_validation_and_test_subjects_are_left_out():
    parts = {**dict.fromkeys("abcd", "train"), "e": "val", "f": "test"}
    segments = [Segment(name, name, ("x",), "none", part=part) for name, part in parts.items()]
    segments.append(Segment("f", "f again", (), "none", part="train"))
    kept = Pretraining().targets(Database("parts", ["x"], segments, multilabel=True)).segments
    assert {s.record: s.part for s in kept} == {"a": "test", "b": "val", "c": "train", "d": "train"}


@pytest.fixture(scope="module")
def unlabelled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unlabelled")
    for k, signal in enumerate(hearts(np.linspace(0.5, 3, 60), 768, 2)):
        write_wfdb(folder, f"r{k}", signal, 128, ["I", "II"])
    return folder


def test_it_learns_from_a_folder_without_labels_and_a_later_run_starts_from_it(unlabelled, tmp_path):
    data = ["data=folder", f"data.path={unlabelled}", "data.window_s=6", "data.leads=all"]
    run = ecgdl.train(
        "task=pretraining", *data, *SMALL, "optimizer.lr=0.01", "trainer.max_epochs=15", folder=tmp_path / "a"
    )
    assert run.metrics["chance_matched"] == pytest.approx(1 / 15)
    assert run.metrics["matched_low"] > 3 / 15
    rows = table(run.folder / "predictions.csv")
    assert (rows["subject"] == rows["predicted_subject"]).mean() == pytest.approx(run.metrics["matched"])
    loaded = ecgdl.load(run.folder)
    assert loaded.embed(unlabelled / "r0.hea").shape == (32,)
    for model in run.model, loaded:
        with pytest.raises(ecgdl.EcgdlError, match="without labels"):
            model.predict(unlabelled / "r0.hea")

    data = ecgdl.data.from_arrays(hearts([1, 3] * 8, 256, 2), ["a", "b"] * 8, 128)
    later = [f"model.weights={run.folder}", "linear_probe=true", "trainer.max_epochs=2", "optimizer.lr=0.01"]
    probe = ecgdl.train(*SMALL, *later, data=data, folder=tmp_path / "b").model.model
    for name, value in loaded.model.features.state_dict().items():  # the running statistics too
        torch.testing.assert_close(probe.features.state_dict()[name], value, rtol=0, atol=0)


def test_a_manifest_needs_no_labels_and_a_network_on_images_works(unlabelled, tmp_path):
    (tmp_path / "files.csv").write_text("path\n" + "".join(f"{unlabelled}/r{k}.hea\n" for k in range(12)))
    small = ["model=small_cnn", "model.width=2", "transform.size=16", "trainer.max_epochs=1", "report.figures=false"]
    run = ecgdl.train(
        "task=pretraining", "data=manifest", f"data.path={tmp_path}/files.csv", *small, folder=tmp_path / "a"
    )
    assert run.metrics["test_subjects"] == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [(["model=svm", "transform=modwt"], "needs a network"), (["model=resnet1d", "loss=mse"], "its own loss")],
)
def test_what_cannot_pretrain_is_refused(settings, message, tmp_path):
    with pytest.raises(ecgdl.EcgdlError, match=message):
        ecgdl.train("task=pretraining", "data.subjects_per_class=6", *settings, folder=tmp_path)


def test_it_takes_bare_arrays_and_recordings_with_marked_intervals(tmp_path):
    signals = hearts([1] * 12)
    np.save(tmp_path / "bare.npy", signals)
    settings = ["task=pretraining", *SMALL, "trainer.max_epochs=1", "data.fs=128", "data.window_s=2"]
    arrays = "data=arrays", f"data.path={tmp_path / 'bare.npy'}", "data.source_fs=128"
    bare = ecgdl.train(*settings, *arrays, folder=tmp_path / "a")
    files = [write_wfdb(tmp_path, f"r{k}", signal, 128) for k, signal in enumerate(signals)]
    segments = [Segment(file.stem, file.stem, "", file, spans=((0.2, 0.4, "QRS"),)) for file in files]
    data = Database("marked", ["none", "QRS"], segments, per_sample=True)
    marked = ecgdl.train(*settings, data=data, folder=tmp_path / "b")
    assert [len(table(run.folder / "splits.csv")) for run in (bare, marked)] == [12, 12]
