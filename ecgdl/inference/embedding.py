"""What a model has made of a window by the time that it decides."""

from typing import Any

import torch
from torch import Tensor, nn

from ecgdl.errors import EcgdlError
from ecgdl.models.base import run_model
from ecgdl.models.ensemble import Ensemble, members_of
from ecgdl.models.estimators.base import Estimator

_DECIDING = (nn.Linear, nn.Conv1d, nn.Conv2d)


def embed(model: nn.Module, inputs: Tensor, side: Tensor | None) -> Tensor:
    """Gives a model's representation of a batch, `[batch, size]`.

    That is what its own `embed` method gives, an estimator's features, or the input of a network's last layer.
    """
    if isinstance(model, Estimator):
        return inputs.flatten(1)
    if isinstance(model, Ensemble):
        return torch.cat([embed(member, inputs, side) for member in model.members], 1)
    method = getattr(model, "embed", None)
    if callable(method) and not isinstance(method, nn.Module):
        return method(inputs).flatten(1)

    found = last_layer(model, inputs, side)
    if found is None:
        raise EcgdlError(f"{type(model).__name__} ends in no linear layer or convolution: give it a method embed(x)")
    layer, values = found
    if isinstance(layer, nn.Linear):
        values = values.movedim(-1, 1)
    return values.flatten(2).mean(2) if values.ndim > 2 else values


def last_layer(model: nn.Module, inputs: Tensor, side: Tensor | None) -> tuple[nn.Module, Tensor] | None:
    """The linear layer or convolution that runs last, and its input."""
    seen: list[tuple[nn.Module, Tensor]] = []

    def keep(layer: nn.Module, arguments: tuple[Any, ...]) -> None:
        seen[:] = [(layer, arguments[0])]

    layers = [layer for name, layer in model.named_modules() if isinstance(layer, _DECIDING) and name != "side"]
    hooks = [layer.register_forward_pre_hook(keep) for layer in layers]
    try:
        run_model(model, inputs, side)
    finally:
        for hook in hooks:
            hook.remove()
    return seen[0] if seen else None


def last_layer_names(model: nn.Module, inputs: Tensor, side: Tensor | None) -> list[str]:
    """The names of the parameters of the `last_layer`; of each member's, in an ensemble."""
    last: set[int] = set()
    for member in members_of(model):
        if found := last_layer(member, inputs, side):
            last.update(id(parameter) for parameter in found[0].parameters())
    return [name for name, parameter in model.named_parameters() if id(parameter) in last]
