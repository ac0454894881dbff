"""Which output a model has."""

from ecgdl.errors import require
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.outputs.base import Output
from ecgdl.inference.outputs.beats import Beats
from ecgdl.inference.outputs.classes import Classes
from ecgdl.inference.outputs.episodes import Episodes
from ecgdl.inference.outputs.intervals import LabelledIntervals
from ecgdl.inference.outputs.values import Values
from ecgdl.specs import Resolver, locate, target_of


def output_of(blueprint: Blueprint, resolve: Resolver = locate) -> Output:
    """The output that the blueprint names, or else the one that its flags stand for."""
    if blueprint.output:
        kind = target_of(blueprint.output, resolve)
        is_output = isinstance(kind, type) and issubclass(kind, Output)
        require(is_output, f"the output {blueprint.output['_target_']} must derive from ecgdl.inference.outputs.Output")
        return kind(blueprint)
    if blueprint.per_sample:
        return LabelledIntervals(blueprint)
    if blueprint.numeric:
        return Values(blueprint)
    if blueprint.windowing.before_s is not None:
        return Beats(blueprint)
    if blueprint.usage.episodes_of:
        return Episodes(blueprint)
    return Classes(blueprint)
