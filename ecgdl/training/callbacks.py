"""Progress, the choice of the epoch, and the checkpoint to resume from."""

import logging
import math
import multiprocessing
import sys
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
from pytorch_lightning.callbacks import ModelCheckpoint
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from ecgdl.errors import require
from ecgdl.inference.saved import save_weights
from ecgdl.training.averaging import as_validated
from ecgdl.training.module import NetworkModule
from ecgdl.training.quiet import silence_known

log = logging.getLogger(__name__)


class EpochProgress(pl.Callback):
    """Shows one bar for the whole fit on a terminal, and a line an epoch in a log file or a notebook."""

    def __init__(self, objective: str, with_bar: bool = True) -> None:
        self.shown = list(dict.fromkeys(["train/loss", "val/loss", f"val/{objective}"]))
        self.with_bar = with_bar
        self.bar: Progress | None = None

    def setup(self, trainer: pl.Trainer, module: pl.LightningModule, stage: str) -> None:
        if multiprocessing.parent_process() and not log.hasHandlers():  # a DDP worker starts with nothing set up
            logging.basicConfig(stream=sys.stdout, format="%(message)s")
            log.setLevel(logging.INFO)
            silence_known()

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        console = Console()
        if self.with_bar and trainer.is_global_zero and console.is_terminal:
            steps = trainer.estimated_stepping_batches
            self.bar = Progress(
                BarColumn(16),
                TimeRemainingColumn(elapsed_when_finished=True),
                TextColumn("{task.description}"),
                console=console,
                refresh_per_second=2,
            )
            self.bar.add_task("epoch 1", total=steps if 0 < steps < math.inf else None, completed=trainer.global_step)
            self.bar.start()

    def on_train_batch_end(self, trainer: pl.Trainer, *_: Any, **__: Any) -> None:
        if self.bar:
            self.bar.update(self.bar.task_ids[0], completed=trainer.global_step)

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        values = trainer.callback_metrics
        has_validated = getattr(module, "validated_epoch", None) == trainer.current_epoch
        shown = self.shown if has_validated else self.shown[:1]  # Lightning keeps the last validation's metrics
        metrics = [f"{name.replace('/', ' ')} {values[name]:.3f}" for name in shown if name in values]
        count = f"epoch {trainer.current_epoch + 1}"
        if trainer.max_epochs not in (None, -1):
            count += f"/{trainer.max_epochs}"
        if self.bar:
            self.bar.update(self.bar.task_ids[0], description="  ".join([count, *metrics[-1:]]))
        elif trainer.is_global_zero:
            log.info("  ".join([count, *metrics]))

    def on_train_end(self, *_: Any, **__: Any) -> None:
        if self.bar:
            self.bar.stop()
        self.bar = None

    def on_exception(self, *_: Any, **__: Any) -> None:
        self.on_train_end()


class BestEpoch(pl.Callback):
    """Writes the weights that the run keeps: those with the best validation objective, or else the last ones.

    Ties, which accuracy on few subjects often has, go to the lower validation loss. Lightning's ModelCheckpoint and
    EarlyStopping watch one metric, so they cannot do that. After `patience` epochs with no better one, training stops.
    """

    def __init__(self, path: Path, keep_best: bool, patience: int | None) -> None:
        self.path = path
        self.keep_best = keep_best
        self.patience = patience
        self.best = [-math.inf, -math.inf]  # the objective and the loss, each signed so that more is better
        self.best_epoch = -1

    @property
    def state_key(self) -> str:
        return "Keeper"  # as in the checkpoints of run folders of version 1

    def state_dict(self) -> dict[str, Any]:
        return {"best": self.best, "best_epoch": self.best_epoch}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.best = state["best"]
        self.best_epoch = state["best_epoch"]

    def _save(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        assert isinstance(module, NetworkModule)
        if trainer.is_global_zero:
            save_weights(module.trained_parts(), self.path)

    def on_validation_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        if not self.keep_best or trainer.sanity_checking:
            return
        assert isinstance(module, NetworkModule)
        metrics = trainer.callback_metrics
        logged = {name.removeprefix("val/"): value for name, value in metrics.items() if name.startswith("val/")}
        require(
            module.objective in logged,
            f"trainer.objective={module.objective} is not measured during training: choose from {', '.join(logged)}, "
            "or set trainer.keep=last",
        )
        value = float(logged[module.objective])
        if module.mode != "max":
            value = -value
        if math.isnan(value):
            value = -math.inf
        score = trainer.strategy.broadcast([value, -float(logged["loss"])])
        if self.best_epoch < 0 or score > self.best:
            self.best = score
            self.best_epoch = trainer.current_epoch
            self._save(trainer, as_validated(trainer, module))
        if self.patience is not None and trainer.current_epoch - self.best_epoch >= self.patience:
            trainer.should_stop = True

    def on_fit_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        if self.best_epoch < 0:
            self._save(trainer, module)


class ResumeCheckpoint(ModelCheckpoint):
    """Writes one file, of the last whole epoch. The final epoch needs none, and AlexNet's is 700 MB."""

    def __init__(self, path: Path, every_n_epochs: int) -> None:
        super().__init__(
            dirpath=path.parent,
            filename=path.stem,
            every_n_epochs=every_n_epochs,
            save_on_train_epoch_end=True,
            enable_version_counter=False,
        )

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        is_final = trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs
        if not is_final and trainer.global_step != trainer.max_steps:
            super().on_train_epoch_end(trainer, module)

    def state_dict(self) -> dict[str, Any]:
        return {}  # it would hold the folder's path, and a run folder may move
