"""Starting weights: `imagenet`, a file, an earlier run or a shipped model."""

import hashlib
import re
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from ecgdl.errors import EcgdlError, require, some
from ecgdl.inference.shipped import model_folder
from ecgdl.models.base import Network, counted_tensors, load_fitting
from ecgdl.models.ensemble import Ensemble
from ecgdl.records.download import download

_WRAPPERS = re.compile(r"^(module\.|_orig_mod\.)+")  # of DataParallel and torch.compile


def start_from(network: nn.Module, weights: str | None, transform: nn.Module | None = None) -> set[str]:
    """Loads what fits, and returns the names of those tensors. A run's trained transform comes along."""
    if weights is None:
        return set()
    try:
        state = _starting_tensors(network, weights)
        of_model = model_tensors(network, state)
        if isinstance(network, Network):
            network.start_from(of_model)
            loaded = network.pretrained
        else:
            loaded = load_fitting(network, of_model)
        of_transform = {k.removeprefix("transform."): v for k, v in state.items() if k.startswith("transform.")}
        if transform is not None and transform.state_dict() and of_transform:
            load_fitting(transform, of_transform)
    except EcgdlError as error:
        other = "model.weights=FILE" if weights == "imagenet" else "model.weights=imagenet"
        raise EcgdlError(
            f"model.weights={weights}: {error}. Use {other}, or model.weights=null to train from scratch"
        ) from error
    return loaded


def _starting_tensors(network: nn.Module, weights: str) -> dict[str, Tensor]:
    if weights == "imagenet" and hasattr(network, "imagenet_tensors"):
        return network.imagenet_tensors()  # type: ignore[operator]
    return _tensors(weights_file(network, weights))


def _has_members(state: dict[str, Tensor]) -> bool:
    return any(name.startswith("members.0.") for name in state)


def model_tensors(network: nn.Module, state: dict[str, Tensor]) -> dict[str, Tensor]:
    """The tensors of `state` under the network's names.

    A lone network takes an ensemble's first member, and every member takes a lone network.
    """
    state = {name.removeprefix("model."): value for name, value in state.items()}
    is_of_members = _has_members(state)
    if is_of_members and not _has_members(network.state_dict()):
        return {name.removeprefix("members.0."): value for name, value in state.items()}
    if isinstance(network, Ensemble) and not is_of_members:
        return {f"members.{k}.{name}": value for k in range(len(network.members)) for name, value in state.items()}
    return state


def loading_note(network: nn.Module, loaded: set[str]) -> str:
    """Says how much of the network was loaded, and which layers start at random."""
    names = counted_tensors(network)
    sizes = {name: value.numel() for name, value in network.state_dict().items()}
    share = sum(sizes[name] for name in names if name in loaded) / sum(sizes[name] for name in names)
    rest = {name.rpartition(".")[0] or name for name in names if name not in loaded}
    note = f"model.weights: loaded {len(loaded & set(names))} of {len(names)} tensors, {share:.0%} of the values."
    if rest:
        note += f" At random: {some(rest, 4)}."
    return note


def local_file(weights: str) -> Path:
    """The file that a path, a run folder or a shipped model's name stands for."""
    path = model_folder(str(weights))
    return path / "model.safetensors" if path.is_dir() else path


def weights_file(network: nn.Module, weights: str) -> Path:
    """The file of `model.weights`. The network's ImageNet weights are downloaded once."""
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
