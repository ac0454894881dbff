"""The shipped networks that work for other models: `qrs` finds their beats, and `quality` screens their input."""

import json
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from safetensors.torch import load_file
from torch import nn

from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.shipped import SHIPPED

_BATCH = 32  # its layers then stay in the processor's cache


@dataclass(frozen=True)
class Assistant:
    blueprint: Blueprint
    network: nn.Sequential  # the transform and the model
    device: torch.device

    @torch.no_grad()
    def __call__(self, signal: np.ndarray) -> np.ndarray:
        """`[windows, 1, samples]` → probabilities, with the classes as the second axis."""
        batches = torch.from_numpy(signal).split(_BATCH)
        return torch.cat([self.network(batch.to(self.device)).softmax(1) for batch in batches]).cpu().numpy()


@cache
def assistant(name: str, device: torch.device) -> Assistant:
    """Loads a shipped network: always the package's own, whatever folders the working directory has."""
    blueprint = Blueprint.from_json(json.loads((SHIPPED / name / "model.json").read_text(encoding="utf-8")))
    with torch.random.fork_rng([]):  # a seeded run must not depend on whether it was loaded before
        transform = blueprint.build_transform()
        model = blueprint.build_model(transform, 0)
    tensors = load_file(SHIPPED / name / "model.safetensors")
    model.load_state_dict({key: tensors[f"model.{key}"] for key in model.state_dict()})
    return Assistant(blueprint, nn.Sequential(transform, model).eval().to(device), device)
