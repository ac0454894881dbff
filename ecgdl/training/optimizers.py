"""The optimizer and its learning-rate schedule."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import torch
from torch import nn
from torch.optim import Optimizer, lr_scheduler

from ecgdl.errors import EcgdlError, first_line, require, require_choice, require_positive
from ecgdl.specs import Spec, build, parameters, target_of

_TORCH_NAMES = {name.casefold(): name for name in torch.optim.__all__ if name[0].isupper() and name != "Optimizer"}
_SCHEDULER_KEYS = ("interval", "frequency")


@dataclass(frozen=True)
class Optimization:
    """The `optimizer` and `scheduler` settings.

    Args:
        name: Any optimizer of `torch.optim`, in any case.
        lr: The learning rate.
        momentum: For an optimizer that has one; the first β of Adam and its kin. None leaves its default.
        weight_decay: For an optimizer that has it. None leaves its default.
        schedule: `constant` or `cosine`, after the warm-up.
        warmup: The share of the steps over which the rate rises.
        new_layer_factor: Multiplies the rate of the layers that had no pretrained weights, when others had.
        arguments: Further arguments of the optimizer. A `_target_` among them replaces `name`.
        scheduler: The description of a scheduler, which replaces `schedule` and `warmup`.
    """

    name: str = "adamw"
    lr: float = 1e-3
    momentum: float | None = 0.9
    weight_decay: float | None = 0.0
    schedule: str = "constant"
    warmup: float = 0.1
    new_layer_factor: float = 1.0
    arguments: dict[str, Any] = field(default_factory=dict)
    scheduler: Spec | None = None

    def __post_init__(self) -> None:
        if not self.arguments.get("_target_"):
            require_choice("optimizer.name", str(self.name).casefold(), _TORCH_NAMES)
        require_choice("optimizer.schedule", self.schedule, ("constant", "cosine"))
        require_positive("optimizer.lr", self.lr)
        require(0 <= self.warmup < 1, "optimizer.warmup is a share of the steps, from 0 to below 1")

    def rate(self, step: int, steps: int) -> float:
        """The share of `lr` that is used at `step`, counted from 0, of a fit of `steps`."""
        ramp = int(self.warmup * steps)
        if step < ramp:
            return (step + 1) / (ramp + 1)
        if self.schedule == "constant":
            return 1.0
        return (1 + math.cos(math.pi * (step - ramp) / (steps - ramp))) / 2

    def configure(
        self,
        network: nn.Module,
        steps: float,
        pretrained: Collection[str] | None = None,
        epochs: int | None = None,
        mode: str = "min",
        fused: bool = True,
    ) -> Any:
        """The optimizer and its scheduler, as Lightning's `configure_optimizers` returns them.

        Args:
            network: Its parameters that require a gradient are trained.
            steps: Of the whole fit; infinite if it has no fixed end.
            pretrained: The names of the parameters that were loaded; by default `network.pretrained`.
            epochs: Of the whole fit, for a scheduler that counts them.
            mode: Whether the objective is best at `min` or `max`.
            fused: Use torch's fused step, where there is one.
        """
        if pretrained is None:
            pretrained = getattr(network, "pretrained", ())
        trained = {name: tensor for name, tensor in network.named_parameters() if tensor.requires_grad}
        require(trained, "the model has no parameters to train: for a classical estimator, define fit and predict")
        groups = []
        if loaded := [tensor for name, tensor in trained.items() if name in pretrained]:
            groups.append({"params": loaded, "lr": self.lr})
        if new := [tensor for name, tensor in trained.items() if name not in pretrained]:
            groups.append({"params": new, "lr": self.lr * self.new_layer_factor if pretrained else self.lr})
        can_fuse = all(p.device.type in ("cpu", "cuda") and p.is_floating_point() for p in trained.values())
        try:
            optimizer = self._optimizer(groups, fused and can_fuse)
            return {"optimizer": optimizer, "lr_scheduler": self._scheduler(optimizer, steps, epochs, mode)}
        except EcgdlError:
            raise
        except (ValueError, TypeError) as error:
            raise EcgdlError(f"check the optimizer and scheduler settings: {first_line(error)}") from error

    def _optimizer(self, groups: list[dict[str, Any]], fused: bool) -> Optimizer:
        spec = {name: value for name, value in self.arguments.items() if name != "_partial_"}
        spec["_target_"] = spec.get("_target_") or f"torch.optim.{_TORCH_NAMES[self.name.casefold()]}"
        kind = target_of(spec)
        offered: dict[str, Any] = {"lr": self.lr}
        if self.momentum is not None:
            offered |= {"momentum": self.momentum, "betas": (self.momentum, 0.999)}
        if self.weight_decay is not None:
            offered["weight_decay"] = self.weight_decay
        if kind in (torch.optim.SGD, torch.optim.Adam, torch.optim.AdamW) and "foreach" not in spec:
            offered["fused"] = fused
        if isinstance(spec.get("betas"), list):
            spec["betas"] = tuple(spec["betas"])
        return build({**spec, "_args_": [groups]}, **offered)

    def _scheduler(self, optimizer: Optimizer, steps: float, epochs: int | None, mode: str) -> dict[str, Any]:
        endless = "a schedule needs an end: set trainer.max_epochs or +trainer.max_steps"
        if self.scheduler is None:
            if math.isinf(steps):
                require(self.schedule == "constant", f"{endless}, or optimizer.schedule=constant")
                steps = 1
            ramp = lr_scheduler.LambdaLR(optimizer, partial(self.rate, steps=max(int(steps), 1)))
            return {"scheduler": ramp, "interval": "step"}

        spec = {name: value for name, value in self.scheduler.items() if name not in (*_SCHEDULER_KEYS, "_partial_")}
        counts_steps = "total_steps" in parameters(target_of(spec))
        interval = self.scheduler.get("interval") or ("step" if counts_steps else "epoch")
        require_choice("scheduler.interval", interval, ("step", "epoch"))
        require(not counts_steps or math.isfinite(steps), endless)
        length = max(int(steps), 1) if interval == "step" and math.isfinite(steps) else epochs
        offered: dict[str, Any] = {"max_lr": [group["lr"] for group in optimizer.param_groups]}
        if "patience" in parameters(target_of(spec)):  # CyclicLR means something else by `mode`
            offered["mode"] = mode
        scheduler = build({**spec, "_args_": [optimizer]}, total_steps=length, T_max=length, **offered)
        return {"scheduler": scheduler, "interval": interval, "frequency": self.scheduler.get("frequency", 1)}
