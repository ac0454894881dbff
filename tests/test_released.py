"""What programs and folders of version 0.1 rely on. tests/stored has its options, and runs that it made."""

import inspect
import json
import shutil

import numpy as np
import pytest
import torch
from safetensors.torch import load_file

import ecgdl
from ecgdl.aliases import ALIASES
from ecgdl.cli.main import main
from ecgdl.specs import locate
from tests.helpers import ROOT, TINY, noise_examples, table

STORED = ROOT / "tests/stored"


def test_every_released_name_keeps_its_arguments_in_order(reference):
    lines = (reference.parent / "released_api.txt").read_text(encoding="utf-8").splitlines()
    listed = [line.split() for line in lines if not line.startswith("#")]
    assert len(listed) > 70
    for name, *arguments in listed:
        thing = locate(name)
        if arguments:
            parameters = list(inspect.signature(thing).parameters.values())
            assert [p.name for p in parameters[: len(arguments)]] == arguments, name
            assert all(p.default is not p.empty for p in parameters[len(arguments) :]), name


@pytest.mark.parametrize("old", ALIASES)
def test_an_old_path_gives_the_present_thing(old):
    def imported(path):
        module, _, name = path.partition(":")
        found = __import__(module, fromlist=["_"])
        return getattr(found, name) if name else found

    assert imported(old) is imported(ALIASES[old])


def test_the_released_classes_train_under_a_plain_trainer():
    import pytorch_lightning as pl
    from ecgdl.tasks.classifier import Blueprint, Classifier
    from ecgdl.tasks.modules import ClassificationModule
    from ecgdl.tasks.optimizers import Optimization

    from ecgdl.data.datamodule import EcgDataModule
    from ecgdl.data.splits import holdout

    examples = noise_examples((6, 6))
    specs = {"_target_": "ecgdl.transforms.Waveform"}, {"_target_": "ecgdl.models.ResNet1d", "depth": 1}
    classifier = Classifier(Blueprint(examples.classes, examples.windowing, 1, *specs))
    before = classifier.model.head.out.weight.clone()
    module = ClassificationModule(classifier.model, 2, Optimization("sgd", 0.1), 0, False)
    data = EcgDataModule(examples, holdout(examples, 0)[0], classifier.transform, 4)
    trainer = pl.Trainer(max_epochs=1, logger=False, enable_checkpointing=False, accelerator="cpu")
    trainer.fit(module, datamodule=data)
    assert "val/balanced_accuracy" in trainer.callback_metrics
    assert not torch.equal(before, classifier.model.head.out.weight)


def test_an_unfinished_run_of_version_1_ends_as_it_would_have(tmp_path, capsys):
    run = shutil.copytree(STORED / "v1_unfinished", tmp_path / "run")
    main(["train", f"resume={run}"])
    epochs = [line.split()[1] for line in capsys.readouterr().out.splitlines() if line.startswith("epoch")]
    assert epochs == ["4/6", "5/6", "6/6"]  # of its second fold
    now, then = (table(folder / "predictions.csv") for folder in (run, STORED / "v1_finished"))
    assert list(now["record"]) == list(then["record"])
    np.testing.assert_allclose(now["p_normal"], then["p_normal"], atol=2e-3)
    torch.testing.assert_close(
        load_file(run / "model.safetensors"), load_file(STORED / "v1_finished/model.safetensors")
    )


def test_a_finished_run_of_version_1_is_evaluated_compared_and_fine_tuned(tmp_path, capsys):
    old = shutil.copytree(STORED / "v1_finished", tmp_path / "runs/old")
    again = ecgdl.evaluate(
        old, "data.subjects_per_class=8", "report.figures=false", part="unseen", folder=tmp_path / "e"
    )
    then = table(old / "predictions.csv").query("fold == 0")
    np.testing.assert_allclose(table(again.folder / "predictions.csv")["p_normal"], then["p_normal"], atol=1e-3)
    ecgdl.train(*TINY, "model.width=2", "split=kfold", f"model.weights={old}", folder=tmp_path / "runs/new")
    main(["report", str(tmp_path / "runs")])
    output = capsys.readouterr().out
    assert "loaded 27 of 27 tensors" in output
    assert "old minus new" in output


@pytest.mark.parametrize("name", ["v1_network", "v1_estimator", "v2_regression", "v2_operating_point", "v2_lead_slots"])
def test_stored_models_still_give_their_outputs(name):
    signal = np.load(STORED / "ecgz_source.npy")[1] / 200
    expected = json.loads((STORED / name / "expected.json").read_text(encoding="utf-8"))
    result = ecgdl.load(STORED / name).predict(ecgdl.Record(signal, 125))
    assert result.probabilities == pytest.approx(expected, abs=1e-3)
    assert bool(result.thresholds) == (name == "v2_operating_point")


def test_a_stored_segmentation_still_gives_its_intervals():
    expected = json.loads((STORED / "v2_segmentation/expected.json").read_text(encoding="utf-8"))
    result = ecgdl.load(STORED / "v2_segmentation").predict(np.load(STORED / "ecgz_source.npy")[1] / 200, 125)
    assert result.of("QRS")[:, 0].tolist() == pytest.approx(expected, abs=0.011)


def test_a_stored_encoder_still_gives_its_embedding():
    expected = json.loads((STORED / "v2_encoder/expected.json").read_text(encoding="utf-8"))
    vector = ecgdl.load(STORED / "v2_encoder").embed(np.load(STORED / "ecgz_source.npy")[1] / 200, 125)
    assert vector.tolist() == pytest.approx(expected, abs=1e-3)


def test_an_unfinished_run_of_version_2_goes_on(tmp_path, capsys):
    run = shutil.copytree(STORED / "v2_unfinished", tmp_path / "run")
    main(["train", f"resume={run}"])
    assert [line.split()[1] for line in capsys.readouterr().out.splitlines() if line.startswith("epoch")] == ["3/3"]
