"""Trains the wavelet encoder, and scores it on test subjects: by beat, and through real files."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.errors import require
from ecgdl.evaluation.intervals import Draws, by_subject, subject_numbers, unbounded_mean, with_intervals
from ecgdl.evaluation.predictions import WHERE
from ecgdl.files import write_csv
from ecgdl.inference import saved
from ecgdl.inference.predictor import Predictor
from ecgdl.inference.wavelet_coders import trained_coder
from ecgdl.models.wavelet_encoder import WaveletEncoder
from ecgdl.models.wavelet_network import fit_beats, fit_errors, synthesise
from ecgdl.progress import track
from ecgdl.report.page import Section, with_interval
from ecgdl.tasks.base import Loss, Part, Task
from ecgdl.tasks.codec_trials import Trials
from ecgdl.tasks.scored import Outputs, Scored
from ecgdl.training.module import NetworkModule
from ecgdl.training.optimizers import Optimization
from ecgdl.transforms.base import Batch

_FILES = 6
_BEATS_A_BATCH = 4096
_WAYS = {"prdn": "encoder, refined", "prdn_encoder": "encoder alone", "prdn_paper": "the paper's fit: 100 CG steps"}


def _squared_error(decoded: Tensor, beats: Tensor) -> Tensor:
    return fit_errors(decoded, beats).square().sum(1)


def _energy(beats: Tensor) -> Tensor:
    return (beats - beats.nanmean(1, keepdim=True)).square().nansum(1)


def beat_prdn(decoded: Tensor, beats: Tensor) -> Tensor:
    """The mean PRDN of the beats, as a fraction. `beats` are NaN past their end."""
    return ((_squared_error(decoded, beats) + 1e-6) / (_energy(beats) + 1e-6)).sqrt().mean()


class CompressionModule(NetworkModule):
    """Trains an encoder to predict a beat's wavelet parameters. The loss is the PRDN of the beat that they decode to.

    Args:
        model: Takes beats `[batch, ticks]` in mV, and gives `[batch, neurons, 3]`: weight, scale and shift.
        optimization: The optimizer and its schedule.
        seed: For what is random in training.
    """

    def __init__(self, model: nn.Module, optimization: Optimization, seed: int = 0) -> None:
        super().__init__(model, optimization, seed)
        self.criterion = beat_prdn

    def loss(self, batch: Batch, part: str) -> Tensor:
        """The mean PRDN of the batch's beats, in every `part` alike."""
        beats = self.inputs(batch)
        return self.criterion(synthesise(self.model(beats)), beats)


class Compression(Task):
    """The task of `experiment=wavelet_compressor`: describe each beat by a few wavelet neurons.

    It needs no labels. Its outputs are each beat's squared error under each way of fitting it, and its energy.
    """

    headline: ClassVar[tuple[str, ...]] = ("prdn", "cr")
    unlabelled: ClassVar[bool] = True

    def check(self, predictor: Predictor, examples: Examples, folds: list[Fold]) -> None:
        """Refuses another model than the wavelet encoder, several folds, and bits that a file cannot hold."""
        require(isinstance(predictor.model, WaveletEncoder), "task=compression needs experiment=wavelet_compressor")
        require(len(folds) == 1, "the compressor trains on one split: use split=subject")
        trained_coder(predictor.model)

    def check_outputs(self, outputs: Tensor, predictor: Predictor) -> None:
        """Accepts any outputs: they are wavelet parameters, whatever the classes."""

    def default_loss(self) -> Loss:
        """The mean PRDN of the beats."""
        return beat_prdn

    def module(self, predictor: Predictor, optimization: Optimization, seed: int) -> NetworkModule:
        """The LightningModule that trains the encoder."""
        return CompressionModule(predictor.model, optimization, seed)

    @torch.no_grad()
    def raw_outputs(self, predictor: Predictor, examples: Examples, rows: np.ndarray) -> Tensor:
        """`[rows, 4]` in mV²: each beat's squared error refined, unrefined and by the paper's fit, and its energy."""
        encoder = predictor.eval().model
        parts = [torch.empty(0, len(_WAYS) + 1)]
        for first in track(range(0, len(rows), _BEATS_A_BATCH), "Scoring"):
            beats, _ = predictor.inputs_of(examples.batch(rows[first : first + _BEATS_A_BATCH]))
            fits = [encoder.encode(beats), encoder(beats), fit_beats(beats, encoder.start)]
            errors = [_squared_error(synthesise(parameters), beats) for parameters in fits]
            parts.append(torch.stack([*errors, _energy(beats).clamp_min(1e-9)], 1).cpu())
        return torch.cat(parts)

    def outputs(self, predictor: Predictor, raw: Tensor) -> np.ndarray:
        """The raw outputs as they are."""
        return raw.double().numpy()

    def save(self, predictor: Predictor, folder: Path) -> None:
        """Saves the encoder, for `ecgdl compress --model`."""
        saved.save(predictor.model, predictor.blueprint, folder, "compressor")

    def write_predictions(self, scored: Scored, path: Path) -> None:
        """Writes each test beat's PRDN under each way of fitting it."""
        places = scored.test.table[WHERE].to_numpy().tolist()
        prdns = _prdn(scored.test.values).round(6).tolist()
        write_csv(path, [*WHERE, *_WAYS], (place + prdn for place, prdn in zip(places, prdns, strict=True)))

    def score(self, scored: Scored) -> dict[str, float]:
        """The mean PRDN over test subjects, and the ratio, distortion and fidelity of some real files."""
        subjects = _subject_prdn(scored.test)
        means = unbounded_mean(subjects, np.arange(len(subjects)), Draws.random(len(subjects), scored.seed))
        metrics = with_intervals({way: means[k] for k, way in enumerate(_WAYS)})
        if scored.val:
            metrics["val_prdn"] = float(_subject_prdn(scored.val)[:, 0].mean())
            metrics["val_loss"] = float(_prdn(scored.val.values)[:, 1].mean())
        metrics |= _trials(scored).metrics(trained_coder(scored.predictor.model))
        metrics["test_subjects"] = len(set(scored.test.table["subject"]))
        metrics["test_examples"] = len(scored.test.values)
        return metrics

    def result(self, scored: Scored, metrics: dict[str, float]) -> Section:
        """The table of the PRDN under each way of fitting."""
        table = [["", "PRDN (%)"], *([name, with_interval(metrics, way)] for way, name in _WAYS.items())]
        table.append([f"in real files, at a CR of {metrics['cr']:.1f}", with_interval(metrics, "file_prdn")])
        tested = scored.test.table
        text = (
            f"Test part: {tested['subject'].nunique()} subjects, {len(tested)} beats. Mean over subjects "
            "(95% interval), about each beat's own mean and before quantisation; the last row is about each record's."
        )
        return Section("Result", text, [table])

    def parts(self, scored: Scored, metrics: dict[str, float]) -> list[Part]:
        """The plots of real files against the default codec, if plots are wanted."""

        def through_files() -> list[Section]:
            return _trials(scored).sections(trained_coder(scored.predictor.model))

        return [through_files] if scored.draw else []


def _prdn(values: np.ndarray) -> np.ndarray:
    return np.sqrt(values[:, :-1] / values[:, -1:])


def _subject_prdn(outputs: Outputs) -> np.ndarray:
    return _prdn(by_subject(outputs.values, subject_numbers(outputs.table["subject"].to_numpy())))


def _trials(scored: Scored) -> Trials:
    tested = set(scored.test.table["record"])
    by_record = {segment.record: segment for segment in scored.segments if segment.record in tested}
    return Trials(list(by_record.values())[:_FILES], scored.examples.windowing.leads)
