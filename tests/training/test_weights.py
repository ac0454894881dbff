import hashlib
import re

import pytest
import torch
import torchvision

from ecgdl import EcgdlError
from ecgdl.data import Windowing
from ecgdl.inference import Blueprint, Predictor, saved
from ecgdl.models import AlexNet, Ensemble, SmallCnn, Torchvision
from ecgdl.specs import describe
from ecgdl.training import Optimization
from ecgdl.training.transfer import clear_new_last_layer, freeze_pretrained, take_known_classes
from ecgdl.training.weights import loading_note, start_from
from tests.helpers import TINY, train


@pytest.fixture(scope="module")
def network():
    return AlexNet(3, 2).eval()


def test_it_is_torchvisions_network_on_imagenet_scaled_colours(network):
    theirs = torchvision.models.alexnet(num_classes=2).eval()
    images = torch.rand(2, 3, 227, 227)
    theirs.load_state_dict(network.state_dict())
    scaled = torchvision.transforms.functional.normalize(images, [0.485, 0.456, 0.406], [0.229, 0.224, 0.225])
    torch.testing.assert_close(network(images), theirs(scaled), atol=1e-5, rtol=1e-4)


def test_a_file_with_only_the_convolutions_loads(network, reference):
    path = reference / "alexnet_imagenet_features.pth"
    start_from(network, str(path))
    assert torch.equal(network.features[10].weight, torch.load(path)["features.10.weight"])
    assert len(network.pretrained) == 10


def test_imagenet_is_downloaded_and_checked(network, server, monkeypatch):
    state = {f"features.{name}": torch.full_like(value, 0.25) for name, value in network.features.state_dict().items()}
    torch.save(state, server.root / "alexnet-00000000.pth")
    monkeypatch.setattr(AlexNet, "imagenet_url", f"{server.url}/alexnet-00000000.pth")
    with pytest.raises(EcgdlError, match="checksum"):
        start_from(network, "imagenet")
    name = f"alexnet-{hashlib.sha256((server.root / 'alexnet-00000000.pth').read_bytes()).hexdigest()[:8]}.pth"
    (server.root / "alexnet-00000000.pth").rename(server.root / name)
    monkeypatch.setattr(AlexNet, "imagenet_url", f"{server.url}/{name}")
    start_from(network, "imagenet")
    assert (network.features[0].weight == 0.25).all()


def test_weights_that_cannot_be_had_name_the_other_choices(network, server, monkeypatch, tmp_path):
    monkeypatch.setattr(AlexNet, "imagenet_url", f"{server.url}/absent-0.pth")
    with pytest.raises(EcgdlError, match=r"weights=FILE.*weights=null"):
        start_from(network, "imagenet")
    (tmp_path / "text.pth").write_text("hello")
    torch.save({"other": torch.ones(1)}, tmp_path / "other.pth")
    torch.save({"features.0.bias": torch.ones(64)}, tmp_path / "part.pth")
    for name in "absent", "text", "other", "part":
        with pytest.raises(EcgdlError, match=r"weights=imagenet.*weights=null"):
            start_from(network, str(tmp_path / f"{name}.pth"))


def test_a_file_that_fits_little_is_refused(tmp_path):
    network = SmallCnn(3, 2)
    torch.save({"features.0.0.weight": network.state_dict()["features.0.0.weight"]}, tmp_path / "one.pth")
    torch.save(SmallCnn(3, 2, width=8).state_dict(), tmp_path / "narrow.pth")
    for name in "one", "narrow":
        with pytest.raises(EcgdlError, match="only 1 of the 27 tensors"):
            start_from(network, str(tmp_path / f"{name}.pth"))


def test_what_was_loaded_is_counted(tmp_path):
    network = SmallCnn(3, 2)
    torch.save({f"module.{name}": value for name, value in SmallCnn(3, 5).state_dict().items()}, tmp_path / "five.pth")
    note = loading_note(network, start_from(network, str(tmp_path / "five.pth")))
    assert "loaded 25 of 27 tensors" in note
    assert "At random: head.out." in note


@pytest.mark.parametrize("name", ["densenet121", "googlenet", "inception_v3"])
def test_torchvisions_files_give_torchvisions_outputs(tmp_path, name):
    torch.manual_seed(0)
    # As torchvision builds them for their ImageNet weights.
    options = {} if name == "densenet121" else {"transform_input": True, "aux_logits": False, "init_weights": False}
    theirs = torchvision.models.get_model(name, num_classes=3, **options)
    images = torch.rand(2, 3, 96, 96)
    scaled = torchvision.transforms.functional.normalize(images, [0.485, 0.456, 0.406], [0.229, 0.224, 0.225])
    for layer in theirs.modules():
        layer.momentum = 1.0
    theirs(scaled.repeat(4, 1, 1, 1) + torch.randn(8, 3, 96, 96))  # or the signal would fade on its way
    state = {
        re.sub(r"(denselayer\d+\.(?:norm|conv))(\d)", r"\1.\2", key): value
        for key, value in theirs.state_dict().items()
    }
    torch.save(state, tmp_path / "file.pth")
    ours = Torchvision(3, 3, name=name).eval()
    reloaded = Torchvision(3, 3, name=name).eval()
    start_from(ours, str(tmp_path / "file.pth"))
    reloaded.load_state_dict(ours.state_dict())
    for network in ours, reloaded:
        torch.testing.assert_close(network(images), theirs.eval()(scaled), atol=2e-3, rtol=0)
    if options:  # a model of format version 1 was trained without that scaling
        reloaded.load_state_dict({key: value for key, value in ours.state_dict().items() if key != "rescales"})
        assert (reloaded(images) - ours(images)).abs().max() > 1e-2


def predictor(classes):
    model = {"_target_": "ecgdl.models.ResNet1d", "width": 2, "depth": 1}
    return Predictor(Blueprint(classes, Windowing(100, 1), 1, {"_target_": "ecgdl.transforms.Waveform"}, model)).eval()


@pytest.mark.parametrize(("classes", "is_new"), [(["x", "y"], True), (["a", "b", "c"], False)])
def test_a_new_last_layer_starts_without_an_opinion_and_a_loaded_one_stays(tmp_path, classes, is_new):
    old = predictor(["a", "b", "c"])
    new = predictor(classes)
    saved.save(old, old.blueprint, tmp_path)
    clear_new_last_layer(new, str(tmp_path), start_from(new.model, str(tmp_path)))
    first, second = new.logits({"signal": torch.randn(2, 1, 100)})
    assert torch.equal(first, second) == is_new


def test_classes_of_the_same_name_keep_what_the_earlier_model_learnt_of_them(tmp_path):
    old = predictor(["a", "b", "c", "d"])
    new = predictor(["d", "x", "a"])
    batch = {"signal": torch.randn(3, 1, 100)}
    saved.save(old, old.blueprint, tmp_path)
    start_from(new.model, str(tmp_path))
    assert take_known_classes(new, str(tmp_path)) == ["d", "a"]
    torch.testing.assert_close(new.logits(batch)[:, [0, 2]], old.logits(batch)[:, [3, 0]])


def test_an_ensemble_and_a_lone_network_start_from_each_other(tmp_path):
    lone = SmallCnn(1, 2, width=2)
    ensemble = Ensemble(lambda: SmallCnn(1, 2, width=2), 2)
    torch.save(ensemble.state_dict(), tmp_path / "ensemble.pt")
    start_from(lone, str(tmp_path / "ensemble.pt"))
    torch.save(lone.state_dict(), tmp_path / "lone.pt")
    first = ensemble.members[0].head.out.weight.clone()
    assert not torch.equal(ensemble.members[1].head.out.weight, first)
    start_from(ensemble, str(tmp_path / "lone.pt"))
    assert torch.equal(ensemble.members[1].head.out.weight, first)


class HeadFirst(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.head = torch.nn.Linear(3, 2)
        self.body = torch.nn.Conv1d(1, 3, 5)

    def forward(self, x):
        return self.head(self.body(x).mean(-1))


def test_a_probe_trains_the_layer_that_runs_last_at_the_rate_of_new_layers():
    waveform = {"_target_": "ecgdl.transforms.Waveform"}
    pretrained = {"body.weight", "body.bias"}
    predictor = Predictor(Blueprint(["a", "b"], Windowing(100, 1), 1, waveform, describe(HeadFirst)))
    assert freeze_pretrained(predictor, pretrained) == [predictor.model.body]
    configured = Optimization(lr=0.1, warmup=0, new_layer_factor=5).configure(predictor.model, 10, pretrained)
    (group,) = configured["optimizer"].param_groups
    assert group["lr"] == 0.5
    assert [tensor.shape for tensor in group["params"]] == [(2, 3), (2,)]


def test_a_run_does_not_replace_the_model_that_it_starts_from(tmp_path, capsys):
    train(tmp_path, *TINY)
    with pytest.raises(SystemExit, match="1"):
        train(tmp_path, *TINY, f"model.weights={tmp_path}")
    assert "choose another folder" in capsys.readouterr().err
    assert (tmp_path / "model.safetensors").is_file()
