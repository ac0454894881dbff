"""A Transformer layer (Vaswani et al., "Attention Is All You Need") for the maps of a convolutional network."""

from torch import Tensor, nn

from ecgdl.errors import require
from ecgdl.models.repeatable import attend

_HEADS = 4


class SelfAttention(nn.Module):
    """A Transformer layer on `[batch, channels, time]`. It has no position encoding, so any length fits."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        require(channels % _HEADS == 0, f"attention needs a last width that {_HEADS} divides, not {channels}")
        self.project = nn.Sequential(nn.LayerNorm(channels), nn.Linear(channels, 3 * channels))
        self.merge = nn.Linear(channels, channels)
        narrow = nn.Linear(2 * channels, channels)
        self.mix = nn.Sequential(nn.LayerNorm(channels), nn.Linear(channels, 2 * channels), nn.ReLU(), narrow)
        for last in self.merge, narrow:  # the layer starts as the identity
            nn.init.zeros_(last.weight)
            nn.init.zeros_(last.bias)

    def forward(self, maps: Tensor) -> Tensor:
        steps = maps.transpose(1, 2)
        projected = self.project(steps).unflatten(2, (3, _HEADS, -1))
        query, key, value = projected.permute(2, 0, 3, 1, 4).unbind()
        attended = attend(query, key, value)
        steps = steps + self.merge(attended.transpose(1, 2).flatten(2))
        return (steps + self.mix(steps)).transpose(1, 2)
