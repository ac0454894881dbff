from pathlib import Path

import pytest

from ecgdl import EcgdlError
from ecgdl.data import Database, Segment
from ecgdl.data.class_matching import match_labels

CLASSES = ["NORM", "IMI", "AMI", "AF"]


def database(*labels, **more):
    segments = [Segment(str(k), str(k), label, Path("unread")) for k, label in enumerate(labels)]
    return Database("theirs", list(labels), segments, **more)


@pytest.mark.parametrize("group", ["IMI|AMI", ["AMI", "IMI"]])
def test_a_group_has_its_labels_name_and_its_members_columns(group):
    matched = match_labels(database("af", "MI"), CLASSES, True, {"MI": group})
    assert matched.database.classes == ["MI", "AF"]
    assert [segment.label for segment in matched.database.segments] == [("AF",), ("MI",)]
    assert matched.columns == [[1, 2], [3]]


def test_the_databases_groups_count_as_far_as_the_model_has_their_classes():
    matched = match_labels(database("MI", class_groups={"MI": ["IMI", "AMI", "LMI"]}), CLASSES, True, {})
    assert matched.columns == [[1, 2]]
    assert "MI=IMI|AMI" in matched.database.notes[0]


def test_a_class_of_the_same_name_comes_before_a_group():
    assert match_labels(database("AF", class_groups={"AF": ["IMI", "AMI"]}), CLASSES, True, {}).columns == [[3]]


def test_a_mapping_comes_before_a_group():
    theirs = database("MI", class_groups={"MI": ["IMI", "AMI"]})
    assert match_labels(theirs, CLASSES, True, {"MI": "AMI"}).columns == [[2]]


def test_a_group_does_not_take_the_name_of_another_scored_class():
    matched = match_labels(database("IMI", "old"), CLASSES, True, {"IMI": "IMI|AMI", "old": "IMI"})
    assert matched.database.classes == ["IMI", "IMI+AMI"]


def test_for_a_model_of_one_class_a_group_takes_the_place_of_its_members():
    matched = match_labels(database("MI", "AMI", "NORM"), CLASSES, False, {"MI": "IMI|AMI"})
    assert matched.database.classes == ["NORM", "MI", "AF"]
    assert matched.columns == [[0], [1, 2], [3]]
    assert [segment.label for segment in matched.database.segments] == ["MI", "MI", "NORM"]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"MI": "IMI|LMI"}, "no class 'LMI'"),
        ({"MI": []}, "no class ''"),
        ({"infarct": "IMI|AMI"}, "no label 'infarct'"),
        ({"MI": "IMI|AMI", "other": "AMI|AF"}, "put each class in one group"),
    ],
)
def test_a_wrong_group_is_refused(mapping, message):
    with pytest.raises(EcgdlError, match=message):
        match_labels(database("MI", "other"), CLASSES, False, mapping)


def test_beats_are_not_scored_by_groups():
    theirs = Database("beats", ["E"], [Segment("s", "r", "", Path("unread"), beats=((1.0, "E"),))])
    with pytest.raises(EcgdlError, match="class by class"):
        match_labels(theirs, ["N", "S", "V"], False, {"E": "S|V"})
