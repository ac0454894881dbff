"""A transform and a model with all that is needed to use them: what a run trains, scores and saves."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from ecgdl.data.lead_choice import vouched_for
from ecgdl.errors import require
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.embedding import embed, last_layer
from ecgdl.inference.prediction import NumericPrediction, Prediction
from ecgdl.inference.segmentation import intervals_of
from ecgdl.inference.windowed import WindowedRecord, checked_beats
from ecgdl.models.base import run_model
from ecgdl.models.ensemble import members_of
from ecgdl.models.estimators.base import Estimator
from ecgdl.progress import Progress, track
from ecgdl.records.reader import Source, open_recording
from ecgdl.records.record import Record, no_signal
from ecgdl.specs import Resolver, locate
from ecgdl.transforms.base import Batch

if TYPE_CHECKING:
    from ecgdl.data.examples import Examples

CLASSIFIER, ENCODER = "classifier", "encoder"  # the kinds in model.json; a regression is of the first
_BATCH_VALUES = 400_000
_LARGEST_BATCH, _LARGEST_BEAT_BATCH = 32, 256


class Predictor(nn.Module):
    """A model together with its preprocessing, as `ecgdl.load` and a run's `.model` give it.

    Called on a batch `{"signal": [batch, leads, samples]}` in mV at `windowing.fs`, it gives the classes'
    probabilities, or a regression's values.

    Attributes:
        classes: The names of its outputs.
        windowing: The rate, length and leads of its windows.
        transform: From a window to the model's input.
        model: The network or estimator itself.
        thresholds: Its operating point: for each class, the probability that gave `sensitivity` in validation.
    """

    temperature: Tensor
    centre: Tensor
    spread: Tensor

    def __init__(self, blueprint: Blueprint, resolve: Resolver = locate) -> None:
        super().__init__()
        self.blueprint, self.classes, self.windowing = blueprint, blueprint.classes, blueprint.windowing
        self.transform = blueprint.build_transform(resolve)
        self.side = blueprint.build_transform(resolve, blueprint.side) if blueprint.side else None
        require(self.side is None or self.side.gives == "features", "side must be a feature set")
        self.n_side = self.windowing.n_side + (self.side.channels(blueprint.n_leads) if self.side else 0)
        self.n_leads = blueprint.n_leads // (2 if self.windowing.typical_beat else 1)  # that a recording must supply
        self.model: Any = blueprint.build_model(self.transform, self.n_side, resolve)
        self.thresholds: dict[str, float] = {}
        self.kind = CLASSIFIER
        self.sensitivity: float | None = None
        self.register_buffer("temperature", torch.ones(()))
        if blueprint.numeric:  # the model learns z-scores of the targets
            self.register_buffer("centre", torch.zeros(len(self.classes)))
            self.register_buffer("spread", torch.ones(len(self.classes)))

    @property
    def is_network(self) -> bool:
        return not isinstance(self.model, Estimator)

    @property
    def takes_any_length(self) -> bool:
        """It is known only of a network that says that it takes the signal."""
        return getattr(self.model, "takes", None) == "signal" and not getattr(self.model, "fixed_length", False)

    @property
    def device(self) -> torch.device:
        return self.temperature.device

    @property
    def batch_size(self) -> int:
        is_light = self.windowing.before_s is not None and self.transform.gives == "signal"
        largest = _LARGEST_BEAT_BATCH if is_light else _LARGEST_BATCH
        return max(1, min(largest, _BATCH_VALUES // (self.blueprint.n_leads * self.windowing.n_samples)))

    def place_on(self, device: torch.device) -> "Predictor":
        """Like `to`, but what computes in float64 stays off Apple's GPUs, which lack it."""
        needs_float64 = not self.is_network or self.side is not None or self.transform.gives in ("features", "spectra")
        return self.to("cpu" if device.type == "mps" and needs_float64 else device)

    def input_shapes(self) -> dict[str, tuple[int, ...]]:
        """What a batch must hold, without its first axis."""
        n_leads = self.blueprint.n_leads
        shapes: dict[str, tuple[int, ...]] = {"signal": (n_leads, self.windowing.n_samples)}
        if self.windowing.n_side:
            shapes["side"] = (self.windowing.n_side,)
        if self.transform.needs_moments or (self.side and self.side.needs_moments):
            shapes["moments"] = (n_leads, 2)
        return shapes

    def side_of(self, batch: Batch) -> Tensor | None:
        if self.side is None:
            return batch.get("side")
        measured = self.side.of_batch(batch).nan_to_num()
        return torch.cat([batch["side"], measured], 1) if self.windowing.n_side else measured

    def inputs_of(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        """The model's input and side features, on its device."""
        batch = {name: value.to(self.device) for name, value in batch.items()}
        return self.transform.of_batch(batch), self.side_of(batch)

    def logits(self, batch: Batch) -> Tensor:
        return run_model(self.model, *self.inputs_of(batch))

    def to_outputs(self, logits: Tensor) -> Tensor:
        """Probabilities, or a regression's values in their own unit."""
        if self.blueprint.numeric:
            return logits * self.spread + self.centre
        logits = logits / self.temperature
        if self.blueprint.multilabel:
            return logits.sigmoid()
        return logits.softmax(1 if self.blueprint.per_sample else -1)

    to_probabilities = to_outputs  # its released name

    def forward(self, batch: Batch) -> Tensor:
        return self.to_outputs(self.logits(batch))

    @torch.no_grad()
    def logits_of(self, examples: "Examples", indices: np.ndarray) -> Tensor:
        """In full precision, so that a window's result does not depend on its batch or on the processor."""
        self.eval()
        samples = (self.windowing.n_samples,) if self.blueprint.per_sample else ()
        logits = [torch.empty(0, len(self.classes), *samples)]
        for first in track(range(0, len(indices), self.batch_size), "Scoring"):
            logits.append(self.logits(examples.batch(indices[first : first + self.batch_size])).cpu())
        return torch.cat(logits)

    def windows_of(
        self,
        record: Source | np.ndarray | None,
        fs: float | None = None,
        leads: str | list[str] | None = None,
        beats_s: np.ndarray | None = None,
        start_s: float = 0.0,
        end_s: float | None = None,
        quality: bool | None = None,
    ) -> WindowedRecord:
        if record is None:
            require(np.size(np.asarray(beats_s)) > 1, "give a recording, or the times of its beats as beats_s")
            record = no_signal("the beats", checked_beats(beats_s)[-1])
        if isinstance(record, np.ndarray | Tensor):
            require(fs is not None, "an array has no sampling rate of its own: pass fs")
            require(record.ndim < 3, "this takes one recording: use predict_arrays for [examples, leads, samples]")
            record = Record(np.asarray(record), float(fs or 0))
        stream = open_recording(record, fs, leads=leads or vouched_for(self.windowing.known_leads))
        usage = self.blueprint.usage if quality is None else replace(self.blueprint.usage, quality=quality)
        how = usage, self.device, self.blueprint.per_sample
        return WindowedRecord(stream, self.windowing, self.n_leads, leads, beats_s, start_s, end_s, *how)

    @torch.no_grad()
    def _by_window(
        self, windows: WindowedRecord, compute: Callable[[Tensor, Tensor | None], Tensor]
    ) -> tuple[np.ndarray | None, list[str]]:
        """A row for each window, NaN for an unusable one (None if all are), and the faults."""
        self.eval()
        result, faults = None, list[str]()
        with Progress(windows.stream.name, len(windows)) as progress:
            for block, found in windows.blocks():
                usable = np.flatnonzero([not fault for fault in found])
                for first in range(0, len(usable), self.batch_size):
                    rows = usable[first : first + self.batch_size]
                    inputs, side = self.inputs_of({name: value[rows] for name, value in block.items()})
                    values = compute(inputs, side).float().cpu().numpy()
                    if result is None:
                        result = np.full((len(windows), values.shape[1]), np.nan, np.float32)
                    result[len(faults) + rows] = values
                    if self.transform.gives == "features":  # none can be measured where there are too few beats
                        for row in rows[inputs.isnan().all(1).cpu().numpy()]:
                            result[len(faults) + row], found[row] = np.nan, "no features"
                    progress.advance(len(rows))
                progress.advance(len(found) - len(usable))
                faults += found
        return result, faults

    def require_outputs(self) -> None:
        require(
            self.kind != ENCODER,
            "this model was trained without labels, so it predicts nothing: use ecgdl embed, or train on from it with "
            "model.weights=RUN",
        )

    def predict_windows(self, windows: WindowedRecord) -> Any:
        """A `Prediction`; of a segmentation, `Intervals`."""
        self.require_outputs()
        if self.blueprint.per_sample:
            return intervals_of(windows, self.eval(), self.classes, self.n_leads)
        outputs, faults = self._by_window(windows, lambda *inputs: self.to_outputs(run_model(self.model, *inputs)))
        if outputs is None:
            outputs = np.full((len(windows), len(self.classes)), np.nan, np.float32)
        kind = NumericPrediction if self.blueprint.numeric else Prediction
        start_s, end_s = windows.spans_s()
        return kind(
            *(self.classes, windows.leads, start_s, end_s, outputs, faults, self.blueprint.multilabel, self.thresholds),
            time_s=windows.time_s,
            refused=windows.refused,
            episodes_of=self.blueprint.usage.episodes_of,
            span_s=windows.span_s,
        )

    def predict(
        self,
        record: Source | np.ndarray | None,
        fs: float | None = None,
        leads: str | list[str] | None = None,
        beats_s: np.ndarray | None = None,
        start_s: float = 0.0,
        end_s: float | None = None,
        quality: bool | None = None,
    ) -> Any:
        """Applies the model to one recording, and gives a `Prediction`; or, for a segmentation, `Intervals`.

        Args:
            record: A `Record`, `[leads, samples]` in mV, or a file, which is read a stretch at a time. None leaves
                only `beats_s`, which is enough for `af`.
            fs: The rate in Hz of an array, or of a file that states none.
            leads: In place of the model's own.
            beats_s: For a model that needs beats, their times in seconds. Without it they are detected.
            start_s: Where to begin.
            end_s: Where to stop.
            quality: Whether to refuse what is no readable ECG; None leaves that to the model.

        Example:
            >>> ecgdl.load("my_run").predict("next.edf").predicted
        """
        return self.predict_windows(self.windows_of(record, fs, leads, beats_s, start_s, end_s, quality))

    def predict_arrays(self, signals: ArrayLike, fs: float) -> np.ndarray:
        """`[examples, leads, samples]` in mV at `fs` Hz → `[examples, outputs]`: probabilities, or values."""
        require(not self.blueprint.per_sample, "a segmentation gives intervals: call predict for each example")
        results = (self.predict(signal, fs) for signal in track(np.asarray(signals), "Predicting"))
        return np.array([result.mean_outputs for result in results])

    def _blank_inputs(self) -> tuple[Tensor, Tensor | None]:
        return self.eval().inputs_of({name: torch.zeros(1, *shape) for name, shape in self.input_shapes().items()})

    @torch.no_grad()
    def embedding_size(self) -> int:
        return embed(self.model, *self._blank_inputs()).shape[1]

    @torch.no_grad()
    def last_layer_names(self) -> list[str]:
        """Those of the parameters that make the network's outputs; of each member's, in an ensemble."""
        found = [last_layer(member, *self._blank_inputs()) for member in members_of(self.model)]
        last = {id(parameter) for own in found if own for parameter in own[0].parameters()}
        return [name for name, parameter in self.model.named_parameters() if id(parameter) in last]

    def embed_windows(self, windows: WindowedRecord) -> tuple[np.ndarray, list[str]]:
        """`[windows, size]`, with NaN for an unusable window, and the faults."""
        require(len(windows.channels) == self.n_leads, "this model embeds one lead at a time: choose it with --lead")
        vectors, faults = self._by_window(windows, lambda *inputs: embed(self.model, *inputs))
        if vectors is None:
            vectors = np.full((len(windows), self.embedding_size()), np.nan, np.float32)
        return vectors, faults

    def embed(
        self,
        record: Source | np.ndarray,
        fs: float | None = None,
        leads: str | list[str] | None = None,
        windows: bool = False,
    ) -> np.ndarray:
        """The model's representation of a recording: the input of its last layer, or an estimator's features.

        A network that has a method `embed(x)` is asked for it.

        Args:
            record: A `Record`, a file, `[leads, samples]` in mV, or `[examples, leads, samples]`.
            fs: The rate in Hz of an array, or of a file that states none.
            leads: In place of the model's own.
            windows: Give a row for each window, NaN for an unusable one, in place of the mean of the usable ones.

        Returns:
            `[size]`, or `[windows, size]`; with several examples, that for each.
        """
        if isinstance(record, np.ndarray | Tensor) and record.ndim == 3:
            return np.stack([self.embed(one, fs, leads, windows) for one in track(np.asarray(record), "Embedding")])
        vectors, faults = self.embed_windows(self.windows_of(record, fs, leads, quality=False))
        return vectors if windows else mean_of_usable(vectors, faults)


def mean_of_usable(vectors: np.ndarray, faults: list[str]) -> np.ndarray:
    usable = vectors[[not fault for fault in faults]]
    return usable.mean(0) if len(usable) else np.full(vectors.shape[1], math.nan, vectors.dtype)
