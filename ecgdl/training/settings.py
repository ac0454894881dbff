"""The `trainer` settings, and the device and precision that they come to."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch

from ecgdl.errors import require, require_choice, require_count
from ecgdl.inference.devices import choose_device
from ecgdl.training.distributed import is_first_process, local_rank


@dataclass(frozen=True)
class Training:
    """The `trainer` settings.

    Args:
        max_epochs: None or -1 where `max_steps` or `max_time` ends the run.
        objective: The validation metric that picks the epoch.
        keep: The `best` epoch's weights, or the `last`.
        patience: Training stops after this many epochs with no better objective.
        accelerator: `auto`, `cpu`, `gpu`, `cuda` or `mps`.
        devices: Their count on each node, or their numbers.
        num_nodes: The machines of a distributed run.
        ddp: Train in a process for each device.
        precision: As for Lightning; `auto` is bf16 where the hardware has it.
        checkpoint_every: The epochs between the checkpoints to resume from; 0 for none.
        arguments: All other keys, which go to Lightning's Trainer as they are.
        min_epoch_batches: A training part that fills fewer batches is repeated within an epoch.
    """

    max_epochs: int | None = 10
    objective: str = "balanced_accuracy"
    keep: str = "best"
    patience: int | None = None
    accelerator: str = "auto"
    devices: int | str | list[int] = 1
    num_nodes: int = 1
    ddp: bool = False
    precision: str | int = "auto"
    checkpoint_every: int = 1
    arguments: dict[str, Any] = field(default_factory=dict)
    min_epoch_batches: int = 0

    def __post_init__(self) -> None:
        has_other_end = self.arguments.get("max_steps") or self.arguments.get("max_time")
        if self.max_epochs != -1 and not (self.max_epochs is None and has_other_end):
            require_count("trainer.max_epochs", self.max_epochs)
        require_count("trainer.checkpoint_every", self.checkpoint_every, 0)
        require_count("trainer.min_epoch_batches", self.min_epoch_batches, 0)
        require_choice("trainer.keep", self.keep, ("best", "last"))
        if self.patience is not None:
            require_count("trainer.patience", self.patience, 0)
        n_devices = len(self.devices) if isinstance(self.devices, list) else self.devices
        require(self.ddp or (self.num_nodes == 1 and n_devices == 1), "several devices or nodes need trainer=ddp")

    def epoch_size(self, n_train: int, batch_size: int) -> int:
        """The examples of an epoch, for a training part of `n_train`."""
        return max(n_train, self.min_epoch_batches * batch_size)

    @property
    def writes(self) -> bool:
        """Whether this process is the one that scores the model and writes the run folder."""
        return not self.ddp or is_first_process()

    @property
    def device(self) -> torch.device:
        """This process's first device. Scoring and features run there too."""
        if self.accelerator not in ("auto", "gpu", "cuda", "mps"):
            return torch.device("cpu")
        return choose_device(self.accelerator, self._card())

    def _card(self) -> int:
        """The number of this process's CUDA card. To open any other would take memory from the process that has it."""
        rank = local_rank() if self.ddp else 0
        if isinstance(self.devices, list):
            require(
                rank < len(self.devices), f"trainer.devices={self.devices} has no card for local rank {rank}: add one"
            )
            return self.devices[rank]
        return rank if rank < torch.cuda.device_count() else 0  # SLURM may show each task its own card alone

    @property
    def deterministic(self) -> bool | str:
        """The Trainer's argument of that name. A caller who has turned torch's deterministic mode on keeps it."""
        if self.arguments.get("deterministic") is not None:
            return self.arguments["deterministic"]
        if torch.are_deterministic_algorithms_enabled():
            return "warn" if torch.is_deterministic_algorithms_warn_only_enabled() else True
        return "warn" if self.device.type == "cuda" and not self.arguments.get("benchmark") else False

    @property
    def is_repeatable(self) -> bool:
        """Whether the same steps are sure to give the same weights, to the last bit."""
        return self.device.type == "cpu" or (self.device.type == "cuda" and self.deterministic is True)

    @property
    def chosen_accelerator(self) -> str:
        """The Trainer's `accelerator`. Its own `auto` would take Apple's GPU, or a card that torch cannot run on."""
        return self.device.type if self.accelerator in ("auto", "gpu") else self.accelerator

    @property
    def chosen_precision(self) -> Any:
        """The Trainer's `precision`."""
        if self.precision != "auto":
            return self.precision
        return "bf16-mixed" if has_bf16(self.device) else "32-true"


def has_bf16(device: torch.device) -> bool:
    """Whether the device has bf16 in hardware. Torch also offers it where it is emulated, and slower than fp32."""
    if device.type == "cuda":  # torch's own test would ask the current card, which is the first until training starts
        return torch.version.hip is not None or torch.cuda.get_device_capability(device)[0] >= 8
    if device.type != "cpu":
        return False
    flags = {"avx512_bf16", "amx_bf16"}
    if hasattr(torch.cpu, "get_capabilities"):
        return any(torch.cpu.get_capabilities().get(flag) for flag in flags)
    with suppress(OSError):  # older versions of torch, on Linux
        return bool(flags & set(Path("/proc/cpuinfo").read_text(encoding="ascii", errors="ignore").split()))
    return False
