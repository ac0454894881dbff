"""The rules of the findings, on random evidence: whatever the networks say, the answer must hold together."""

from functools import cache

import numpy as np
import pytest

from ecgdl.analysis.evidence import Evidence
from ecgdl.analysis.findings import RHYTHMS, SINUS, SPECIFIC, WORDS, consistent, finding
from ecgdl.analysis.flutter import AtrialWaves
from ecgdl.analysis.measurements import Amplitudes, Measurements
from ecgdl.analysis.resting import decide, shipped_thresholds
from ecgdl.analysis.statements import STATEMENTS
from ecgdl.records.leads import TWELVE_LEADS

INFARCTS = {"MI", "IMI", "ILMI", "ASMI", "ALMI"}
ST_AND_T = {"STTC", "NDT", "ISC_", "ISCAL", "ISCIN", "STE_"}
VOLTAGES = {"LVH", "VCLVH", "RVH", "LVOLT"}


def random_evidence(rng):
    def maybe(low, high):
        return None if rng.random() < 0.1 else round(rng.uniform(low, high))

    wildness = rng.choice([0.03, 0.15, 0.5])
    statements = {code: rng.random() * (rng.random() < wildness) for code in [*WORDS, "PSVT", "ILBBB", "3AVB"]}
    statements |= {"SR": rng.random() ** 0.5, "NORM": rng.random()}
    lost_share = rng.choice([0, 0, 0.2])
    leads = [lead for lead in TWELVE_LEADS if rng.random() > lost_share]
    size = rng.choice([0.2, 1, 1, 2.5])
    amplitudes = {
        lead: Amplitudes(0.1, 0, size * rng.random(), -size * rng.random(), 0.3, rng.normal(0, 0.06), 0)
        for lead in leads
    }
    measurements = Measurements(
        heart_rate_bpm=maybe(40, 140),
        pr_ms=maybe(110, 240),
        qrs_ms=maybe(70, 140),
        qtc_fridericia_ms=maybe(380, 500),
        qrs_axis_deg=maybe(-100, 130),
        amplitudes=amplitudes,
    )
    return Evidence(
        measurements=measurements,
        leads=frozenset(leads),
        statements=statements,
        af=rng.random(),
        atrial=AtrialWaves(0.7 * rng.random(), 280),
        ventricular=tuple(rng.random(rng.integers(2))),
        supraventricular=tuple(rng.random(rng.integers(2))),
        n_beats=10,
        acceptable=rng.random() < 0.8,
    )


@cache
def cases():
    """Every statement has a threshold here, as it may after a new training."""
    rng = np.random.default_rng(0)
    thresholds = dict.fromkeys(STATEMENTS, 0.4) | shipped_thresholds()
    decided = []
    for _ in range(4000):
        evidence = random_evidence(rng)
        measurements, findings = decide(evidence, thresholds)
        decided.append((evidence, measurements, {each.code for each in findings}))
    return decided


def showing(code):
    found = [case for case in cases() if code in case[2]]
    assert found
    return found


def test_a_recording_with_a_rate_has_exactly_one_rhythm():
    for _, measured, codes in cases():
        assert len(codes & {*RHYTHMS, "NORM"}) == (measured.heart_rate_bpm is not None)


@pytest.mark.parametrize(
    ("code", "others"),
    [
        ("CLBBB", {"CRBBB", "IRBBB", "IVCD", "LAFB", "LPFB", *INFARCTS, *ST_AND_T, *VOLTAGES}),
        ("CRBBB", {"IRBBB", "IVCD", "RVH", "LNGQT"}),
        ("PACE", set(WORDS) - {"PACE"}),
        ("WPW", {"CLBBB", "CRBBB", "1AVB", *INFARCTS, *ST_AND_T, *VOLTAGES}),
        ("AFIB", {"1AVB", "PAC", "LAO/LAE", "RAO/RAE"}),
        ("AFLT", {"1AVB", "PAC", "LAO/LAE", "RAO/RAE"}),
        ("SARRH", {"PAC"}),
        ("LVOLT", {"LVH", "VCLVH"}),
        ("NORM", set(WORDS) - {"NORM"}),
        *((general, set(specific)) for general, specific in SPECIFIC.items()),
    ],
)
def test_findings_that_cannot_come_together_do_not(code, others):
    for *_, codes in showing(code):
        assert not codes & others


@pytest.mark.parametrize(
    ("code", "name", "least", "most"),
    [
        ("SBRAD", "heart_rate_bpm", 0, 59),
        ("STACH", "heart_rate_bpm", 101, 400),
        ("SR", "heart_rate_bpm", 60, 100),
        ("1AVB", "pr_ms", 201, 600),
        ("CLBBB", "qrs_ms", 120, 400),
        ("CRBBB", "qrs_ms", 120, 400),
        ("IRBBB", "qrs_ms", 0, 119),
        ("LNGQT", "qtc_fridericia_ms", 480, 900),
        ("LAD", "qrs_axis_deg", -90, -31),
        ("LAFB", "qrs_axis_deg", -90, -45),
        ("LPFB", "qrs_axis_deg", 91, 180),
        ("NORM", "pr_ms", 120, 200),
        ("NORM", "qrs_ms", 0, 110),
    ],
)
def test_a_finding_agrees_with_its_measurement(code, name, least, most):
    for _, measured, _ in showing(code):
        assert least <= getattr(measured, name) <= most


def test_a_long_pr_in_sinus_rhythm_is_always_told():
    for _, measured, codes in cases():
        if codes & set(SINUS) and "WPW" not in codes:
            assert ("1AVB" in codes) == ((measured.pr_ms or 0) > 200)


@pytest.mark.parametrize("code", ["AFIB", "AFLT", "SVTAC"])
def test_a_rhythm_without_p_waves_has_no_pr(code):
    for _, measured, _ in showing(code):
        assert measured.pr_ms is None


@pytest.mark.parametrize(("code", "lead"), [("IMI", "aVF"), ("ASMI", "V2"), ("CRBBB", "V1"), ("VCLVH", "V1")])
def test_no_finding_is_shown_without_its_lead(code, lead):
    for evidence, *_ in showing(code):
        assert lead in evidence.leads


def test_only_a_fit_recording_of_twelve_leads_is_normal():
    for evidence, *_ in showing("NORM"):
        assert evidence.acceptable
        assert len(evidence.leads) == 12


def test_a_statement_without_a_threshold_is_never_shown():
    thresholds = {code: value for code, value in shipped_thresholds().items() if code != "IMI"}
    for evidence, *_ in showing("IMI"):
        assert "IMI" not in [each.code for each in decide(evidence, thresholds)[1]]


def test_a_long_recording_may_have_several_rhythms_but_not_both_blocks():
    findings = [finding(code, "") for code in ("AFIB", "SBRAD", "PAC", "CLBBB", "CRBBB")]
    assert [each.code for each in consistent(findings, at_once=False)] == ["AFIB", "SBRAD", "PAC", "CLBBB"]
