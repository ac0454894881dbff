"""From the evidence on a resting ECG to its findings."""

import json
from collections.abc import Iterator, Mapping
from functools import cache

from ecgdl.analysis.criteria import by_criteria
from ecgdl.analysis.events import Event, of_kind
from ecgdl.analysis.evidence import Evidence, gather
from ecgdl.analysis.findings import SINUS, WORDS, Finding, consistent, finding
from ecgdl.analysis.fitness import Fitness
from ecgdl.analysis.measurements import Measurements
from ecgdl.analysis.reading import Reading
from ecgdl.analysis.rhythm import extra_beats, rhythm
from ecgdl.analysis.statements import by_statements
from ecgdl.inference.shipped import SHIPPED

THRESHOLDS = SHIPPED / "twelve_lead" / "findings.json"
_WITHOUT_P_WAVES = {"AFIB", "AFLT", "SVTAC"}
_MOST_BEATS = 0.5
_FEWEST_NORMAL_BEATS = 6


@cache
def shipped_thresholds() -> dict[str, float]:
    """The threshold of each finding that has one, as `tools/choose_thresholds.py` has chosen them."""
    return json.loads(THRESHOLDS.read_text(encoding="utf-8"))["thresholds"]


def _longest(events: list[Event]) -> Event:
    return max(events, key=lambda event: event.duration_s)


def _run(event: Event) -> str:
    if event.rate_bpm is None:
        return f"fast, wide waves for {event.duration_s:.0f} s from {event.start_s:.0f} s"
    return f"{event.beats} beats in a row at {event.rate_bpm:.0f} a minute, from {event.start_s:.1f} s"


def _by_events(evidence: Evidence) -> Iterator[Finding]:
    if vf := of_kind(evidence.events, "VF"):
        seconds = sum(event.duration_s for event in vf)
        yield finding("VF", f"fast waves in which no beat stands out, for {seconds:.0f} s from {vf[0].start_s:.0f} s")
    if vt := of_kind(evidence.events, "VT"):
        yield finding("VT", _run(_longest(vt)))
    if pauses := of_kind(evidence.events, "pause"):
        pause = _longest(pauses)
        yield finding("PAUSE", f"no beat for {pause.duration_s:.1f} s from {pause.start_s:.1f} s")
    if runs := of_kind(evidence.events, "SVT"):  # a run in another rhythm is extra beats, and no second rhythm
        yield finding("PAC", _run(_longest(runs)))


def _is_mostly_ventricular(evidence: Evidence) -> bool:
    """Whether the median beat and the networks' answers would be those of a ventricular rhythm."""
    in_runs = sum(event.beats or 0 for event in of_kind(evidence.events, "VT"))
    return bool(of_kind(evidence.events, "VF")) or in_runs > _MOST_BEATS * evidence.n_beats


def decide(evidence: Evidence, thresholds: Mapping[str, float]) -> tuple[Measurements, list[Finding]]:
    """The measurements that fit the rhythm, and the findings that fit them and each other.

    Args:
        evidence: From `gather`.
        thresholds: By code.
    """
    measurements = evidence.measurements
    found = list(_by_events(evidence))
    if _is_mostly_ventricular(evidence):
        return measurements.without_p_wave(), [each for each in found if each.code != "PAC"]

    rhythms = list(rhythm(evidence, thresholds))
    codes = {each.code for each in rhythms}
    if codes & _WITHOUT_P_WAVES:
        measurements = measurements.without_p_wave()
    found += [*rhythms, *extra_beats(evidence, thresholds)]
    found += [*by_criteria(measurements, evidence.leads), *by_statements(evidence, thresholds)]

    withheld = set()
    if not codes & set(SINUS):  # a long PR is a block only if the P waves are known to set off the beats
        withheld.add("1AVB")
    if of_kind(evidence.events, "unusable"):  # lost beats look like an uneven rhythm
        withheld |= {"SARRH", "NORM"}
    if "SR" not in codes or not evidence.acceptable or evidence.n_beats < _FEWEST_NORMAL_BEATS:
        withheld.add("NORM")
    if not measurements.amplitudes:  # its voltages are unchecked
        withheld.add("NORM")
    order = list(WORDS)
    found.sort(key=lambda each: order.index(each.code))
    return measurements, consistent(each for each in found if each.code not in withheld)


def read_resting(reading: Reading, fitness: Fitness) -> tuple[Measurements, list[Finding]]:
    """Measures a resting ECG, and says what it shows. Bad leads are left out of both."""
    return decide(gather(reading, fitness), shipped_thresholds())
