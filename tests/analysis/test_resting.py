import numpy as np
import pytest

import ecgdl
from ecgdl.analysis.flutter import atrial_waves
from ecgdl.analysis.strip import strip_of
from ecgdl.analysis.summary import summary
from ecgdl.records.drawn_heart import ATRIAL, CONDUCTED, SINUS, VENTRICULAR
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.record import Record
from tests.analysis import drawn

UNEVEN_S = np.cumsum(np.random.default_rng(1).uniform(0.42, 1.0, 16)) - 0.5


def with_atrial_waves(beats_s, cycles):
    """Conducted beats, and a sawtooth that has gone through so many cycles at each sample."""
    phase = 2 * np.pi * cycles
    sawtooth = np.sin(phase) + 0.35 * np.sin(2 * phase)
    return drawn.record(drawn.dipole(beats_s, CONDUCTED) + np.outer([0.01, 0.06, 0.04], sawtooth))


def fibrillation():
    rates_hz = np.random.default_rng(2).uniform(4.5, 9, 50).repeat(100)
    return with_atrial_waves(UNEVEN_S, np.cumsum(rates_hz) / drawn.FS)


def sinus(rate_bpm=70, leads=TWELVE_LEADS):
    return drawn.record(drawn.dipole(drawn.steady_beats(rate_bpm)), leads)


@pytest.mark.parametrize("leads", [TWELVE_LEADS, ["II"]], ids=["twelve", "one"])
@pytest.mark.parametrize(("rate_bpm", "code"), [(57, "SBRAD"), (104, "STACH")])
def test_the_rate_decides_a_sinus_rhythm(rate_bpm, code, leads):
    assert drawn.codes(sinus(rate_bpm, leads))[0] == code


def test_normal_takes_all_twelve_leads():
    assert drawn.codes(sinus()) == ["NORM"]
    assert drawn.codes(sinus(leads=TWELVE_LEADS[:-1])) == ["SR"]


def test_eight_leads_are_as_good_as_twelve():
    assert drawn.codes(sinus(leads=["I", "II", *TWELVE_LEADS[6:]])) == ["NORM"]


def test_a_flat_lead_is_neither_measured_nor_normal():
    recording = sinus()
    recording.signal[8] = 0
    analysis = ecgdl.analyze(recording)
    assert set(TWELVE_LEADS) - set(analysis.measurements.amplitudes) == {"V3"}
    assert [finding.code for finding in analysis.findings] == ["SR"]


def test_microvolts_get_a_rhythm_and_no_amplitudes():
    analysis = ecgdl.analyze(Record(1000 * sinus().signal, drawn.FS, leads=list(TWELVE_LEADS)))
    assert [finding.code for finding in analysis.findings] == ["SR"]
    assert analysis.measurements.amplitudes == {}


@pytest.mark.parametrize("size_of", [np.ptp, np.std])
def test_normalised_leads_get_no_finding_on_voltage(size_of):
    signal = sinus().signal
    analysis = ecgdl.analyze(
        Record(signal / size_of(signal, axis=1, keepdims=True), drawn.FS, leads=list(TWELVE_LEADS))
    )
    assert not {finding.code for finding in analysis.findings} & {"LVOLT", "VCLVH", "LVH", "STE_", "NORM"}
    assert "no voltages are read" in summary(analysis)


def test_swapped_arms_give_no_axis_and_no_finding_of_the_limb_leads():
    signal = sinus().signal[[0, 2, 1, 4, 3, *range(5, 12)]]
    signal[0] *= -1
    analysis = ecgdl.analyze(Record(signal, drawn.FS, leads=list(TWELVE_LEADS)))
    assert analysis.measurements.qrs_axis_deg is None
    assert [finding.code for finding in analysis.findings] == ["SR"]


def test_fibrillation_has_no_pr_and_no_atrial_extra_beats():
    analysis = ecgdl.analyze(fibrillation())
    codes = [finding.code for finding in analysis.findings]
    assert codes[0] == "AFIB"
    assert "PAC" not in codes
    assert analysis.measurements.pr_ms is None
    assert analysis.measurements.p_axis_deg is None


def test_regular_atrial_waves_under_uneven_beats_are_flutter():
    assert drawn.codes(with_atrial_waves(UNEVEN_S, drawn.TIME_S * 290 / 60))[0] == "AFLT"


@pytest.mark.parametrize("ratio", [2, 4])
def test_flutter_waves_are_found_at_a_fixed_ratio_of_conduction(ratio):
    beats_s = drawn.steady_beats(280 / ratio)
    stream = with_atrial_waves(beats_s, drawn.TIME_S * 280 / 60).stream()
    waves = atrial_waves(strip_of(stream, (0, 10), beats_s[(beats_s > 0.1) & (beats_s < 9.9)]), qrs_s=0.09)
    assert waves.regularity > 0.6
    assert waves.rate_bpm == pytest.approx(280, abs=5)


@pytest.mark.parametrize(("kind", "pause_s", "code"), [(ATRIAL, 0.95, "PAC"), (VENTRICULAR, 1.2, "PVC")])
def test_one_early_beat_is_an_extra_beat_of_its_kind(kind, pause_s, code):
    beats_s = np.cumsum([0.4, *[0.85] * 4, 0.5, pause_s, *[0.85] * 6])
    kinds = [kind if number == 5 else SINUS for number in range(len(beats_s))]
    assert drawn.codes(drawn.record(drawn.dipole(beats_s, kinds))) == ["SR", code]


def test_breathing_makes_no_extra_beats():
    beats_s = np.cumsum(0.85 + 0.15 * np.sin(np.arange(13) * 2 * np.pi / 5)) - 0.5
    assert drawn.codes(drawn.record(drawn.dipole(beats_s))) == ["SARRH"]


def test_a_block_of_every_second_p_wave_is_no_sinus_bradycardia():
    beats_s = drawn.steady_beats(42)
    p_waves = drawn.bells(drawn.steady_beats(84) - 0.15, 0.02)
    analysis = ecgdl.analyze(drawn.record(drawn.dipole(beats_s, CONDUCTED) + np.outer([0.08, 0.12, 0], p_waves)))
    assert analysis.findings[0].code == "BRADY"
    assert "2:1" in analysis.findings[0].reason
