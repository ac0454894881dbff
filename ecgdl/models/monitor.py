"""One network that finds the beats and judges the signal."""

from collections.abc import Sequence

import torch
from torch import Tensor

from ecgdl.errors import require_choice
from ecgdl.models.unet1d import UNet1d

NONE, BEAT, VF, NOISE = range(4)


class Monitor(UNet1d):
    """A U-Net that takes each sample for none, a beat, ventricular fibrillation or noise.

    Args:
        in_channels: The channels of the input; the pipeline gives it.
        widths: The channels of each level, as in `UNet1d`.
        kernel: The length of the convolutions.
        answer: `samples` gives the logits of those four classes, `[batch, 4, samples]`. `beats` gives those of no beat
            and of a beat, `[batch, 2, samples]`, as the shipped `qrs` does.
    """

    def __init__(
        self,
        in_channels: int,
        widths: Sequence[int] = (32, 32, 32, 48, 48, 64, 64, 64),
        kernel: int = 5,
        answer: str = "samples",
    ) -> None:
        super().__init__(in_channels, n_classes=4, widths=widths, kernel=kernel)
        require_choice("model.answer", answer, ("samples", "beats"))
        self.answer = answer

    def by_sample(self, x: Tensor) -> Tensor:
        """The logits of the four classes, whatever `answer` is."""
        return super().forward(x)

    def forward(self, x: Tensor) -> Tensor:
        logits = self.by_sample(x)
        if self.answer == "beats":
            return torch.stack([logits[:, [NONE, VF, NOISE]].logsumexp(1), logits[:, BEAT]], 1)
        return logits
