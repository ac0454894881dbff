"""Steady tones, and the exact coding of long leads."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import ecgdl
from ecgdl.codec.format import dwt
from ecgdl.codec.format.channel import Decoder, Encoder
from ecgdl.codec.format.hum import CYCLE, code_hum, cosines
from ecgdl.codec.format.lossless import code_exactly
from ecgdl.codec.format.track import Track
from ecgdl.codec.search.hum_fit import find_tones
from ecgdl.codec.search.sketch import Sketch
from ecgdl.codec.search.tap_fit import TapFit
from ecgdl.records.synthetic import dipole_heart

FS = 250
N = 60_000
TIME_S = np.arange(N) / FS
HEART = 200 * dipole_heart(2, N, FS).signal[0] + np.random.default_rng(0).normal(0, 1.5, N)
MAINS = 2 * np.pi * 49.93 * TIME_S + 2 * np.sin(TIME_S / 20)  # its frequency drifts
HUM = 12 * np.cos(MAINS) + 3 * np.sin(2 * MAINS)


def test_every_machine_rounds_the_cosines_alike():
    assert np.abs(2**14 * np.cos(2 * np.pi * np.arange(4096) / 4096) - cosines()).max() < 0.5 - 1e-6


def test_drifting_mains_and_its_harmonic_are_found_and_followed():
    tones = find_tones(HEART + HUM, np.ones(N, bool), FS, 0)
    assert sorted(tone.frequency / CYCLE * FS for tone in tones) == pytest.approx([49.93, 99.86], abs=0.04)
    assert np.std(code_hum(Sketch(), N, FS, tones) / 256 - HUM) < 0.05 * HUM.std()


@pytest.mark.parametrize("lead", [HEART, np.zeros(N), HUM[:500]], ids=["no hum", "flat", "short"])
def test_no_tone_is_made_up(lead):
    assert find_tones(lead, np.ones(len(lead), bool), FS, 0) == []


def size_and_error(path, counts, **target):
    record = ecgdl.Record(np.round(counts) / 200, FS)
    done = ecgdl.compress(record, path, **target)
    return done.n_bytes, np.linalg.norm(ecgdl.read(path).signal - record.signal)


def write_exactly(samples, prediction, track):
    channel = Encoder()
    code_exactly(channel, prediction, hum=0, track=track, fs=FS, fit=TapFit(samples, prediction))
    return channel.finish()


def test_hum_costs_next_to_nothing_in_a_lossless_file(tmp_path):
    clean_bytes, _ = size_and_error(tmp_path / "clean.ecgz", HEART, lossless=True)
    humming_bytes, error = size_and_error(tmp_path / "humming.ecgz", HEART + HUM, lossless=True)
    assert humming_bytes < 1.02 * clean_bytes
    assert error == pytest.approx(0, abs=1e-9)


def test_hum_costs_next_to_nothing_in_a_lossy_file(tmp_path):
    same_error = 10 * HEART.std() / (HEART + HUM).std()
    clean_bytes, clean_error = size_and_error(tmp_path / "clean.ecgz", HEART, prdn=10)
    humming_bytes, error = size_and_error(tmp_path / "humming.ecgz", HEART + HUM, prdn=same_error)
    assert humming_bytes < clean_bytes + 250
    assert error == pytest.approx(clean_error, rel=0.01)


def test_noise_that_changes_its_spectrum_comes_near_its_entropy():
    innovations = np.random.default_rng(1).normal(0, 8, N)
    smooth = lfilter([1], [1, -0.9], innovations)
    sharp = lfilter([1], [1, 0.7], innovations)
    samples = np.where(np.arange(N) // 5120 % 2, smooth, sharp).round().astype(np.int64)
    written = write_exactly(samples, prediction=np.zeros(N, np.int64), track=None)
    entropy_bits = np.log2(8 * (2 * np.pi * np.e) ** 0.5)
    assert 8 * len(written) / N == pytest.approx(entropy_bits, rel=0.02)


@given(st.sampled_from([1, 2, 301, 1281, 5000, 50_001]), st.sampled_from([0, 0.3, 40, 2e8]), st.integers(0, 99))
def test_any_samples_come_back_from_any_prediction(n, size, seed):
    rng = np.random.default_rng(seed)
    samples = rng.laplace(0, size, n).astype(np.int64)
    prediction = rng.laplace(0, size * 256 * (seed % 3), n).astype(np.int64)
    beats = np.unique(rng.integers(0, n, 1 + n // 200))
    track = Track(beats, rng.integers(0, 2, len(beats)), 60, 190) if seed % 2 else None
    reader = Decoder(write_exactly(samples, prediction, track))
    decoded = code_exactly(reader, prediction, hum=0, track=track, fs=FS, fit=None)
    np.testing.assert_array_equal(decoded, samples)


@pytest.mark.parametrize("largest", [2**34 - 1, 2**44])
def test_synthesis_is_exact_on_either_side_of_what_floats_hold(largest):
    low, high = np.random.default_rng(0).choice([-largest, largest, largest - 1, 1], (2, 50)).tolist()
    wavelet = pywt.Wavelet("bior4.4")
    filters = [[round(tap * 2**16) for tap in taps] for taps in (wavelet.rec_lo, wavelet.rec_hi)]
    sums = [2**15] * 100
    for i, k in np.ndindex(50, 10):
        at = (i + 2 - k // 2) % 50
        sums[2 * i + k % 2] += filters[0][k] * low[at] + filters[1][k] * high[at]
    assert dwt.synthesise([np.array(low), np.array(high)], 100).tolist() == [total >> 16 for total in sums]
