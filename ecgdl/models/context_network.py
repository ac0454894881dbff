"""The network that gives the codec's range coder its probabilities, as it is trained."""

from itertools import pairwise

from torch import Tensor, nn

from ecgdl.codec.format.context_network import HIDDEN_ONE, INPUT_ONE, LARGEST_HIDDEN
from ecgdl.codec.format.neighbourhood import N_FEATURES
from ecgdl.models.base import Network


class ContextNetwork(Network):
    """The codec's probability model: `[batch, features, values]` → `[batch, 3, values]`.

    From the surroundings of each wavelet coefficient it gives three base-2 logarithms: of the odds that it is not 0,
    of the mean excess of its magnitude over 1, and of the odds that it is negative.

    Args:
        widths: The sizes of its two hidden layers; up to 48 each, or whole numbers would no longer be exact in float32.
    """

    takes = "signal"

    def __init__(self, widths: tuple[int, int] = (48, 32)) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(n_in, n_out) for n_in, n_out in pairwise([N_FEATURES, *widths, 3]))

    def forward(self, x: Tensor) -> Tensor:
        x = x[:, :N_FEATURES].transpose(1, 2) / INPUT_ONE
        for layer in self.layers[:-1]:
            x = nn.functional.hardtanh(layer(x), 0, LARGEST_HIDDEN / HIDDEN_ONE)
        return self.layers[-1](x).transpose(1, 2)
