"""Models that take whichever of their leads a recording has. Each lead has its slot, and empty slots are zero."""

from dataclasses import dataclass, replace

import numpy as np

from ecgdl.data.lead_choice import choose_channels, is_guess
from ecgdl.errors import require, some
from ecgdl.records.leads import lead_index, names_a_position
from ecgdl.records.record import RecordStream


@dataclass(frozen=True)
class Slotted:
    stream: RecordStream  # with a lead for each slot
    leads: list[str]  # the recording's own names of those that are used
    taken_for: list[str]  # their slots, if the names did not tell


def _named_sources(leads: list[str], slots: list[str], wanted: str | list[str]) -> dict[int, int]:
    """The channel for each slot that can be told by name."""
    if isinstance(wanted, str):
        offered = leads[:1] if wanted == "first" else leads
        return {slot: found for slot, name in enumerate(slots) if (found := lead_index(offered, name)) is not None}
    pairs = zip(wanted, choose_channels(leads, wanted), strict=True)
    sources = {slot: channel for name, channel in pairs if (slot := lead_index(slots, name)) is not None}
    strangers = [name for name in wanted if lead_index(slots, name) is None]
    require(
        not (sources and strangers), f"the model has no place for lead {some(strangers)}: it takes {', '.join(slots)}"
    )
    return sources


def _guessed_sources(stream: RecordStream, slots: list[str], wanted: str | list[str]) -> dict[int, int]:
    """As many channels as slots are taken to be in their order. Of any other count, the first fills the first."""
    if isinstance(wanted, list):
        channels = choose_channels(stream.leads, wanted)
    else:
        channels = [0] if wanted == "first" else list(range(len(stream.leads)))
        require(
            not any(names_a_position(stream.leads[channel]) for channel in channels),
            f"none of {some(stream.leads)} is among the model's leads: one that is chosen with --lead is taken for "
            f"{slots[0]}",
        )
        require(
            not stream.is_doubtful or len(channels) in (1, len(slots)),
            f"none of {some(stream.leads)} is named or looks like an ECG: choose with --lead",
        )
    return dict(enumerate(channels if len(channels) == len(slots) else channels[:1]))


def fill_slots(stream: RecordStream, slots: list[str], wanted: str | list[str]) -> Slotted:
    """`wanted` names the leads to use; or it is 'first', or else a word for all that have a slot."""
    sources = _named_sources(stream.leads, slots, wanted)
    guessed = not sources or is_guess(stream.leads, wanted)
    sources = sources or _guessed_sources(stream, slots, wanted)
    filled, channels = list(sources), list(sources.values())

    def read(start: int, stop: int) -> np.ndarray:
        own = stream.read(start, stop)
        signal = np.zeros((len(slots), own.shape[1]), own.dtype)
        signal[filled] = own[channels]
        return signal

    return Slotted(
        replace(stream, leads=slots, read=read, digital=None, stated_units=()),
        [stream.leads[channel] for channel in channels],
        [slots[slot] for slot in filled] if guessed else [],
    )
