"""Starting weights: `imagenet`, a file, an earlier run or a shipped model."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from ecgdl.errors import EcgdlError, require, some
from ecgdl.inference.saved import read_blueprint
from ecgdl.inference.shipped import model_folder
from ecgdl.models.base import Network, counted_tensors, load_fitting
from ecgdl.models.ensemble import Ensemble, members_of
from ecgdl.records.download import download

_WRAPPERS = re.compile(r"^(module\.|_orig_mod\.)+")  # of DataParallel and torch.compile


def start_from(
    network: nn.Module, weights: str | None, transform: nn.Module | None = None, classes: Sequence[str] = ()
) -> set[str]:
    """Loads what fits, and returns the names of those tensors. A run's trained transform comes along, and so does
    what it has learnt of those `classes` that it has by the same name."""
    if weights is None:
        return set()
    try:
        path = weights_file(network, weights)
        state = _tensors(path)
        own = _for_members(network, {name.removeprefix("model."): value for name, value in state.items()})
        if isinstance(network, Network):
            network.start_from(own)
            loaded = network.pretrained
        else:
            loaded = load_fitting(network, own)
        _take_known_classes(network, own, _classes_beside(path), classes)
        of_transform = {k.removeprefix("transform."): v for k, v in state.items() if k.startswith("transform.")}
        if transform is not None and transform.state_dict() and of_transform:
            load_fitting(transform, of_transform)
    except EcgdlError as error:
        other = "model.weights=FILE" if weights == "imagenet" else "model.weights=imagenet"
        raise EcgdlError(
            f"model.weights={weights}: {error}. Use {other}, or model.weights=null to start at random"
        ) from error
    return loaded


def _for_members(network: nn.Module, state: dict[str, Tensor]) -> dict[str, Tensor]:
    """A lone network starts from an ensemble's first member, and every member from a lone network."""
    is_of_members, has_members = (
        any(name.startswith("members.0.") for name in own) for own in (state, network.state_dict())
    )
    if is_of_members and not has_members:
        return {name.removeprefix("members.0."): value for name, value in state.items()}
    if isinstance(network, Ensemble) and not is_of_members:
        return {f"members.{k}.{name}": value for k in range(len(network.members)) for name, value in state.items()}
    return state


def _classes_beside(path: Path) -> list[str]:
    is_saved_model = path.name == "model.safetensors" and path.with_name("model.json").is_file()
    return read_blueprint(path.parent).classes if is_saved_model else []


@torch.no_grad()
def _take_known_classes(network: nn.Module, state: dict[str, Tensor], old: list[str], new: Sequence[str]) -> None:
    """The rows of the last layer, for the classes that both models have."""
    shared = [name for name in new if name in old]
    own = network.state_dict()
    for key in last_layer_tensors(network) if shared else ():
        if (
            key in state
            and (len(state[key]), len(own[key])) == (len(old), len(new))
            and state[key][0].shape == own[key][0].shape
        ):
            own[key][[new.index(name) for name in shared]] = state[key][[old.index(name) for name in shared]].to(
                own[key]
            )


def last_layer_tensors(network: nn.Module) -> list[str]:
    """The names of the parameters of the layer that was made last; of each member's, in an ensemble."""
    last = set()
    for member in members_of(network):
        layers = [layer for layer in member.modules() if isinstance(layer, nn.Linear | nn.Conv1d | nn.Conv2d)]
        last |= {id(parameter) for layer in layers[-1:] for parameter in layer.parameters()}
    return [name for name, parameter in network.named_parameters() if id(parameter) in last]


def freeze_pretrained(network: nn.Module, pretrained: set[str]) -> list[nn.Module]:
    """Leaves only the last layer, and what started at random, to be trained. Returns the layers that are frozen."""
    frozen = pretrained - set(last_layer_tensors(network))
    for name, parameter in network.named_parameters():
        if name in frozen:
            parameter.requires_grad_(False)
    owners = {name.rpartition(".")[0] for name in frozen}
    return [layer for name, layer in network.named_modules() if name in owners and not list(layer.children())]


def loading_note(network: nn.Module, loaded: set[str]) -> str:
    names, sizes = counted_tensors(network), {name: value.numel() for name, value in network.state_dict().items()}
    share = sum(sizes[name] for name in names if name in loaded) / sum(sizes[name] for name in names)
    rest = {name.rpartition(".")[0] or name for name in names if name not in loaded}
    note = f"model.weights: loaded {len(loaded & set(names))} of {len(names)} tensors, {share:.0%} of the values."
    return note + (f" At random: {some(rest, 4)}." if rest else "")


def local_file(weights: str) -> Path:
    path = model_folder(str(weights))
    return path / "model.safetensors" if path.is_dir() else path


def weights_file(network: nn.Module, weights: str) -> Path:
    if weights != "imagenet":
        return local_file(weights)
    url = getattr(network, "imagenet_url", None)
    if url is None:
        raise EcgdlError(f"there are no ImageNet weights for {type(network).__name__}")
    path = Path(torch.hub.get_dir()) / "checkpoints" / url.rsplit("/", 1)[1]
    if not path.is_file():
        unchecked = path.with_suffix(".unchecked")
        download(url, unchecked)
        # torchvision's file names end in the start of their SHA-256.
        if not hashlib.sha256(unchecked.read_bytes()).hexdigest().startswith(path.stem.rsplit("-", 1)[-1]):
            unchecked.unlink()
            raise EcgdlError("the download does not match its checksum")
        unchecked.replace(path)
    return path


def _tensors(path: Path) -> dict[str, torch.Tensor]:
    require(path.is_file(), "no such file")
    try:
        state: Any = load_file(path) if path.suffix == ".safetensors" else torch.load(path, "cpu", weights_only=True)
        state = state.get("state_dict", state)
        return {_WRAPPERS.sub("", name): value for name, value in state.items() if torch.is_tensor(value)}
    except Exception as error:
        raise EcgdlError("not a file of plain tensors (a state dict)") from error
