"""`ecgdl.analyze`, from a signal to its answer."""

import json
import logging

import numpy as np
import pytest

import ecgdl
from ecgdl.analysis import reading as reading_module
from ecgdl.analysis.events import of_kind
from ecgdl.analysis.no_beats import without_loud_pauses, without_lulls
from ecgdl.analysis.summary import summary
from ecgdl.inference.screening import Screening
from ecgdl.records.drawn_heart import ATRIAL, SINUS, VENTRICULAR, draw_dipole, leads_of
from ecgdl.records.examples import HOUR_EVENTS, holter_hour, hour_beats, resting_ecg
from ecgdl.records.leads import TWELVE_LEADS
from tests.helpers import drawn_ecg

FS = 250
MEASURED = ("heart_rate_bpm", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qrs_axis_deg")


def codes_of(analysis):
    return [finding.code for finding in analysis.findings]


def drawn(beats_s, duration_s, leads=TWELVE_LEADS, kinds=None):
    dipole = draw_dipole(beats_s, kinds or [SINUS] * len(beats_s), duration_s * FS, FS)
    noise = np.random.default_rng(0).normal(0, 0.008, dipole.shape)
    return ecgdl.Record(leads_of(dipole + noise, leads), FS, list(leads))


@pytest.fixture(scope="module")
def hour():
    return ecgdl.analyze(holter_hour())


def test_the_simulated_resting_ecg_is_normal():
    values = ecgdl.analyze(resting_ecg()).to_dict()
    assert values["acceptable"] is True
    assert [finding["code"] for finding in values["findings"]] == ["NORM"]
    assert values["events"] == []
    assert values["heart_rate_bpm"] == pytest.approx(68, abs=1)
    assert None not in [values[name] for name in MEASURED]


@pytest.mark.parametrize("strips", [[1], []])
def test_leads_that_were_recorded_in_turn_are_read_like_simultaneous_ones(strips):
    record = resting_ecg()
    turn = 4 * np.arange(record.signal.shape[1]) // record.signal.shape[1]
    is_recorded = np.arange(12)[:, None] // 3 == turn
    is_recorded[strips] = True
    analysis = ecgdl.analyze(ecgdl.Record(np.where(is_recorded, record.signal, np.nan), record.fs, record.leads))
    assert codes_of(analysis) == ["NORM"]
    assert analysis.heart_rate_bpm == pytest.approx(68, abs=1)
    assert np.isnan(analysis.reading.shown.load().signal[~is_recorded]).all()


def test_the_simulated_hour_has_its_events_and_no_other(hour):
    assert [event.kind for event in hour.events] == [kind for *_, kind in HOUR_EVENTS]
    for event, (start_s, end_s, kind) in zip(hour.events, HOUR_EVENTS, strict=True):
        is_gradual = kind in ("bradycardia", "tachycardia")
        assert (event.start_s, event.end_s) == pytest.approx((start_s, end_s), abs=20 if is_gradual else 2)


def test_each_kind_of_event_has_its_finding(hour):
    assert set(codes_of(hour)) == {"VT", "PAUSE", "AFIB", "BRADY", "TACHY", "PVC", "PAC"}


def test_extra_beats_are_counted_outside_fibrillation(hour):
    _, kinds = hour_beats()
    assert hour.beat_counts["S"] == pytest.approx(kinds.count(ATRIAL), abs=3)
    assert hour.beat_counts["V"] == pytest.approx(kinds.count(VENTRICULAR), abs=1)


def test_the_burden_is_of_the_readable_time(hour):
    assert hour.af_burden == pytest.approx(480 / 3560, abs=0.001)


def test_the_variability_is_that_of_the_sinus_beats(hour):
    beats_s, kinds = hour_beats()
    is_sinus = np.array(kinds) == SINUS
    intervals_s = np.diff(beats_s)
    normal_ms = np.where(is_sinus[:-1] & is_sinus[1:] & (intervals_s < 2), 1000 * intervals_s, np.nan)
    assert hour.hrv["sdnn_ms"] == pytest.approx(np.nanstd(normal_ms), rel=0.03)
    assert hour.hrv["rmssd_ms"] == pytest.approx(np.sqrt(np.nanmean(np.diff(normal_ms) ** 2)), rel=0.05)


def test_a_long_recording_is_measured_at_its_usual_rate(hour):
    assert hour.measurements.heart_rate_bpm == pytest.approx(68, abs=3)
    assert hour.measurements.pr_ms == pytest.approx(155, abs=20)


def test_the_dict_is_its_own_strict_json(hour):
    values = hour.to_dict()
    assert json.loads(json.dumps(values, allow_nan=False)) == values


@pytest.mark.parametrize(("kind", "code", "name"), [(ATRIAL, "PAC", "S"), (VENTRICULAR, "PVC", "V")])
def test_the_counts_of_a_strip_agree_with_its_findings(kind, code, name):
    beats_s = np.r_[0.5:4:0.85, 4.42, 5.5:10:0.85]
    kinds = [kind if time_s == 4.42 else SINUS for time_s in beats_s]
    analysis = ecgdl.analyze(drawn(beats_s, 10, kinds=kinds))
    assert {"PAC", "PVC"} & set(codes_of(analysis)) == {code}
    assert analysis.beat_counts == {"N": len(beats_s) - 1, "S": 0, "V": 0, "F": 0, "Q": 0, name: 1}


def test_two_minutes_of_twelve_leads_get_their_axis_and_verdict():
    analysis = ecgdl.analyze(drawn(np.arange(0.5, 120, 0.85), 120))
    assert not analysis.is_resting
    assert codes_of(analysis) == ["NORM"]
    assert 20 < analysis.to_dict()["qrs_axis_deg"] < 70


def test_a_long_recording_is_read_in_leads_that_are_not_flat():
    record = drawn(np.arange(0.5, 70, 0.8), 70)
    record.signal[[1, 6, 10]] = 0
    analysis = ecgdl.analyze(record)
    assert analysis.heart_rate_bpm == pytest.approx(75, abs=0.1)
    assert set(analysis.fitness.bad_leads) == {"II", "V1", "V5"}


@pytest.mark.parametrize("leads", [["II"], TWELVE_LEADS])
@pytest.mark.parametrize("beats_s", [[0.5, 1.4, 2.3, 3.2, 6.4, 7.3, 8.2, 9.1], [0.5, 1.3, 2.1, 2.9, 3.7, 4.5, 5.3]])
def test_a_pause_in_a_strip_is_told_and_is_no_noise(beats_s, leads):
    analysis = ecgdl.analyze(drawn(np.array(beats_s), 10, leads))
    assert analysis.acceptable
    assert [event.kind for event in analysis.events] == ["pause"]
    assert "PAUSE" in codes_of(analysis)


def test_fibrillation_in_a_strip_is_told_and_is_no_noise():
    times_s = np.arange(10 * FS) / FS
    phase = 2 * np.pi * 5 * times_s + 2 * np.sin(2 * np.pi * 0.4 * times_s)
    analysis = ecgdl.analyze((0.6 + 0.25 * np.sin(3 * times_s)) * np.sin(phase), FS)
    assert analysis.acceptable
    assert [event.kind for event in analysis.events] == ["VF"]
    assert codes_of(analysis) == ["VF"]


def test_a_short_tachycardia_whose_beats_run_together_is_no_noise():
    times_s = np.arange(30 * FS) / FS
    signal = drawn_ecg(np.r_[np.arange(0.5, 12, 0.8), np.arange(15.6, 30, 0.8)], FS, 30)
    signal += np.where((times_s > 12.2) & (times_s < 15), np.sin(2 * np.pi * 4 * (times_s - 12.2)), 0)
    assert [event.kind for event in ecgdl.analyze(signal, FS).events] == ["VT"]


@pytest.mark.parametrize(("drawn_in_the_gap", "is_refused"), [([], False), ([5.0, 6.0, 7.0], True)])
def test_a_gap_with_missed_beats_is_refused(drawn_in_the_gap, is_refused):
    found_s = np.array([1.0, 2, 3, 4, 8, 9, 10, 11])
    stream = ecgdl.Record(drawn_ecg([*found_s, *drawn_in_the_gap], FS, 12), FS).stream()
    screening = without_loud_pauses(Screening(0, 12, np.zeros((1, 12), np.int8)), found_s, [0], stream)
    assert bool(screening.refused) == is_refused
    assert screening.is_readable(found_s, 0.1).all()


def test_fibrillation_goes_on_through_a_lull_whose_beats_are_dropped():
    verdicts = np.array([[0, 0, 1, 1, 0, 2, 1, 1, 0, 0]], np.int8)
    screening, beats_s = without_lulls(Screening(0, 10, verdicts), np.array([0.5, 4.5, 9.5]))
    assert screening.refused == [(2, 8, "VF")]
    assert beats_s.tolist() == [0.5, 9.5]


@pytest.mark.parametrize(
    "signal",
    [
        np.zeros((12, 10 * FS)),
        np.zeros(100 * FS),
        np.full(10 * FS, np.nan),
        np.random.default_rng(0).normal(size=(2, 10 * FS)),
        np.random.default_rng(0).normal(size=100 * FS),
        drawn_ecg([0.5], FS, 1),
        np.ones(3),
    ],
    ids=["flat", "long and flat", "missing", "noise", "long noise", "a second", "three samples"],
)
def test_what_is_no_ecg_is_unfit_and_gets_no_numbers(signal):
    analysis = ecgdl.analyze(signal, FS)
    values = analysis.to_dict()
    assert values["acceptable"] is False
    assert values["findings"] == []
    assert {values[name] for name in (*MEASURED, "af_burden")} == {None}
    assert "NOT FIT TO READ" in summary(analysis)


def test_beat_times_alone_give_rates_and_pauses_but_no_classes():
    analysis = ecgdl.analyze(None, beats_s=np.r_[np.arange(1, 100, 0.75), np.arange(104, 200, 0.75)])
    assert codes_of(analysis) == ["PAUSE"]
    assert analysis.highest_rate_bpm == pytest.approx(80)
    assert analysis.beat_counts is None


def test_named_leads_are_the_only_ones():
    values = ecgdl.analyze(resting_ecg(), leads=["V5", "ii"]).to_dict()
    assert values["leads"] == ["V5", "II"]
    assert values["qrs_axis_deg"] is None


def test_a_stretch_keeps_the_times_of_the_whole():
    beats_s = np.r_[np.arange(0.5, 50, 0.8), np.arange(53, 80, 0.8)]
    (pause,) = ecgdl.analyze(drawn(beats_s, 80, ["II"]), start_s=40.3, end_s=60).events
    assert pause.end_s == pytest.approx(53, abs=0.05)


def test_a_start_after_the_end_is_refused():
    with pytest.raises(ecgdl.EcgdlError, match="it ends at 10 s"):
        ecgdl.analyze(resting_ecg(), start_s=11)


def test_a_resting_ecg_is_surveyed_once_and_without_notes(monkeypatch, caplog):
    calls = []
    survey = reading_module.survey
    monkeypatch.setattr(reading_module, "survey", lambda *given: calls.append(given) or survey(*given))
    record = resting_ecg()
    record.signal[8] = 0
    with caplog.at_level(logging.WARNING):
        ecgdl.analyze(record)
    assert len(calls) == 1
    assert caplog.records == []


def test_mitdb_203_is_fibrillation_with_ventricular_runs_and_no_atrial_beats(physionet):
    analysis = ecgdl.analyze(physionet / "mitdb/203", end_s=600)
    assert {"AFIB", "VT", "PVC"} <= set(codes_of(analysis))
    assert analysis.beat_counts["S"] == 0
    assert analysis.hrv["sdnn_ms"] is None


def test_mitdb_207_has_its_flutter(physionet):
    episodes = of_kind(ecgdl.analyze(physionet / "mitdb/207", start_s=1500, end_s=1700).events, "VF")
    assert sum(episode.duration_s for episode in episodes) == pytest.approx(103, abs=10)


def test_a_strip_of_mitdb_205_that_is_mostly_fast_runs_is_fit_to_read(physionet):
    analysis = ecgdl.analyze(physionet / "mitdb/205", start_s=297, end_s=307)
    assert analysis.acceptable
    assert "VT" in codes_of(analysis)


def test_a_few_misclassed_beats_give_a_healthy_subject_no_finding(physionet):
    analysis = ecgdl.analyze(physionet / "nsrdb/16420")
    assert "V" in analysis.reading.beat_classes
    assert codes_of(analysis) == ["SR"]


def test_the_last_half_second_is_too_short_to_read():
    assert "shorter" in ecgdl.analyze(resting_ecg(), start_s=9.7).fitness.reason


def test_given_beats_may_go_on_after_the_signal():
    beats_s = np.arange(0.5, 9.9, 0.8)
    analysis = ecgdl.analyze(drawn(beats_s[:7], 10), beats_s=[*beats_s[:7], 50, 60])
    assert len(analysis.reading.beats_s) == 7


def test_an_infinite_sample_is_no_loose_electrode():
    record = resting_ecg()
    record.signal[:, 100] = np.inf
    assert ecgdl.analyze(record).acceptable


def test_an_annotation_file_gives_its_beats(physionet):
    analysis = ecgdl.analyze(physionet / "mitdb/232.atr")
    assert len(analysis.reading.beats_s) == 1780
    assert "PAUSE" in codes_of(analysis)
