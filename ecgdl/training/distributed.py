"""Training in several processes. They only fit: one process scores the test part and writes the run folder."""

import os
from typing import Any

from pytorch_lightning.plugins.environments import LightningEnvironment, SLURMEnvironment, TorchElasticEnvironment
from pytorch_lightning.strategies import DDPStrategy


def _launcher() -> SLURMEnvironment | TorchElasticEnvironment | None:
    """What has started a process per device already, if anything has."""
    if TorchElasticEnvironment.detect():
        return TorchElasticEnvironment()
    if SLURMEnvironment.detect() and int(os.environ["SLURM_NTASKS"]) > 1:
        return SLURMEnvironment(auto_requeue=False)
    return None


def is_first_process() -> bool:
    """Whether this is the process that scores and writes."""
    launcher = _launcher()
    rank = launcher.global_rank() if launcher else LightningEnvironment().node_rank()
    return rank == 0


def local_rank() -> int:
    """This process's number on its node, under `srun` or `torchrun`; else 0."""
    launcher = _launcher()
    return launcher.local_rank() if launcher else 0


def strategy_and_environment(distributed: bool) -> tuple[Any, Any]:
    """The Trainer's `strategy`, and its plugin that tells the ranks.

    Lightning's plain DDP runs the script again for each device, which makes Hydra open a folder per process and hangs
    a multirun. Spawned workers get the module and the data, and nothing else runs twice.
    """
    if not distributed:
        return "auto", LightningEnvironment()
    if launcher := _launcher():
        return DDPStrategy(), launcher
    return DDPStrategy(start_method="spawn"), LightningEnvironment()
