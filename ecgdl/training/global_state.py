"""What torch and Lightning keep for the whole process, and a run changes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch

# Lightning sets the first for deterministic mode, and the others for the processes of DDP.
_VARIABLES = ("CUBLAS_WORKSPACE_CONFIG", "MASTER_PORT", "WORLD_SIZE", "LOCAL_RANK")


@contextmanager
def global_state_kept() -> Iterator[None]:
    """Gives the caller back their deterministic mode, cuDNN benchmarking, random numbers and environment."""
    is_deterministic = torch.are_deterministic_algorithms_enabled()
    warn_only = torch.is_deterministic_algorithms_warn_only_enabled()
    benchmark = torch.backends.cudnn.benchmark
    variables = {name: os.environ.get(name) for name in _VARIABLES}
    cards = range(torch.cuda.device_count()) if torch.cuda.is_initialized() else []
    try:
        with torch.random.fork_rng(cards):
            yield
    finally:
        torch.use_deterministic_algorithms(is_deterministic, warn_only=warn_only)
        torch.backends.cudnn.benchmark = benchmark
        for name, value in variables.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value
