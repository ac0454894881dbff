"""Training on from a saved model: what carries over beyond its weights, and the linear probe."""

import torch
from safetensors.torch import load_file
from torch import nn

from ecgdl.errors import some
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.predictor import Predictor
from ecgdl.inference.saved import read_blueprint
from ecgdl.training.weights import local_file, model_tensors


def _source(weights: str | None) -> Blueprint | None:
    """The description of the model that the weights are of; None if they are not those of a saved model."""
    if weights is None or weights == "imagenet":
        return None
    path = local_file(weights)
    is_saved_model = path.name == "model.safetensors" and path.with_name("model.json").is_file()
    return read_blueprint(path.parent) if is_saved_model else None


@torch.no_grad()
def clear_new_last_layer(predictor: Predictor, weights: str | None, pretrained: set[str]) -> None:
    """Zeroes the weights of a last layer that replaces a saved classifier's.

    Few examples determine few directions of the embedding. Random weights along all others would stay, as noise.
    """
    source = _source(weights)
    if source is None or len(source.classes) < 2:
        return
    for name in set(predictor.last_layer_names()) - pretrained:
        parameter = predictor.model.get_parameter(name)
        if parameter.ndim > 1:
            parameter.zero_()


@torch.no_grad()
def take_known_classes(predictor: Predictor, weights: str | None) -> list[str]:
    """Copies the last layer's rows for the classes that both models have by name, and returns those classes."""
    source = _source(weights)
    classes = predictor.classes
    if source is None or source.numeric or source.classes == classes:
        return []
    shared = [name for name in classes if name in source.classes]
    if not shared:
        return []
    old_rows = [source.classes.index(name) for name in shared]
    new_rows = [classes.index(name) for name in shared]
    old_state = model_tensors(predictor.model, load_file(local_file(str(weights))))
    new_state = predictor.model.state_dict()
    taken = []
    for key in predictor.last_layer_names():
        tensor = new_state[key]
        old_shape = (len(source.classes), *tensor.shape[1:])
        if key in old_state and old_state[key].shape == old_shape and len(tensor) == len(classes):
            tensor[new_rows] = old_state[key][old_rows].to(tensor)
            taken = shared
    return taken


def transfer_notes(predictor: Predictor, weights: str | None) -> list[str]:
    """Says which classes carry over from the starting model, and if its sampling rate was another."""
    source = _source(weights)
    fs = predictor.windowing.fs
    notes = []
    if known := take_known_classes(predictor, weights):
        notes.append(f"The last layer starts from what that model has learnt of {some(known)}.")
    if source and source.windowing.fs != fs:
        notes.append(
            f"That model has learnt at {source.windowing.fs:g} Hz, and this one sees {fs:g} Hz. Set "
            f"data.fs={source.windowing.fs:g}: files are resampled, and data.source_fs is for those that state no rate."
        )
    return notes


def freeze_pretrained(predictor: Predictor, pretrained: set[str]) -> list[nn.Module]:
    """Leaves only the last layer, and what started at random, to be trained. Returns the layers that are frozen."""
    frozen = pretrained - set(predictor.last_layer_names())
    for name, parameter in predictor.model.named_parameters():
        if name in frozen:
            parameter.requires_grad_(False)
    owners = {name.rpartition(".")[0] for name in frozen}
    return [layer for name, layer in predictor.model.named_modules() if name in owners and not list(layer.children())]
