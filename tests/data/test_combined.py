from dataclasses import replace

import numpy as np
import pytest

from ecgdl.data import EcgDataModule, Fold, Windowing, combine, from_arrays
from ecgdl.data.covariates import Covariate
from ecgdl.data.databases import manifest
from ecgdl.data.prepare import prepare
from ecgdl.data.site_splits import by_date, by_site, read_dates
from ecgdl.errors import EcgdlError


def source(labels, seed, fs=20, subjects=None, **more):
    signals = np.random.default_rng(seed).normal(size=(len(labels), fs))
    return from_arrays(signals, labels, fs, range(len(labels)) if subjects is None else subjects, **more)


def examples_of(database):
    return prepare(database, Windowing(**database.window_defaults), screen=False)


def test_classes_meet_by_name_or_map_and_the_rest_is_unknown():
    oslo = source([[1, 0], [0, np.nan]], 0, classes=["AF", "MI"])
    lyon = source([[1, 0, 1], [0, 1, 0]], 1, fs=40, classes=["afib", "flutter", "LVH"])
    examples = examples_of(combine({"oslo": oslo, "lyon": lyon}, map={"lyon": {"afib": "af"}, "flutter": "AF"}))
    assert examples.classes == ["AF", "MI", "LVH"]
    nan = np.nan
    np.testing.assert_array_equal(examples.labels, [[1, 0, nan], [0, nan, nan], [1, nan, 1], [1, nan, 0]])
    assert examples.windowing.fs == 20
    assert examples.subjects.tolist() == ["oslo/0", "oslo/1", "lyon/0", "lyon/1"]
    assert examples.attribute("source").tolist() == ["oslo", "oslo", "lyon", "lyon"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"map": {"typo": "a"}}, "typo is no label"),
        ({"map": {"porto": {"a": "b"}}}, "none of the sources"),
        ({"classes": ["z"]}, "no source has the class z"),
        ({"classes": ["a"]}, "lyon has none of the classes"),
        ({"weights": {"oslo": 0}}, "must be a positive number"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(EcgdlError, match=message):
        combine({"oslo": source(["a", "b"], 0), "lyon": source(["b", "c"], 1)}, **settings)


def test_a_weight_changes_how_often_a_source_is_drawn_and_not_the_cache():
    sources = {"oslo": source(["a", "b"] * 5, 0), "lyon": source(["a", "b"] * 5, 1)}
    examples = examples_of(combine(sources, weights={"lyon": 3}))
    rows = np.arange(20)
    loader = EcgDataModule(examples, Fold(rows, rows[:0], rows[:0]), None, epoch_size=4000).train_dataloader()
    assert (np.concatenate(list(loader.sampler)) >= 10).mean() == pytest.approx(0.75, abs=0.03)
    assert examples.folder == examples_of(combine(sources)).folder


def test_a_held_out_site_shares_no_subject_and_no_signal_with_training():
    oslo = source(["a", "b"] * 6, 0)
    lyon = source(["a", "b"] * 6, 1)
    lyon.segments[0] = replace(lyon.segments[0], source=oslo.segments[4].source)
    examples = examples_of(combine({"oslo": oslo, "lyon": lyon}))
    first, second = by_site(examples, seed=0)
    assert [first.site, second.site] == ["oslo", "lyon"]
    assert first.test.tolist() == list(range(12))
    assert sorted([*first.train, *first.val]) == list(range(13, 24))
    assert sorted([*second.train, *second.val]) == [0, 1, 2, 3, *range(5, 12)]


def test_two_sources_that_take_other_leads_of_one_recording_have_one_person():
    both = from_arrays(np.random.default_rng(0).normal(size=(2, 2, 100)), ["a", "b"], 100, [0, 1])
    by_lead = {}
    for lead in 0, 1:
        by_lead[f"lead{lead}"] = replace(both, segments=[replace(one, channels=(lead,)) for one in both.segments])
    assert examples_of(combine(by_lead)).clusters.tolist() == ["lead0/0", "lead0/1"] * 2


def test_any_column_can_hold_the_sites():
    wards = ["East", "east", "West", "West", None, "West"]
    examples = examples_of(source(["a", "b"] * 3, 0, subjects=[0, 1, 2, 3, 4, 0], attributes={"Ward": wards}))
    (fold,) = by_site(examples, seed=0, by="ward", val_fraction=0, only=["EAST"])
    assert fold.test.tolist() == [0, 1]
    assert fold.train.tolist() == [2, 3]


def test_a_split_by_date_trains_on_the_past_of_other_people():
    dates = ["2019-05-01", "31.12.2020", "2020-03-01 10:00", "20210101", "2022", ""]
    examples = examples_of(source(["a", "b"] * 3, 0, subjects=[0, 1, 2, 3, 0, 5], attributes={"date": dates}))
    (fold,) = by_date(examples, seed=0, test_from=2021, val_fraction=0)
    assert fold.train.tolist() == [1, 2]
    assert fold.test.tolist() == [3, 4]
    assert by_date(examples, seed=0, test_fraction=0.2)[0].test.tolist() == [4]


def test_a_date_is_never_guessed():
    assert read_dates({"03/04/2021", "12/31/2021"}, "date")["03/04/2021"].month == 3
    assert read_dates({"03/04/2021", "31/12/2021"}, "date")["03/04/2021"].month == 4
    with pytest.raises(EcgdlError, match="day or the month"):
        read_dates({"03/04/2021"}, "date")
    with pytest.raises(EcgdlError, match="no date"):
        read_dates({"44286"}, "date")


def test_an_empty_cell_of_a_label_column_is_unknown_and_a_slip_is_a_fault(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("path;subject;AF;mi;age\na.csv;1;1;;50\nb.csv;2;no;1,0;60\nc.csv;3;2;0;70\n")
    database = manifest.database(str(path), label=["AF", "MI"])
    assert [segment.labels for segment in database.segments] == [("AF",), ("MI",)]
    assert [segment.unknown for segment in database.segments] == [("MI",), ()]
    assert database.segments[0].attributes == {"age": "50"}
    assert "line 4: AF is '2'" in database.faults[0]
    with pytest.raises(EcgdlError, match="no column LVH"):
        manifest.database(str(path), label=["AF", "LVH"])


def test_a_covariate_is_a_number_or_a_category():
    age = Covariate.fitted("age", ["50", "70,0", ""])
    assert age.centre == 60
    assert age.spread == 10
    with pytest.raises(EcgdlError, match="'>89'"):
        age.coded([">89"])
    ward = Covariate.fitted("ward", ["East", "west", "east"])
    np.testing.assert_array_equal(ward.coded(["WEST", "north", ""]), [1, np.nan, np.nan])
