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
from ecgdl.tasks.base import Loss, Scored, Task
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch

_WINDOW = 512  # coefficients; the pipeline takes them for a second of signal
_LONGEST, _MOST_WINDOWS = 1 << 19, 96
_PRDN = 2.0, 16.0
_QUIET_SHARE = 0.1  # of the values that lie among zeros, so many are kept, with a weight that makes up for the rest


def coefficients_of(segment: Segment) -> Record:
    """What the encoder has to code of a recording, at a random target, as the leads of a record: the features of each
    coefficient, its value and its weight. Half of the recordings get some white noise, as unfiltered ones have."""
    rng, stream = np.random.default_rng(zlib.crc32(f"{segment.record}{segment.channels}".encode())), segment.open(True)
    signal = stream.read(0, min(stream.n_samples, _LONGEST))[list(segment.channels or range(len(stream.leads)))]
    errors_mv = np.nanstd(signal, 1, keepdims=True) * np.exp(rng.uniform(*np.log(_PRDN))) / 100
    signal = signal + max(0, rng.uniform(-1.5, 1.5)) * np.median(errors_mv) * rng.normal(size=signal.shape)
    columns = []

    def keep(features: np.ndarray, values: np.ndarray) -> None:
        shares = np.where(is_busy(features) | (values != 0), 1, _QUIET_SHARE)
        columns.append(np.vstack([features, values, 1 / shares])[:, rng.random(len(values)) < shares])

    budgets = ((1000 * errors_mv[:, 0]) ** 2 * signal.shape[1]).tolist()
    encode_block(np.round(1000 * signal), budgets, stream.fs, [1000] * len(signal), observer=keep)
    found = rng.permutation(np.hstack([np.zeros((N_FEATURES + 2, 1)), *columns]), 1)
    return Record(found[:, : _MOST_WINDOWS * _WINDOW], _WINDOW)


def coded_bits(outputs: Tensor, targets: Tensor) -> Tensor:
    """`[batch, values]`: what the range coder spends on each, times its weight. `targets` has both of those."""
    (values, weights), (odds, excess, sign) = targets.unbind(1), (outputs * math.log(2)).unbind(1)
    mean, rest = excess.clamp(-6, 14).exp(), (values.abs() - 1).clamp_min(0)

    def above(least: Tensor) -> Tensor:  # the family of ecgdl.codec.format.contexts
        tail = mean / (mean + 2 / 3) * (1 + (least - 1).clamp_min(0) / (6 * mean + 2)) ** -7
        return torch.where(least > 0, tail, 1)

    of_size = -(above(rest) - above(rest + 1)).clamp_min(1e-12).log()
    nats = torch.where(
        values == 0,
        functional.softplus(odds),
        functional.softplus(-odds) + of_size + functional.softplus(sign * values.sign()),
    )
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
    """Needs no labels. Its examples are the wavelet coefficients that the codec makes of a signal."""

    headline: ClassVar[tuple[str, ...]] = ("bits",)
    unlabelled: ClassVar[bool] = True

    def targets(self, database: Database) -> Database:
        rows = tuple(range(N_FEATURES + 2))
        segments = [
            Segment(own.subject, own.record, "ECG", partial(coefficients_of, own), channels=rows, part=own.part)
            for own in (replace(segment, beats=(), spans=()) for segment in database.segments)
        ]
        windows = {"fs": _WINDOW, "window_s": 1.0, "leads": "first"}
        return Database(
            database.name, ["ECG"], segments, database.notes, package_digest("codec"), window_defaults=windows
        )

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:
        fits = isinstance(predictor.model, ContextNetwork) and examples.windowing.fs == _WINDOW
        require(fits, f"this task needs experiment=codec, and with other data data.fs={_WINDOW} data.window_s=1")

    def check_outputs(self, outputs: Tensor, predictor: Predictor) -> None:
        """They are odds, whatever the classes."""

    def default_loss(self) -> Loss:
        return _mean_bits

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        return _Module(predictor.model, optimization, seed)

    @torch.no_grad()
    def raw_outputs(self, predictor: Predictor, examples: Examples, rows: np.ndarray) -> Tensor:
        """The bits of each example, and its values that are not 0."""
        parts = [torch.empty(0, 2)]
        for first in range(0, len(rows), 64):
            batch = examples.batch(rows[first : first + 64])
            targets = batch["signal"][:, N_FEATURES:]
            bits = coded_bits(predictor.eval().logits(batch).cpu(), targets)
            parts.append(torch.stack([bits.sum(1), (targets[:, 0] != 0).sum(1)], 1))
        return torch.cat(parts)

    def outputs(self, predictor: Predictor, raw: Tensor) -> np.ndarray:
        return raw.double().numpy()

    def save(self, predictor: Predictor, folder: Path) -> None:
        saved.save(predictor.model, predictor.blueprint, folder, "context network")

    def write_predictions(self, scored: Scored, path: Path) -> None:
        rows = zip(scored.test.table[WHERE].to_numpy().tolist(), scored.test.values.round(2).tolist(), strict=True)
        write_csv(path, [*WHERE, "bits", "coefficients"], (place + own for place, own in rows))

    def score(self, scored: Scored) -> dict[str, float]:
        bits, counts = by_subject(scored.test.values, subject_numbers(scored.test.table["subject"].to_numpy())).T
        each, draws = (bits / counts.clip(1))[:, None], Draws.random(len(bits), scored.seed)
        metrics = with_intervals({"bits": unbounded_mean(each, np.arange(len(bits)), draws)[0]})
        if scored.val:
            metrics["val_loss"] = float(scored.val.values[:, 0].mean() / _WINDOW)
        return metrics | {"test_subjects": len(bits), "test_examples": len(scored.test.values)}

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        text = f"Test part: {metrics['test_subjects']} subjects. Their mean (95% interval), with the cost of the zeros."
        return Section(
            "Result", text, [[["bits for each coefficient that is not 0"], [with_interval(metrics, "bits")]]]
        )
