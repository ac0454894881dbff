"""Which channels of a file are ECG: by name and unit, and where those do not tell, by their look."""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ecgdl.errors import EcgdlError, require, some
from ecgdl.records.appearance import LOWEST_FS, SHORTEST_S, appearance, is_constant, is_counter_or_switch
from ecgdl.records.leads import by_name, lead_index

log = logging.getLogger(__name__)

GLANCE_S = 60
_MOST_UNNAMED = 16  # more are leads only if they share their beats
_USUAL_SETS = (8, 12, 15)
NO_RECORDING = (
    "it seems to have a row for each beat or example, so it is not one recording: train on it with data=arrays"
)

Glance = Callable[[int], tuple[np.ndarray, float]]  # a channel's first minute in any unit, and its rate


class Choice(NamedTuple):
    channels: list[int]
    is_doubtful: bool = False  # neither names nor signals told which is the ECG


def choose(file: str, names: Sequence[str], units: Sequence[str], glance: Glance, wanted: Sequence[str] = ()) -> Choice:
    """Chooses the channels of a file that are ECG.

    Args:
        file: Its name, for messages.
        names: The name of each channel.
        units: The unit of each; '' where it is not known.
        glance: Reads the start of a channel. It is called only if names and units leave a doubt.
        wanted: Leads that the user has named.
    """
    named, unclear = by_name(tuple(names), tuple(units))
    found = [lead_index(names, name) for name in wanted]
    if wanted and None not in found:
        return Choice(sorted({*named, *(channel for channel in found if channel is not None)}))
    if named and not unclear:
        return Choice(list(named))
    if not unclear:
        listed = ", ".join(f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True))
        raise EcgdlError(f"no ECG channel in V, mV or µV among: {listed or 'no channels'}. --lead takes one anyway")
    return _by_look(file, names, glance, named=named, unclear=unclear)


def _by_look(file: str, names: Sequence[str], glance: Glance, named: Sequence[int], unclear: Sequence[int]) -> Choice:
    """Adds to the `named` leads those of the `unclear` channels that look like an ECG."""
    glances = {channel: glance(channel) for channel in (*named, *unclear)}
    flat = [channel for channel in unclear if is_constant(glances[channel][0])]
    live = [channel for channel in unclear if channel not in flat and not is_counter_or_switch(glances[channel][0])]
    if not (live or named):
        require(flat == list(unclear), f"no ECG channel: {some(names[c] for c in unclear)} only count or switch")
        return Choice(flat)  # electrodes that were off
    can_look = [c for c in (*named, *live) if _can_be_judged(*glances[c])]
    if len(can_look) < len(live):
        require(len(live) <= _MOST_UNNAMED or named, NO_RECORDING)
        return Choice(sorted([*named, *live]))

    looks = {channel: appearance(*glances[channel]) for channel in can_look}
    clear = [looks[c] for c in can_look if c in named] or [look for look in looks.values() if look.is_ecg]
    if not clear:
        if not named:
            fix = "see ecgdl info --plot, and name it with --lead"
            log.warning("%s: no channel is named or looks like an ECG; %s.", file, fix)
        return Choice(sorted([*named, *live]), is_doubtful=not named)
    best = max(clear, key=lambda look: look.qrs_share * min(look.peakiness, 50))
    together = [channel for channel in live if looks[channel].beats_with(best)]
    require(len(live) <= _MOST_UNNAMED or 2 * len(together) > len(live), NO_RECORDING)
    chosen = {*named, *together, *(channel for channel in live if looks[channel].is_ecg)}
    # In a whole set of leads the place of each is its name, so one that is off or noisy keeps it.
    is_usual_set = len(flat) + len(live) + len(named) in _USUAL_SETS
    most_are_chosen = 3 * len(chosen) >= 2 * (len(unclear) + len(named))
    if is_usual_set and most_are_chosen:
        chosen |= {*flat, *live}
    if left_out := [names[channel] for channel in live if channel not in chosen]:
        log.warning("%s: left out %s, which look(s) like no ECG; --lead takes one anyway.", file, some(left_out))
    return Choice(sorted(chosen))


def _can_be_judged(values: np.ndarray, fs: float) -> bool:
    return fs >= LOWEST_FS and np.isfinite(values).sum() >= SHORTEST_S * fs and not is_constant(values)
