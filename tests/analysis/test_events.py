"""The events, and the findings of a long recording, from beats whose times and classes are given."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgdl.analysis.events import find_events, of_kind
from ecgdl.analysis.long_findings import long_findings, without_doubtful_beats
from ecgdl.analysis.reading import BEAT_CLASSES, read_once

CALM = (100, 0.8, "N")


def reading_of(*parts, sureness=1.0, af_s=(), af_probability=0.99):
    """Each part is a count of beats, the interval before each, and their class. `af_s` are the episodes of `af`."""
    intervals_s = np.concatenate([np.broadcast_to(interval_s, count) for count, interval_s, _ in parts])
    classes = [name for count, _, name in parts for _ in range(count)]
    reading = read_once(None, beats_s=np.cumsum(intervals_s).round(2))
    numbers = [BEAT_CLASSES.index(name) for name in classes][: len(reading.beats_s)]
    starts_s = np.arange(0, reading.duration_s, 10)
    af = SimpleNamespace(
        classes=["AF"],
        episodes=[(*span_s, "AF") for span_s in af_s],
        start_s=starts_s,
        usable=np.ones(len(starts_s), bool),
        window_probabilities=np.full((len(starts_s), 1), af_probability),
    )
    vars(reading).update(beat_probabilities=sureness * np.eye(5)[numbers], af=af)
    return reading


def kinds_of(reading):
    return [event.kind for event in find_events(reading)]


def codes_of(reading):
    return [finding.code for finding in long_findings(reading, find_events(reading), reading.beat_classes, True)]


def test_a_pause_lies_between_its_beats_and_is_no_bradycardia():
    (pause,) = find_events(reading_of(CALM, (1, 6, "N"), CALM))
    assert pause.kind == "pause"
    assert (pause.start_s, pause.end_s) == pytest.approx((80, 86))


@pytest.mark.parametrize(("kind", "interval_s"), [("bradycardia", 1.5), ("tachycardia", 0.4)])
def test_an_episode_has_its_own_ends_and_rate(kind, interval_s):
    (episode,) = find_events(reading_of(CALM, (40, interval_s, "N"), CALM))
    assert episode.kind == kind
    assert (episode.start_s, episode.end_s) == pytest.approx((80, 80 + 40 * interval_s))
    assert episode.rate_bpm == pytest.approx(60 / interval_s)


def test_bigeminy_at_a_usual_rate_has_no_event():
    assert kinds_of(reading_of(*[(1, 0.45, "V"), (1, 1.45, "N")] * 60)) == []


@pytest.mark.parametrize(
    ("run", "kinds"),
    [((3, 0.4, "V"), ["VT"]), ((2, 0.4, "V"), []), ((6, 0.7, "V"), []), ((5, 0.4, "S"), ["SVT"])],
)
def test_a_run_takes_three_beats_at_over_100(run, kinds):
    assert kinds_of(reading_of(CALM, run, CALM)) == kinds


def test_a_sinus_rhythm_that_speeds_up_is_no_supraventricular_run():
    reading = reading_of(CALM, (60, np.linspace(0.8, 0.53, 60), "N"), (20, 0.52, "S"), (20, 0.53, "N"))
    assert kinds_of(reading) == []
    assert set(reading.beat_classes) == {"N"}


def test_a_fusion_beat_does_not_split_a_run():
    (run,) = find_events(reading_of(CALM, (4, 0.4, "V"), (1, 0.4, "F"), (4, 0.4, "V"), CALM))
    assert run.beats == 9


def test_there_is_no_supraventricular_run_in_fibrillation():
    assert kinds_of(reading_of(CALM, (5, 0.4, "S"), CALM, af_s=[(50, 120)])) == ["AF"]


def test_short_fibrillation_counts_only_next_to_a_lasting_episode():
    (episode,) = find_events(reading_of(CALM, CALM, CALM, af_s=[(10, 30), (100, 150), (160, 170)]))
    assert (episode.start_s, episode.end_s) == (100, 170)


@pytest.mark.parametrize(("probability", "kinds"), [(0.8, []), (0.99, ["AF"])])
def test_ventricular_beats_in_a_steady_rhythm_outweigh_an_unsure_fibrillation(probability, kinds):
    parts = [(4, 0.8, "N"), (1, 0.5, "V"), (1, 1.1, "N")] * 30
    assert kinds_of(reading_of(*parts, af_s=[(0, 100)], af_probability=probability)) == kinds


def test_sinus_rhythm_is_said_only_alone():
    assert codes_of(reading_of(CALM)) == ["SR"]
    assert codes_of(reading_of(CALM, (1, 3, "N"), CALM)) == ["PAUSE"]


@pytest.mark.parametrize(("sureness", "codes"), [(0.6, ["SR"]), (0.95, ["PVC"])])
def test_only_sure_extra_beats_make_a_finding(sureness, codes):
    assert codes_of(reading_of(*[CALM, (1, 0.5, "V")] * 5, sureness=sureness)) == codes


def test_doubtful_extra_beats_are_not_counted_without_sure_ones():
    reading = reading_of(*[CALM, (1, 0.5, "V")] * 5, sureness=0.6)
    assert set(without_doubtful_beats(reading, reading.beat_classes, [])) == {"N"}


@pytest.mark.parametrize(("interval_s", "code"), [(1.3, "SBRAD"), (1.8, "BRADY")])
def test_a_rate_that_halves_is_not_called_sinus(interval_s, code):
    assert codes_of(reading_of((50, 0.9, "N"), (60, interval_s, "N"))) == [code]


def test_a_ventricular_tachycardia_is_not_told_again_as_a_fast_rate():
    assert codes_of(reading_of(CALM, CALM, (30, 0.35, "V"), CALM)) == ["VT", "PVC"]


def test_a_fast_fibrillation_is_no_sinus_tachycardia():
    assert codes_of(reading_of((300, 0.55, "N"), af_s=[(0, 160)])) == ["AFIB", "TACHY"]


PARTS = st.tuples(st.integers(2, 30), st.sampled_from([0.3, 0.5, 0.8, 1.4, 3.0, 20.0]), st.sampled_from("NNSV"))


@given(st.lists(PARTS, min_size=1, max_size=12))
def test_events_are_in_order_and_those_of_a_kind_do_not_overlap(parts):
    reading = reading_of(*parts)
    events = find_events(reading)
    assert all(0 <= event.start_s < event.end_s <= reading.duration_s for event in events)
    assert [event.start_s for event in events] == sorted(event.start_s for event in events)
    for kind in {event.kind for event in events}:
        edges_s = [time_s for event in of_kind(events, kind) for time_s in (event.start_s, event.end_s)]
        assert edges_s == sorted(edges_s)
