"""Any of torchvision's image classifiers, by name."""

import difflib
import re
from typing import Any

import torch
from torch import Tensor, nn

from ecgdl.errors import require
from ecgdl.models.base import ImageNetScaling, Network, colour_mix
from ecgdl.models.repeatable import AdaptiveMean

_RESCALED = ("googlenet", "inception_v3")  # their ImageNet weights expect colours from -1 to 1
_OLD_DENSENET_NAME = re.compile(r"(denselayer\d+\.(?:norm|relu|conv))\.([12])\.")


class Torchvision(Network):
    """One of torchvision's classifiers: images `[batch, in_channels, height, width]` in 0..1 → logits.

    Images that do not have three channels go through a learnt mix first, which starts as their mean.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        n_side: The number of side features, which come as `[batch, n_side]`; the pipeline gives it.
        name: torchvision's name for the architecture, such as 'resnet18' or 'vgg16'.
    """

    takes = "image"
    rescales: Tensor

    def __init__(self, in_channels: int, n_classes: int, n_side: int = 0, name: str = "resnet18") -> None:
        import torchvision  # it takes over a second, which other models need not wait for

        super().__init__()
        known = torchvision.models.list_models(torchvision.models)
        similar = ", ".join(difflib.get_close_matches(str(name), known, 3, 0))
        require(name in known, f"torchvision has no classifier {name!r}: try {similar}")
        self.name = name
        self.imagenet_url = torchvision.models.get_model_weights(name).DEFAULT.url
        self.mix = colour_mix(in_channels)
        self.scale = ImageNetScaling(3)
        options = {}
        if name in _RESCALED:
            options = {"aux_logits": False, "init_weights": True}
            self.register_buffer("rescales", torch.tensor(False))
            self.register_load_state_dict_pre_hook(Torchvision._take_input_scaling)
        self.net = torchvision.models.get_model(name, weights=None, num_classes=n_classes, **options)
        if name.startswith(("alexnet", "vgg")):  # the others pool to one pixel, for which torch takes a plain mean
            size, _ = self.net.avgpool.output_size
            self.net.avgpool = AdaptiveMean(size)
        self.net.to(memory_format=torch.channels_last)
        self.side = nn.Linear(n_side, n_classes) if n_side else None

    def _take_input_scaling(self, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
        """Sets the input scaling from the weights, to which it belongs. Models of format version 1 had none."""
        self.net.transform_input = bool(state.setdefault(f"{prefix}rescales", torch.tensor(False)))

    def start_from(self, state: dict[str, Tensor]) -> None:
        if not any(name.startswith("net.") for name in state):  # one of torchvision's own files
            state = {"net." + _OLD_DENSENET_NAME.sub(r"\1\2.", name): value for name, value in state.items()}
            if self.name in _RESCALED:
                state["rescales"] = torch.tensor(True)
        super().start_from(state)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        logits = self.net(self.scale(self.mix(x)))
        return logits if self.side is None else logits + self.side(side)
