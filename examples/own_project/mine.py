"""A researcher's own database, transform, network, callback and task. conf/ has a YAML file for each."""

from pathlib import Path

import numpy as np
import pytorch_lightning as pl
import torch
from sklearn.metrics import cohen_kappa_score
from torch import Tensor, nn

import ecgdl
from ecgdl.data import Database
from ecgdl.records.synthetic import dipole_heart
from ecgdl.tasks import Classification, Scored


def database(n_subjects: int, t_wave_gain: float) -> Database:
    """Simulated subjects. For files, return a `Database` of `Segment`s."""
    labels = np.arange(n_subjects) % 2
    signals = [dipole_heart(i, 512, 128, t_wave_gain if label else 1).signal[:2] for i, label in enumerate(labels)]
    return ecgdl.data.from_arrays(
        signals, labels, fs=128, subjects=range(n_subjects), leads=["vx", "vy"], classes=["normal", "hyperacute"]
    )


class LearntFilters(nn.Module):
    """A transform. It has parameters, so it is trained with the network."""

    def __init__(self, in_channels: int, fs: float, n_filters: int, length_s: float) -> None:
        super().__init__()
        self.filters = nn.Conv1d(in_channels, n_filters, round(length_s * fs), padding="same")

    def forward(self, signal: Tensor) -> Tensor:
        return self.filters(signal.nan_to_num())


class Net(nn.Module):
    def __init__(self, in_channels: int, n_classes: int, width: int = 16) -> None:
        super().__init__()
        self.features = nn.Sequential(
            nn.Conv1d(in_channels, width, 9, stride=2),
            nn.BatchNorm1d(width),
            nn.ReLU(),
            nn.Conv1d(width, width, 9, stride=2),
            nn.BatchNorm1d(width),
            nn.ReLU(),
        )
        self.head = nn.Linear(width, n_classes)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.features(x).amax(-1))


class WeightNorms(pl.Callback):
    """Notes the size of the weights after each epoch. `folder` is the run folder."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "weight_norms.txt"

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        norm = torch.nn.utils.parameters_to_vector(module.parameters()).norm()
        with self.path.open("a", encoding="utf-8") as file:
            print(f"{norm:.4f}", file=file)


class WithKappa(Classification):
    """A task that adds a figure to metrics.json."""

    def score(self, scored: Scored) -> dict[str, float]:
        kappa = cohen_kappa_score(scored.test.labels, scored.test.values.argmax(1))
        return super().score(scored) | {"kappa": kappa}
