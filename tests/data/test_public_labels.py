import zipfile
from collections import Counter

import pandas as pd
import pytest

from ecgdl.data.databases import challenge2017, ludb, ptbxl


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


@pytest.mark.parametrize(
    ("labels", "expected"), [("all", {"MI", "IMI", "ABQRS", "SR"}), ("form", {"ABQRS"}), ("age", {48})]
)
def test_ptbxl_record_8_has_its_labels(physionet, labels, expected):
    (record,) = [segment for segment in ptbxl.database(physionet, labels=labels).segments if "00008_" in segment.record]
    assert set(record.label) == expected


def test_ptbxl_leaves_out_the_ages_that_it_hides(physionet):
    assert max(segment.label[0] for segment in ptbxl.database(physionet, labels="age").segments) <= 89


def test_ludb_headers_agree_with_its_table(physionet):
    database = ludb.diagnoses(physionet)
    rows = pd.read_csv(physionet / "ludb/ludb.csv")
    counts = Counter(label for segment in database.segments for label in segment.label)
    assert counts["AFIB"] == rows["Rhythms"].str.contains("Atrial fibrillation").sum()
    assert counts["LVH"] == rows["Hypertrophies"].str.contains("Left ventricular hypertrophy").sum()
    assert min(counts[name] for name in database.classes) >= 8
    assert Counter(segment.attributes["sex"] for segment in database.segments) == {"male": 115, "female": 85}


def test_unpacking_challenge_2017_replaces_no_file(server, tmp_path):
    served = server.root / "challenge-2017/1.0.0"
    served.mkdir(parents=True)
    (served / "REFERENCE-v3.csv").write_text("A00001,N\nA00002,A\n")
    with zipfile.ZipFile(served / "training2017.zip", "w") as archive:
        for name in "A00001.hea", "A00002.hea":
            archive.writestr(f"training2017/{name}", "published")
    (tmp_path / "challenge-2017/.ecgdl").mkdir(parents=True)
    records = tmp_path / "challenge-2017/training2017"
    records.mkdir()
    (records / "A00001.hea").write_text("mine")

    challenge2017.database(tmp_path)

    assert (records / "A00001.hea").read_text() == "mine"
    assert (records / "A00002.hea").read_text() == "published"
