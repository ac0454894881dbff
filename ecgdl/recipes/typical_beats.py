"""The task of the shipped twelve_lead: its labels, and beside them the typical beat of every lead.

A network that learns labels alone forgets whatever they do not need, and is then a poor start for any other target.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgdl.errors import require, require_positive
from ecgdl.inference.predictor import Predictor
from ecgdl.tasks.classification import ClassificationModule
from ecgdl.tasks.multilabel import Multilabel
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch
from ecgdl.transforms.features.regularity import Regularity

_BEFORE_S = 0.28
_AFTER_S = 0.48
_MOST_BEATS = 12


def _offsets(fs: float) -> Tensor:
    return torch.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs))


def typical_beats(signal: Tensor, fs: float) -> Tensor:
    """The mean beat of each lead about its own mean: `[batch, leads, samples]` → `[batch, leads, 0.76 s]`."""
    batch, leads, n_samples = signal.shape
    beats = Regularity(fs).beat_times(signal)[:, :_MOST_BEATS]
    positions = beats[:, :, None] + _offsets(fs).to(signal.device)
    is_whole = ((positions >= 0) & (positions < n_samples - 1)).all(2, keepdim=True)
    positions = torch.where(is_whole, positions, 0).flatten(1)[:, None]
    index = positions.long().expand(-1, leads, -1)
    values = torch.lerp(signal.gather(2, index), signal.gather(2, index + 1), positions.frac()).nan_to_num()
    values = values.view(batch, leads, beats.shape[1], -1) * is_whole[:, None]
    typical = values.sum(2) / is_whole.sum(1, keepdim=True).clamp_min(1)
    return typical - typical.mean(2, keepdim=True)


def _evened(beats: Tensor) -> Tensor:
    """Scales each sample by its spread in the batch, so that the P wave and the ST segment count like the QRS."""
    centred = beats.flatten(1) - beats.flatten(1).mean(0)
    compressed = torch.asinh(centred / centred.abs().mean(0).clamp_min(1e-3))
    return (compressed - compressed.mean(0)) / compressed.std(0, correction=0).clamp_min(1e-3)


def _last_layers(predictor: Predictor) -> list[nn.Linear]:
    names = dict.fromkeys(name.rpartition(".")[0] for name in predictor.last_layer_names())
    layers = [predictor.model.get_submodule(name) for name in names]
    linear = [layer for layer in layers if isinstance(layer, nn.Linear)]
    require(linear and linear == layers, "this task needs a network that ends in a linear layer: use task=multilabel")
    return linear


class _BeatDecoding(ClassificationModule):
    """Adds the error of a linear map from each member's embedding to the typical beats. The maps are not saved."""

    def __init__(self, predictor: Predictor, optimization: Optimization, seed: int, weight: float) -> None:
        super().__init__(predictor.model, len(predictor.classes), optimization, seed, multilabel=True)
        self.last_layers = _last_layers(predictor)
        self.weight = weight
        n_values = predictor.n_leads * len(_offsets(predictor.windowing.fs))
        self.decoders = nn.ModuleList(nn.Linear(layer.in_features, n_values) for layer in self.last_layers)
        for parameter in self.decoders.parameters():
            nn.init.zeros_(parameter)

    def loss(self, batch: Batch, part: str) -> Tensor:
        if part != "train":
            return super().loss(batch, part)
        embeddings: list[Tensor] = []

        def keep(layer: nn.Module, arguments: tuple[Any, ...]) -> None:
            embeddings.append(arguments[0])

        hooks = [layer.register_forward_pre_hook(keep) for layer in self.last_layers]
        label_loss = super().loss(batch, part)
        for hook in hooks:
            hook.remove()
        decoded = torch.cat([decoder(values) for decoder, values in zip(self.decoders, embeddings, strict=True)])
        targets = _evened(batch["typical_beats"])
        targets = targets.repeat(len(decoded) // len(targets), 1)  # every member sees all of a tiny batch
        return label_loss + self.weight * functional.mse_loss(decoded.float(), targets)


class LabelsAndTypicalBeats(Multilabel):
    """Learns the classes, and keeps the typical beat of every lead readable from the network's embedding.

    The beats are taken from the whole window before it is augmented, so a lead that is dropped must be inferred.

    Args:
        weight: Of the beats' mean squared error in the loss.
    """

    def __init__(self, weight: float = 0.2) -> None:
        require_positive("task.weight", weight)
        self.weight = weight

    def views(self, predictor: Predictor) -> Callable[[Batch], Batch]:
        """Adds `typical_beats` to each batch.

        Args:
            predictor: The model.
        """
        fs = predictor.windowing.fs
        return lambda batch: {**batch, "typical_beats": typical_beats(batch["signal"], fs)}

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        """Gives the module of a multi-label task, with a decoder for each member of the network.

        Args:
            predictor: The model.
            optimization: The optimizer and its schedule.
            seed: Of the fold.
        """
        return _BeatDecoding(predictor, optimization, seed, self.weight)
