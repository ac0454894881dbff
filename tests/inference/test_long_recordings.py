"""Beats, episodes, measurements and their scores, on cases that can be worked out by hand."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ecgdl import Record
from ecgdl.data.datamodule import EcgDataModule
from ecgdl.data.rr_context import nearest_intervals
from ecgdl.data.spans import sample_labels
from ecgdl.data.splits import Fold, kfold
from ecgdl.data.windows import Windowing, cut, place
from ecgdl.evaluation import episodes
from ecgdl.inference import Prediction
from ecgdl.inference.measurements import heart_rate, measure
from ecgdl.inference.monitor import peaks_of_blocks
from ecgdl.recipes import resting_beats, taught_waves, voted_beats
from ecgdl.transforms import Likeness
from tests.helpers import drawn_ecg, noise_examples


def test_the_nearest_intervals_end_and_start_at_a_beat():
    beats_s = np.array([1.0, 1.5, 2.5, 3.25, 9.0])
    found = nearest_intervals(beats_s, np.array([0, 1, 3, 5]), 4)
    assert found.tolist() == [[0, 0, 0, 0.5], [0, 0, 0.5, 1], [0.5, 1, 0.75, 3], [0.75, 3, 0, 0]]


def test_every_beat_gets_a_window_and_a_typical_beat_of_its_own_time():
    beats_s = np.arange(0.1, 40, 1.0)
    signal = drawn_ecg(beats_s, 100, 39.3) * np.where(np.arange(3930) < 1960, 1, -1)
    windowing = Windowing(100, 1.0, before_s=0.5, every_beat=True, typical_beat=True, typical_every_s=20)
    stream = Record(signal, 100).stream()
    places = place(stream, windowing, beats_s=beats_s)
    windows = np.concatenate([block.signal for block in cut(stream, [0], windowing, places.starts)])
    assert np.abs(windows).argmax(-1).tolist() == [[50, 50]] * 40
    assert np.sign(windows[:, 1, 50]).tolist() == [1] * 20 + [-1] * 20


@given(st.lists(st.integers(1, 2999), max_size=6))
def test_beats_do_not_depend_on_where_the_blocks_end(cuts):
    peaks = np.arange(20.3, 2990, 77.7)
    t = np.arange(3000)
    chance = np.exp(-0.5 * ((t[:, None] - peaks) / 3) ** 2).sum(1)
    edges = [0, *sorted(set(cuts))]
    blocks = zip(edges, np.split(np.array([1 - chance, chance]), edges[1:], 1), strict=True)
    np.testing.assert_allclose(np.concatenate(list(peaks_of_blocks(blocks, 128))), peaks, atol=0.05)


def by_window(letters, **more):
    """Ten seconds for each letter: A for AF, o for another rhythm, and a dot for an unusable window."""
    chances = np.array([{"A": [0.1, 0.9], "o": [0.9, 0.1], ".": [np.nan] * 2}[letter] for letter in letters])
    starts = 10.0 * np.arange(len(letters))
    faults = ["noise" * (letter == ".") for letter in letters]
    span_s = 0, 10.0 * len(letters)
    return Prediction(
        ["o", "AF"], ["II"], starts, starts + 10, chances, faults, episodes_of="AF", span_s=span_s, **more
    )


def test_episodes_go_on_through_a_short_gap_and_the_burden_is_of_the_usable_time():
    result = by_window("oAA..AooA.......Aooooo")
    assert result.episodes == [(10, 60, "AF"), (80, 90, "AF"), (160, 170, "AF")]
    assert result.burden == pytest.approx(5 / 13)
    assert result.predicted == "AF"
    assert by_window("oAAAooooAo").predicted == "o"


def test_a_recording_that_is_mostly_refused_gets_no_answer_from_its_remains():
    assert by_window("A....", refused=[(10, 50, "noise")]).predicted == "unusable"
    assert by_window("AAAA.....", refused=[(40, 90, "noise")]).predicted == "AF"
    assert by_window("oooo.....", refused=[(40, 90, "VF")]).predicted == "VF"


def test_episodes_are_scored_as_in_ec57():
    true, detected, known = np.zeros((3, 200), bool)
    true[10:50] = true[60:70] = true[100:110] = True
    detected[45:65] = detected[120:160] = detected[190:] = True
    known[:180] = True
    metrics = episodes.score(episodes.episode_counts(true, detected, known, 1.0)[None])
    assert [metrics[name] for name in episodes.METRICS] == pytest.approx([2 / 3, 1 / 2, 1, 0, 1 / 6, 1 / 6, 70 / 120])


def test_the_measurements_of_drawn_waves():
    onsets = np.arange(1, 9, 0.64)[:, None]
    p, qrs, t = (onsets + np.array(edges) for edges in ([-0.15, -0.05], [0, 0.09], [0.2, 0.36]))
    assert list(measure(p, qrs, t, (0, 10), []).values()) == pytest.approx([93.75, 150, 90, 360, 450, 417.74], abs=0.01)
    wandering = p + np.linspace(-0.1, 0.04, len(p))[:, None]
    for without in p[:3], wandering:
        assert [name for name, value in measure(without, qrs, t, (0, 10), []).items() if np.isnan(value)] == ["pr_ms"]
    assert np.isnan(list(measure(p[:0], qrs[:0], t[:0], (0, 10), []).values())).all()
    assert heart_rate(np.array([0, 1, 2, 30, 31]), [(3, 29, "noise")]) == 60


def test_likeness_sees_size_and_shape_but_no_shift():
    typical = drawn_ecg([0.5], 128, 1)
    beats = [2 * typical, drawn_ecg([0.5 + 3 / 128], 128, 1), drawn_ecg([0.5], 128, 1, wide=[0])]
    doubled, shifted, wide = Likeness(128, 128)(torch.tensor(np.array([[beat, typical] for beat in beats])))
    assert doubled[:2].tolist() == pytest.approx([np.log(0.002), np.log(2)], abs=0.01)
    assert shifted[0] < -5
    assert wide[0] > -1
    assert wide[6] > wide[7] + 0.5


def test_the_leads_outvote_one_that_is_misled_and_tell_the_ectopic_beat():
    beats_s = np.array([0.6, 1.5, 2.4, 3.3, 3.8, 5.1, 6.0, 6.9, 7.8, 8.7])
    leads = np.array([drawn_ecg(beats_s, 100, 10, wide=[4], seed=k) for k in range(6)])
    leads[0, 440:443] += 2
    record = Record(leads, 100)
    voted = [(a + b) / 2 for a, b, label in voted_beats.voted_spans(record, tuple(range(6))) if label != "none"]
    np.testing.assert_allclose(voted, beats_s, atol=0.05)
    assert resting_beats.beat_classes(record, beats_s, {"PVC"}) == ["", *"NNNVNNNNN"]
    early = Record(np.array([drawn_ecg(beats_s, 100, 10, seed=k) for k in range(3)]), 100)
    assert resting_beats.beat_classes(early, beats_s, {"PAC"})[3:6] == ["N", "S", "N"]


def test_a_teachers_waves_are_corrected():
    spans = taught_waves.corrected([(0.8, 0.9, "P"), (1.05, 1.1, "QRS")], [1.0, 2.0], False, 4.0)
    labels = sample_labels(spans, ["none", "P", "QRS"], 100, np.zeros(1, int), 400, 400)[0]
    assert labels[[10, 85, 100, 108, 150, 200, 300]].tolist() == [-1, 0, 2, 2, 0, -1, 0]


def test_subjects_who_are_kept_for_training_are_never_tested():
    examples = noise_examples((6, 6), parts=lambda s: "train" if s < 3 else "")
    tested = np.concatenate([fold.test for fold in kfold(examples, 0, 3, 0.0, keep_train=True)])
    assert sorted(tested) == np.flatnonzero(examples.table["part"] != "train").tolist()


def test_balancing_subjects_leaves_the_classes_as_they_were():
    examples = noise_examples((2, 1), windows=120)
    rows = np.r_[0:160, 240:300]  # 120 and 40 windows of one class, and 60 of the other
    weights = (
        EcgDataModule(examples, Fold(rows, rows, rows), None, balance_subjects=1.0).train_dataloader().sampler.weights
    )
    assert [part.sum() for part in np.split(weights, [120, 160])] == pytest.approx([80, 80, 60])
