"""A transform, a model and an output, put together from a blueprint."""

from typing import Any

import torch
from torch import Tensor, nn

from ecgdl.errors import EcgdlError, require
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.covariate_layer import CovariateLayer
from ecgdl.inference.outputs import output_of
from ecgdl.models.base import run_model
from ecgdl.models.estimators.base import Estimator
from ecgdl.specs import Resolver, locate
from ecgdl.transforms.base import Batch

CLASSIFIER = "classifier"  # the kind in model.json of every model that predicts, a regression too
ENCODER = "encoder"
_BATCH_VALUES = 400_000
_LARGEST_BATCH = 32
_LARGEST_BEAT_BATCH = 256


class Assembly(nn.Module):
    """The part of a `Predictor` that works on batches of windows, and knows nothing of files."""

    temperature: Tensor
    centre: Tensor  # of a regression
    spread: Tensor

    def __init__(self, blueprint: Blueprint, resolve: Resolver = locate) -> None:
        super().__init__()
        self.blueprint = blueprint
        self.classes = blueprint.classes
        self.windowing = blueprint.windowing
        self.output = output_of(blueprint, resolve)
        self.kind = CLASSIFIER
        self.thresholds: dict[str, float] = {}
        self.sensitivity: float | None = None

        self.transform = blueprint.build_transform(resolve)
        self.side = blueprint.build_transform(resolve, blueprint.side) if blueprint.side else None
        self.n_side = self.windowing.n_side
        if self.side is not None:
            require(self.side.gives == "features", "side must be a feature set")
            self.n_side += self.side.channels(blueprint.n_leads)
        # A recording supplies only half of the leads of a window that also has the typical beat.
        self.n_leads = blueprint.n_leads // 2 if self.windowing.typical_beat else blueprint.n_leads
        self.model: Any = blueprint.build_model(self.transform, self.n_side, resolve, len(self.output.names))
        self.covariates = CovariateLayer(blueprint.covariates, len(self.output.names)) if blueprint.covariates else None

        self.register_buffer("temperature", torch.ones(()))
        for name, value in self.output.stored_tensors().items():
            self.register_buffer(name, value)

    @property
    def is_network(self) -> bool:
        """Whether the model is a network, and not a classical estimator."""
        return not isinstance(self.model, Estimator)

    @property
    def takes_any_length(self) -> bool:
        """Whether windows may be shorter. That is known only of a network that says that it takes the signal."""
        return getattr(self.model, "takes", None) == "signal" and not getattr(self.model, "fixed_length", False)

    @property
    def device(self) -> torch.device:
        """Where the model computes."""
        return self.temperature.device

    @property
    def batch_size(self) -> int:
        """How many windows are predicted at a time."""
        is_light = self.windowing.before_s is not None and self.transform.gives == "signal"
        largest = _LARGEST_BEAT_BATCH if is_light else _LARGEST_BATCH
        return max(1, min(largest, _BATCH_VALUES // (self.blueprint.n_leads * self.windowing.n_samples)))

    def place_on(self, device: torch.device) -> Any:
        """Moves the model like `to`, and returns it. What computes in float64 stays off Apple's GPUs, which lack it.

        Args:
            device: Where to compute.
        """
        needs_float64 = not self.is_network or self.side is not None or self.transform.gives in ("features", "spectra")
        return self.to("cpu" if device.type == "mps" and needs_float64 else device)

    def require_outputs(self) -> None:
        """Raises `EcgdlError` for a model that was trained without labels."""
        require(
            self.kind != ENCODER,
            "this model was trained without labels, so it predicts nothing: use ecgdl embed, or train on from it with "
            "model.weights=RUN",
        )

    def input_shapes(self) -> dict[str, tuple[int, ...]]:
        """The name of each tensor that a batch must hold, and its shape without the first axis."""
        n_leads = self.blueprint.n_leads
        shapes: dict[str, tuple[int, ...]] = {"signal": (n_leads, self.windowing.n_samples)}
        if self.windowing.n_side:
            shapes["side"] = (self.windowing.n_side,)
        if self.transform.needs_moments or (self.side and self.side.needs_moments):
            shapes["moments"] = (n_leads, 2)
        if self.covariates is not None:
            shapes["covariates"] = (len(self.blueprint.covariates),)
        return shapes

    def blank_inputs(self) -> tuple[Tensor, Tensor | None]:
        """The `inputs_of` one window of zeros."""
        return self.eval().inputs_of({name: torch.zeros(1, *shape) for name, shape in self.input_shapes().items()})

    def side_of(self, batch: Batch) -> Tensor | None:
        """Gives the side features, `[batch, n_side]`: the windows' own, and then those of the `side` transform.

        Args:
            batch: The tensors of `input_shapes`, on the model's device.
        """
        if self.side is None:
            return batch.get("side")
        measured = self.side.of_batch(batch).nan_to_num()
        return torch.cat([batch["side"], measured], 1) if self.windowing.n_side else measured

    def inputs_of(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        """Gives the model's input and side features, on its device.

        Args:
            batch: The tensors of `input_shapes`.
        """
        batch = {name: value.to(self.device) for name, value in batch.items()}
        return self.transform.of_batch(batch), self.side_of(batch)

    def logits(self, batch: Batch) -> Tensor:
        """Gives the outputs of the model's last layer, `[batch, *output.shape]`.

        Args:
            batch: The tensors of `input_shapes`.
        """
        return self.run(*self.inputs_of(batch), batch.get("covariates"))

    def run(self, inputs: Tensor, side: Tensor | None, covariates: Tensor | None = None) -> Tensor:
        """Gives the logits for the transform's output. An estimator gets the covariates as further features.

        Args:
            inputs: From `inputs_of`.
            side: Also from there.
            covariates: `[batch, covariates]`, for a model that has any: numbers, or a category's number; NaN for a gap.
        """
        if self.covariates is None:
            return run_model(self.model, inputs, side)
        if covariates is None:
            raise EcgdlError("this model's batches need 'covariates', of [batch, covariates], with NaN for a gap")
        features = self.covariates.features(covariates)
        if self.is_network:
            return self.covariates(run_model(self.model, inputs, side), features)
        return run_model(self.model, torch.cat([inputs.flatten(1), features.to(inputs.dtype)], 1), side)

    def to_outputs(self, logits: Tensor) -> Tensor:
        """Gives probabilities, or a regression's values in their own unit.

        Args:
            logits: The outputs of the model's last layer.
        """
        return self.output.activate(logits, self)

    to_probabilities = to_outputs  # its released name

    def forward(self, batch: Batch) -> Tensor:
        """Gives the probabilities or values of a batch of windows.

        Args:
            batch: `{"signal": [batch, leads, samples]}` in mV at `windowing.fs`, and what else `input_shapes` names.
        """
        return self.to_outputs(self.logits(batch))
