"""Heart-rate variability, against closed forms and NeuroKit2."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgdl.analysis import hrv


def swinging(duration_s, low_s=0.04, high_s=0.02, jitter_s=0.0):
    """The times of beats whose intervals swing at 0.1 Hz and at 0.25 Hz."""
    rng = np.random.default_rng(0)
    beats_s = [0.0]
    while beats_s[-1] < duration_s:
        phase = 2 * np.pi * beats_s[-1]
        swing_s = low_s * np.sin(0.1 * phase) + high_s * np.sin(0.25 * phase)
        beats_s.append(beats_s[-1] + 0.8 + swing_s + jitter_s * rng.normal())
    return np.array(beats_s)


def of_beats(beats_s):
    return hrv.variability(beats_s[1:], np.diff(beats_s))


def test_intervals_that_take_turns_have_the_closed_forms():
    intervals_s = np.tile([0.77, 0.83], 100)
    values = hrv.variability(np.cumsum(intervals_s), intervals_s)
    assert values["mean_nn_ms"] == pytest.approx(800)
    assert values["sdnn_ms"] == pytest.approx(30 * np.sqrt(200 / 199))
    assert values["rmssd_ms"] == pytest.approx(60)
    assert values["pnn50_percent"] == pytest.approx(100 * 199 / 200)


@pytest.mark.parametrize("duration_s", [130, 400, 3000])
def test_a_sine_has_half_its_squared_amplitude_in_its_band(duration_s):
    values = of_beats(swinging(duration_s))
    assert values["lf_ms2"] == pytest.approx(40**2 / 2, rel=0.03)
    assert values["hf_ms2"] == pytest.approx(20**2 / 2, rel=0.05)


def test_it_agrees_with_neurokit():
    import neurokit2

    peaks = np.round(1000 * swinging(900, jitter_s=0.02)).astype(int)
    values = of_beats(peaks / 1000)
    in_time = neurokit2.hrv_time(peaks, sampling_rate=1000).iloc[0]
    in_bands = neurokit2.hrv_frequency(peaks, sampling_rate=1000, interpolation_rate=4, normalize=False).iloc[0]
    assert values["sdnn_ms"] == pytest.approx(in_time["HRV_SDNN"])
    assert values["rmssd_ms"] == pytest.approx(in_time["HRV_RMSSD"])
    assert values["pnn50_percent"] == pytest.approx(in_time["HRV_pNN50"])
    assert values["lf_ms2"] == pytest.approx(in_bands["HRV_LF"], rel=0.05)
    assert values["hf_ms2"] == pytest.approx(in_bands["HRV_HF"], rel=0.05)
    assert values["lf_hf"] == pytest.approx(in_bands["HRV_LFHF"], rel=0.05)


def test_no_difference_is_taken_across_a_gap():
    normal_s = np.r_[np.full(30, 0.7), np.nan, np.full(30, 1.0)]
    assert hrv.variability(np.arange(61.0), normal_s)["rmssd_ms"] == 0


def test_ten_seconds_give_nothing():
    assert set(of_beats(swinging(10)).values()) == {None}


def test_a_minute_gives_no_spectrum():
    values = of_beats(swinging(60))
    assert values["rmssd_ms"] > 0
    assert values["lf_hf"] is None


def test_a_steady_rhythm_has_no_ratio_of_powers():
    assert of_beats(np.arange(300.0))["lf_hf"] is None


@given(st.sets(st.integers(2, 60), max_size=8))
def test_early_and_missed_beats_leave_a_steady_rhythm_steady(numbers):
    beats_s = np.arange(400.0)
    faulty = 6 * np.array(sorted(numbers), int)
    beats_s[faulty[::2]] -= 0.25
    intervals_s = np.diff(np.delete(beats_s, faulty[1::2]))
    normal_s = hrv.normal_intervals(intervals_s, ~hrv.comes_early(intervals_s))
    assert hrv.variability(np.cumsum(intervals_s), normal_s)["sdnn_ms"] == 0
