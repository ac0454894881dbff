"""Writes docs/api.md from the docstrings of the public names: `python -m tools.api_reference`."""

import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parents[1] / "docs/api.md"
PACKAGES = ("", ".data", ".inference", ".tasks", ".training", ".models", ".transforms")
_HEADINGS = ("Args", "Attributes", "Returns", "Raises", "Example")


def _signature(thing: Any) -> str:
    """Without annotations, which the docstrings give in words."""
    if inspect.isclass(thing) and not inspect.isfunction(thing.__init__):
        return ""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if not function.__module__.startswith("ecgdl"):
        return ""
    listed = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    text = str(inspect.Signature([p.replace(annotation=p.empty) for p in listed]))
    return re.sub(r"<factory>|<function [^>]*>", "…", text)


def _markdown(docstring: str) -> str:
    blocks = []
    for block in docstring.split("\n\n"):
        heading, _, body = block.partition(":\n")
        if heading not in _HEADINGS:
            blocks.append(block)
        elif heading == "Example":
            blocks.append("```python\n" + re.sub(r"(?m)^ *>>> ", "", body) + "\n```")
        elif heading in ("Args", "Attributes"):
            entries = (" ".join(entry.split()).partition(": ") for entry in re.split(r"\n(?=    \S)", body))
            rows = [f"| `{name}` | {text.replace('|', chr(92) + '|')} |" for name, _, text in entries]
            blocks.append(
                "\n".join([f"| {'argument' if heading == 'Args' else 'attribute'} | |", "| --- | --- |", *rows])
            )
        else:
            blocks.append(f"{heading}: {' '.join(body.split())}")
    return "\n\n".join(blocks)


def _members(cls: type) -> list[str]:
    parts = []
    for name, member in vars(cls).items():
        member = getattr(member, "__func__", None) or getattr(member, "fget", None) or getattr(member, "func", member)
        if inspect.isfunction(member) and member.__doc__ and member.__name__ == name and not name.startswith("_"):
            is_called = inspect.isroutine(getattr(cls, name)) and callable(getattr(cls, name))
            parts.append(f"**`.{name}{_signature(member) if is_called else ''}`**")
            parts.append(_markdown(inspect.cleandoc(member.__doc__)))
    return parts


def reference() -> str:
    parts = ["# API reference", "`python -m tools.api_reference` makes this page from the docstrings."]
    for package in (import_module(f"ecgdl{name}") for name in PACKAGES):
        parts.append(f"## {package.__name__}")
        for name in (name for name in package.__all__ if not name.startswith("_")):
            thing = getattr(package, name)
            if not thing.__doc__:
                raise SystemExit(f"{package.__name__}.{name} is public, and has no docstring")
            parts += [f"### {name}", f"`{package.__name__}.{name}{_signature(thing)}`"]
            parts.append(_markdown(inspect.cleandoc(thing.__doc__)))
            parts += _members(thing) if inspect.isclass(thing) else []
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
