import math

import numpy as np
import pytest

import ecgdl
from ecgdl.analysis.measurements import measure
from ecgdl.analysis.median_beats import MedianBeats
from ecgdl.analysis.strip import strip_of
from ecgdl.records.drawn_heart import CONDUCTED, SINUS, VENTRICULAR
from ecgdl.records.leads import other_limb_leads
from tests.analysis import drawn

WAVES_S = {"P": (0.1, 0.2), "QRS": (0.3, 0.4), "T": (0.5, 0.7)}


def beat(qrs_mv, p_mv=0.1, t_mv=0.3):
    """Straight lines through the corners of the waves."""
    times_s = [0.1, 0.15, 0.2, 0.3, 0.32, 0.35, 0.38, 0.4, 0.5, 0.6, 0.7]
    return np.interp(np.arange(400) / 500, times_s, [0, p_mv, 0, 0, *qrs_mv, 0, t_mv, 0])


def measured(signals, rr_s=1.0):
    return measure(MedianBeats(np.array(list(signals.values())), 500, list(signals), 8, WAVES_S), rr_s)


def test_intervals_and_both_corrections_of_qt():
    found = measured({"II": beat([0, 1, 0, 0])}, rr_s=0.64)
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == (200, 100, 400)
    assert found.qtc_ms == 500
    assert found.qtc_fridericia_ms == 464


@pytest.mark.parametrize(
    ("corners_mv", "q_r_s_mv"),
    [
        ([-0.2, 1.0, -0.4, 0], (-0.2, 1.0, -0.4)),
        ([0.2, -1.0, 0.6, 0], (0, 0.6, -1.0)),
        ([-0.5, -1.0, -0.3, 0.2], (-1.0, 0, 0)),
    ],
    ids=["qRs", "rSR'", "QS with a raised ST segment"],
)
def test_the_waves_of_a_qrs_are_named_by_their_order(corners_mv, q_r_s_mv):
    waves = measured({"V1": beat(corners_mv)}).amplitudes["V1"]
    assert (waves.q_mv, waves.r_mv, waves.s_mv) == pytest.approx(q_r_s_mv)


def test_p_t_and_st_level_keep_their_signs():
    waves = measured({"V1": beat([0, 1, 0, -0.1], p_mv=-0.15, t_mv=-0.4)}).amplitudes["V1"]
    assert (waves.p_mv, waves.t_mv, waves.st_j_mv, waves.st_60_mv) == pytest.approx((-0.15, -0.4, -0.1, -0.04))


@pytest.mark.parametrize("leads", [("I", "II"), ("I", "aVF"), ("III", "aVR", "aVL")], ids="+".join)
@pytest.mark.parametrize("axis_deg", [-120, -45, 20, 150])
def test_any_two_limb_leads_give_the_axis(axis_deg, leads):
    wave = beat([0, 1, 0, 0])
    limbs = {"I": wave * math.cos(math.radians(axis_deg)), "II": wave * math.cos(math.radians(axis_deg - 60))}
    limbs |= other_limb_leads(limbs["I"], limbs["II"])
    assert measured({lead: limbs[lead] for lead in leads}).qrs_axis_deg == axis_deg


def test_one_limb_lead_gives_no_axis():
    assert measured({"II": beat([0, 1, 0, 0]), "V1": beat([0, 1, 0, 0])}).qrs_axis_deg is None


def test_in_bigeminy_the_dominant_beats_are_not_the_early_ones():
    normal_s = np.arange(0.9, 9.5, 1.6)
    early_s = np.r_[0.2, normal_s + 0.5]  # one more than the others
    beats_s = np.sort([*normal_s, *early_s])
    kinds = [SINUS if time_s in normal_s else VENTRICULAR for time_s in beats_s]
    strip = strip_of(drawn.record(drawn.dipole(beats_s, kinds)).stream(), (0, 10), beats_s)
    assert strip.is_dominant.tolist() == [kind == SINUS for kind in kinds]


@pytest.mark.parametrize("lead_s", [0.14, 0.32])
def test_pr_follows_a_p_wave_however_early_it_is(lead_s):
    beats_s = drawn.steady_beats(62)
    heart = drawn.dipole(beats_s, CONDUCTED) + np.outer([0.08, 0.12, 0], drawn.bells(beats_s - lead_s, 0.02))
    # The P wave starts about two widths before its peak, and the drawn QRS 40 ms before its beat.
    assert ecgdl.analyze(drawn.record(heart)).measurements.pr_ms == pytest.approx(1000 * lead_s, abs=16)


def test_qt_ends_with_the_latest_t_wave():
    beats_s = drawn.steady_beats(60)
    usual = drawn.record(drawn.dipole(beats_s))
    later = drawn.record(drawn.dipole(beats_s))
    later.signal[7:9] += 0.25 * drawn.bells(beats_s + 0.31, 0.033)  # in two leads of twelve
    assert ecgdl.analyze(later).measurements.qt_ms > ecgdl.analyze(usual).measurements.qt_ms + 15
