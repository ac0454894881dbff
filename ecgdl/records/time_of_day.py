"""The time of day at which a recording starts."""

import re

DAY_S = 86400


def seconds_after_midnight(text: str) -> float | None:
    """Reads a start as a WFDB header has it: `HH:MM:SS`, `MM:SS` or `SS`, perhaps with a fraction and a date.

    It is None for what is no time of day; and for midnight itself, which writers put where they know none.
    """
    found = re.match(r"(?:(?:(\d{1,2}):)?(\d{1,2}):)?(\d{1,2}(?:\.\d+)?)(?:\s|$)", text)
    if not found:
        return None
    hours, minutes, seconds = (float(part or 0) for part in found.groups())
    if hours >= 24 or minutes >= 60 or seconds >= 60:
        return None
    return 3600 * hours + 60 * minutes + seconds or None


def as_clock(seconds: float) -> str:
    """Whole seconds as `HH:MM:SS`."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{rest:02d}"
