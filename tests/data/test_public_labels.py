from collections import Counter

import pandas as pd
import pytest

from ecgdl.data.databases import ludb, ptbxl


@pytest.mark.parametrize(
    ("labels", "count"),
    [
        ("superclasses", 5),
        ("subclasses", 23),
        ("diagnostic", 44),
        ("form", 19),
        ("rhythm", 12),
        ("statements", 71),
        ("all", 75),
    ],
)
def test_ptbxl_has_the_published_label_sets(physionet, labels, count):
    database = ptbxl.database(physionet, labels=labels)
    assert len(set(database.classes)) == count
    assert all(segment.label and set(segment.label) <= set(database.classes) for segment in database.segments)


def test_ptbxl_record_8_and_the_ages(physionet):
    def of_8(labels):
        return next(set(s.label) for s in ptbxl.database(physionet, labels=labels).segments if "00008_" in s.record)

    assert [of_8(labels) for labels in ("all", "form", "age")] == [{"MI", "IMI", "ABQRS", "SR"}, {"ABQRS"}, {48}]
    assert max(segment.label[0] for segment in ptbxl.database(physionet, labels="age").segments) <= 89


def test_ludb_headers_agree_with_its_table(physionet):
    database, rows = ludb.diagnoses(physionet), pd.read_csv(physionet / "ludb/ludb.csv")
    counts = Counter(label for segment in database.segments for label in segment.label)
    assert counts["AFIB"] == rows["Rhythms"].str.contains("Atrial fibrillation").sum()
    assert counts["LVH"] == rows["Hypertrophies"].str.contains("Left ventricular hypertrophy").sum()
    assert min(counts[name] for name in database.classes) >= 8
    assert Counter(segment.attributes["sex"] for segment in database.segments) == {"male": 115, "female": 85}
