"""A moving average of the weights, on Lightning's callback."""

from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import WeightAveraging
from torch import Tensor
from torch.nn.modules.batchnorm import _BatchNorm

from ecgdl.errors import require
from ecgdl.training.module import NetworkModule
from ecgdl.transforms.base import Batch

_NORM_BATCHES = 16


class MovingAverage(WeightAveraging):
    """Validates and keeps an exponential moving average of the weights, with batch statistics of its own.

    Until it reaches `decay`, the average spans about the last tenth of the steps, so a short run keeps no trace of its
    random start.

    Args:
        decay: The share of the average that stays at each step.
    """

    def __init__(self, decay: float = 0.99) -> None:
        is_share = isinstance(decay, int | float) and 0 <= decay < 1
        require(is_share, f"callbacks.average.decay must be from 0 to below 1, as in 0.99, not {decay!r}")
        super().__init__(use_buffers=False, avg_fn=partial(_updated, decay=decay))
        self.batches: deque[Batch] = deque(maxlen=_NORM_BATCHES)

    def on_train_epoch_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        self.batches.clear()  # a resumed run would not have those of earlier epochs

    def on_train_batch_start(self, trainer: pl.Trainer, module: pl.LightningModule, batch: Any, index: int) -> None:
        self.batches.append(batch)

    def on_validation_epoch_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        super().on_validation_epoch_start(trainer, module)
        _measure_batch_statistics(module, self.batches)

    def on_train_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        super().on_train_end(trainer, module)
        _measure_batch_statistics(module, self.batches)


def _updated(average: Tensor, current: Tensor, n_averaged: Tensor, decay: float) -> Tensor:
    share = (9 / (10 + n_averaged)).clamp_min(1 - decay)
    return average + share * (current - average)


@torch.no_grad()
def _measure_batch_statistics(module: pl.LightningModule, batches: Iterable[Batch]) -> None:
    """Sets the running statistics to those of these batches, and leaves the module in evaluation mode.

    Torch's `update_bn` would also change frozen layers, measure with dropout on, and count a small batch as a full one.
    """
    assert isinstance(module, NetworkModule)
    norms = [layer for layer in module.modules() if isinstance(layer, _BatchNorm) and layer not in module.frozen]
    if not norms:
        return
    momenta = [layer.momentum for layer in norms]
    module.eval()
    n_seen = 0
    for batch in batches:
        n_seen += len(batch["signal"])
        for layer in norms:
            layer.train()
            layer.momentum = len(batch["signal"]) / n_seen
        module(batch)
    for layer, momentum in zip(norms, momenta, strict=True):
        layer.eval()
        layer.momentum = momentum


def as_validated(trainer: pl.Trainer, module: pl.LightningModule) -> Any:
    """The module with the weights that were last validated: their average, if any callback keeps one.

    Lightning has swapped the average out again by the time that the validation's metrics are known.
    """
    for callback in trainer.callbacks:  # type: ignore[attr-defined]
        if isinstance(callback, WeightAveraging) and callback._average_model is not None:
            return callback._average_model.module
    return module
