"""The Trainer and what goes into it: callbacks, losses, optimizers, devices and starting weights."""

from typing import TYPE_CHECKING

from ecgdl.lazy import exports

if TYPE_CHECKING:
    from ecgdl.training.losses import CrossEntropy, Focal
    from ecgdl.training.module import NetworkModule
    from ecgdl.training.optimizers import Optimization

__all__ = ["CrossEntropy", "Focal", "NetworkModule", "Optimization"]

__getattr__ = exports(
    __name__, {"losses": ["CrossEntropy", "Focal"], "module": ["NetworkModule"], "optimizers": ["Optimization"]}
)
