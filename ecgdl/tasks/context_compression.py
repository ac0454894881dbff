"""Trains the network that gives the codec's range coder its probabilities."""

import math
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgdl.code_digest import package_digest
from ecgdl.codec.format.neighbourhood import N_FEATURES, is_busy
from ecgdl.codec.search.encoder import encode_block
from ecgdl.data.database import Database, Segment
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.errors import require
from ecgdl.evaluation.intervals import Draws, by_subject, subject_numbers, unbounded_mean, with_intervals
from ecgdl.evaluation.predictions import WHERE
from ecgdl.files import write_csv
from ecgdl.inference import saved
from ecgdl.inference.predictor import Predictor
from ecgdl.models.context_network import ContextNetwork
from ecgdl.records.record import Record
from ecgdl.report.page import Section, with_interval
from ecgdl.tasks.base import Loss, Task
from ecgdl.tasks.scored import Scored
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch

_WINDOW = 512  # coefficients; the pipeline takes them for a second of signal
_LONGEST = 1 << 19  # samples of a recording
_MOST_WINDOWS = 96
_LOWEST_PRDN = 2.0
_HIGHEST_PRDN = 16.0
_QUIET_SHARE = 0.1  # of the values that lie among zeros, so many are kept, with a weight that makes up for the rest


def coefficients_of(segment: Segment) -> Record:
    """What the encoder has to code of a recording at a random target.

    The leads of the result are the features of each coefficient, its value and its weight. Half of the recordings get
    some white noise, as unfiltered ones have.
    """
    rng = np.random.default_rng(zlib.crc32(f"{segment.record}{segment.channels}".encode()))
    stream = segment.open(allow_short=True)
    channels = list(segment.channels or range(len(stream.leads)))
    signal = stream.read(0, min(stream.n_samples, _LONGEST))[channels]
    log_lowest, log_highest = np.log([_LOWEST_PRDN, _HIGHEST_PRDN])
    prdn = np.exp(rng.uniform(log_lowest, log_highest))
    errors_mv = np.nanstd(signal, 1, keepdims=True) * prdn / 100
    noise_mv = max(0, rng.uniform(-1.5, 1.5)) * np.median(errors_mv)
    signal = signal + noise_mv * rng.normal(size=signal.shape)
    columns = []

    def keep(features: np.ndarray, values: np.ndarray) -> None:
        shares = np.where(is_busy(features) | (values != 0), 1, _QUIET_SHARE)
        is_kept = rng.random(len(values)) < shares
        columns.append(np.vstack([features, values, 1 / shares])[:, is_kept])

    budgets = ((1000 * errors_mv[:, 0]) ** 2 * signal.shape[1]).tolist()
    encode_block(np.round(1000 * signal), budgets, fs=stream.fs, gains=[1000] * len(signal), observer=keep)
    shuffled = rng.permutation(np.hstack([np.zeros((N_FEATURES + 2, 1)), *columns]), 1)
    return Record(shuffled[:, : _MOST_WINDOWS * _WINDOW], _WINDOW)


def coded_bits(outputs: Tensor, targets: Tensor) -> Tensor:
    """The bits that the range coder spends on each value, times its weight, as `[batch, values]`.

    `outputs` is the network's `[batch, 3, values]`, and `targets` is `[batch, 2, values]`: the values and the weights.
    """
    values, weights = targets.unbind(1)
    odds, excess, sign = (outputs * math.log(2)).unbind(1)
    mean = excess.clamp(-6, 14).exp()
    rest = (values.abs() - 1).clamp_min(0)

    def above(least: Tensor) -> Tensor:  # the family of ecgdl.codec.format.contexts
        tail = mean / (mean + 2 / 3) * (1 + (least - 1).clamp_min(0) / (6 * mean + 2)) ** -7
        return torch.where(least > 0, tail, 1)

    of_size = -(above(rest) - above(rest + 1)).clamp_min(1e-12).log()
    if_zero = functional.softplus(odds)
    if_not_zero = functional.softplus(-odds) + of_size + functional.softplus(sign * values.sign())
    nats = torch.where(values == 0, if_zero, if_not_zero)
    return nats * weights / math.log(2)


def _mean_bits(outputs: Tensor, targets: Tensor) -> Tensor:
    return coded_bits(outputs, targets).mean()


class _Module(NetworkModule):
    def __init__(self, model: nn.Module, optimization: Optimization, seed: int = 0) -> None:
        super().__init__(model, optimization, seed)
        self.criterion = _mean_bits

    def loss(self, batch: Batch, part: str) -> Tensor:
        return self.criterion(self(batch), batch["signal"][:, N_FEATURES:])


class ContextCompression(Task):
    """The task of `experiment=codec`: give the range coder the odds of each wavelet coefficient.

    It needs no labels. Its examples are the coefficients that the codec makes of a signal.
    """

    headline: ClassVar[tuple[str, ...]] = ("bits",)
    unlabelled: ClassVar[bool] = True

    def targets(self, database: Database) -> Database:
        """The database with each recording replaced by its coefficients."""
        rows = tuple(range(N_FEATURES + 2))
        segments = []
        for segment in database.segments:
            source = partial(coefficients_of, replace(segment, beats=(), spans=()))
            segments.append(Segment(segment.subject, segment.record, "ECG", source, channels=rows, part=segment.part))
        windows = {"fs": _WINDOW, "window_s": 1.0, "leads": "first"}
        return Database(
            database.name, ["ECG"], segments, database.notes, package_digest("codec"), window_defaults=windows
        )

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:
        """Refuses another model than the context network, and windows that would resample the coefficients."""
        fits = isinstance(predictor.model, ContextNetwork) and examples.windowing.fs == _WINDOW
        require(fits, f"this task needs experiment=codec, and with other data data.fs={_WINDOW} data.window_s=1")

    def check_outputs(self, outputs: Tensor, predictor: Predictor) -> None:
        """Accepts any outputs: they are odds, whatever the classes."""

    def default_loss(self) -> Loss:
        """The mean bits of a coefficient."""
        return _mean_bits

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        """The LightningModule that trains the context network."""
        return _Module(predictor.model, optimization, seed)

    @torch.no_grad()
    def raw_outputs(self, predictor: Predictor, examples: Examples, rows: np.ndarray) -> Tensor:
        """`[rows, 2]`: the bits of each example, and the count of its values that are not 0."""
        parts = [torch.empty(0, 2)]
        for first in range(0, len(rows), 64):
            batch = examples.batch(rows[first : first + 64])
            targets = batch["signal"][:, N_FEATURES:]
            bits = coded_bits(predictor.eval().logits(batch).cpu(), targets)
            parts.append(torch.stack([bits.sum(1), (targets[:, 0] != 0).sum(1)], 1))
        return torch.cat(parts)

    def outputs(self, predictor: Predictor, raw: Tensor) -> np.ndarray:
        """The raw outputs as they are."""
        return raw.double().numpy()

    def save(self, predictor: Predictor, folder: Path) -> None:
        """Saves the network alone, as the codec reads it."""
        saved.save(predictor.model, predictor.blueprint, folder, "context network")

    def write_predictions(self, scored: Scored, path: Path) -> None:
        """Writes the bits of each test example, and its coefficients that are not 0."""
        places = scored.test.table[WHERE].to_numpy().tolist()
        costs = scored.test.values.round(2).tolist()
        rows = (place + cost for place, cost in zip(places, costs, strict=True))
        write_csv(path, [*WHERE, "bits", "coefficients"], rows)

    def score(self, scored: Scored) -> dict[str, float]:
        """The bits for each coefficient that is not 0, as a mean over test subjects."""
        subjects = subject_numbers(scored.test.table["subject"].to_numpy())
        bits, counts = by_subject(scored.test.values, subjects).T
        bits_each = (bits / counts.clip(1))[:, None]
        draws = Draws.random(len(bits), scored.seed)
        metrics = with_intervals({"bits": unbounded_mean(bits_each, np.arange(len(bits)), draws)[0]})
        if scored.val:
            metrics["val_loss"] = float(scored.val.values[:, 0].mean() / _WINDOW)
        return metrics | {"test_subjects": len(bits), "test_examples": len(scored.test.values)}

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        """The table of those bits."""
        text = f"Test part: {metrics['test_subjects']} subjects. Their mean (95% interval), with the cost of the zeros."
        table = [["bits for each coefficient that is not 0"], [with_interval(metrics, "bits")]]
        return Section("Result", text, [table])
