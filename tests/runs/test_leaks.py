"""Whom a model was trained on: by id, by recording and through its ancestors."""

import shutil
from dataclasses import replace

import pytest
from safetensors.torch import load_file, save_file

import ecgdl
from ecgdl import EcgdlError
from ecgdl.data import Database, Segment, from_arrays
from ecgdl.data.databases import arr_chf_nsr, ludb, mitdb, rhythms, svdb
from ecgdl.inference.shipped import SHIPPED, shipped_models
from ecgdl.runs import leaks, trained_on
from tests.helpers import hearts, table
from tools.ship import ship

QUICK = "model=resnet1d_tiny", "transform=waveform", "trainer.max_epochs=1", "report.figures=false"
LABELS = [0, 1] * 12
SIGNALS = hearts([1 + 2 * label for label in LABELS])


def people(prefix, rows=range(12), gain=1):
    return from_arrays(gain * SIGNALS[rows], [LABELS[row] for row in rows], 128, [f"{prefix}{row}" for row in rows])


def numbers_tested_by(run, fold=0):
    splits = table(run / "splits.csv").query(f"part == 'test' and fold == {fold}")
    return {int(subject.rpartition("p")[2]) for subject in splits["subject"]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return ecgdl.train(
        *QUICK, "split=kfold", "split.folds=2", "save_folds=true", data=people("-p"), folder=folder
    ).folder


@pytest.fixture
def scored(tmp_path):
    """The numbers of the people whom an evaluation scores."""

    def scored(run, data, part="unseen"):
        evaluation = ecgdl.evaluate(run, "report.figures=false", data=data, part=part, folder=tmp_path / "evaluation")
        return {int(subject.rpartition("p")[2]) for subject in table(evaluation.folder / "predictions.csv")["subject"]}

    return scored


@pytest.fixture
def without_list(run, tmp_path):
    """The run as a release without trained_on.json wrote it."""
    return shutil.copytree(run, tmp_path / "old", ignore=shutil.ignore_patterns("trained_on.json"))


def test_an_id_that_a_spreadsheet_would_run_is_known(run, scored, capsys):
    other_recordings = from_arrays(SIGNALS[12:], LABELS[:12], 128, [f"-p{row}" for row in range(12)])
    assert scored(run, other_recordings) == numbers_tested_by(run)
    assert "unknown" not in capsys.readouterr().out


def test_a_copy_under_another_id_and_gain_is_known(run, scored):
    assert scored(run, people("copy_p", gain=2)) == numbers_tested_by(run)


def test_an_evaluation_of_copies_says_that_it_leaks(run, scored, capsys):
    scored(run, people("copy_p"), part="all")
    assert "This evaluation leaks: by their recordings, 6 of 12" in capsys.readouterr().out


def test_each_folds_model_knows_its_subjects(run, scored):
    assert scored(run / "folds/1", people("copy_p")) == numbers_tested_by(run, fold=1)


def test_a_folder_without_the_list_knows_ids_and_says_that_copies_are_unknown(run, without_list, scored, capsys):
    assert scored(without_list, people("-p")) == numbers_tested_by(run)
    assert "unknown whether their recordings are here under other ids" in capsys.readouterr().out


def test_a_bare_model_has_no_unseen_part(without_list, scored):
    (without_list / "splits.csv").unlink()
    with pytest.raises(EcgdlError, match="unknown whom"):
        scored(without_list, people("-p"))


@pytest.mark.parametrize("text", ["{", "[]", '{"format_version": 2}'])
def test_a_list_that_cannot_be_read_is_unknown(without_list, text):
    (without_list / "trained_on.json").write_text(text)
    assert trained_on.of_model(without_list).unknown


def test_an_ancestors_subjects_stay_known_after_it_has_gone(run, scored, tmp_path):
    ancestor = shutil.copytree(run, tmp_path / "ancestor")
    tuned = ecgdl.train(*QUICK, f"model.weights={ancestor}", data=people("p", range(12, 24)), folder=tmp_path / "tuned")
    shutil.rmtree(ancestor)
    assert scored(tuned.folder, people("copy_p")) == numbers_tested_by(run)


def test_fine_tuning_on_copies_says_that_it_leaks(run, tmp_path, capsys):
    ecgdl.train(*QUICK, f"model.weights={run}", "split.test_fraction=0.7", data=people("copy_p"), folder=tmp_path)
    assert "This run leaks: by their recordings" in capsys.readouterr().out


def test_weights_of_unknown_origin_make_the_answer_unknown(run, scored, tmp_path, capsys):
    start = tmp_path / "start.safetensors"
    save_file(load_file(run / "model.safetensors"), start)
    tuned = ecgdl.train(*QUICK, f"model.weights={start}", data=people("p"), folder=tmp_path / "tuned")
    assert f"unknown whom {start} was trained on" in capsys.readouterr().out
    scored(tuned.folder, people("p"))
    assert f"unknown whom {start} was trained on" in capsys.readouterr().out


def test_a_shipped_run_knows_its_recordings_and_not_their_ids_in_other_data(run, tmp_path):
    ship(run, tmp_path)
    assert len(leaks.unseen_part(tmp_path, people("copy_p")).segments) == 6
    strangers = from_arrays(SIGNALS[12:], LABELS[:12], 128, [f"-p{row}" for row in range(12)])
    assert len(leaks.unseen_part(tmp_path, replace(strangers, name="other")).segments) == 12


def test_every_shipped_model_tells_whom_it_was_trained_on_in_little_space():
    for name in shipped_models():
        known = trained_on.of_model(name)
        assert known.content_ids()
        assert not known.unknown
    files = [*SHIPPED.glob("*/trained_on.json"), *trained_on.PUBLIC_PARTS.iterdir()]
    assert sum(file.stat().st_size for file in files) < 400_000


@pytest.mark.parametrize("record", ["records500/00000/00001_hr", "g1/HR00001"])
def test_ptbxls_records_at_500_hz_are_known_by_name(record):
    trained = Segment("a", record, "", "absent.hea")
    tested = Segment("b", record.replace("00001", "00009"), "", "absent.hea")  # of fold 10
    assert leaks.unseen_part("twelve_lead", Database("mine", [], [trained, tested])).segments == [tested]


def unseen_subjects(model, database):
    return {segment.subject for segment in leaks.unseen_part(model, database).segments}


@pytest.mark.parametrize("make", [svdb.beats, mitdb.recordings, rhythms.mitdb_rhythms])
def test_beats_was_trained_on_all_of_mitdb_and_svdb_under_any_name(physionet, make):
    database = make(str(physionet))
    renamed = [replace(segment, subject=f"copy{k}", record=f"copy{k}") for k, segment in enumerate(database.segments)]
    with pytest.raises(EcgdlError, match="trained on every subject"):
        leaks.unseen_part("beats", replace(database, name="mine", segments=renamed))


def test_beats_has_only_the_other_two_databases_of_arr_chf_nsr_left(physionet):
    database = arr_chf_nsr.database(root=str(physionet))
    assert unseen_subjects("beats", database) == {s.subject for s in database.segments if s.label != "ARR"}


def test_waves_has_ludbs_test_part_left(physionet):
    database = ludb.marked_waves(str(physionet), ["II"])
    assert unseen_subjects("waves", database) == {s.subject for s in database.segments if s.part == "test"}


def test_the_models_that_a_shipped_one_uses_count_too(physionet):
    database = mitdb.recordings(str(physionet))  # waves itself was not trained on mitdb; quality was, on a part
    trained_on = {*mitdb.DS1, *mitdb.PACED}
    assert unseen_subjects("waves", database) == {segment.subject for segment in database.segments} - trained_on
