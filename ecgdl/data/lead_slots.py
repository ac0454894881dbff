"""Models that take whichever of their leads a recording has. Each lead has its slot, and empty slots are zero."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgdl.data.lead_choice import choose_channels, is_guess
from ecgdl.errors import require, some
from ecgdl.records.leads import TWELVE_LEADS, canonical, lead_index, names_a_position, other_limb_leads
from ecgdl.records.record import RecordStream

_OTHER_SPELLINGS = {
    "d1": "I",
    "d2": "II",
    "d3": "III",
    **{f"c{k}": f"V{k}" for k in range(1, 7)},
}


@dataclass(frozen=True)
class Slotted:
    """A recording whose leads have been put in a model's slots."""

    stream: RecordStream  # with a lead for each slot
    leads: list[str]  # the recording's own names of those that are used
    filled: list[str]  # their slots, and then those of the limb leads that follow from I and II
    is_guess: bool  # the names did not tell
    skipped: list[str]  # leads without a slot, while slots stay empty

    @property
    def first_filled(self) -> int:
        """The number of the slot in which beats are sought."""
        return self.stream.leads.index(self.filled[0])


def _named_sources(leads: list[str], slots: list[str], wanted: str | list[str]) -> dict[str, int]:
    """The channel for each slot that can be told by name."""
    if isinstance(wanted, str):
        channels = [0] if wanted == "first" else list(range(len(leads)))
        names = [leads[channel] for channel in channels]
    else:
        channels = choose_channels(leads, wanted)
        names = wanted
    usual = [_OTHER_SPELLINGS.get(canonical(name), name) for name in names]
    found = {slot: lead_index(names + usual, slot) for slot in slots}
    return {slot: channels[index % len(names)] for slot, index in found.items() if index is not None}


def _guessed_sources(stream: RecordStream, slots: list[str], wanted: str | list[str]) -> dict[str, int]:
    """The channel for each slot, where names do not tell.

    As many channels as slots are taken to be in their order. Of any other count, the first fills the first.
    """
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
    if len(channels) != len(slots):
        channels = channels[:1]
    return dict(zip(slots, channels, strict=False))


def fill_slots(stream: RecordStream, slots: list[str], wanted: str | list[str], closed: Sequence[str] = ()) -> Slotted:
    """Puts each lead of a recording in its slot, and computes absent limb leads from I and II.

    Args:
        stream: The recording.
        slots: The model's leads.
        wanted: The names of the leads to use; 'first'; or any other word for all that have a slot.
        closed: The slots that stay empty.
    """
    usable = [slot for slot in slots if slot not in closed]
    named = _named_sources(stream.leads, usable, wanted)
    sources = named or _guessed_sources(stream, usable, wanted)
    if isinstance(wanted, list):
        require(
            len(sources) == len(wanted),
            f"the model has no place for all of {some(wanted, 12)}: it takes {', '.join(usable)}",
        )
    rows = [slots.index(slot) for slot in sources]
    channels = list(sources.values())
    can_derive = {"I", "II"} <= set(sources)
    derived = [slot for slot in TWELVE_LEADS[2:6] if can_derive and slot in usable and slot not in sources]

    def read(start: int, stop: int) -> np.ndarray:
        recorded = stream.read(start, stop)
        signal = np.zeros((len(slots), recorded.shape[1]), recorded.dtype)
        signal[rows] = recorded[channels]
        if derived:
            limbs = other_limb_leads(recorded[sources["I"]], recorded[sources["II"]])
            signal[[slots.index(slot) for slot in derived]] = [limbs[slot] for slot in derived]
        return signal

    could_take_more = wanted != "first" and not isinstance(wanted, list) and len(sources) + len(derived) < len(usable)
    return Slotted(
        stream=replace(stream, leads=slots, read=read, digital=None, stated_units=()),
        leads=[stream.leads[channel] for channel in channels],
        filled=[*sources, *derived],
        is_guess=not named or is_guess(stream.leads, wanted),
        skipped=[name for channel, name in enumerate(stream.leads) if could_take_more and channel not in channels],
    )
