"""Chooses the leads of a recording for a model. Training and prediction both choose here, so they choose alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ecgdl.data.lead_choice import choose_channels, is_guess
from ecgdl.data.lead_slots import fill_slots
from ecgdl.data.windows import Windowing
from ecgdl.errors import EcgdlError, require, some
from ecgdl.records.in_turn import side_by_side
from ecgdl.records.leads import find_leads
from ecgdl.records.record import RecordStream


@dataclass(frozen=True)
class ChosenLeads:
    """What a model is given of a recording.

    Args:
        stream: The stream to cut: the recording, or for a model with lead slots one with a lead for each slot.
        channels: The channels of `stream` that make a window.
        names: The recording's names of the leads that are used.
        beat_channel: The channel of `stream` in which beats are sought.
        taken_for: The model's leads that `names` are guessed to be. Empty if the names told.
        filled: The lead slots that hold a signal. Empty for a model without slots.
        skipped: The recording's leads that have no slot, if slots stay empty.
    """

    stream: RecordStream
    channels: list[int]
    names: list[str]
    beat_channel: int
    taken_for: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    @property
    def derived(self) -> list[str]:
        """Those of `filled` that are computed from leads I and II."""
        return self.filled[len(self.names) :]


def choose_leads(
    stream: RecordStream,
    windowing: Windowing,
    leads: Sequence[str] = (),
    channels: Sequence[int] = (),
    predicting: bool = False,
) -> ChosenLeads:
    """Finds the leads that `windowing` asks for, or takes those that the caller names.

    Args:
        stream: The recording.
        windowing: Its `leads`, `lead_slots` and `closed_slots` say what the model takes.
        leads: Names of the recording's leads, in place of the model's choice.
        channels: The same by number, from 0.
        predicting: Ask for `--lead` if a lead is missing, and if nothing tells which of several channels is an ECG.
    """
    if channels:
        require(max(channels) < len(stream.leads), f"it has no lead number {max(channels) + 1}")
        leads = [stream.leads[channel] for channel in channels]
    if windowing.lead_slots:
        return _in_slots(stream, windowing, list(leads) or windowing.leads)
    if leads:
        return _of_channels(stream, list(channels) or find_leads(stream.leads, leads), taken_for=[])

    wanted = windowing.leads
    found = _channels_to_predict(stream, wanted) if predicting else choose_channels(stream.leads, wanted)
    taken_for = list(wanted) if is_guess(stream.leads, wanted) else []
    return _of_channels(stream, found, taken_for)


def _of_channels(stream: RecordStream, channels: list[int], taken_for: list[str]) -> ChosenLeads:
    names = [stream.leads[channel] for channel in channels]
    return ChosenLeads(stream, channels, names, beat_channel=channels[0], taken_for=taken_for)


def _in_slots(stream: RecordStream, windowing: Windowing, wanted: str | list[str]) -> ChosenLeads:
    slotted = fill_slots(side_by_side(stream), windowing.lead_slots, wanted, windowing.closed_slots)
    return ChosenLeads(
        stream=slotted.stream,
        channels=list(range(len(windowing.lead_slots))),
        names=slotted.leads,
        beat_channel=slotted.first_filled,
        taken_for=slotted.filled if slotted.is_guess else [],
        filled=slotted.filled,
        skipped=slotted.skipped,
    )


def _channels_to_predict(stream: RecordStream, wanted: str | list[str]) -> list[int]:
    count = 1 if isinstance(wanted, str) else len(wanted)
    is_by_position = isinstance(wanted, str) or is_guess(stream.leads, wanted)
    if stream.is_doubtful and len(stream.leads) > count and is_by_position:
        raise EcgdlError(f"none of {some(stream.leads)} is named or looks like an ECG: choose with --lead")
    try:
        return choose_channels(stream.leads, wanted)
    except EcgdlError as error:
        raise EcgdlError(f"the model needs another lead; {error}, with --lead") from error
