"""Each recipe on a few records: the first of each database's excerpt, or files that are drawn here."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
import wfdb

import ecgdl
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from ecgdl.recipes import codec_records, holter_beats, not_ecg, readable, rhythms, taught_waves, voted_beats
from ecgdl.recipes.resting_beats import resting_beats
from ecgdl.runs.launch import quoted
from ecgdl.specs import locate
from tests.helpers import drawn_ecg, write_wfdb
from tools.ship_monitor import ship_monitor

RECORDS = {"mitdb": ["100", "101", "102"], "svdb": ["800"], "vfdb": ["422", "426"], "ludb": ["1", "4"]}
STATEMENTS = ("PVC", "AFIB", "PACE", "CLBBB")


def copy_files(files, source, target):
    for file in files:
        copy = target / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(file.read_bytes())


def few_of_ptbxl(source):
    """Two training records with each of the statements, and normal ones of the training and the test folds."""
    table = pd.read_csv(source / "ptb-xl/ptbxl_database.csv")
    table = table[table["ecg_id"] <= 500]
    training = table[table["strat_fold"] <= 8]
    chosen = [training[training["scp_codes"].str.contains(f"'{code}'")].head(2) for code in STATEMENTS]
    normal = table[table["scp_codes"] == "{'NORM': 100.0, 'SR': 0.0}"]
    chosen += [normal[normal["strat_fold"] <= 8].head(4), normal[normal["strat_fold"] == 10].head(2)]
    return pd.concat(chosen).drop_duplicates("ecg_id")


def write_day(folder, name):
    """Ten minutes of beats without a signal, with fibrillation in the second half."""
    folder.mkdir(exist_ok=True)
    (folder / f"{name}.hea").write_text(f"{name} 1 128 76800\n{name}.dat 16 200/mV 16 0 0 0 0 ECG\n")
    beats = np.arange(64, 76800, 128)
    samples = np.r_[0, beats[:300], 38400, beats[300:]]
    notes = ["(N", *[""] * 300, "(AFIB", *[""] * 300]
    symbols = ["+" if note else "N" for note in notes]
    wfdb.wrann(name, "atr", samples, symbols, aux_note=notes, fs=128, write_dir=str(folder))


@pytest.fixture(scope="module")
def root(physionet, tmp_path_factory):
    root = tmp_path_factory.mktemp("few")
    for folder, names in RECORDS.items():
        for name in names:
            copy_files((physionet / folder).rglob(f"{name}.*"), physionet, root)
    copy_files((physionet / "nstdb").iterdir(), physionet, root)

    table = few_of_ptbxl(physionet)
    for name in table["filename_lr"]:
        copy_files((physionet / "ptb-xl").glob(f"{name}.*"), physionet, root)
    copy_files([physionet / "ptb-xl/scp_statements.csv"], physionet, root)
    table.to_csv(root / "ptb-xl/ptbxl_database.csv", index=False)

    label_file = next((physionet / "challenge-2017").rglob("REFERENCE*.csv"))
    copy_files([label_file], physionet, root)
    for name in pd.read_csv(label_file, header=None).groupby(1).head(2)[0]:
        copy_files((physionet / "challenge-2017").rglob(f"{name}.*"), physionet, root)
    for name in "00", "01":
        write_day(root / "ltafdb", name)
    return root


def with_statement(root, code):
    """The names of the PTB-XL records that have a statement."""
    table = pd.read_csv(root / "ptb-xl/ptbxl_database.csv")
    names = set(table["filename_lr"][table["scp_codes"].str.contains(f"'{code}'")])
    assert names
    return names


def windows_of(database, segments, **settings):
    return prepare(replace(database, segments=segments), Windowing(128, 10, leads="first", **settings), screen=False)


def test_the_codec_learns_from_three_databases_without_their_labels(root):
    database = codec_records.database(root, resting=3)
    assert Counter(segment.subject.split("/")[0] for segment in database.segments) == {
        "ptb-xl": 3,
        "ludb": 2,
        "svdb": 2,
    }
    assert {segment.label for segment in database.segments} == {"ECG"}
    assert not any(segment.beats for segment in database.segments)


def test_voted_beats_are_as_many_as_the_heart_has_and_odd_records_give_more_leads(root):
    database = voted_beats.database(root, ordinary=2, simulated=1)
    leads = Counter(segment.record for segment in database.segments)
    assert {leads[record] for record in with_statement(root, "PVC")} == {8}
    assert list(leads.values()).count(3) == 2
    (labels,) = windows_of(database, database.segments[-1:]).labels
    n_beats = np.count_nonzero(np.diff((labels == 1).astype(int)) == 1)
    assert 8 <= n_beats <= 13


def test_only_resting_records_with_ventricular_beats_have_beats_of_class_v(root):
    segments = resting_beats(root, ordinary=4)
    with_v = {segment.record for segment in segments if any(label == "V" for _, label in segment.beats)}
    assert with_v
    assert with_v <= with_statement(root, "PVC")
    leads = Counter(segment.record for segment in segments)
    assert {leads[record] for record in with_v} == {6}


@pytest.mark.parametrize(("test", "tested"), [("svdb", [("800", (0,)), ("800", (1,))]), ("ds2", [("100", (0,))])])
def test_holter_beats_holds_out_what_it_is_asked_to(root, test, tested):
    segments = holter_beats.database(root, ordinary=2, test=test).segments
    held_out = [segment for segment in segments if segment.part == "test"]
    assert [(segment.record, segment.channels) for segment in held_out] == tested
    assert not {segment.subject for segment in held_out} & {s.subject for s in segments if s.part == "train"}


def test_holter_beats_tests_on_resting_records_by_default(root):
    segments = holter_beats.database(root, ordinary=20).segments
    assert {segment.subject.split("/")[0] for segment in segments if segment.part == "test"} == {"ptb-xl"}


def test_readable_has_windows_of_each_class_and_tests_fibrillation_on_other_people(root):
    database = readable.database(10, root, resting=2, simulated=100)
    examples = windows_of(database, database.segments)
    assert set(examples.labels) == {0, 1, 2}
    fibrillation = examples.table[examples.labels == database.classes.index("VF")]
    assert set(fibrillation["record"] + " " + fibrillation["part"]) == {"vfdb/422 train", "vfdb/426 test"}
    assert (examples.table["record"] == "noise0").sum() == 100


def test_simulated_rhythms_and_faster_copies_stay_with_their_subjects_in_training(root):
    segments = holter_beats.database(root, ordinary=20, test="ds2").segments
    made = [segment for segment in segments if " " in segment.record]
    real = {segment.subject for segment in segments if " " not in segment.record and segment.part == "train"}
    assert {segment.record.split()[1] for segment in made} == {"faster0", "faster1", "faster2", "retimed"}
    assert {segment.subject for segment in made} <= real
    assert {segment.part for segment in made} == {"train"}


def test_the_monitor_is_trained_on_scenes_and_shipped_as_a_detector(root, tmp_path):
    beats_s = np.arange(0.5, 40, 0.8)
    flutter = np.sin(2 * np.pi * 5 * np.arange(5000) / 250)
    write_wfdb(root / "cudb", "cu01", np.r_[drawn_ecg(beats_s, 250, 40), flutter], 250)
    samples = np.round(250 * np.r_[beats_s, 40, 59.9]).astype(int)
    wfdb.wrann("cu01", "atr", samples, [*"NNNV" * 12, *"NN[]"], write_dir=str(root / "cudb"))
    pulse = np.sin(2 * np.pi * 1.2 * np.arange(10000) / 250)
    write_wfdb(root / "challenge-2015", "a103l", [drawn_ecg(beats_s, 250, 40), pulse], 250, ["II", "PLETH"])
    settings = "data.scenes=300", "data.resting=12", "model.widths=[8,8]", "data.epoch_size=64", "trainer.max_epochs=1"
    run = ecgdl.train("experiment=monitor", f"data_root={quoted(root)}", *settings, folder=tmp_path / "run")
    assert run.model.classes == ["none", "beat", "VF", "noise"]

    ship_monitor(run.folder, tmp_path / "qrs")
    batch = {"signal": torch.from_numpy(drawn_ecg(beats_s, 128, 10)).float()[None, None]}
    beat = run.model(batch)[0, 1].detach()
    qrs = ecgdl.load(tmp_path / "qrs")(batch)[0].detach()
    np.testing.assert_allclose(qrs[1], beat, atol=2e-3)
    assert "cudb/cu01" in (tmp_path / "qrs/trained_on.json").read_text(encoding="utf-8")

    segments = readable.database(10, root, resting=2, simulated=100, scenes=300).segments
    scenes = [segment for segment in segments if segment.record.startswith("scenes")]
    assert {segment.label for segment in scenes} == {"ECG", "VF", "noise"}
    for scene in scenes:
        labels = np.load(str(scene.source).replace(scene.record + ".", scene.record.replace("scenes", "labels") + "."))
        classes = set(labels[round(128 * scene.start_s) : round(128 * scene.end_s)])
        assert classes <= {"ECG": {0, 1}, "VF": {2}, "noise": {3}}[scene.label]


def test_other_signals_follow_from_their_seed():
    first = not_ecg.other_signals((0, 1), count=12, each_s=4).signal
    assert first.shape == (1, 12 * 4 * not_ecg.FS)
    assert first.reshape(12, -1).std(1).min() > 0.1
    np.testing.assert_array_equal(first, not_ecg.other_signals((0, 1), count=12, each_s=4).signal)
    assert not np.array_equal(first, not_ecg.other_signals((0, 2), count=12, each_s=4).signal)


def test_noises_leave_the_callers_random_numbers_alone():
    recorded = torch.randn(3, 2000, generator=torch.Generator().manual_seed(0))
    before = torch.get_rng_state()
    record = not_ecg.noises(0, recorded, count=3, each_s=2)
    assert record.duration_s == 6
    assert torch.equal(torch.get_rng_state(), before)


@pytest.fixture(scope="module")
def taught(root):
    return taught_waves.database(ecgdl.load("waves"), root, each=4, repeats=2)


def test_taught_waves_repeats_ludbs_training_records_and_tests_only_ludb(taught):
    counts = Counter(segment.record for segment in taught.segments)
    assert counts["1"] == 24
    assert counts["4"] == 12
    assert {segment.record for segment in taught.segments if segment.part == "test"} == {"4"}


def test_taught_fibrillation_has_no_p_waves(root, taught):
    fibrillating = with_statement(root, "AFIB")
    waves = {label for segment in taught.segments if segment.record in fibrillating for *_, label in segment.spans}
    assert "QRS" in waves
    assert "P" not in waves


def test_wide_complexes_are_also_taught_with_drawn_spikes(root, taught):
    paced = next(segment for segment in taught.segments if callable(segment.source))
    assert paced.record in with_statement(root, "PACE") | with_statement(root, "CLBBB")
    assert paced.open().load().signal.shape == (1, 2500)


def test_rhythms_thins_the_long_records_and_keeps_both_rhythms(root):
    database = rhythms.database(10, root, per_day=20, ordinary=2)
    days = [segment for segment in database.segments if segment.attributes["source"] == "ltafdb"]
    assert [day.part for day in days] == ["test", "train"]
    examples = windows_of(database, days[:1], intervals=4)
    assert 10 <= len(examples) <= 30
    np.testing.assert_array_equal(examples.labels, examples.table["start_s"] >= 300)
    assert set(examples.labels) == {0, 1}


def test_rhythms_takes_ten_leads_of_a_resting_record_with_fibrillation(root):
    segments = rhythms.database(10, root, per_day=20, ordinary=2).segments
    resting = [segment for segment in segments if segment.attributes["source"] == "ptb-xl"]
    leads = Counter(segment.record for segment in resting if segment.label == "AF")
    assert leads == dict.fromkeys(with_statement(root, "AFIB") - with_statement(root, "PACE"), 10)


def test_the_rhythms_recipe_is_found_under_its_old_name():
    assert locate("ecgdl.data.databases.rhythms.database") is rhythms.database
