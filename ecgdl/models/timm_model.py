"""Any of timm's image classifiers, by name."""

import difflib
from typing import Any

import torch
from torch import Tensor, nn

from ecgdl.errors import EcgdlError, first_line, require, require_extra
from ecgdl.models.base import ImageNetScaling, Network, colour_mix


class Timm(Network):
    """One of timm's classifiers: images `[batch, in_channels, height, width]` in 0..1 → logits.

    Images that do not have three channels go through a learnt mix first, which starts as their mean. The colours are
    then scaled as the named weights expect, and that scaling is saved with the model. A network that takes one size
    only, as most transformers do, gets its images resized. Nothing is downloaded but for `model.weights=imagenet`.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        n_side: The number of side features, which come as `[batch, n_side]`; the pipeline gives it.
        name: timm's name for the architecture, and after a dot for its weights, such as 'resnet18.a1_in1k'.
    """

    takes = "image"

    def __init__(self, in_channels: int, n_classes: int, n_side: int = 0, name: str = "resnet18.a1_in1k") -> None:
        require_extra("timm", "model=timm", "timm")
        import timm

        super().__init__()
        _require_known(name)
        self.name = name
        net: Any = timm.create_model(name, pretrained=False, num_classes=n_classes)
        expected = net.pretrained_cfg
        self.size = tuple(expected["input_size"][1:]) if expected.get("fixed_input_size") else None
        self.mix = colour_mix(in_channels)
        self.scale = ImageNetScaling(3, mean=expected["mean"], deviation=expected["std"], persistent=True)
        self.net = net.to(memory_format=torch.channels_last)
        self.side = nn.Linear(n_side, n_classes) if n_side else None

    def imagenet_tensors(self) -> dict[str, Tensor]:
        """The named weights, which timm downloads once from the Hugging Face hub."""
        import timm

        require(timm.is_model_pretrained(self.name), f"timm has no weights for {self.name}")
        try:
            return timm.create_model(self.name, pretrained=True).state_dict()
        except Exception as error:  # each version of the hub's client has its own kinds
            raise EcgdlError(f"cannot get {self.name} from the Hugging Face hub ({first_line(error)})") from error

    def start_from(self, state: dict[str, Tensor]) -> None:
        if not any(name.startswith("net.") for name in state):  # one of timm's own files
            state = {f"net.{name}": value for name, value in state.items()}
            state |= self.scale.state_dict(prefix="scale.")
        super().start_from(state)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        colours = self.mix(x)
        if self.size and colours.shape[-2:] != self.size:
            colours = nn.functional.interpolate(colours, self.size, mode="bilinear")
        logits = self.net(self.scale(colours))
        return logits if self.side is None else logits + self.side(side)


def _require_known(name: str) -> None:
    """Refuses all but timm's own names. With `hf-hub:` or `local-dir:`, a saved model would need that place to load."""
    import timm

    known = [*timm.list_pretrained(), *timm.list_models()]
    if name not in known:
        similar = ", ".join(difflib.get_close_matches(str(name), known, 3, 0))
        raise EcgdlError(f"timm has no classifier {name!r}: try {similar}")
