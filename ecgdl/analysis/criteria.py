"""The findings that a measurement defines. The limits are for adults; docs/findings.md has their sources."""

from collections.abc import Iterator
from itertools import pairwise

from ecgdl.analysis.findings import Finding, finding
from ecgdl.analysis.measurements import Amplitudes, Measurements
from ecgdl.records.leads import TWELVE_LEADS

LONG_PR_MS = 200
WIDE_QRS_MS = 120
LONG_QTC_MS = 480
NORMAL_AXIS_DEG = (-30, 90)
LIMB = TWELVE_LEADS[:6]
CHEST = TWELVE_LEADS[6:]

_SOKOLOW_LYON_MV = 3.5
_LOW_MV = {"limb": (LIMB, 0.5), "chest": (CHEST, 1.0)}
_RAISED_MV = {"V2": 0.25, "V3": 0.25}  # the limit for young men, since age and sex are not known
_RAISED_ELSEWHERE_MV = 0.1
_NEIGHBOURS = (("I", "aVL"), ("II", "aVF"), ("III", "aVF"), *pairwise(CHEST))


def _intervals(measured: Measurements, leads: frozenset[str]) -> Iterator[Finding]:
    if measured.pr_ms is not None and measured.pr_ms > LONG_PR_MS:
        yield finding("1AVB", f"PR {measured.pr_ms:.0f} ms, over {LONG_PR_MS}")
    if measured.qrs_ms is not None and measured.qrs_ms >= WIDE_QRS_MS:
        wide = finding("IVCD", f"QRS {measured.qrs_ms:.0f} ms, {WIDE_QRS_MS} or more")
        yield wide if leads >= set(TWELVE_LEADS) else Finding(wide.code, "Wide QRS", wide.reason)
    elif measured.qtc_fridericia_ms is not None and measured.qtc_fridericia_ms >= LONG_QTC_MS:
        yield finding("LNGQT", f"QTc {measured.qtc_fridericia_ms:.0f} ms by Fridericia, {LONG_QTC_MS} or more")


def _axis(axis_deg: float | None) -> Iterator[Finding]:
    left_deg, right_deg = NORMAL_AXIS_DEG
    if axis_deg is None:
        return
    if axis_deg < -90:
        yield finding("XAD", f"QRS axis {axis_deg:.0f}°, beyond -90°")
    elif axis_deg < left_deg:
        yield finding("LAD", f"QRS axis {axis_deg:.0f}°, beyond {left_deg}°")
    elif axis_deg > right_deg:
        yield finding("RAD", f"QRS axis {axis_deg:.0f}°, beyond {right_deg}°")


def _voltage(waves: dict[str, Amplitudes]) -> Iterator[Finding]:
    lateral = [lead for lead in ("V5", "V6") if lead in waves]
    if "V1" in waves and lateral:
        tallest = max(lateral, key=lambda lead: waves[lead].r_mv)
        sum_mv = round(waves["V1"].depth_mv + waves[tallest].r_mv, 2)
        if sum_mv > _SOKOLOW_LYON_MV:
            yield finding("VCLVH", f"S in V1 and R in {tallest} make {sum_mv:.2f} mV, over {_SOKOLOW_LYON_MV}")
    for name, (leads, limit_mv) in _LOW_MV.items():
        if waves.keys() >= set(leads):
            largest_mv = round(max(waves[lead].r_mv + waves[lead].depth_mv for lead in leads), 2)
            if largest_mv < limit_mv:
                yield finding("LVOLT", f"the largest QRS of the {name} leads is {largest_mv:.2f} mV, under {limit_mv}")


def _st_elevation(waves: dict[str, Amplitudes]) -> Iterator[Finding]:
    raised = [lead for lead in waves if waves[lead].st_j_mv >= _RAISED_MV.get(lead, _RAISED_ELSEWHERE_MV)]
    paired = {lead for pair in _NEIGHBOURS if set(pair) <= set(raised) for lead in pair}
    if paired:
        levels = ", ".join(f"{waves[lead].st_j_mv:.2f} mV in {lead}" for lead in raised if lead in paired)
        yield finding("STE_", f"the J point is raised in neighbouring leads: {levels}")


def by_criteria(measured: Measurements, leads: frozenset[str]) -> Iterator[Finding]:
    """The findings on intervals, axis, voltage and ST level. `leads` are the standard leads that can be relied on."""
    waves = {lead: amplitudes for lead, amplitudes in measured.amplitudes.items() if lead in leads}
    yield from _intervals(measured, leads)
    yield from _axis(measured.qrs_axis_deg)
    yield from _voltage(waves)
    if measured.qrs_ms is not None and measured.qrs_ms < WIDE_QRS_MS:  # a wide QRS shifts the ST segment by itself
        yield from _st_elevation(waves)
