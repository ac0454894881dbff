"""The error that users are meant to see."""

from collections.abc import Iterable
from importlib.util import find_spec


class EcgdlError(ValueError):
    """Bad input. The message names the cause and the fix, and is shown without a traceback."""


class InputMismatchError(EcgdlError):
    """The model cannot take what the transform gives. `wanted` is the kind of input that it probably takes."""

    def __init__(self, message: str, wanted: str = "") -> None:
        super().__init__(message)
        self.wanted = wanted


def require(condition: object, message: str) -> None:
    if not condition:
        raise EcgdlError(message)


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    known = list(choices)
    require(value in known, f"unknown {name} {value!r}: choose from {', '.join(map(str, known))}")


def require_count(name: str, value: object, least: int = 1) -> None:
    whole = isinstance(value, int) and not isinstance(value, bool) and value >= least
    require(whole, f"{name} must be a whole number of at least {least}, not {value!r}")


def require_positive(name: str, value: object) -> None:
    positive = isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < float("inf")
    require(positive, f"{name} must be a positive number, not {value!r}")


def first_line(error: BaseException) -> str:
    """What another library's exception says, cut to fit in a one-line message."""
    lines = str(error).strip().splitlines()
    return lines[0][:200] if lines else type(error).__name__


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    installed = all(find_spec(module) for module in modules)
    require(installed, f"{purpose} needs the {extra} extra: pip install 'ecgdl[{extra}]'")


def some(names: Iterable[str], most: int = 6) -> str:
    """The first few names and a count of the rest, for a message."""
    listed = sorted(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
