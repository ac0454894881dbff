"""Lets any `nn.Module` be a transform."""

import torch
from torch import Tensor, nn

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.transforms.base import Transform

_KINDS = {2: "features", 3: "signal", 4: "image"}  # by the number of the output's axes


class PlainTransform(Transform):
    """Wraps any module as a transform. What it gives is found by trying it on a batch."""

    def __init__(self, module: nn.Module, n_leads: int, n_samples: int) -> None:
        super().__init__()
        self.module = module
        shape = output_shape(self, n_leads, n_samples)
        require(len(shape) in _KINDS, f"a transform gives 2 to 4 axes, and {type(module).__name__} {len(shape)}")
        vars(self)["gives"] = _KINDS[len(shape)]
        self.n_channels = shape[1]

    def channels(self, n_leads: int) -> int:
        return self.n_channels

    def forward(self, signal: Tensor) -> Tensor:
        return self.module(signal)


def output_shape(transform: Transform, n_leads: int, n_samples: int) -> torch.Size:
    """The shape that a transform gives for a batch of two. Neither its state nor the random numbers change."""
    training = transform.training
    with torch.no_grad(), torch.random.fork_rng([]):
        batch = {"signal": torch.randn(2, n_leads, n_samples), "moments": torch.ones(2, n_leads, 2)}
        try:
            output = transform.eval().of_batch(batch)
        except RuntimeError as error:
            shape = f"[batch, {n_leads}, {n_samples}]"
            raise EcgdlError(f"the transform cannot take {shape} ({first_line(error)}): check data.leads") from error
        finally:
            transform.train(training)
    require(torch.is_tensor(output), f"a transform must return a tensor, not a {type(output).__name__}")
    return output.shape
