import sys

import pytest
import timm
import torch
from torchvision.transforms.functional import normalize

import ecgdl
from ecgdl import EcgdlError
from ecgdl.models import Timm
from ecgdl.training.weights import start_from
from tests.helpers import hearts

RESNET = "resnet18.a1_in1k"
SMALL = "model=timm", "transform.size=32", "data.subjects_per_class=4", "trainer.max_epochs=1", "report.figures=false"


@pytest.fixture(scope="module")
def published():
    try:
        return timm.create_model(RESNET, pretrained=True).eval()
    except Exception as error:
        pytest.skip(f"timm/{RESNET} cannot be had from the Hugging Face hub: {type(error).__name__}")


def test_imagenet_gives_the_published_networks_outputs(published):
    network = Timm(3, 1000, name=RESNET).eval()
    start_from(network, "imagenet")
    images = torch.rand(2, 3, 64, 64)
    expected = published(normalize(images, [0.485, 0.456, 0.406], [0.229, 0.224, 0.225]))
    torch.testing.assert_close(network(images), expected, atol=1e-3, rtol=0)


def test_a_run_from_imagenet_loads_without_the_hub(published, tmp_path, monkeypatch):
    run = ecgdl.train(*SMALL, "model.weights=imagenet", "linear_probe=true", folder=tmp_path)
    monkeypatch.setattr("timm.models._builder.load_pretrained", lambda *_, **__: pytest.fail("it asked for weights"))
    loaded = ecgdl.load(tmp_path)
    assert torch.equal(loaded.model.net.conv1.weight, published.conv1.weight)
    signal = hearts([1], 500)[0]
    assert loaded.predict(signal, 128).probabilities == pytest.approx(run.model.predict(signal, 128).probabilities)


@pytest.mark.parametrize("in_channels", [1, 3, 12, 5])
def test_any_channels_get_the_weights_own_scaling_and_size(tmp_path, in_channels):
    name = "test_vit.r160_in1k"  # for colours from -1 to 1, at 160 pixels only
    theirs = timm.create_model(name, num_classes=2).eval()
    torch.save(theirs.state_dict(), tmp_path / "file.pth")
    ours = Timm(in_channels, 2, name=name).eval()
    start_from(ours, str(tmp_path / "file.pth"))
    expected = theirs(torch.full((1, 3, 160, 160), 2 * 0.9 - 1))
    torch.testing.assert_close(ours(torch.full((1, in_channels, 40, 40), 0.9)), expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize("name", ["resnet18.a1_in1", "hf-hub:someone/model", "local-dir:."])
def test_a_name_that_is_not_timms_own_is_refused(name):
    with pytest.raises(EcgdlError, match=r"timm has no classifier .*: try "):
        Timm(3, 2, name=name)


def test_without_the_extra_the_error_names_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "timm", None)
    with pytest.raises(EcgdlError, match=r"pip install 'ecgdl\[timm\]'"):
        Timm(3, 2)


def test_a_failed_download_names_the_other_choices(monkeypatch):
    def fail(*_, **__):
        raise OSError("no route")

    monkeypatch.setattr("timm.models._builder.load_pretrained", fail)
    with pytest.raises(EcgdlError, match=r"Hugging Face hub \(no route\).*weights=FILE.*weights=null"):
        start_from(Timm(3, 2, name="test_vit.r160_in1k"), "imagenet")
