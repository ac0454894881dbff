"""A model with all that is needed to use it: what a run trains, scores and saves."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from ecgdl.data.covariates import checked_values
from ecgdl.data.lead_choice import vouched_for
from ecgdl.errors import require
from ecgdl.inference.assembly import CLASSIFIER, ENCODER, Assembly
from ecgdl.inference.batches import by_window, by_window_and_lead, logits_in_batches, mean_of_usable
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.embedding import embed, last_layer_names
from ecgdl.inference.outputs import Result, WindowOutput
from ecgdl.inference.recording import cut_recording, open_source
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.progress import track
from ecgdl.records.reader import Source

if TYPE_CHECKING:
    from ecgdl.data.examples import Examples

log = logging.getLogger(__name__)

__all__ = ["CLASSIFIER", "ENCODER", "Blueprint", "Predictor", "mean_of_usable"]


class Predictor(Assembly):
    """A model together with its preprocessing, as `ecgdl.load` and a run's `.model` give it.

    Called on a batch `{"signal": [batch, leads, samples]}` in mV at `windowing.fs`, it gives the classes'
    probabilities, or a regression's values.

    Args:
        blueprint: The description to build it from. Its weights start at random.
        resolve: Finds the class that a `_target_` in the description names.

    Attributes:
        classes: The names of its classes or targets.
        windowing: The rate, length and leads of its windows.
        transform: From a window to the model's input.
        model: The network or estimator itself.
        output: The kind of its answer, an `Output`.
        thresholds: Its operating point: for each class, the probability that gave `sensitivity` in validation.
    """

    def logits_of(self, examples: "Examples", indices: np.ndarray) -> Tensor:
        """Gives the logits of prepared examples, `[examples, *output.shape]`, on the CPU.

        Args:
            examples: Windows that were cut with the model's windowing.
            indices: Which of them.
        """
        return torch.cat([torch.empty(0, *self.output.shape), *logits_in_batches(self, examples, indices)])

    def windows_of(
        self,
        record: Source | np.ndarray | None,
        fs: float | None = None,
        leads: str | list[str] | None = None,
        beats_s: np.ndarray | None = None,
        start_s: float = 0.0,
        end_s: float | None = None,
        quality: bool | None = None,
        covariates: Mapping[str, Any] | None = None,
    ) -> WindowedRecord:
        """Opens a recording and places the model's windows in it, for `predict_windows` or `embed_windows`.

        Args:
            record: A `Record`, `[leads, samples]` in mV, or a file; None for beat times alone.
            fs: The rate in Hz of an array, or of a file that states none.
            leads: In place of the model's own.
            beats_s: For a model that needs beats, their times in seconds. Without it they are detected.
            start_s: Where to begin.
            end_s: Where to stop.
            quality: Whether to refuse what is no readable ECG; None leaves that to the model.
            covariates: For a model that was trained with some, as in `{"age": 63, "sex": "female"}`; None for a gap.
        """
        usage = self.blueprint.usage
        if quality is not None:
            usage = replace(usage, quality=quality)
        values = checked_values(self.blueprint.covariates, {} if covariates is None else covariates)
        windows = cut_recording(
            open_source(record, fs=fs, leads=leads or vouched_for(self.windowing.known_leads), beats_s=beats_s),
            self.windowing,
            n_leads=self.n_leads,
            usage=usage,
            leads=leads,
            beats_s=beats_s,
            span_s=(start_s, end_s),
            by_sample=not isinstance(self.output, WindowOutput),
            device=self.device,
        )
        return replace(windows, covariates=values)

    def _covariates_of(self, windows: WindowedRecord) -> Tensor:
        """`[1, covariates]`, with NaN and a note for those that were not given."""
        names = [covariate.name for covariate in self.blueprint.covariates]
        if lacking := [name for name in names if name not in windows.covariates]:
            message = "%s comes without %s, so its answer is less sure: pass --covariates (covariates= in Python)."
            log.warning(message, windows.stream.name, ", ".join(lacking))
        return torch.tensor([[windows.covariates.get(name, math.nan) for name in names]])

    def outputs_by_window(self, windows: WindowedRecord) -> tuple[np.ndarray, list[str]]:
        """Gives `[windows, outputs]`, with NaN for an unusable window, and the fault of each window.

        Args:
            windows: From `windows_of`.
        """
        covariates = self._covariates_of(windows)

        def outputs(inputs: Tensor, side: Tensor | None) -> Tensor:
            return self.to_outputs(self.run(inputs, side, covariates.expand(len(inputs), -1)))

        apply = by_window_and_lead if windows.spare_channels else by_window
        return apply(self, windows, outputs, len(self.output.names))

    def predict_windows(self, windows: WindowedRecord) -> Result:
        """Applies the model to a recording that is cut already, and gives what `predict` gives.

        Args:
            windows: From `windows_of`.
        """
        self.require_outputs()
        return self.output.result(self.eval(), windows)

    def predict(
        self,
        record: Source | np.ndarray | None,
        fs: float | None = None,
        leads: str | list[str] | None = None,
        beats_s: np.ndarray | None = None,
        start_s: float = 0.0,
        end_s: float | None = None,
        quality: bool | None = None,
        covariates: Mapping[str, Any] | None = None,
    ) -> Result:
        """Applies the model to one recording.

        Args:
            record: A `Record`, `[leads, samples]` in mV, or a file, which is read a stretch at a time. None leaves
                only `beats_s`, which is enough for `af`.
            fs: The rate in Hz of an array, or of a file that states none.
            leads: In place of the model's own.
            beats_s: For a model that needs beats, their times in seconds. Without it they are detected.
            start_s: Where to begin.
            end_s: Where to stop.
            quality: Whether to refuse what is no readable ECG; None leaves that to the model.
            covariates: For a model that was trained with some, as in `{"age": 63, "sex": "female"}`; None for a gap.

        Returns:
            The result of the model's output: a `Prediction`; of a regression, a `NumericPrediction`; of a
            segmentation, `Intervals`.

        Example:
            >>> ecgdl.load("my_run").predict("next.edf").predicted
        """
        windows = self.windows_of(
            record, fs, leads, beats_s, start_s=start_s, end_s=end_s, quality=quality, covariates=covariates
        )
        return self.predict_windows(windows)

    def predict_arrays(
        self, signals: ArrayLike, fs: float, covariates: Mapping[str, ArrayLike] | None = None
    ) -> np.ndarray:
        """Applies the model to many recordings of one length.

        Args:
            signals: `[examples, leads, samples]` in mV.
            fs: Their rate in Hz.
            covariates: For a model that was trained with some, a value for each example, as in `{"age": ages}`.

        Returns:
            `[examples, outputs]`: probabilities, or values.
        """
        require(isinstance(self.output, WindowOutput), "this model gives intervals: call predict for each example")
        signals = np.asarray(signals)
        columns = {
            name: np.asarray(values, object) for name, values in ({} if covariates is None else covariates).items()
        }
        for name, values in columns.items():
            require(values.shape == (len(signals),), f"there are {len(signals)} signals: give {name} for each")
        outputs = []
        for k, signal in enumerate(track(signals, "Predicting")):
            result: Any = self.predict(signal, fs, covariates={name: values[k] for name, values in columns.items()})
            outputs.append(result.mean_outputs)
        return np.array(outputs)

    @cached_property
    def _embedding_size(self) -> int:
        with torch.no_grad():
            return embed(self.model, *self.blank_inputs()).shape[1]

    def embedding_size(self) -> int:
        """How many values `embed` gives for a window."""
        self.eval()
        return self._embedding_size

    def last_layer_names(self) -> list[str]:
        """The names of the parameters that make the network's outputs; of each member's, in an ensemble."""
        with torch.no_grad():
            return last_layer_names(self.model, *self.blank_inputs())

    def embed_windows(self, windows: WindowedRecord) -> tuple[np.ndarray, list[str]]:
        """Gives `[windows, size]`, with NaN for an unusable window, and the fault of each window.

        Args:
            windows: From `windows_of`.
        """
        require(len(windows.channels) == self.n_leads, "this model embeds one lead at a time: choose it with --lead")

        def vectors(inputs: Tensor, side: Tensor | None) -> Tensor:
            return embed(self.model, inputs, side)

        return by_window(self, windows, vectors, self.embedding_size())

    def embed(
        self,
        record: Source | np.ndarray,
        fs: float | None = None,
        leads: str | list[str] | None = None,
        windows: bool = False,
    ) -> np.ndarray:
        """Gives the model's representation of a recording: the input of its last layer, or an estimator's features.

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
