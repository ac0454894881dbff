"""What released programs and folders rely on. tests/stored has models and runs that earlier versions made."""

import inspect
import json
import re
import shutil

import numpy as np
import pytest
import torch
from safetensors.torch import load_file

import ecgdl
from ecgdl.aliases import ALIASES
from ecgdl.cli.main import main
from ecgdl.inference.outputs import Values
from ecgdl.specs import locate
from tests.helpers import ROOT, TINY, noise_examples, table

STORED = ROOT / "tests/stored"


def listed(path):
    """Each name in a list of what is released, with the words after it."""
    lines = path.read_text(encoding="utf-8").splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    return {row[0]: row[1:] for row in rows}


@pytest.fixture(scope="module")
def released_arguments(reference):
    names = listed(reference.parent / "released_api.txt")
    assert len(names) > 70
    return names


@pytest.fixture(scope="module")
def released_members(reference):
    classes = listed(reference.parent / "released_members.txt")
    assert len(classes) > 20
    return classes


def stored_signal():
    """One lead at 125 Hz, in mV."""
    return np.load(STORED / "ecgz_source.npy")[1] / 200


def expected_of(name):
    return json.loads((STORED / name / "expected.json").read_text(encoding="utf-8"))


def epochs_in(output):
    return [line.split()[1] for line in output.splitlines() if line.startswith("epoch")]


def test_every_released_name_keeps_its_arguments_in_order(released_arguments):
    for name, arguments in released_arguments.items():
        thing = locate(name)
        if not arguments:
            continue
        parameters = list(inspect.signature(thing).parameters.values())
        kept = parameters[: len(arguments)]
        added = parameters[len(arguments) :]
        assert [parameter.name for parameter in kept] == arguments, name
        assert all(parameter.default is not parameter.empty for parameter in added), name


def test_every_released_class_keeps_its_members(released_members):
    lost = []
    for name, members in released_members.items():
        cls = locate(name)
        lost += [f"{name}.{member}" for member in members if not hasattr(cls, member)]
    assert lost == []


def documented_arguments(docstring):
    """The names under `Args:` or `Attributes:`. An entry may name several, as in `start_s, end_s: ...`."""
    blocks = re.findall(r"(?m)^(?:Args|Attributes):\n((?: +.*\n?)+)", docstring)
    entries = re.findall(r"(?m)^    (\S[^:\n]*): +\S", "".join(blocks))
    return {name for entry in entries for name in re.findall(r"\w+", entry)}


def docstrings_of(cls, member=None):
    """Those of a class, or of one member, in the class itself and then in its bases."""
    found = []
    for base in cls.__mro__[:-1]:
        if member is None:
            things = [base, vars(base).get("__init__")]
        else:
            things = [getattr(base, member) if member in vars(base) else None]
        found += [inspect.cleandoc(thing.__doc__) for thing in things if thing is not None and thing.__doc__]
    return found


def lacks_of(thing, docstrings):
    """What is missing from the docstrings of a class, function or property."""
    is_generated = bool(docstrings) and docstrings[0].startswith(f"{getattr(thing, '__name__', '')}(")  # by dataclass
    if not docstrings or is_generated:
        return ["a summary"]
    is_ours = getattr(thing.__init__ if inspect.isclass(thing) else thing, "__module__", "").startswith("ecgdl")
    if not callable(thing) or not is_ours:
        return []
    documented = set().union(*map(documented_arguments, docstrings))
    parameters = inspect.signature(thing).parameters.values()
    names = [parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
    return [name for name in names if name not in {"self", *documented}]


def test_every_released_name_has_a_full_docstring(released_arguments):
    lacking = {}
    for name in released_arguments:
        thing = locate(name)
        if not thing.__doc__:
            docstrings = []
        elif inspect.isclass(thing):
            docstrings = docstrings_of(thing)
        else:
            docstrings = [inspect.getdoc(thing)]
        if lacks := lacks_of(thing, docstrings):
            lacking[f"{thing.__module__}.{thing.__name__}"] = lacks
    assert lacking == {}


def test_every_released_member_has_a_full_docstring(released_members):
    lacking = {}
    for name, members in released_members.items():
        cls = locate(name)
        attributes = set().union(*map(documented_arguments, docstrings_of(cls)))
        for member in members:
            thing = getattr(cls, member, None)
            if inspect.isroutine(thing) or inspect.isdatadescriptor(thing):
                lacks = lacks_of(thing, docstrings_of(cls, member))
            else:
                lacks = ["a line under Attributes"]
            if lacks and (callable(thing) or member not in attributes):
                definer = next((base for base in cls.__mro__ if member in vars(base)), cls)
                lacking[f"{definer.__module__}.{definer.__name__}.{member}"] = lacks
    assert lacking == {}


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
    transform = {"_target_": "ecgdl.transforms.Waveform"}
    model = {"_target_": "ecgdl.models.ResNet1d", "depth": 1}
    # By position, as released programs may give them.
    classifier = Classifier(Blueprint(examples.classes, examples.windowing, 1, transform, model))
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
    assert epochs_in(capsys.readouterr().out) == ["4/6", "5/6", "6/6"]  # of its second fold
    finished = STORED / "v1_finished"
    now = table(run / "predictions.csv")
    then = table(finished / "predictions.csv")
    assert list(now["record"]) == list(then["record"])
    np.testing.assert_allclose(now["p_normal"], then["p_normal"], atol=2e-3)
    torch.testing.assert_close(load_file(run / "model.safetensors"), load_file(finished / "model.safetensors"))


def test_a_finished_run_of_version_1_is_evaluated_as_it_was_scored(tmp_path):
    old = shutil.copytree(STORED / "v1_finished", tmp_path / "old")
    overrides = ["data.subjects_per_class=8", "report.figures=false"]
    again = ecgdl.evaluate(old, *overrides, part="unseen", folder=tmp_path / "evaluation")
    now = table(again.folder / "predictions.csv")
    then = table(old / "predictions.csv").query("fold == 0")
    np.testing.assert_allclose(now["p_normal"], then["p_normal"], atol=1e-3)


def test_a_finished_run_of_version_1_is_fine_tuned_and_compared(tmp_path, capsys):
    old = shutil.copytree(STORED / "v1_finished", tmp_path / "runs/old")
    ecgdl.train(*TINY, "model.width=2", "split=kfold", f"model.weights={old}", folder=tmp_path / "runs/new")
    main(["report", str(tmp_path / "runs")])
    output = capsys.readouterr().out
    assert "loaded 27 of 27 tensors" in output
    assert "old minus new" in output


@pytest.mark.parametrize("name", ["v1_network", "v1_estimator", "v2_regression", "v2_operating_point", "v2_lead_slots"])
def test_stored_models_still_give_their_outputs(name):
    result = ecgdl.load(STORED / name).predict(ecgdl.Record(stored_signal(), 125))
    assert result.probabilities == pytest.approx(expected_of(name), abs=1e-3)
    assert bool(result.thresholds) == (name == "v2_operating_point")


def test_a_stored_segmentation_still_gives_its_intervals():
    result = ecgdl.load(STORED / "v2_segmentation").predict(stored_signal(), 125)
    assert result.of("QRS")[:, 0].tolist() == pytest.approx(expected_of("v2_segmentation"), abs=0.011)


def test_a_stored_encoder_still_gives_its_embedding():
    vector = ecgdl.load(STORED / "v2_encoder").embed(stored_signal(), 125)
    assert vector.tolist() == pytest.approx(expected_of("v2_encoder"), abs=1e-3)


def test_an_unfinished_run_of_version_2_goes_on(tmp_path, capsys):
    run = shutil.copytree(STORED / "v2_unfinished", tmp_path / "run")
    main(["train", f"resume={run}"])
    assert epochs_in(capsys.readouterr().out) == ["3/3"]


def test_a_stored_model_of_version_3_is_built_with_its_own_output_and_removes_hum():
    class Doubled(Values):
        def activate(self, logits, predictor):
            return 2 * super().activate(logits, predictor)

    signal = np.load(STORED / "ecgz_source.npy")[1] / 200
    hum = np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 125)
    (expected,) = json.loads((STORED / "v2_regression/expected.json").read_text(encoding="utf-8")).values()
    model = ecgdl.load(STORED / "v3_own_output", trust=[Doubled])
    assert model.blueprint.usage.remove_hum
    assert model.predict(signal, 125).predicted == pytest.approx(2 * expected, abs=1e-2)
    assert model.predict(signal + hum, 125).predicted == pytest.approx(2 * expected, rel=0.02)
