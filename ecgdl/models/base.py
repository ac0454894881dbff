"""What the pipeline asks of a model."""

import inspect
from collections.abc import Sequence
from typing import ClassVar

import torch
from torch import Tensor, nn

from ecgdl.errors import require


class Model(nn.Module):
    """The base of networks and estimators: `forward(x, side)` gives logits `[batch, n_classes]`.

    `x` is the transform's output, and `side` is `[batch, n_side]` or None.

    The pipeline passes `in_channels`, `n_classes`, `n_side`, `n_intervals` and `window_samples` to a constructor that
    has such arguments. A network need not derive from this class: any `nn.Module` with `forward(x)` works.

    Attributes:
        takes: The kind of `x`, as in `Transform.gives`. A transform of another kind is then refused by name.
        task: The task that it is trained for when `task=` names none; None leaves that to the labels.
        fixed_length: It takes windows of one length only, so a cropped one is repeated to that length.
    """

    takes: ClassVar[str]
    task: ClassVar[str | None] = None
    fixed_length: ClassVar[bool] = False


class Network(Model):
    """A model that is trained by gradient descent.

    Attributes:
        imagenet_url: Where `model.weights=imagenet` is downloaded from.
        pretrained: The names of the tensors that did not start at random.
    """

    imagenet_url: str | None = None

    def __init__(self) -> None:
        super().__init__()
        self.pretrained: set[str] = set()

    def start_at(self, logits: Tensor) -> None:
        """Makes `logits` (`[n_classes]`) its outputs before training; by default it does nothing.

        They are the log odds of the classes of a multi-label task, which for rare ones take many steps to learn.
        """

    def start_from(self, state: dict[str, Tensor]) -> None:
        """Takes the tensors of `state` that fit by name and shape."""
        self.pretrained = load_fitting(self, state)


def counted_tensors(network: nn.Module) -> list[str]:
    """The names of a network's tensors, without the counters of batch normalisation."""
    return [name for name in network.state_dict() if not name.endswith("num_batches_tracked")]


def load_fitting(network: nn.Module, state: dict[str, Tensor]) -> set[str]:
    """Loads the tensors that fit by name and shape, and returns their names. Half of the backbone's must."""
    shapes = {name: tensor.shape for name, tensor in network.state_dict().items()}
    fitting = {name: value for name, value in state.items() if shapes.get(name) == value.shape}
    kind = type(network).__name__
    require(fitting, f"none of its tensors fits {kind}")
    names = counted_tensors(network)
    last_layer = names[-1].rpartition(".")[0]  # it depends on the classes
    backbone = [name for name in names if name.rpartition(".")[0] != last_layer]
    require(
        2 * sum(name in fitting for name in backbone) >= len(backbone),
        f"only {sum(name in fitting for name in names)} of the {len(names)} tensors of {kind} fit it by name and "
        "shape, so most of the backbone would start at random",
    )
    network.load_state_dict(fitting, strict=False)
    return set(fitting)


def takes_side(model: nn.Module) -> bool:
    """Whether `forward` has a place for side features."""
    names = list(inspect.signature(model.forward).parameters)[1:]
    return bool(names) if isinstance(model, Model) else names[:1] == ["side"]


def run_model(model: nn.Module, inputs: Tensor, side: Tensor | None) -> Tensor:
    """Calls a model, with `side` if it takes that, and gives `[batch, outputs]`. A lone output may lack its axis."""
    outputs = model(inputs, side) if takes_side(model) else model(inputs)
    require(
        torch.is_tensor(outputs),
        f"{type(model).__name__}.forward returns a {type(outputs).__name__}: return the logits alone",
    )
    return outputs[:, None] if outputs.ndim == 1 else outputs


def fastest_layout(images: Tensor) -> Tensor:
    """Lays images out channels last, but not on Apple's GPUs, where that has spoilt batch normalisation's gradients."""
    layout = torch.contiguous_format if images.device.type == "mps" else torch.channels_last
    return images.contiguous(memory_format=layout)


def colour_mix(in_channels: int) -> nn.Module:
    """A learnt mix of an image's channels into three colours, which starts as their mean. Three stay as they are."""
    if in_channels == 3:
        return nn.Identity()
    mix = nn.Conv2d(in_channels, 3, 1, bias=False)
    if in_channels % 3 == 0:  # a colour image for each lead
        used = torch.arange(in_channels) % 3 == torch.arange(3)[:, None]
    else:
        used = torch.ones(3, in_channels)
    mix.weight.data = (used / used.sum(1, keepdim=True))[..., None, None]
    return mix


class ImageNetScaling(nn.Module):
    """Scales colours in 0..1 as ImageNet weights expect, into the memory layout that convolutions are fastest in."""

    gain: Tensor
    shift: Tensor

    def __init__(
        self,
        in_channels: int,
        mean: Sequence[float] = (0.485, 0.456, 0.406),
        deviation: Sequence[float] = (0.229, 0.224, 0.225),
        persistent: bool = False,
    ) -> None:
        super().__init__()
        colour = torch.arange(in_channels) % 3
        means = torch.tensor(mean)[colour, None, None]
        deviations = torch.tensor(deviation)[colour, None, None]
        self.register_buffer("gain", 1 / deviations, persistent=persistent)
        self.register_buffer("shift", -means / deviations, persistent=persistent)

    def forward(self, images: Tensor) -> Tensor:
        return fastest_layout(torch.addcmul(self.shift, images, self.gain))
