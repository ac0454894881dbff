"""Whether a recording is fit to read, and whether its arm electrodes are swapped."""

import numpy as np
import pytest

from ecgdl import Record, read
from ecgdl.analysis.fitness import Fitness, judge
from ecgdl.analysis.reading import read_once
from ecgdl.records.leads import TWELVE_LEADS
from tests.helpers import drawn_ecg

FS = 250
BEATS_S = np.arange(0.5, 10, 0.8)
LIMB_ANGLES = np.radians([0, 60, 120, -150, -30, 90])
CHEST_GAINS = [-0.7, -0.9, 0.6, 1.2, 1.1, 0.9]


def twelve(beats_s=BEATS_S, qrs_axis_deg=45, has_p=True):
    """P and T point to 45 degrees, and the QRS where it is told to."""
    qrs = drawn_ecg(beats_s, FS, 10, waves=["QRS"])
    others = drawn_ecg(beats_s, FS, 10, waves=["P", "QRS", "T"] if has_p else ["QRS", "T"]) - qrs
    limbs = np.outer(np.cos(LIMB_ANGLES - np.radians(qrs_axis_deg)), qrs)
    limbs += np.outer(np.cos(LIMB_ANGLES - np.radians(45)), others)
    return np.vstack([limbs, np.outer(CHEST_GAINS, qrs + others)])


def swapped(signal):
    one, two, three, right, left, *rest = signal
    return np.array([-one, three, two, left, right, *rest])


def noise(n_leads, duration_s=10):
    return np.random.default_rng(0).normal(0, 0.5, (n_leads, duration_s * FS))


def judged(signal, leads=TWELVE_LEADS):
    return judge(read_once(Record(signal, FS, list(leads))))


def test_a_clean_ecg_has_no_fault():
    assert judged(twelve()) == Fitness(acceptable=True, reason="", bad_leads={}, arms_swapped=False)


@pytest.mark.parametrize(("value", "fault"), [(0.3, "flat"), (np.nan, "missing")])
def test_one_dead_lead_of_twelve_is_named_and_makes_it_unfit(value, fault):
    signal = twelve()
    signal[8] = value
    assert judged(signal) == Fitness(False, "1 of its 12 leads cannot be read", {"V3": fault})


def test_a_lead_that_swings_off_the_scale_makes_it_unfit():
    signal = twelve()
    signal[7] += np.linspace(0, 60, signal.shape[1])
    fitness = judged(signal)
    assert not fitness.acceptable
    assert list(fitness.bad_leads) == ["V2"]
    assert fitness.bad_leads["V2"].startswith("swings over")


def test_a_signal_in_another_unit_is_not_taken_for_loose_electrodes():
    assert judged(200 * twelve()).bad_leads == {}


@pytest.mark.parametrize(("n_noisy", "acceptable"), [(2, True), (3, False)])
def test_noisy_leads_are_named_and_three_make_it_unfit(n_noisy, acceptable):
    signal = twelve()
    signal[6 : 6 + n_noisy] = noise(n_noisy)
    fitness = judged(signal)
    assert fitness.bad_leads == dict.fromkeys(TWELVE_LEADS[6 : 6 + n_noisy], "too noisy")
    assert fitness.acceptable == acceptable


def test_one_good_lead_of_two_is_enough():
    signal = twelve()[:2] * [[0], [1]]
    assert judged(signal, ["I", "II"]) == Fitness(acceptable=True, bad_leads={"I": "flat"})


def test_a_single_lead_of_noise_is_unfit():
    assert judged(noise(1), ["II"]) == Fitness(False, "no lead can be read", {"II": "too noisy"})


def test_a_second_is_too_short():
    assert judged(twelve()[:, :FS]).reason == "it is shorter than 2 s"


def test_a_pause_is_no_fault_even_where_a_small_lead_goes_flat_in_it():
    signal = twelve(np.array([0.4, 1.2, 8.7, 9.5]))
    signal[4, 2 * FS : 8 * FS] = 0
    assert judged(signal) == Fitness()


@pytest.mark.parametrize(("lost_s", "acceptable"), [(30, True), (70, False)])
def test_a_long_recording_is_unfit_if_half_of_it_is_lost(lost_s, acceptable):
    signal = drawn_ecg(np.arange(0.5, 100, 0.8), FS, 100)
    signal[: lost_s * FS] = np.nan
    assert judged(signal, ["II"]).acceptable == acceptable


def test_swapped_arms_are_found_and_leave_it_acceptable():
    assert judged(swapped(twelve())) == Fitness(acceptable=True, arms_swapped=True)


def test_swapped_arms_are_found_without_the_derived_limb_leads():
    rows = [0, 1, *range(6, 12)]
    assert judged(swapped(twelve())[rows], np.array(TWELVE_LEADS)[rows].tolist()).arms_swapped


def test_an_upright_lead_one_is_no_swap_whatever_v6_shows():
    signal = twelve()
    signal[11] *= -1
    assert not judged(signal).arms_swapped


def test_v5_stands_in_for_a_dead_v6():
    signal = swapped(twelve())
    signal[11] = 0
    assert judged(signal).arms_swapped


def test_a_right_axis_is_no_swap():
    assert not judged(twelve(qrs_axis_deg=120)).arms_swapped


def test_fibrillation_is_no_swap():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.4, 0.9, 14))
    assert not judged(twelve(beats_s, has_p=False)).arms_swapped


def test_real_ecgs_are_fit_and_look_swapped_only_when_they_are(physionet):
    for header in sorted((physionet / "ludb").rglob("*.hea"))[:5]:
        record = read(header)
        assert judge(read_once(record)) == Fitness()
        assert judge(read_once(Record(swapped(record.signal), record.fs, record.leads))).arms_swapped


def test_ventricular_fibrillation_is_fit_to_read(physionet):
    reading = read_once(physionet / "mitdb/207", start_s=1560, end_s=1570)
    assert [reason for *_, reason in reading.refused] == ["VF"]
    assert judge(reading) == Fitness()
