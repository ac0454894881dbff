"""The `trainer` settings, and the device and precision that they come to."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch

from ecgdl.errors import require, require_choice, require_count
from ecgdl.inference.devices import choose_device
from ecgdl.training.distributed import is_first_process


@dataclass(frozen=True)
class Training:
    """`arguments` are all other keys of `trainer`, which go to Lightning's Trainer as they are."""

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

    def __post_init__(self) -> None:
        has_other_end = self.arguments.get("max_steps") or self.arguments.get("max_time")
        if self.max_epochs != -1 and not (self.max_epochs is None and has_other_end):
            require_count("trainer.max_epochs", self.max_epochs)
        require_count("trainer.checkpoint_every", self.checkpoint_every, 0)
        require_choice("trainer.keep", self.keep, ("best", "last"))
        if self.patience is not None:
            require_count("trainer.patience", self.patience, 0)
        n_devices = len(self.devices) if isinstance(self.devices, list) else self.devices
        require(self.ddp or (self.num_nodes == 1 and n_devices == 1), "several devices or nodes need trainer=ddp")

    @property
    def writes(self) -> bool:
        """Whether this process is the one that scores the model and writes the run folder."""
        return not self.ddp or is_first_process()

    @property
    def device(self) -> torch.device:
        """The first device that is trained on. Scoring and features run there too."""
        if self.accelerator not in ("auto", "gpu", "cuda", "mps"):
            return torch.device("cpu")
        device = choose_device(self.accelerator)
        if device.type == "cuda" and isinstance(self.devices, list):
            return choose_device(f"cuda:{self.devices[0]}")
        return device

    @property
    def chosen_accelerator(self) -> str:
        """Lightning's own `auto` would take Apple's GPU, or a card that torch cannot run on."""
        return self.device.type if self.accelerator in ("auto", "gpu") else self.accelerator

    @property
    def chosen_precision(self) -> Any:
        if self.precision != "auto":
            return self.precision
        return "bf16-mixed" if has_bf16(self.device) else "32-true"


def has_bf16(device: torch.device) -> bool:
    """In hardware. Torch also offers bf16 where it is emulated, and slower than fp32."""
    if device.type != "cpu":
        return device.type == "cuda" and torch.cuda.is_bf16_supported(including_emulation=False)
    flags = {"avx512_bf16", "amx_bf16"}
    if hasattr(torch.cpu, "get_capabilities"):
        return any(torch.cpu.get_capabilities().get(flag) for flag in flags)
    with suppress(OSError):  # older versions of torch, on Linux
        return bool(flags & set(Path("/proc/cpuinfo").read_text(encoding="ascii", errors="ignore").split()))
    return False
