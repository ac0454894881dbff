"""The description of a model, and how its transform and network are built from it."""

from dataclasses import dataclass, field
from typing import Any

from torch import nn

from ecgdl.data.covariates import Covariate
from ecgdl.data.windows import Windowing
from ecgdl.errors import InputMismatchError, require
from ecgdl.models.base import Model
from ecgdl.models.estimators.scikit_learn import ScikitLearn
from ecgdl.records.record import unnamed_leads
from ecgdl.specs import Resolver, Spec, build, locate, target_of
from ecgdl.transforms.base import Transform
from ecgdl.transforms.plain import PlainTransform, output_shape

# Other libraries' names for the same arguments.
_SYNONYMS = {
    "in_channels": ("in_chans", "input_channels", "n_chans"),
    "n_classes": ("num_classes", "n_outputs", "num_outputs"),
    "n_samples": ("n_times",),
    "fs": ("sfreq",),
}
_KINDS = {
    "image": "images",
    "signal": "the raw signal",
    "features": "feature vectors",
    "beats": "beat frames",
    "spectra": "spectral matrices",
}
_BESIDE_BLUEPRINT = ("format_version", "ecgdl", "kind", "operating_point")  # in model.json


@dataclass(frozen=True)
class Usage:
    """How a model is applied to a recording. Training does not depend on it.

    Args:
        quality: Stretches that the shipped `quality` does not take for a readable ECG get no answer.
        episodes_of: The class whose runs of windows are given as episodes, with their burden.
        join_leads: A model of one lead is applied to the readable ones of several, and their outputs are averaged: a
            segmentation to all leads, and any other model, if `quality` is on, to three.
        remove_hum: The hum of the mains is taken out first, if there is any.
        sustain_runs: Beats of class `N` are `S` throughout a fast and steady run that starts abruptly.
    """

    quality: bool = False
    episodes_of: str | None = None
    join_leads: bool = False
    remove_hum: bool = False
    sustain_runs: bool = False


@dataclass(frozen=True)
class Blueprint:
    """Everything but the weights, in values that JSON can hold.

    Args:
        classes: The names of the outputs.
        windowing: How recordings are cut.
        n_leads: Of a window.
        transform: Its `_target_` and arguments.
        model: Its `_target_` and arguments.
        side: A feature set that feeds a network beside its transform.
        multilabel: Each class has a probability of its own.
        numeric: The outputs are the targets of a regression.
        f1_means: Further metrics, each the mean F1 of some classes.
        per_sample: It gives a class for each sample, the first class being the background.
        usage: How it is applied.
        output: The `_target_` of an `Output` of your own. Without it, the flags above choose one of ecgdl's.
        covariates: What it gets beside the ECG, such as the age, with their scaling.
    """

    classes: list[str]
    windowing: Windowing
    n_leads: int
    transform: Spec
    model: Spec
    side: Spec | None = None
    multilabel: bool = False
    numeric: bool = False
    f1_means: dict[str, list[str]] = field(default_factory=dict)
    per_sample: bool = False
    usage: Usage = Usage()
    output: Spec | None = None
    covariates: list[Covariate] = field(default_factory=list)

    @classmethod
    def from_json(cls, about: dict[str, Any]) -> "Blueprint":
        """Reads the description of a saved model.

        Args:
            about: The content of model.json.
        """
        fields = {name: value for name, value in about.items() if name not in _BESIDE_BLUEPRINT}
        fields["windowing"] = Windowing(**about["windowing"])
        fields["usage"] = Usage(**about.get("usage", {}))
        fields["covariates"] = [Covariate(**covariate) for covariate in about.get("covariates", [])]
        return cls(**fields)

    def build_transform(self, resolve: Resolver = locate, spec: Spec | None = None) -> Transform:
        """Builds the transform for this model's windows.

        Args:
            resolve: Finds the class that a `_target_` names.
            spec: In place of the model's transform, such as its `side`.
        """
        windowing = self.windowing
        spec = spec or self.transform
        names = windowing.lead_slots or windowing.leads
        are_named = isinstance(names, list) and len(names) == self.n_leads
        leads = names if are_named else unnamed_leads(self.n_leads)
        offered = {"n_samples": windowing.n_samples, "fs": windowing.fs, "leads": leads}
        if not _is_kind(target_of(spec, resolve), Transform):
            offered["in_channels"] = self.n_leads
        transform = build(spec, resolve, **offered)
        if isinstance(transform, Transform):
            require(hasattr(transform, "gives"), f"{spec['_target_']} must say what it gives, as in gives = 'signal'")
            return transform
        require(isinstance(transform, nn.Module), f"the transform {spec['_target_']} must be an nn.Module")
        return PlainTransform(transform, self.n_leads, windowing.n_samples)

    def build_model(
        self, transform: Transform, n_side: int, resolve: Resolver = locate, n_outputs: int | None = None
    ) -> nn.Module:
        """Builds the network or estimator, untrained.

        Args:
            transform: What feeds it.
            n_side: The count of its side features.
            resolve: Finds the class that a `_target_` names.
            n_outputs: The size of its last layer; by default the count of the classes.
        """
        n_outputs = n_outputs or len(self.classes)
        target = target_of(self.model, resolve)
        takes = getattr(target, "takes", None)
        if takes and takes != transform.gives:
            wanted = _KINDS.get(takes, takes)
            given = _KINDS.get(transform.gives, transform.gives)
            raise InputMismatchError(f"this model takes {wanted}, and this transform gives {given}: change one", takes)
        offered: dict[str, float] = {
            "in_channels": self._channels(transform),
            "n_classes": n_outputs,
            "n_side": n_side,
            "n_intervals": self.windowing.intervals,
            "window_samples": self.windowing.n_samples,
        }
        if not _is_kind(target, Model):
            offered |= {"n_samples": self.windowing.n_samples, "fs": self.windowing.fs}
            offered |= {other: offered[name] for name, others in _SYNONYMS.items() for other in others}
        model = build(self.model, resolve, **offered)
        if isinstance(model, ScikitLearn):
            model.numeric = self.numeric
        if isinstance(model, nn.Module):
            return model
        require(
            hasattr(model, "fit"),
            f"the model {self.model['_target_']} is neither an nn.Module nor an estimator with fit and predict",
        )
        return ScikitLearn(n_outputs, model, self.numeric)

    def _channels(self, transform: Transform) -> int:
        kind = type(transform)
        states_them = kind.channels is not Transform.channels or kind.__module__.startswith("ecgdl.")
        if states_them or kind.of_batch is not Transform.of_batch:
            return transform.channels(self.n_leads)
        return output_shape(transform, self.n_leads, self.windowing.n_samples)[1]


def _is_kind(target: object, kind: type) -> bool:
    return issubclass(target, kind) if isinstance(target, type) else isinstance(target, kind)
