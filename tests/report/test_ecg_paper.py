"""ECG paper, and the plots that are drawn on it."""

import numpy as np
import pandas as pd
import pytest
import torch

import ecgdl
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.report.ecg_paper import on_paper, sheet_of
from ecgdl.report.explanations import explained_figure
from ecgdl.report.strips import Marks
from ecgdl.report.timeline import timeline
from ecgdl.report.trace import answer_over_time
from tests.helpers import drawn_ecg

FS = 100
TWELVE = np.outer(np.linspace(0.5, 1.2, 12), drawn_ecg(np.arange(0.5, 10, 0.8), FS, 10))
LAYOUT = [["I", "aVR", "V1", "V4"], ["II", "aVL", "V2", "V5"], ["III", "aVF", "V3", "V6"], ["II"]]


def names(sheet):
    return [[trace.lead for trace in row] for row in sheet.rows]


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_a_second_is_25_mm_and_a_millivolt_10_mm():
    ramp = np.linspace(0, 1, FS + 1)[None]
    figure, (axes,) = on_paper([sheet_of(ramp, FS, ["II"])])
    (line,) = [line for line in axes.lines if len(line.get_xdata()) == FS + 1]
    start, end = axes.transData.transform(line.get_xydata()[[0, -1]]) / figure.dpi * 25.4
    np.testing.assert_allclose(end - start, [25, 10])


def test_twelve_leads_take_their_usual_places_whatever_their_order():
    assert names(sheet_of(TWELVE, FS, TWELVE_LEADS[::-1])) == LAYOUT


def test_each_column_shows_its_own_quarter_of_the_time():
    top_row = sheet_of(TWELVE, FS, TWELVE_LEADS).rows[0]
    assert [trace.times_s[0] for trace in top_row] == [0, 2.5, 5, 7.5]
    np.testing.assert_allclose(np.diff(top_row[2].values_mv), np.diff(TWELVE[6, 500:750]), atol=1e-12)


def test_an_absent_lead_leaves_its_place_empty():
    leads = ["I", "II", *TWELVE_LEADS[6:]]
    sheet = sheet_of(TWELVE[:8], FS, leads)
    assert names(sheet) == [["I", "V1", "V4"], ["II", "V2", "V5"], ["V3", "V6"], ["II"]]
    assert sheet.rows[2][0].times_s[0] == 5


def test_the_rhythm_strip_is_of_a_good_lead():
    assert names(sheet_of(TWELVE, FS, TWELVE_LEADS, bad_leads={"II": "flat"}))[-1] == ["I"]


def test_missing_samples_stay_a_gap():
    signal = TWELVE[:1].copy()
    signal[0, 300:400] = np.nan
    ((trace,),) = sheet_of(signal, FS, ["II"]).rows
    np.testing.assert_array_equal(np.isnan(trace.values_mv), np.isnan(signal[0]))


@pytest.mark.parametrize(("factor", "scale"), [(1, "10 mm/mV"), (1000, "0.01 mm/mV"), (0.001, "10000 mm/mV")])
def test_the_paper_states_its_scale(factor, scale):
    _, (axes,) = on_paper([sheet_of(factor * TWELVE, FS, TWELVE_LEADS)])
    assert f"25 mm/s, {scale}" in texts(axes)


def test_a_quiet_line_is_not_magnified():
    steps = np.random.default_rng(0).integers(-1, 2, (1, 1000))
    assert sheet_of(0.005 * steps, FS, ["II"]).mv_a_cm == 1


def test_the_plot_of_twelve_lead_has_all_leads_and_a_bar_for_each_likeliest_class():
    record = ecgdl.Record(TWELVE, FS, list(TWELVE_LEADS))
    result = ecgdl.load("twelve_lead").predict(record)
    paper, bars = answer_over_time(record.stream(), result).axes
    assert set(TWELVE_LEADS) <= set(texts(paper))
    likeliest = pd.Series(result.probabilities).nlargest(8)
    assert [label.get_text() for label in bars.get_yticklabels()] == likeliest.index.tolist()
    np.testing.assert_allclose([bar.get_width() for bar in bars.patches], likeliest)


def test_the_examples_of_a_twelve_lead_model_show_its_leads_under_the_evidence():
    model = ecgdl.load("twelve_lead")
    batch = model.windows_of(ecgdl.Record(TWELVE, FS, list(TWELVE_LEADS))).batch(np.array([0]))
    (paper,) = explained_figure(model, batch, torch.tensor([0]), ["NORM"]).axes
    assert set(TWELVE_LEADS) <= set(texts(paper))
    assert paper.images[0].get_extent()[:2] == [0, 10]


def a_day(start_time_s):
    beats_s = np.array([100.0, 1700, 1900])
    marks = Marks(spans=[], tints={}, beats_s=beats_s, beat_numbers=np.ones(3, int), beat_classes=["N", "V"])
    return timeline(pd.Series(60.0, beats_s), marks, (0, 86400), start_time_s).axes[-1]


def test_a_day_is_labelled_by_the_time_of_day():
    axes = a_day(start_time_s=9.5 * 3600)
    labels = dict(zip(axes.get_xticks(), [label.get_text() for label in axes.get_xticklabels()], strict=True))
    assert labels[1800] == "10:00"
    assert labels[14.5 * 3600] == "00:00\nday 2"


def test_extra_beats_are_counted_by_the_hours_of_the_clock():
    assert [bar.get_height() for bar in a_day(start_time_s=9.5 * 3600).patches[:3]] == [2, 1, 0]
