"""The shipped Holter models on pauses, extreme rates, hum, lost leads and what is no human ECG."""

import logging

import numpy as np
import pytest
import wfdb

import ecgdl
from ecgdl import Record
from ecgdl.inference.monitor import Findings
from ecgdl.inference.second_opinion import refused_by_odds
from ecgdl.inference.verdicts import FIBRILLATION, FLAT, NOISE, READABLE, Samples, verdicts_of
from tests.helpers import drawn_ecg

FS = 250
STEADY = np.arange(0.5, 59.8, 0.8)


@pytest.fixture(scope="module")
def beats():
    return ecgdl.load("beats")


@pytest.mark.parametrize("pause_s", [4, 12, 35])
@pytest.mark.parametrize("has_p_waves", [False, True])
def test_a_pause_is_a_finding_with_no_beat_in_it(beats, pause_s, has_p_waves):
    is_blocked = (STEADY > 15) & (15 + pause_s > STEADY)
    signal = drawn_ecg(STEADY[~is_blocked], FS, 60)
    if has_p_waves:
        times_s = np.arange(len(signal)) / FS
        signal += sum(0.15 * np.exp(-0.5 * ((times_s - beat_s + 0.16) / 0.02) ** 2) for beat_s in STEADY[is_blocked])
    result = beats.predict(signal, FS)
    assert result.refused == []
    np.testing.assert_allclose(result.time_s, STEADY[~is_blocked], atol=0.03)
    assert set(result.window_predicted) == {"N"}


def test_a_loose_electrode_that_picks_up_hum_is_no_pause(beats):
    signal = drawn_ecg(STEADY, FS, 60)
    hum = np.sin(2 * np.pi * 50 * np.arange(15 * FS) / FS)
    signal[20 * FS : 35 * FS] = hum + np.random.default_rng(0).normal(0, 0.01, 15 * FS)
    refused_s = sum(end_s - start_s for start_s, end_s, _ in beats.predict(signal, FS).refused)
    assert refused_s == pytest.approx(15, abs=2)


def test_a_pause_under_steady_hum_is_still_one(beats):
    signal = drawn_ecg(STEADY[(STEADY < 20) | (STEADY > 30)], FS, 60)
    assert beats.predict(signal + np.sin(2 * np.pi * 50 * np.arange(60 * FS) / FS), FS).refused == []


def test_a_loose_electrode_is_no_pause(beats):
    signal = drawn_ecg(STEADY, FS, 60)
    rng = np.random.default_rng(0)
    signal[20 * FS : 32 * FS] = (3 + 0.4 * np.cumsum(rng.normal(size=12 * FS))).clip(-5, 5)
    refused_s = sum(end_s - start_s for start_s, end_s, _ in beats.predict(signal, FS).refused)
    assert refused_s == pytest.approx(12, abs=2)


@pytest.mark.parametrize("rate_bpm", [25, 40, 135, 160, 185])
def test_no_steady_rate_makes_a_beat_ectopic(beats, rate_bpm):
    beats_s = np.arange(0.5, 59.5, 60 / rate_bpm)
    pace = max(1, (rate_bpm / 100) ** 0.6)  # the waves of a fast heart come closer
    result = beats.predict(drawn_ecg(beats_s * pace, FS, 60 * pace), FS * pace)
    assert result.refused == []
    assert result.counts == {"N": len(beats_s), "S": 0, "V": 0, "F": 0, "Q": 0}


def test_a_run_that_starts_abruptly_is_still_supraventricular(beats):
    intervals_s = np.r_[np.full(40, 0.85), np.full(8, 0.42), np.full(25, 0.85)]
    result = beats.predict(drawn_ecg(np.cumsum(intervals_s), FS, 60), FS)
    assert result.window_predicted[40:48].count("S") >= 6
    assert result.counts["S"] <= 9


def test_a_long_run_is_supraventricular_to_its_end(beats):
    intervals_s = np.r_[np.full(40, 0.85), np.full(400, 0.42), np.full(25, 0.85)]
    result = beats.predict(drawn_ecg(np.cumsum(intervals_s), FS, 224), FS)
    assert result.window_predicted == ["N"] * 40 + ["S"] * 400 + ["N"] * 25
    assert set(
        beats.predict(drawn_ecg(np.cumsum(intervals_s), FS, 224), FS, start_s=60, end_s=90).window_predicted
    ) == {"S"}


@pytest.mark.parametrize("width_s", [0.005, 0.007, 0.01])
def test_a_narrow_complex_before_a_small_t_wave_is_no_pacing_spike(beats, width_s):
    beats_s = np.arange(0.5, 59.8, 0.58)
    since_s = np.arange(60 * FS)[:, None] / FS - beats_s
    waves = np.exp(-0.5 * (since_s / width_s) ** 2) + 0.1 * np.exp(-0.5 * ((since_s - 0.27) / 0.03) ** 2)
    signal = waves.sum(1) + np.random.default_rng(0).normal(0, 0.008, 60 * FS)
    np.testing.assert_allclose(beats.predict(signal, FS).time_s, beats_s, atol=0.03)


@pytest.mark.parametrize("after_s", [0.0, 0.03, 0.08, 0.15, 0.25])
def test_a_beat_that_the_end_cuts_is_normal_or_left_out(beats, after_s):
    result = beats.predict(drawn_ecg(STEADY, FS, STEADY[12] + after_s), FS)
    assert set(result.window_predicted) == {"N"}
    assert len(result.time_s) >= 12


@pytest.mark.parametrize("mains_hz", [49.9, 60])
def test_hum_changes_no_answer(beats, mains_hz):
    clean = drawn_ecg(STEADY, 500, 10)
    hummed = clean + 0.8 * np.sin(2 * np.pi * mains_hz * np.arange(len(clean)) / 500)
    waves = ecgdl.load("waves")
    assert beats.predict(hummed, 500).counts == beats.predict(clean, 500).counts
    assert ecgdl.load("af").predict(hummed, 500).predicted == "other"
    assert waves.predict(hummed, 500).measurements == pytest.approx(waves.predict(clean, 500).measurements, abs=6)


def test_clipped_peaks_are_no_reason_to_refuse_a_rhythm():
    signal = drawn_ecg(STEADY, FS, 60).round(3).clip(max=0.2)
    assert ecgdl.load("af").predict(signal, FS).predicted == "other"


@pytest.mark.parametrize("name", ["beats", "af"])
def test_the_second_lead_stands_in_where_the_first_is_lost(name):
    first = drawn_ecg(STEADY, FS, 60)
    second = -0.6 * drawn_ecg(STEADY, FS, 60, seed=1)
    first[15 * FS : 45 * FS] = np.random.default_rng(2).normal(0, 0.5, 30 * FS)
    model = ecgdl.load(name)
    joint = model.predict(Record([first, second], FS, ["II", "V1"]))
    assert joint.leads == ["II", "V1"]
    assert joint.refused == []
    assert joint.window_predicted == model.predict(second, FS).window_predicted
    assert model.predict(Record([first, second], FS, ["II", "V1"]), leads="II").refused


def test_a_lead_that_falls_silent_is_no_pause_while_another_beats(beats):
    first = drawn_ecg(STEADY[(STEADY < 20) | (STEADY > 30)], FS, 60)
    result = beats.predict(Record([first, drawn_ecg(STEADY, FS, 60, seed=1)], FS))
    np.testing.assert_allclose(result.time_s, STEADY, atol=0.03)


def notes_and_answer(name, signal, fs, caplog):
    with caplog.at_level(logging.WARNING, "ecgdl"):
        answer = ecgdl.load(name).predict(signal, fs).predicted
    return caplog.text, answer


def test_a_mouse_is_refused_for_its_rate(caplog):
    signal = drawn_ecg(np.arange(0.5, 130, 0.8), 150, 130)
    notes, answer = notes_and_answer("waves", signal, 150 * 496 / 75, caplog)
    assert answer == "unusable"
    assert "times a minute, which is no human rate" in notes


def test_a_trigger_channel_is_refused_as_such(caplog):
    signal = (np.arange(60 * FS) % 200 < 12).astype(float)
    notes, answer = notes_and_answer("beats", signal, FS, caplog)
    assert answer == "unusable"
    assert "as a trigger channel does" in notes


def judged(*leads):
    """Each lead is a letter a second: a beat, quiet as the network sees it or as it calls noise, loud noise, or VF."""
    letters = np.array([list(lead) for lead in leads])
    slopes = np.select([letters == "b", np.isin(letters, ["N", "V"])], [1.0, 2.0], 0.05)
    seconds = np.flatnonzero((letters == "b").any(0))
    noise = 1.0 * np.isin(letters, ["n", "N"])
    findings = Findings(seconds + 0.5, beat=1.0 * (letters == "b"), vf=1.0 * (letters == "V"), noise=noise)
    samples = Samples(np.zeros(letters.shape, np.int8), slopes, beat_slopes=slopes[:, seconds])
    return verdicts_of(findings, samples, np.zeros(letters.shape, bool), start_s=0)[0].tolist()


def test_a_quiet_stretch_after_beats_is_a_pause_whatever_the_network_calls_it():
    assert judged("bbb..nnnn.bb") == [[READABLE] * 12]


def test_a_quiet_stretch_after_an_artefact_is_no_pause():
    assert judged("bbbNN....bb") == [[READABLE] * 3 + [NOISE] * 6 + [READABLE] * 2]


def test_a_quiet_line_of_over_a_minute_is_no_pause():
    assert judged("bbb" + 61 * "." + "b") == [[READABLE] * 3 + [NOISE] * 61 + [READABLE]]


@pytest.mark.parametrize(("in_the_other", "is_kept"), [(0.3, False), (0.9, True)])
def test_a_beat_that_is_faint_in_one_lead_needs_its_full_size_in_another(in_the_other, is_kept):
    slopes = np.ones((2, 20))
    slopes[:, 10] = [0.05, in_the_other]
    findings = Findings(np.arange(20) + 0.5, beat=np.ones((2, 20)), vf=np.zeros((2, 20)), noise=np.zeros((2, 20)))
    samples = Samples(np.zeros((2, 20), np.int8), slopes, beat_slopes=slopes)
    _, is_seen = verdicts_of(findings, samples, np.zeros((2, 20), bool), start_s=0)
    assert is_seen.tolist() == [True] * 10 + [is_kept] + [True] * 9


@pytest.mark.parametrize("pattern", [[0.1, 2], [0.1, 0.1, 2], [0.1, 0.1, 0.1, 2]])
def test_small_beats_between_large_ventricular_ones_are_kept(pattern):
    slopes = np.tile(pattern, 60 // len(pattern))[None]
    findings = Findings(np.arange(60) + 0.5, beat=np.ones((1, 60)), vf=np.zeros((1, 60)), noise=np.zeros((1, 60)))
    samples = Samples(np.zeros((1, 60), np.int8), slopes, beat_slopes=slopes)
    assert verdicts_of(findings, samples, np.zeros((1, 60), bool), start_s=0)[1].all()


@pytest.mark.parametrize(("noise", "is_refused"), [(0.02, False), (0.3, True)])
def test_a_doubtful_stretch_is_judged_as_a_whole_and_by_both_networks(noise, is_refused):
    odds = np.r_[np.full(5, -6), np.tile([2, -1], 5), np.full(5, -6)]
    assert refused_by_odds(odds, np.full(20, noise)).tolist() == [False] * 5 + [is_refused] * 10 + [False] * 5


@pytest.mark.realdata
@pytest.mark.parametrize("channel", [0, 1])
def test_electrode_motion_alone_is_refused(beats, physionet, channel):
    motion = wfdb.rdrecord(str(physionet / "nstdb/em"), sampto=300 * 360).p_signal[:, channel]
    assert sum(end_s - start_s for start_s, end_s, _ in beats.predict(motion, 360).refused) > 285


def test_a_quiet_lead_does_not_hide_fibrillation_in_another():
    quiet, fibrillating = judged("bbb......", "bbbVVVVVV")
    assert quiet[3:] == [FLAT] * 6
    assert fibrillating[3:] == [FIBRILLATION] * 6
