import hashlib

import pytest
import torch
import torchvision

from ecgdl import EcgdlError
from ecgdl.models import AlexNet
from ecgdl.training.weights import start_from


@pytest.fixture(scope="module")
def network():
    return AlexNet(3, 2).eval()


def test_it_is_torchvisions_network_on_imagenet_scaled_colours(network):
    theirs, images = torchvision.models.alexnet(num_classes=2).eval(), torch.rand(2, 3, 227, 227)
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
