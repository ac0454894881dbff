"""Several networks of one kind as one model."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from ecgdl.errors import require, require_count
from ecgdl.models.base import Network, run_model


class Ensemble(Network):
    """Several networks of one kind, whose logits are averaged. It takes what its members take.

    Members that share one loss learn to lean on each other, and gain little. So in training each gets its own share of
    a batch, and learns as if alone: multiply the batch size and the epochs by `count`.

    Args:
        member: Makes a member: a network's description with `_partial_: true`.
        count: The number of members.
    """

    def __init__(self, member: Callable[[], nn.Module], count: int = 3) -> None:
        super().__init__()
        is_built = isinstance(member, nn.Module)
        require(not is_built, "model.member must make the members: add +model.member._partial_=true")
        require_count("model.count", count)
        self.members = nn.ModuleList(member() for _ in range(count))
        self.takes = getattr(self.members[0], "takes", "")  # type: ignore[misc]
        self.fixed_length = getattr(self.members[0], "fixed_length", False)  # type: ignore[misc]

    def start_at(self, logits: Tensor) -> None:
        for member in self.members:
            if isinstance(member, Network):
                member.start_at(logits)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        count = len(self.members)
        if not self.training or len(x) < 2 * count:  # batch normalisation needs two
            return torch.stack([run_model(member, x, side) for member in self.members]).mean(0)
        sides = [None] * count if side is None else side.tensor_split(count)
        shares = zip(self.members, x.tensor_split(count), sides, strict=True)
        return torch.cat([run_model(member, inputs, side_share) for member, inputs, side_share in shares])


def members_of(network: nn.Module) -> list[nn.Module]:
    """The members of an ensemble; any other network is its own only member."""
    return list(network.members) if isinstance(network, Ensemble) else [network]
