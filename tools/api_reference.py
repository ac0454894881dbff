"""Writes docs/api.md from the docstrings of the public names: `python -m tools.api_reference`."""

import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parents[1] / "docs/api.md"
PACKAGES = ("", ".data", ".inference", ".tasks", ".training", ".models", ".transforms")
_TABLES = {"Args": "argument", "Attributes": "attribute"}


def _signature(thing: Any) -> str:
    """The arguments in parentheses, without annotations, which the docstrings give in words."""
    if inspect.isclass(thing) and not inspect.isfunction(thing.__init__):
        return ""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if not function.__module__.startswith("ecgdl"):
        return ""
    listed = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    text = str(inspect.Signature([p.replace(annotation=p.empty) for p in listed]))
    return re.sub(r"<factory>|<function [^>]*>", "…", text)


def _table(title: str, body: str) -> str:
    """The entries of an `Args:` or `Attributes:` block, a row each."""
    rows = [f"| {title} | |", "| --- | --- |"]
    for entry in re.split(r"\n(?=    \S)", body):
        name, _, text = " ".join(entry.split()).partition(": ")
        cell = text.replace("|", r"\|")
        rows.append(f"| `{name}` | {cell} |")
    return "\n".join(rows)


def _markdown(docstring: str) -> str:
    blocks = []
    for block in inspect.cleandoc(docstring).split("\n\n"):
        heading, _, body = block.partition(":\n")
        if heading in _TABLES:
            blocks.append(_table(_TABLES[heading], body))
        elif heading == "Example":
            code = re.sub(r"(?m)^ *>>> ", "", body)
            blocks.append(f"```python\n{code}\n```")
        elif heading in ("Returns", "Yields", "Raises"):
            blocks.append(f"{heading}: {' '.join(body.split())}")
        else:
            blocks.append(block)
    return "\n\n".join(blocks)


def _function_of(member: Any) -> Any:
    """What a class method, a property or a cached property wraps."""
    for attribute in "__func__", "fget", "func":
        if hasattr(member, attribute):
            return getattr(member, attribute)
    return member


def _members(cls: type) -> list[str]:
    """The paragraphs on the public methods and properties that a class itself defines."""
    parts = []
    for name, member in vars(cls).items():
        function = _function_of(member)
        if name.startswith("_") or not inspect.isfunction(function):
            continue
        if function.__name__ != name or not function.__doc__:  # the first is a second name for a method
            continue
        is_called = callable(getattr(cls, name))
        signature = _signature(function) if is_called else ""
        parts.append(f"**`.{name}{signature}`**")
        parts.append(_markdown(function.__doc__))
    return parts


def _entry(package: str, name: str, thing: Any) -> list[str]:
    if not thing.__doc__:
        raise SystemExit(f"{package}.{name} is public, and has no docstring")
    parts = [f"### {name}", f"`{package}.{name}{_signature(thing)}`", _markdown(thing.__doc__)]
    if inspect.isclass(thing):
        parts += _members(thing)
    return parts


def reference() -> str:
    """The text of the page."""
    parts = ["# API reference", "`python -m tools.api_reference` makes this page from the docstrings."]
    for suffix in PACKAGES:
        package = import_module(f"ecgdl{suffix}")
        parts.append(f"## {package.__name__}")
        for name in package.__all__:
            if not name.startswith("_"):
                parts += _entry(package.__name__, name, getattr(package, name))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
