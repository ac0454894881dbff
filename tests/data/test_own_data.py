import shutil

import numpy as np
import pytest

from ecgdl import EcgdlError
from ecgdl.data import Database, Segment, from_arrays
from ecgdl.data.databases import arr_chf_nsr, folder, manifest
from ecgdl.data.prepare import prepare
from ecgdl.data.splits import holdout, kfold
from ecgdl.data.summary import describe
from ecgdl.data.windows import Windowing
from ecgdl.records.synthetic import dipole_heart
from tests.helpers import write_wfdb

WINDOWING = Windowing(100, 2.0)
ROWS = [
    ["path", "label", "subject", "fs", "start_s", "end_s", "split"],
    ["a b.npy", "gesund", "007", "250", "0.5", "4.5", "train"],
    ["sub/c.npy", "Störung, früh", "8", "128.5", "", "", "test"],
]


def joined(rows, sep=","):
    return [sep.join(f'"{cell}"' if sep in cell or sep == " " else cell for cell in row) for row in rows]


def with_cells(old, new):
    return [[cell.replace(old, new) for cell in row] for row in ROWS]


FORMS = {
    "clean": (joined(ROWS), "utf-8"),
    "bom": (joined(ROWS), "utf-8-sig"),
    "utf-16 tabs": (joined(ROWS, "\t"), "utf-16"),
    "legacy semicolons": (["sep=;", *joined(with_cells(".5", ",5"), ";")], "cp1252"),
    "spaces": (joined(ROWS, " "), "utf-8"),
    "titles and empty rows": (
        ["Study 7,,", "Exported,2024-01-01", "", *joined(ROWS[:2]), ",,,,", "", *joined(ROWS[2:])],
        "utf-8",
    ),
    "units row": (joined([ROWS[0], ["", "", "", "Hz", "s", "s", ""], *ROWS[1:]]), "utf-8"),
    "names": ([" 'Path' ,LABEL,Subject ID,fs (Hz),Start (s),End [s],Split", *joined(ROWS[1:])], "utf-8"),
    "index": (joined([[i, *row] for i, row in zip(["", "0", "1"], ROWS, strict=True)]), "utf-8"),
    "minutes": ([joined(ROWS)[0].replace("end_s", "End time (min)"), *joined(with_cells("4.5", "0.075"))[1:]], "utf-8"),
    "clock": (joined(with_cells("4.5", "0:00:04.5")), "utf-8"),
    "milliseconds": ([line.replace("start_s", "start_ms").replace("0.5", "500") for line in joined(ROWS)], "utf-8"),
    "line break": (joined(with_cells(", f", ",\nf")), "utf-8"),
    "backslashes": (joined(with_cells("/", "\\")), "utf-8"),
}


@pytest.mark.parametrize("form", FORMS)
def test_manifests_as_people_save_them(tmp_path, form):
    lines, encoding = FORMS[form]
    (tmp_path / "labels.csv").write_bytes("\r\n".join(lines).encode(encoding))
    database = manifest.database(tmp_path / "labels.csv")
    expected = {
        "source": [tmp_path / "a b.npy", tmp_path / "sub/c.npy"],
        "label": ["gesund", "Störung, früh"],
        "subject": ["007", "8"],
        "fs": [250, 128.5],
        "start_s": [0.5, 0],
        "end_s": [4.5, None],
        "part": ["train", "test"],
    }
    for name, values in expected.items():
        assert [getattr(segment, name) for segment in database.segments] == values


def test_a_manifest_without_a_header_is_not_guessed(tmp_path):
    (tmp_path / "labels.csv").write_text("\n".join(joined(ROWS[1:])))
    with pytest.raises(EcgdlError, match="must name the columns"):
        manifest.database(tmp_path / "labels.csv")


def test_every_bad_row_and_file_is_listed_at_once(tmp_path):
    (tmp_path / "empty.csv").touch()
    np.save(tmp_path / "rateless.npy", np.zeros(99))
    (tmp_path / "m.csv").write_text(
        "path,label,fs\nempty.csv,a,\nabsent.edf,b,\nrateless.npy,b,\nx.npy,,\ny.npy,a,fast\nz.npy,#N/A,\n"
    )
    with pytest.raises(EcgdlError) as caught:
        prepare(manifest.database(tmp_path / "m.csv"), WINDOWING)
    for part in (
        "empty.csv: the file is empty",
        "absent.edf: no such file",
        "data.source_fs",
        "line 5",
        "line 7: it needs",
        "line 6: fs 'fast'",
    ):
        assert part in str(caught.value)


def test_a_split_column_and_time_spans_are_kept_to(tmp_path):
    lines = ["path,label,subject,fs,start_s,end_s,split"]
    for i, part in enumerate(["train", "Train", "validation", "test"] * 2):
        np.save(tmp_path / f"{i}.npy", dipole_heart(i, 2000, 200).signal[0])
        lines.append(f"{i}.npy,{'aAbb'[i // 2]},p{i},200,3,8,{part}")
    (tmp_path / "m.csv").write_text("\n".join(lines))
    examples = prepare(manifest.database(tmp_path / "m.csv"), WINDOWING)
    (fold,) = holdout(examples, 0)
    assert set(examples.subjects[fold.val]) == {"p2", "p6"}
    assert set(examples.subjects[fold.test]) == {"p3", "p7"}
    assert examples.classes == ["a", "b"]
    assert set(examples.table["start_s"]) == {3, 5}


def test_mixed_rates_lengths_and_lead_orders_give_the_same_lead(tmp_path):
    for name, fs, seconds, leads in (
        ("a/p1/x", 250, 4, ["II", "V1"]),
        ("a/p1/y", 360, 6, ["v1", "ii"]),
        ("b/p2/z", 500, 2, ["II"]),
    ):
        tone = np.sin(2 * np.pi * 3 * np.arange(fs * seconds) / fs)
        signal = [tone if lead.upper() == "II" else -tone for lead in leads]
        write_wfdb((tmp_path / name).parent, name[-1], signal, fs, leads, gain=10000)
    examples = prepare(folder.database(tmp_path), WINDOWING)
    assert list(examples.subjects) == ["p1"] * 5 + ["p2"]
    assert np.abs(examples.signal[:, 0] - np.sin(2 * np.pi * 3 * np.arange(200) / 100))[:, 5:-5].max() < 0.01


def test_junk_twins_and_missing_ids_are_reported(tmp_path):
    for i in range(4):
        signal = dipole_heart(i, 1600, 200).signal[0]
        if i == 0:
            signal[:400] = 0.3
            signal[400:800] = signal[400:800].clip(max=0.2)
            signal[820:1150] = np.nan
            signal[1300:1330] = np.nan
        (tmp_path / "ab"[i % 2]).mkdir(exist_ok=True)
        np.save(tmp_path / "ab"[i % 2] / f"{i}.npy", signal)
    shutil.copy(tmp_path / "a/2.npy", tmp_path / "b/copy.npy")
    (tmp_path / "a/.DS_Store").touch()
    examples = prepare(folder.database(tmp_path, source_fs=200), WINDOWING)
    notes = " ".join(describe(examples, holdout(examples, 0))[1])
    for part in "1 flat, 1 clipped, 1 missing", "a/2.npy = b/copy.npy", "No subject ids for 5", "Too few subjects":
        assert part in notes
    assert len(examples) == 17
    assert np.isfinite(examples.signal).all()


def test_real_ecgs_are_seldom_taken_for_junk(physionet):
    database = arr_chf_nsr.database(physionet, signals_per_class=None, windows_per_signal=20)
    windowing = Windowing(128, 4, leads="first")
    kept = prepare(database, windowing, screen=True)
    everything = prepare(database, windowing, screen=False)
    assert len(kept) > 0.995 * len(everything)


def test_one_file_under_two_subjects_is_reported(tmp_path):
    np.save(tmp_path / "r.npy", dipole_heart(0, 1000, 200).signal[0])
    (tmp_path / "m.csv").write_text("path,label,subject,age\nr.npy,1,anna,50\nr.npy,1.0,ben,60\n")
    examples = prepare(manifest.database(tmp_path / "m.csv", 200), WINDOWING)
    assert examples.classes == ["1"]
    assert all(part in " ".join(examples.notes) for part in ("r.npy of anna = r.npy of ben", "column(s) age"))


def examples_with_twins(parts=None):
    signals = np.stack([dipole_heart(i, 600, 100).signal[:1] for i in range(16)])
    signals[8] = signals[0]  # a copy
    signals[13, :, :200] = signals[1, :, 400:]  # an excerpt
    return prepare(from_arrays(signals, np.arange(16) % 2, fs=100, subjects=range(16), parts=parts), WINDOWING)


def test_twins_stay_on_one_side_of_every_split_by_subject():
    examples = examples_with_twins()
    for seed in range(10):
        for fold in holdout(examples, seed) + kfold(examples, seed):
            for part in fold.train, fold.val, fold.test:
                subjects = set(examples.subjects[part])
                assert ("0" in subjects) == ("8" in subjects)
                assert ("1" in subjects) == ("13" in subjects)


def test_twins_of_a_prescribed_test_part_are_left_out_of_training():
    examples = examples_with_twins(parts=["train"] * 8 + ["test"] * 8)
    (fold,) = holdout(examples, 0)
    assert set(examples.subjects[np.r_[fold.train, fold.val]]) == set("234567")
    assert "Left out 6 example(s) whose signal is also in a later part" in " ".join(describe(examples, [fold])[1])


def test_a_mistyped_label_is_named_as_such(tmp_path):
    path = write_wfdb(tmp_path, "r", dipole_heart(0, 400, 100).signal[0], 100)
    segments = [Segment("a", "a", "normal", path), Segment("b", "b", "nromal", path)]
    (note,) = prepare(Database("mine", ["normal", "AF"], segments), WINDOWING).notes
    assert "none of the classes (AF, normal): 'nromal' (1)" in note


def test_a_note_that_holds_for_many_files_is_said_once_with_a_count(tmp_path):
    for i in range(6):
        write_wfdb(tmp_path / "ab"[i % 2], f"r{i}", dipole_heart(i, 800, 200).signal[0], 200)
    (note,) = [note for note in prepare(folder.database(tmp_path, 250), WINDOWING).notes if "sampling rate" in note]
    assert "6 files" in note
