import numpy as np
import pytest
import torch
import wfdb
from wfdb.processing import compare_annotations

import ecgdl
from ecgdl.records.annotations import read_annotations
from ecgdl.records.beats import r_peaks
from ecgdl.records.synthetic import dipole_heart
from ecgdl.transforms import BeatShape, Ectopy, Joined, Rhythm
from ecgdl.transforms.features.rhythm import lf_hf_ratio, sample_entropy


def test_r_peaks_on_all_of_mitdb(physionet):
    """By ANSI/AAMI EC57: within 150 ms, and not counting episodes of ventricular flutter."""
    totals = np.zeros(3)
    for path in sorted((physionet / "mitdb").glob("*.atr")):
        marks = wfdb.rdann(str(path.with_suffix("")), "atr")
        peaks = r_peaks(ecgdl.read(path.with_suffix("")).signal[0], 360)
        flutter = marks.sample[np.isin(marks.symbol, ["[", "]"])]
        scored = peaks[np.searchsorted(flutter, peaks) % 2 == 0]
        found = compare_annotations(np.round(read_annotations(path).beat_s * 360), scored, 54)
        totals += found.tp, found.fn, found.fp
    hits, missed, false = totals
    print(f"{hits + missed:.0f} beats: sensitivity {hits / (hits + missed):.4f}, precision {hits / (hits + false):.4f}")
    assert hits + missed == 109494
    assert min(hits / (hits + missed), hits / (hits + false)) >= 0.995


@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_beats_are_found_at_any_rate_and_polarity(fs):
    lead = dipole_heart(0, 30 * fs, fs, variation=0).signal[0]
    for sign in 1, -1:
        np.testing.assert_allclose(np.diff(r_peaks(sign * lead, fs)) / fs, np.ones(29), atol=0.015)


def test_sample_entropy_of_uniform_noise_is_its_closed_form():
    assert sample_entropy(np.random.default_rng(0).random(3000), 0.1) == pytest.approx(-np.log(0.19), abs=0.02)
    assert sample_entropy(np.tile([1.0, 2.0], 50), 0.1) < 0.01


def test_lf_hf_follows_the_modulation_over_time():
    beats = [0.0]
    while beats[-1] < 600:
        t = beats[-1]
        low, high = (0.04, 0.02) if beats[-1] < 300 else (0.02, 0.04)
        beats.append(t + 0.4 + 0.5 * (low * np.sin(2 * np.pi * 0.08 * t) + high * np.sin(2 * np.pi * 0.25 * t)))
    ratio = lf_hf_ratio(np.array(beats))
    assert [np.median(ratio[200:1000]), np.median(ratio[1400:2200])] == pytest.approx([4, 0.25], rel=0.15)


def test_features_ignore_polarity_and_padding_and_say_when_beats_are_too_few():
    lead = torch.tensor(dipole_heart(0, 128 * 130, 128).signal[0], dtype=torch.float32)
    features = Joined({"a": Rhythm(128 * 130, 128), "b": BeatShape(128), "c": Ectopy(128)})
    short, two_beats = (torch.where(torch.arange(len(lead)) < n, lead, torch.nan) for n in (3000, 250))
    found = features(torch.stack([lead, -lead, short, two_beats, lead * 0])[:, None])
    torch.testing.assert_close(found[0], found[1])
    assert [name for name, value in zip(features.names, found[2], strict=True) if value.isnan()] == [
        "LF/HF mean",
        "LF/HF spread",
    ]
    assert found[3:].isnan().all()
