"""The LightningModule that every task's own derives from."""

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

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


class _Step(NamedTuple):
    number: int
    loss: Tensor
    rate: float


class NetworkModule(pl.LightningModule):
    """Trains a network. A subclass defines `loss(batch, part)`, and logs its metrics as `val/NAME`.

    Args:
        model: The network.
        optimization: The optimizer and its schedule.
        seed: Each epoch's random numbers follow from it.

    Attributes:
        model: The network.
        criterion: The run's loss, called with `(outputs, labels)`.
        transform: A transform with parameters, which is trained too. Any other runs in the DataModule.
        objective: The validation metric that picks the epoch and that a plateau is judged by.
        mode: `min` or `max`: where the objective is best.
        pretrained: The names of the model's tensors that did not start at random.
        frozen: Layers that stay in evaluation mode, so that their running statistics stay too.
    """

    criterion: Callable[[Tensor, Tensor], Tensor]

    def __init__(self, model: nn.Module, optimization: Optimization, seed: int = 0) -> None:
        super().__init__()
        self.model = model
        self.optimization = optimization
        self.seed = seed
        self.transform: Transform | None = None
        self.objective = "loss"
        self.mode = "min"
        self.pretrained: Collection[str] = model.pretrained if isinstance(model, Network) else ()
        self.frozen: list[nn.Module] = []
        self._steps: list[_Step] = []
        self.validated_epoch = -1

    def loss(self, batch: Batch, part: str) -> Tensor:
        """The loss of a batch, as a single number.

        Args:
            batch: `signal` of `[batch, leads, samples]` in mV, `label`, `moments` and `side`; and `input`, unless the
                transform is trained.
            part: `train` or `val`.
        """
        raise NotImplementedError

    def inputs(self, batch: Batch) -> Tensor:
        """What the network sees: the transform's output.

        Args:
            batch: As for `loss`.
        """
        if self.transform is None:
            return batch["input"]
        with torch.autocast(self.device.type, enabled=False):  # as in scoring, and FFTs have no bf16
            return self.transform.of_batch(batch)

    def forward(self, batch: Batch) -> Tensor:
        """The network's outputs in float32, such as logits of `[batch, classes]`.

        Args:
            batch: As for `loss`.
        """
        return run_model(self.model, self.inputs(batch), batch.get("side")).float()

    def trained_parts(self) -> nn.Module:
        """All that the saved model takes from training."""
        if self.transform is None:
            return self.model
        return nn.ModuleDict({"model": self.model, "transform": self.transform})

    def configure_optimizers(self) -> Any:
        """The optimizer and its scheduler, for as many steps as the Trainer will take."""
        trainer = self.trainer
        configured = self.optimization.configure(
            self,
            steps=trainer.estimated_stepping_batches,
            pretrained={f"model.{name}" for name in self.pretrained},
            epochs=trainer.max_epochs,
            mode=self.mode,
            fused=not trainer.gradient_clip_val,  # Lightning cannot clip for a fused optimizer in mixed precision
        )
        if isinstance(configured["lr_scheduler"]["scheduler"], ReduceLROnPlateau):
            configured["lr_scheduler"]["monitor"] = "train/loss"
        return configured

    def lr_scheduler_step(self, scheduler: Any, metric: Any) -> None:
        """Steps any scheduler but a plateau, which `on_train_epoch_end` steps.

        Lightning would step a plateau after the epoch's checkpoint, and a resumed run would miss that step.

        Args:
            scheduler: The one that is due.
            metric: What Lightning monitors for it; unused.
        """
        if not isinstance(scheduler, ReduceLROnPlateau):
            scheduler.step()

    def _step_plateau(self, train_loss: Tensor) -> None:
        """Steps a plateau scheduler once for each validation; without a validation part, once an epoch."""
        scheduler: Any = self.lr_schedulers()
        if not isinstance(scheduler, ReduceLROnPlateau):
            return
        if self.validated_epoch == self.current_epoch or not self.trainer.enable_validation:
            stand_in = train_loss if scheduler.mode == "min" else -train_loss
            scheduler.step(float(self.trainer.callback_metrics.get(f"val/{self.objective}", stand_in)))

    def on_validation_end(self) -> None:
        """Notes that this epoch has been validated."""
        if not self.trainer.sanity_checking:
            self.validated_epoch = self.current_epoch

    def on_fit_start(self) -> None:
        """Gives the weights the memory layout that the device can work with."""
        if self.device.type == "mps":  # see fastest_layout
            self.to(memory_format=torch.contiguous_format)

    def on_train_epoch_start(self) -> None:
        """Keeps the frozen layers in evaluation mode, and seeds the epoch."""
        for layer in self.frozen:
            layer.eval()
        # With the random numbers a function of the epoch, a resumed run is the same as an unbroken one.
        sequence = np.random.SeedSequence([self.seed, self.current_epoch, self.global_rank])
        torch.manual_seed(sequence.generate_state(1)[0])

    def training_step(self, batch: Batch, index: int) -> Tensor:
        """Logs the loss of a training batch as `train/loss`, and returns it.

        Args:
            batch: As for `loss`.
            index: Its number in the epoch.
        """
        loss = self.loss(batch, "train")
        self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=len(batch["signal"]))
        if len(self._steps) >= _STEPS_A_FLUSH and self._steps[-1].number != self.global_step:
            self._log_steps()
        rate = self.trainer.optimizers[0].param_groups[0]["lr"]
        self._steps.append(_Step(self.global_step, loss.detach(), rate))
        return loss

    def _log_steps(self) -> None:
        """Logs every step's loss and rate, many at a time, since looking at a value makes a GPU wait."""
        if not self._steps:
            return
        losses: dict[tuple[int, float], list[float]] = defaultdict(list)  # accumulated batches share a step
        values = torch.stack([step.loss for step in self._steps]).tolist()
        for step, value in zip(self._steps, values, strict=True):
            losses[step.number, float(step.rate)].append(value)
        for (number, rate), batch_losses in losses.items():
            mean = sum(batch_losses) / len(batch_losses)
            for logger in self.loggers:
                logger.log_metrics({"train/loss_step": mean, "train/lr": rate}, number)
        self._steps.clear()

    def on_train_epoch_end(self) -> None:
        """Logs the remaining steps, stops a run whose loss is NaN, and steps a plateau scheduler."""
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
        """Logs the loss of a validation batch as `val/loss`.

        Args:
            batch: As for `loss`.
            index: Its number in the validation part.
        """
        self.log("val/loss", self.loss(batch, "val"), batch_size=len(batch["signal"]))
