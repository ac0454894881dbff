import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipy_signal

from ecgdl.data.windows import Windowing, cut
from ecgdl.errors import EcgdlError
from ecgdl.records.filters import filtered
from ecgdl.records.record import Record

FS = 250


def noise(seconds, leads=2):
    return np.random.default_rng(0).normal(size=(leads, seconds * FS)) + 3


def test_a_band_and_a_notch_are_scipys_forwards_and_backwards():
    raw = noise(60)
    expected = raw
    for b, a in (
        scipy_signal.butter(4, 1, "highpass", fs=FS),
        scipy_signal.butter(4, 40, "lowpass", fs=FS),
        scipy_signal.iirnotch(50, 30, FS),
    ):
        expected = scipy_signal.filtfilt(b, a, expected)
    found = filtered(Record(raw, FS).stream(), [1, 40], [50]).load().signal
    middle = slice(10 * FS, 50 * FS)
    np.testing.assert_allclose(found[:, middle], expected[:, middle], atol=1e-6)


@pytest.mark.parametrize(("hz", "gain"), [(0.05, 0), (0.5, 0.5), (10, 1), (40, 0.5), (60, 0), (100, 0)])
def test_a_tone_is_scaled_and_not_shifted(hz, gain):
    tone = np.sin(2 * np.pi * hz * np.arange(80 * FS) / FS + 1)
    found = filtered(Record(tone, FS).stream(), [0.5, 40], [60]).read(30 * FS, 50 * FS)[0]
    np.testing.assert_allclose(found, gain * tone[30 * FS : 50 * FS], atol=0.005)


@given(start=st.integers(0, 90 * FS - 1), length=st.integers(1, 20 * FS), gap=st.integers(0, 30 * FS))
def test_a_stretch_is_that_of_the_whole_recording_even_beside_gaps(start, length, gap):
    raw = noise(90)
    raw[0, 40 * FS : 40 * FS + gap] = np.nan
    raw[1, 1000:1010] = np.nan
    stream = filtered(Record(raw, FS).stream(), [0.5, 40], [50])
    stop = min(start + length, 90 * FS)
    found = stream.read(start, stop)
    np.testing.assert_allclose(found, stream.load().signal[:, start:stop], atol=1e-5)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(raw[:, start:stop]))


def test_what_the_rate_cannot_hold_is_skipped():
    stream = Record(noise(4), 100).stream()
    assert filtered(stream, [None, 150], [50, 60]) is stream


def test_hum_is_taken_out_before_resampling_and_clipping_is_still_seen():
    time_s = np.arange(20 * 500) / 500
    wave = np.sin(2 * np.pi * 5 * time_s)
    windowing = Windowing(128, 4, notch=50)
    starts = np.array([1024])
    (hummed,) = cut(Record(wave + np.sin(2 * np.pi * 50 * time_s), 500).stream(), [0], windowing, starts)
    np.testing.assert_allclose(hummed.signal[0, 0], np.sin(2 * np.pi * 5 * (8 + np.arange(512) / 128)), atol=0.01)
    (clipped,) = cut(Record(wave.clip(-0.5, 0.5), 500).stream(), [0], Windowing(128, 4, band=[0.5, 40]), starts)
    assert clipped.faults == ["clipped"]


@pytest.mark.parametrize(
    "settings", [{"band": [40, 0.5]}, {"band": 40}, {"band": [70, 90]}, {"band": ["a", 1]}, {"notch": True}]
)
def test_a_bad_filter_is_refused_by_its_key(settings):
    with pytest.raises(EcgdlError, match=f"data.{next(iter(settings))}"):
        Windowing(128, 4, **settings)
