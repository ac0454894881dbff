"""The LightningModule that every task's own derives from."""

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import ReduceLROnPlateau

from ecgdl.errors import require
from ecgdl.models.base import Network, run_model
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch, Transform

_STEPS_A_FLUSH = 50


class NetworkModule(pl.LightningModule):
    """Trains a network. A subclass defines `loss(batch, part)`, and logs its figures as `val/NAME`.

    Attributes:
        model: The network.
        criterion: The run's loss, called with `(outputs, labels)`.
        transform: A transform with parameters, which is trained too. Any other runs in the DataModule.
        objective: The validation figure that picks the epoch and that a plateau is judged by.
        mode: `min` or `max`: where the objective is best.
        pretrained: The names of the model's tensors that did not start at random.
        frozen: Layers that stay in evaluation mode, so that their running statistics stay too.
    """

    criterion: Callable[[Tensor, Tensor], Tensor]

    def __init__(self, model: nn.Module, optimization: Optimization, seed: int = 0) -> None:
        super().__init__()
        self.model, self.optimization, self.seed = model, optimization, seed
        self.transform: Transform | None = None
        self.objective, self.mode = "loss", "min"
        self.pretrained: Collection[str] = model.pretrained if isinstance(model, Network) else ()
        self.frozen: list[nn.Module] = []
        self._steps: list[tuple[int, Tensor, float]] = []
        self.validated_epoch = -1

    def loss(self, batch: Batch, part: str) -> Tensor:
        """`part` is train or val."""
        raise NotImplementedError

    def inputs(self, batch: Batch) -> Tensor:
        if self.transform is None:
            return batch["input"]
        with torch.autocast(self.device.type, enabled=False):  # as in scoring, and FFTs have no bf16
            return self.transform.of_batch(batch)

    def forward(self, batch: Batch) -> Tensor:
        return run_model(self.model, self.inputs(batch), batch.get("side")).float()

    def trained_parts(self) -> nn.Module:
        """All that the saved model takes from training."""
        if self.transform is None:
            return self.model
        return nn.ModuleDict({"model": self.model, "transform": self.transform})

    def configure_optimizers(self) -> Any:
        trainer = self.trainer
        configured = self.optimization.configure(
            self,
            trainer.estimated_stepping_batches,
            {f"model.{name}" for name in self.pretrained},
            trainer.max_epochs,
            self.mode,
            fused=not trainer.gradient_clip_val,  # Lightning cannot clip for a fused optimizer in mixed precision
        )
        if isinstance(configured["lr_scheduler"]["scheduler"], ReduceLROnPlateau):
            configured["lr_scheduler"]["monitor"] = "train/loss"
        return configured

    def lr_scheduler_step(self, scheduler: Any, metric: Any) -> None:
        # Lightning would step a plateau after the epoch's checkpoint, and a resumed run would miss that step.
        if not isinstance(scheduler, ReduceLROnPlateau):
            scheduler.step()

    def _step_plateau(self, train_loss: Tensor) -> None:
        """Once for each validation; without a validation part, once an epoch."""
        scheduler: Any = self.lr_schedulers()
        if not isinstance(scheduler, ReduceLROnPlateau):
            return
        if self.validated_epoch == self.current_epoch or not self.trainer.enable_validation:
            stand_in = train_loss if scheduler.mode == "min" else -train_loss
            scheduler.step(float(self.trainer.callback_metrics.get(f"val/{self.objective}", stand_in)))

    def on_validation_end(self) -> None:
        if not self.trainer.sanity_checking:
            self.validated_epoch = self.current_epoch

    def on_fit_start(self) -> None:
        if self.device.type == "mps":  # see fastest_layout
            self.to(memory_format=torch.contiguous_format)

    def on_train_epoch_start(self) -> None:
        for layer in self.frozen:
            layer.eval()
        # With the random numbers a function of the epoch, a resumed run is the same as an unbroken one.
        sequence = np.random.SeedSequence([self.seed, self.current_epoch, self.global_rank])
        torch.manual_seed(sequence.generate_state(1)[0])

    def training_step(self, batch: Batch, index: int) -> Tensor:
        loss = self.loss(batch, "train")
        self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=len(batch["signal"]))
        if self._steps and self._steps[-1][0] != self.global_step and len(self._steps) >= _STEPS_A_FLUSH:
            self._log_steps()
        self._steps.append((self.global_step, loss.detach(), self.trainer.optimizers[0].param_groups[0]["lr"]))
        return loss

    def _log_steps(self) -> None:
        """Every step's loss and rate, many at a time, since looking at a value makes a GPU wait."""
        if not self._steps:
            return
        losses: dict[tuple[int, float], list[float]] = defaultdict(list)  # accumulated batches share a step
        values = torch.stack([loss for _, loss, _ in self._steps]).tolist()
        for (step, _, rate), value in zip(self._steps, values, strict=True):
            losses[step, float(rate)].append(value)
        for (step, rate), own in losses.items():
            for logger in self.loggers:
                logger.log_metrics({"train/loss_step": sum(own) / len(own), "train/lr": rate}, step)
        self._steps.clear()

    def on_train_epoch_end(self) -> None:
        self._log_steps()
        if "train/loss" not in self.trainer.callback_metrics:  # no batch was trained on
            return
        loss = self.trainer.strategy.reduce(self.trainer.callback_metrics["train/loss"])
        require(
            loss.isfinite(),
            f"the loss turned NaN in epoch {self.current_epoch + 1}: lower optimizer.lr, or try trainer.precision=32",
        )
        self._step_plateau(loss)

    def validation_step(self, batch: Batch, index: int) -> None:
        self.log("val/loss", self.loss(batch, "val"), batch_size=len(batch["signal"]))
