"""Durations, shares and times in words."""

import pytest

from ecgdl.analysis import words


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(3.24, "3.2 s"), (10, "10 s"), (250, "4 min 10 s"), (3599.7, "1 h"), (86340, "23 h 59 min")],
)
def test_a_duration_has_the_units_of_its_size(seconds, text):
    assert words.duration(seconds) == text


@pytest.mark.parametrize(("share", "text"), [(0.0002, "under 0.1%"), (0.013, "1.3%"), (0.996, "99.6%"), (1, "100%")])
def test_a_small_share_is_not_rounded_away(share, text):
    assert words.percent(share) == text


def test_the_time_of_day_goes_on_past_midnight():
    assert words.clock(7300, start_time_s=22 * 3600) == "00:01:40 on day 2"


def test_without_a_time_of_day_the_hours_add_up():
    assert words.clock(90000, start_time_s=None) == "25:00:00"
