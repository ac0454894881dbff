import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks, peak_widths

from ecgdl.recipes.retiming import FS, Lead, join_cycles
from tests.helpers import drawn_ecg

BEATS_S = np.arange(1, 9, 0.875)
SOURCE = Lead(drawn_ecg(BEATS_S, FS, 10), BEATS_S)


@given(st.lists(st.floats(0.3, 8), min_size=2, max_size=8))
def test_retimed_beats_lie_where_they_are_said_to_and_keep_their_width(intervals_s):
    cycles = [SOURCE.cycle(number) for number in range(len(intervals_s))]
    lead = join_cycles(cycles, np.array(intervals_s), np.ones(len(cycles)))
    peaks, _ = find_peaks(lead.signal, height=0.6)
    np.testing.assert_allclose(np.diff(lead.beats_s), intervals_s[:-1], atol=1e-6)
    np.testing.assert_allclose(peaks / FS, lead.beats_s, atol=1.5 / FS)
    assert peak_widths(lead.signal, peaks)[0] / FS == pytest.approx(2.355 * 0.011, abs=0.008)


def test_a_pause_is_quiet_between_the_t_wave_and_the_p_wave():
    lead = join_cycles([SOURCE.cycle(0), SOURCE.cycle(1)], np.array([6, 0.875]), np.ones(2))
    assert np.ptp(lead.signal[FS : round(5.7 * FS)]) < 0.01
    assert lead.signal[round(5.8 * FS) : 6 * FS].max() == pytest.approx(0.15, abs=0.04)
