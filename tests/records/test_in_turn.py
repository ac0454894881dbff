"""Leads that were recorded in turn, on their way to a model."""

import numpy as np
import pytest

import ecgdl
from ecgdl.records.in_turn import side_by_side
from tests.records.signals import TWELVE, eight_leads, twelve_from

FS = 250
FULL = twelve_from(eight_leads(FS, 10))


def in_turn(signal, has_strip):
    is_recorded = np.arange(12)[:, None] // 3 == 4 * np.arange(signal.shape[1]) // signal.shape[1]
    is_recorded[1] |= has_strip
    return np.where(is_recorded, signal, np.nan)


def filled(signal):
    return side_by_side(ecgdl.Record(signal, FS, leads=TWELVE).stream()).load().signal


def test_each_lead_gets_its_beats_at_the_times_of_the_rhythm_strip():
    for lead, truth in zip(filled(in_turn(FULL, True)), FULL, strict=True):
        assert np.corrcoef(lead, truth)[0, 1] > 0.8


@pytest.mark.parametrize("has_strip", [True, False])
def test_recorded_samples_stay_as_they_are(has_strip):
    signal = in_turn(FULL, has_strip)
    np.testing.assert_array_equal(filled(signal)[np.isfinite(signal)], signal[np.isfinite(signal)])


@pytest.mark.parametrize("gap", [np.s_[:, 1200:], np.s_[8, 1200:], np.s_[6:9]])
def test_other_gaps_are_not_filled(gap):
    signal = FULL.copy()
    signal[gap] = np.nan
    np.testing.assert_array_equal(filled(signal), signal)


@pytest.fixture
def resting(physionet):
    return ecgdl.read(physionet / "ptb-xl/records100/00000/00001_lr")


@pytest.mark.parametrize("has_strip", [True, False])
def test_the_shipped_models_answer_as_for_the_whole_record(resting, has_strip):
    turned = ecgdl.Record(in_turn(resting.signal, has_strip), resting.fs, leads=resting.leads)
    twelve_lead = ecgdl.load("twelve_lead")
    waves = ecgdl.load("waves")
    assert twelve_lead.predict(turned).predicted == twelve_lead.predict(resting).predicted
    assert waves.predict(turned).measurements == pytest.approx(waves.predict(resting).measurements, abs=10)
