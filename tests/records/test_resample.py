import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgdl.records.record import Record
from ecgdl.records.resample import bridge, read_resampled, resampled_length


@pytest.mark.parametrize("source_fs", [100, 128, 249.89, 360, 1000])
def test_a_tone_on_a_large_offset_keeps_its_phase_and_size(source_fs):
    tone = lambda t: 8 + np.sin(2 * np.pi * 7 * t)  # noqa: E731
    stream = Record(tone(np.arange(int(10 * source_fs)) / source_fs), source_fs).stream()
    got = read_resampled(stream, [0], 128, 100, 1100)[0]
    np.testing.assert_allclose(got, tone(np.arange(100, 1100) / 128), atol=3e-3)


@given(st.sampled_from([100, 128, 250, 360]), st.integers(0, 900), st.integers(1, 400), st.integers(0, 1500))
def test_a_stretch_equals_that_part_of_the_whole(source_fs, start, length, gap):
    signal = np.random.default_rng(0).normal(size=12 * source_fs)
    signal[gap : gap + gap % 97] = np.nan
    stream = Record(signal, source_fs).stream()
    whole = read_resampled(stream, [0], 128, 0, resampled_length(stream, 128))
    part = read_resampled(stream, [0], 128, start, start + length)
    np.testing.assert_allclose(part, whole[:, start : start + length], atol=1e-9)


def test_only_short_inner_gaps_are_bridged():
    n = np.nan
    signal = np.array([n, 1, n, n, 4, n, n, n, 8])
    np.testing.assert_array_equal(bridge(signal, 2), [n, 1, 2, 3, 4, n, n, n, 8])
    np.testing.assert_array_equal(bridge(signal), [1, 1, 2, 3, 4, 5, 6, 7, 8])
