"""Whether a recording is fit to read, which of its leads are not, and whether the arm electrodes are swapped."""

from dataclasses import dataclass, field, replace

import numpy as np

from ecgdl.analysis.arm_swap import looks_swapped
from ecgdl.analysis.events import bursts_s
from ecgdl.analysis.reading import Reading
from ecgdl.data.lead_slots import Slotted, fill_slots
from ecgdl.errors import EcgdlError
from ecgdl.inference.verdicts import FIBRILLATION, FLAT, MISSING, NOISE, READABLE
from ecgdl.records.beats import nearest_distance
from ecgdl.records.leads import TWELVE_LEADS, other_limb_leads

_SHORTEST_S = 2
_BAD_SHARE = 0.5  # of the time
FULL_SET = 8  # I, II and the chest leads, from which the other four follow
_MANY_NOISY = 3  # one is often only a small lead, while a poor limb electrode spoils at least three
_SWING_MV = 25  # no heart does this, and an electrode that comes loose does
_NOISY_SWING_MV = 10  # a heart may, but not in a lead that is refused
_SWING_S = 10
_PAUSE_MARGIN_S = 1
_WORDS = {NOISE: "too noisy", FLAT: "flat", MISSING: "missing"}


@dataclass(frozen=True)
class Fitness:
    """The verdict on a recording's quality.

    Args:
        acceptable: Whether it is fit to read.
        reason: Why it is not, in words; empty if it is.
        bad_leads: What is wrong with each lead that cannot be read, by the lead's name in the recording.
        arms_swapped: Whether the electrodes of the two arms look swapped. That alone leaves it acceptable.
    """

    acceptable: bool = True
    reason: str = ""
    bad_leads: dict[str, str] = field(default_factory=dict)
    arms_swapped: bool = False

    @property
    def leads_by_fault(self) -> dict[str, list[str]]:
        """The bad leads under what is wrong with them."""
        by_fault: dict[str, list[str]] = {}
        for lead, fault in self.bad_leads.items():
            by_fault.setdefault(fault, []).append(lead)
        return by_fault


@dataclass(frozen=True)
class _Fault:
    """What is wrong with a lead. One that is not `only_noise` has lost its electrode."""

    text: str
    only_noise: bool = False


def _verdicts(reading: Reading) -> np.ndarray:
    """`[leads, seconds]`: the screen's, but no lead is blamed for showing no beats in a pause, VF or fast VT."""
    screening = reading.screening
    middles_s = screening.start_s + np.arange(len(screening.cells)) + 0.5
    to_nearest_beat_s = nearest_distance(middles_s, reading.nearby_beats_s)
    is_pause = (screening.cells == READABLE) & (to_nearest_beat_s > _PAUSE_MARGIN_S)
    is_excused = is_pause | (screening.cells == FIBRILLATION)
    for start_s, end_s in bursts_s(reading):
        is_excused |= (middles_s > start_s) & (middles_s < end_s)
    by_lead = screening.by_lead
    is_ever_live = (by_lead <= FIBRILLATION).any(1, keepdims=True)
    shows_no_beats = (by_lead == NOISE) | ((by_lead == FLAT) & is_ever_live)
    return np.where(is_excused & shows_no_beats, READABLE, by_lead)


def _swings_mv(reading: Reading) -> np.ndarray:
    """The usual range of each lead within ten seconds. It is 0 in a long recording, and if the unit cannot be mV."""
    none = np.zeros(len(reading.channels))
    if not reading.is_resting:
        return none
    stream = reading.stream
    first, stop = (min(round(time_s * stream.fs), stream.n_samples) for time_s in reading.span_s)
    signal = stream.read(first, stop)[reading.channels]
    signal = np.where(np.isfinite(signal), signal, np.nan)

    def ranges_mv(part_s: float) -> np.ndarray:
        parts = np.array_split(signal, max(1, round(reading.duration_s / part_s)), axis=1)
        ranges = [np.fmax.reduce(part, 1) - np.fmin.reduce(part, 1) for part in parts if part.size]
        return np.median(np.nan_to_num(ranges), 0)

    is_in_mv = np.median(ranges_mv(1)) < _NOISY_SWING_MV
    return ranges_mv(_SWING_S) if is_in_mv else none


def _fault(verdicts: np.ndarray, swing_mv: float) -> _Fault | None:
    """What is wrong with one lead, if anything."""
    refused = verdicts[verdicts >= NOISE]
    share = len(refused) / len(verdicts)
    is_refused = share >= _BAD_SHARE
    if swing_mv > (_NOISY_SWING_MV if is_refused else _SWING_MV):
        return _Fault(f"swings over {swing_mv:.0f} mV")
    if not is_refused:
        return None
    commonest = int(np.bincount(refused).argmax())
    how_long = "" if share > 0.99 else f" for {share:.0%} of the time"
    return _Fault(_WORDS[commonest] + how_long, only_noise=commonest == NOISE)


def _standard_leads(reading: Reading) -> Slotted | None:
    """A resting ECG's leads in the places of the usual twelve; None if it has none of them, or is long."""
    if not reading.is_resting:
        return None
    try:
        return fill_slots(reading.stream, list(TWELVE_LEADS), "all")
    except EcgdlError:
        return None


def _why_unfit(verdicts: np.ndarray, faults: dict[str, _Fault], standard: list[str]) -> str:
    """A rhythm can be read from any one lead, but a twelve-lead ECG is taken for what each of them shows."""
    unreadable = np.mean(verdicts.min(0) >= NOISE)
    if unreadable > 0.99:
        return "no lead can be read"
    if unreadable >= _BAD_SHARE:
        return f"{unreadable:.0%} of it is unreadable in every lead"
    bad = [lead for lead in standard if lead in faults]
    has_lost_electrode = not all(faults[lead].only_noise for lead in bad)
    if len(standard) >= FULL_SET and (has_lost_electrode or len(bad) >= _MANY_NOISY):
        return f"{len(bad)} of its {len(standard)} leads cannot be read"
    if len(faults) == len(verdicts):
        return "it has no good lead"
    return ""


def _are_arms_swapped(reading: Reading, standard: Slotted, bad_leads: list[str]) -> bool:
    """It takes good leads I, II and V6, or V5 in its place. aVF is computed, since some files mislabel it."""
    good = [slot for slot, lead in zip(standard.filled, standard.leads, strict=False) if lead not in bad_leads]
    chest = [slot for slot in ("V6", "V5") if slot in good]
    if not chest or not {"I", "II"} <= set(good):
        return False

    def read(start: int, stop: int) -> np.ndarray:
        signal = standard.stream.read(start, stop)
        one, two = signal[:2]
        return np.array([one, other_limb_leads(one, two)["aVF"], signal[TWELVE_LEADS.index(chest[0])]])

    three = replace(standard.stream, leads=["I", "aVF", chest[0]], read=read)
    return looks_swapped(three, reading.span_s, reading.beats_s)


def judge(reading: Reading) -> Fitness:
    """Judges a recording by its screening and its beats. A pause or ventricular fibrillation is no fault of it."""
    if not reading.stream.has_signal:
        return Fitness()
    if reading.duration_s < _SHORTEST_S:
        return Fitness(acceptable=False, reason=f"it is shorter than {_SHORTEST_S} s")

    verdicts = _verdicts(reading)
    found = map(_fault, verdicts, _swings_mv(reading))
    faults = {lead: fault for lead, fault in zip(reading.leads, found, strict=True) if fault}
    standard = _standard_leads(reading)
    reason = _why_unfit(verdicts, faults, standard.leads if standard else [])
    return Fitness(
        acceptable=not reason,
        reason=reason,
        bad_leads={lead: fault.text for lead, fault in faults.items()},
        arms_swapped=standard is not None and _are_arms_swapped(reading, standard, list(faults)),
    )
