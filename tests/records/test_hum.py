import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgdl import Record
from ecgdl.records.hum import hum_hz, without_hum
from tests.helpers import drawn_ecg


def hummed(fs, mains_hz, size_mv=1.0):
    """A clean ECG with a large offset, and the same with hum and its second harmonic."""
    clean = 30 + drawn_ecg(np.arange(0.4, 20, 0.8), fs, 20)
    phase = 2 * np.pi * mains_hz * np.arange(len(clean)) / fs
    return clean, clean + size_mv * (np.sin(phase + 1) + 0.2 * np.sin(2 * phase))


@pytest.mark.parametrize(("fs", "mains_hz"), [(250, 50.0), (360, 59.95), (1000, 50.1), (257.5, 60.0)])
def test_hum_is_taken_out_and_the_ecg_stays(fs, mains_hz):
    clean, signal = hummed(fs, mains_hz)
    errors = without_hum(Record(signal, fs).stream()).load().signal[0] - clean
    assert errors.std() < 0.02
    assert np.abs(errors).max() < 0.15  # at the ends too


def test_a_recording_without_hum_is_left_alone():
    stream = Record(hummed(500, 50)[0], 500).stream()
    assert without_hum(stream) is stream


def test_only_the_frequencies_that_hum_are_found():
    assert hum_hz(Record(hummed(500, 60, 0.1)[1], 500).stream()) == [60, 120]


@given(st.integers(0, 4999), st.integers(1, 600))
def test_a_sample_does_not_depend_on_the_stretch_that_is_read(start, length):
    stream = without_hum(Record(hummed(250, 50.05)[1], 250).stream())
    stop = min(5000, start + length)
    np.testing.assert_allclose(stream.read(start, stop), stream.read(0, 5000)[:, start:stop], atol=1e-5)


def test_a_gap_stays_a_gap_and_spreads_no_further():
    clean, signal = hummed(250, 50)
    signal[1000:1500] = np.nan
    errors = without_hum(Record(signal, 250).stream()).load().signal[0] - clean
    assert np.flatnonzero(np.isnan(errors)).tolist() == list(range(1000, 1500))
    assert np.nanmax(np.abs(errors)) < 0.15
