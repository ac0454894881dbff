"""Builds objects from plain descriptions: `{"_target_": "package.Name", **arguments}`."""

import copy
import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.own_code import import_own

Spec = dict[str, Any]
Resolver = Callable[[str], Any]

# An argument whose value is one of these words gets the pipeline's value of that name.
PLACEHOLDERS = ("in_channels", "n_classes", "n_side", "n_samples", "fs")
_HYDRA_KEYS = ("_target_", "_partial_", "_args_", "_convert_", "_recursive_")


class LiveSpec(Spec):
    """The description of a class or object that was given in Python, together with the thing itself."""

    thing: Any = None
    shared = False  # the run uses the object itself, not a copy


def describe(thing: Any, shared: bool = False) -> LiveSpec:
    """The description of a live class, function or object.

    Args:
        thing: An object's arguments are taken from its attributes of the same names, where those are plain values.
        shared: Building gives the object itself, and not a copy.
    """
    maker = thing if inspect.isclass(thing) or inspect.isfunction(thing) else type(thing)
    spec = LiveSpec(_target_=f"{maker.__module__}.{maker.__name__}")
    spec.thing = thing
    spec.shared = shared
    if maker is not thing:
        attributes = getattr(thing, "__dict__", {})
        for name in parameters(maker):
            if name in attributes and _is_plain(attributes[name]):
                spec[name] = attributes[name]
    return spec


def without(spec: Spec, *names: str) -> Spec:
    """A copy that lacks these arguments. A live one keeps its thing."""
    rest = copy.copy(spec)
    for name in names:
        rest.pop(name, None)
    return rest


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or type(value) in (bool, int, float, str)


def locate(target: str) -> Any:
    """What a dotted name stands for. Its module may be a file in the working directory."""
    module, _, name = str(target).rpartition(".")
    try:
        return getattr(import_own(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise EcgdlError(
            f"cannot find _target_ {target} ({first_line(error)}): correct its name, or run in the folder of its file"
        ) from error


def target_of(spec: Spec, resolve: Resolver = locate) -> Any:
    """The class, function or live object that a description names."""
    if isinstance(spec, LiveSpec) and spec.thing is not None:
        return spec.thing
    require(spec.get("_target_"), f"the settings {', '.join(spec)} lack a _target_: name a class or function")
    return resolve(spec["_target_"])


def kind_of(thing: Any) -> Any:
    """A class or function itself, and of any other live object its class."""
    return thing if hasattr(thing, "__name__") else type(thing)


def specs_in(value: Any) -> Iterator[Spec]:
    """Every description in nested settings."""
    if isinstance(value, dict):
        if value.get("_target_"):
            yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from specs_in(item)


def parameters(target: Any) -> list[str]:
    """The names of a callable's arguments. A constructor with `**kwargs` also has those of its base classes."""
    names: list[str] = []
    functions = [target]
    if inspect.isclass(target):
        functions = [cls.__init__ for cls in target.__mro__[:-1]]  # type: ignore[misc]
    for function in functions:
        listed = inspect.signature(function).parameters.values()
        names += [p.name for p in listed if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) and p.name != "self"]
        if all(p.kind != p.VAR_KEYWORD for p in listed):
            break
    return list(dict.fromkeys(names))


def build_nested(item: Any, resolve: Resolver = locate, /, **context: Any) -> Any:
    """A setting with the descriptions in it built, and the placeholders filled in."""
    if isinstance(item, dict) and "_target_" in item:
        return build(item, resolve, **context)
    if isinstance(item, dict):
        return {name: build_nested(part, resolve, **context) for name, part in item.items()}
    if isinstance(item, list):
        return [build_nested(part, resolve, **context) for part in item]
    return context.get(item, item) if isinstance(item, str) and item in PLACEHOLDERS else item


def build(spec: Spec, resolve: Resolver = locate, /, **context: Any) -> Any:
    """Calls the target with its arguments, and with those of `context` that it takes. Nested descriptions too."""
    target = target_of(spec, resolve)
    if isinstance(spec, LiveSpec) and spec.shared and not inspect.isclass(target):
        return target
    if isinstance(spec, LiveSpec) and not (inspect.isclass(target) or inspect.isfunction(target)):
        return copy.deepcopy(target)

    names = parameters(target)
    positional = build_nested(spec.get("_args_", []), resolve, **context)
    arguments = {name: item for name, item in context.items() if name in names}
    for name, item in spec.items():
        if name not in _HYDRA_KEYS:
            arguments[name] = build_nested(item, resolve, **context)
    if spec.get("_partial_"):
        return partial(target, *positional, **arguments)
    try:
        inspect.signature(target).bind(*positional, **arguments)
    except TypeError as error:
        message = f"{spec['_target_']}: {error}; it takes {', '.join(names) or 'no arguments'}"
        offered = [name for name in PLACEHOLDERS if name in context]
        if "missing" in str(error) and offered:
            message += f". Give it a value, or one of the words {', '.join(offered)} for the pipeline's own"
        raise EcgdlError(message) from error
    return target(*positional, **arguments)
