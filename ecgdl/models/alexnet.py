"""torchvision's AlexNet (Krizhevsky, "One weird trick for parallelizing convolutional neural networks")."""

import torch
from torch import Tensor, nn

from ecgdl.errors import require
from ecgdl.models.base import ImageNetScaling, Network
from ecgdl.models.repeatable import AdaptiveMean


class AlexNet(Network):
    """AlexNet: images `[batch, in_channels, height, width]` in 0..1, of 63 pixels or more → logits.

    Its parameters keep torchvision's names, so torchvision's weight files load as they are.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        n_classes: The number of outputs; the pipeline gives it.
        n_side: The number of side features, which come as `[batch, n_side]`; the pipeline gives it.
        dropout: The chance that an input of a hidden dense layer is dropped in training.
    """

    takes = "image"
    imagenet_url = "https://download.pytorch.org/models/alexnet-owt-7be5be79.pth"

    def __init__(self, in_channels: int, n_classes: int, n_side: int = 0, dropout: float = 0.5) -> None:
        import torchvision  # it takes over a second, which other models need not wait for

        super().__init__()
        network = torchvision.models.AlexNet(n_classes, dropout)
        self.scale = ImageNetScaling(in_channels)
        self.features = network.features
        self.avgpool = AdaptiveMean(6)
        self.classifier = network.classifier
        if in_channels != 3:
            self.features[0] = nn.Conv2d(in_channels, 64, 11, stride=4, padding=2)
        self.side = nn.Linear(n_side, n_classes) if n_side else None
        # Torch's default start shrinks the signal at every layer. The wide dense layers need that to keep SGD
        # stable; convolutions that start at random learn sooner without it.
        for layer in self.features:
            if isinstance(layer, nn.Conv2d):
                nn.init.kaiming_uniform_(layer.weight, nonlinearity="relu")
        self.features.to(memory_format=torch.channels_last)

    def start_from(self, state: dict[str, Tensor]) -> None:
        super().start_from(state)
        missing = [name for name in self.features.state_dict() if f"features.{name}" not in self.pretrained]
        require(set(missing) <= {"0.weight"}, "it lacks some of AlexNet's convolutional layers (features.*)")

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        require(min(x.shape[-2:]) >= 63, "AlexNet needs images of at least 63 pixels: raise transform.size")
        maps = self.features(self.scale(x))
        if maps.shape[-2:] != (6, 6):
            maps = self.avgpool(maps)
        logits = self.classifier(maps.flatten(1))
        return logits if self.side is None else logits + self.side(side)
