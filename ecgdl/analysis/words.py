"""Durations, counts and times as a reader wants them."""

from ecgdl.records.time_of_day import DAY_S, as_clock


def duration(seconds: float) -> str:
    """A length of time, as in `3.2 s`, `4 min 10 s` or `23 h 59 min`."""
    if seconds < 10:
        return f"{round(seconds, 1):g} s"
    if round(seconds) < 100:
        return f"{seconds:.0f} s"
    if round(seconds) < 3600:
        minutes, rest = divmod(round(seconds), 60)
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in `1 run` or `1,200 beats`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float) -> str:
    """A share, which is not rounded to none or to all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if 0 < share < 0.1 or 0.99 < share < 0.9995 else f"{share:.0%}"


def clock(time_s: float, start_time_s: float | None) -> str:
    """A moment of a recording: its time of day if `start_time_s` is known, or else the time since the start."""
    if start_time_s is None:
        return as_clock(time_s)
    days, rest_s = divmod(start_time_s + time_s, DAY_S)
    return f"{as_clock(rest_s)} on day {days + 1:.0f}" if days else as_clock(rest_s)
