"""Nothing that cannot be made again is replaced or removed without force."""

import lzma
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import wfdb

import ecgdl
from ecgdl.cli.main import main
from ecgdl.codec import archive, placing
from ecgdl.codec import compress as compressing
from ecgdl.codec.decompress import decompress_to_wfdb, read_header
from ecgdl.codec.format import container
from ecgdl.codec.target import Target
from ecgdl.inference.wavelet_coders import paper_coder
from ecgdl.records.record import Digital, Record
from ecgdl.records.synthetic import dipole_heart
from ecgdl.records.whole import StoredChannel
from tests.helpers import ROOT, write_wfdb

STORED = ROOT / "tests/stored"
EVERYTHING = {"lossless": True, "all_channels": True}
TARGETS = [{"prdn": 5}, {"prdn": 10 / 3}, {"prd": 30}, {"lossless": True}, {"network": paper_coder(steps=20)}]


def run(*arguments):
    main(list(map(str, arguments)))


def patient(folder, seed, annotators=("atr",), breath=0.5, **more):
    """A record named r. All patients have the same rate, length and channels."""
    signal = [*dipole_heart(seed, 2000, 250).signal[:2], np.full(2000, breath)]
    write_wfdb(folder, "r", signal, 250, ["I", "II", "RESP"], **more)
    for ending in annotators:
        wfdb.wrann("r", ending, np.array([10 + seed, 1900]), ["N", "+"], aux_note=["", "(AF"], write_dir=str(folder))
    return folder / "r"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_refused(folder, message, function, *arguments, **options):
    """The call fails, and leaves every file below `folder` as it was."""
    before = contents(folder)
    with pytest.raises(ecgdl.EcgdlError, match=message):
        function(*arguments, **options)
    assert contents(folder) == before


def assert_command_fails(folder, *arguments):
    before = contents(folder)
    with pytest.raises(SystemExit, match="1"):
        run(*arguments)
    assert contents(folder) == before


@pytest.fixture
def ann(tmp_path):
    return patient(tmp_path / "ann", 1)


@pytest.fixture
def bob(tmp_path):
    return patient(tmp_path / "bob", 2, annotators=())


@pytest.fixture
def file(tmp_path):
    return tmp_path / "x.ecgz"


@pytest.mark.parametrize("options", [*TARGETS, EVERYTHING])
def test_another_patients_file_is_not_replaced(tmp_path, ann, bob, file, options):
    ecgdl.compress(bob, file, **options)
    assert_refused(tmp_path, "another recording", ecgdl.compress, ann, file, **EVERYTHING)


def test_a_loose_prd_does_not_make_two_patients_one(tmp_path, file):
    first, second = (Record(dipole_heart(seed, 2000, 250).signal[0] + 5, 250) for seed in (1, 2))
    ecgdl.compress(first, file, prd=2)
    assert_refused(tmp_path, "another recording", ecgdl.compress, second, file, prd=2)


def test_the_command_replaces_another_patients_file_only_with_force(tmp_path, ann, bob, file):
    run("compress", ann, "--lossless", "--all-channels", "-o", file)
    assert_command_fails(tmp_path, "compress", bob, "--lossless", "--all-channels", "-o", file)
    run("compress", bob, "--lossless", "--all-channels", "-o", file, "--force")
    np.testing.assert_array_equal(ecgdl.read(file).signal, ecgdl.read(bob).signal)


@pytest.mark.parametrize("in_memory", [False, True])
def test_one_recording_is_compressed_to_one_path_again_and_again(ann, file, in_memory):
    source = ecgdl.read(ann) if in_memory else ann
    for options in [*TARGETS, {"prdn": 9, "leads": "II"}, EVERYTHING, EVERYTHING]:
        done = ecgdl.compress(source, file, **options)
        assert ecgdl.decompress(file).leads == done.leads


@pytest.mark.parametrize("exact", [{"lossless": True}, {"prdn": 3}])
def test_a_decoded_copy_does_not_replace_a_more_exact_file(tmp_path, ann, file, exact):
    ecgdl.compress(ann, file, **exact)
    ecgdl.compress(ann, tmp_path / "coarse.ecgz", prdn=10)
    assert_refused(tmp_path, "more exact", ecgdl.compress, tmp_path / "coarse.ecgz", file, lossless=True)


@pytest.mark.parametrize(
    ("richer", "named"),
    [({"annotators": ("atr", "qrs")}, "qrs"), ({"comments": ["69 M"]}, "comments"), ({"breath": 0.25}, "RESP")],
)
def test_the_same_leads_do_not_replace_a_file_with_more_in_it(tmp_path, ann, file, richer, named):
    ecgdl.compress(patient(tmp_path / "richer", 1, **richer), file, **EVERYTHING)
    assert_refused(tmp_path, named, ecgdl.compress, ann, file, **EVERYTHING)


def test_one_lead_does_not_replace_a_file_of_two(tmp_path, ann, file):
    both = ecgdl.read(ann)
    ecgdl.compress(both, file, lossless=True)
    assert_refused(tmp_path, "another recording", ecgdl.compress, Record(both.signal[0], 250, ["I"]), file, prdn=5)


def test_a_file_that_keeps_everything_is_not_replaced_by_less(tmp_path, ann, file):
    run("compress", ann, "--lossless", "--all-channels", "-o", file)
    assert_command_fails(tmp_path, "compress", ann, "--prdn=9", "-o", file)


def test_a_file_is_not_replaced_by_what_was_read_from_it(tmp_path, ann, file):
    ecgdl.compress(ecgdl.read(ann), file, lossless=True)
    assert_refused(tmp_path, "the recording itself", ecgdl.compress, file, file, prdn=20, force=True)
    assert_refused(tmp_path, "the recording itself", ecgdl.compress, ecgdl.read(file), file, prdn=20)


def test_a_csv_file_is_not_compressed_onto_itself(tmp_path):
    path = tmp_path / "s.csv"
    np.savetxt(path, dipole_heart(0, 500, 250).signal[0])
    assert_refused(tmp_path, "the recording itself", ecgdl.compress, path, path, prdn=20, fs=250, force=True)


@pytest.mark.parametrize("name", ["r.dat", "r.hea", "r.atr", "notes", "notes.ecgz"])
def test_a_file_of_another_kind_is_not_replaced(tmp_path, ann, name):
    for notes in ("notes", "notes.ecgz"):
        ann.with_name(notes).write_text("my notes")
    assert_refused(tmp_path, name, ecgdl.compress, ann, ann.with_name(name), lossless=True)
    assert_command_fails(tmp_path, "compress", ann, "--lossless", "-o", ann.with_name(name))


def test_an_empty_file_is_replaced(ann, file):
    file.touch()
    assert ecgdl.compress(ann, file, prdn=5).n_bytes == file.stat().st_size


def test_a_file_of_a_newer_version_is_not_replaced(tmp_path, ann, capsys):
    (tmp_path / "r.ecgz").write_bytes(b"ECGZ\x09 and more")
    for output in tmp_path / "r.ecgz", tmp_path:
        assert_command_fails(tmp_path, "compress", ann, "-o", output, "--prdn=5")
        assert "from a newer ecgdl" in capsys.readouterr().err


def test_a_folder_run_keeps_another_patients_damaged_file(tmp_path, ann, bob, capsys):
    damaged = tmp_path / "out/r.ecgz"
    ecgdl.compress(bob, damaged, **EVERYTHING)
    damaged.write_bytes(damaged.read_bytes()[:-1])
    assert_command_fails(tmp_path, "compress", ann.parent, "-o", tmp_path / "out", "--lossless", "--all-channels")
    assert "is damaged" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["v1_lossless", "v2_lossy"])
def test_a_file_of_an_older_version_gives_way_to_its_own_recording_alone(tmp_path, file, name):
    shutil.copy(STORED / f"{name}.ecgz", file)
    header = read_header(file)
    signal = np.load(STORED / "ecgz_source.npy").astype(float) / 200
    source = Record(signal, header.fs, header.leads, digital=[Digital(200, 0, 12)] * 3)
    assert_refused(tmp_path, "another recording", ecgdl.compress, replace(source, signal=-signal), file, prdn=9)
    ecgdl.compress(source, file, prdn=9)
    assert archive.Archive(file).version == container.VERSION


def test_a_file_that_appears_after_the_check_is_not_replaced(tmp_path, ann, bob, file, monkeypatch):
    ecgdl.compress(bob, tmp_path / "bob.ecgz", **EVERYTHING)
    check = compressing.check_replaceable

    def check_and_lose_the_race(*arguments):
        check(*arguments)
        shutil.copy(tmp_path / "bob.ecgz", file)

    monkeypatch.setattr(compressing, "check_replaceable", check_and_lose_the_race)
    with pytest.raises(ecgdl.EcgdlError, match="another recording"):
        ecgdl.compress(ann, file, **EVERYTHING)
    assert file.read_bytes() == (tmp_path / "bob.ecgz").read_bytes()


def test_nothing_is_written_while_another_process_holds_the_lock(tmp_path, ann, file, monkeypatch):
    monkeypatch.setattr(placing, "_LOCK_TIMEOUT_S", 0.05)
    with placing.SoftFileLock(tmp_path / ".x.ecgz.lock"):
        assert_refused(tmp_path, "another process", ecgdl.compress, ann, file, prdn=5)


@pytest.mark.parametrize("target", [Target(prdn=1e-5), Target(prd=0.53, network=True), Target(**EVERYTHING)])
def test_a_target_is_read_back_from_its_words(target):
    assert Target.from_words(target.words("source 0123abcd")) == target


def test_a_report_replaces_only_an_unedited_one_on_the_same_recording(tmp_path, ann, bob, file):
    page = tmp_path / "page.html"
    page.write_text("<html>mine</html>")
    assert_command_fails(tmp_path, "compress", ann, "--prdn=9", "-o", file, "--report", page)
    run("compress", ann, "--prdn=9", "--lead=I", "-o", file, "--report", page, "--force")
    run("compress", ann, "--prdn=5", "--lead=I", "-o", file, "--report", page)
    assert "ST error" in page.read_text(encoding="utf-8")
    assert_command_fails(tmp_path, "compress", bob, "--prdn=5", "-o", tmp_path / "bob.ecgz", "--report", page)
    page.write_bytes(page.read_bytes().replace(b"ST error", b"my remark"))
    assert_command_fails(tmp_path, "compress", ann, "--prdn=5", "--lead=I", "-o", file, "--report", page)


def test_a_report_is_never_named_like_a_recording(tmp_path, ann, file):
    assert_command_fails(tmp_path, "compress", ann, "--lossless", "-o", file, "--report", f"{ann}.dat", "--force")


def test_an_original_record_is_not_replaced(tmp_path, ann, file):
    ecgdl.compress(ann, file, prdn=9)
    assert_refused(tmp_path, "r.dat", decompress_to_wfdb, file, ann)
    assert_command_fails(tmp_path, "decompress", file, "-o", ann)


@pytest.fixture
def decoded_ann(tmp_path, ann, bob):
    """The record `out/x`, decoded from ann.ecgz. bob.ecgz has no annotations."""
    ecgdl.compress(ann, tmp_path / "ann.ecgz", **EVERYTHING)
    ecgdl.compress(bob, tmp_path / "bob.ecgz", prdn=5)
    decompress_to_wfdb(tmp_path / "ann.ecgz", tmp_path / "out/x")
    return tmp_path / "out/x"


def test_another_files_decoded_record_is_not_replaced(tmp_path, decoded_ann):
    assert_command_fails(tmp_path, "decompress", tmp_path / "bob.ecgz", "-o", decoded_ann)


@pytest.mark.parametrize("ending", ["hea", "dat", "atr"])
def test_an_edited_record_is_not_replaced(tmp_path, decoded_ann, ending):
    with decoded_ann.with_suffix(f".{ending}").open("ab") as edited:
        edited.write(b"# edited\n")
    assert_refused(tmp_path, f"x.{ending}", decompress_to_wfdb, tmp_path / "ann.ecgz", decoded_ann)


@pytest.mark.parametrize("force", [False, True])
def test_decompressing_again_keeps_added_annotations(tmp_path, decoded_ann, force):
    wfdb.wrann("x", "mine", np.array([5]), ["V"], write_dir=str(decoded_ann.parent))
    before = contents(tmp_path)
    decompress_to_wfdb(tmp_path / "ann.ecgz", decoded_ann, force=force)
    assert contents(tmp_path) == before


def test_a_signal_is_not_put_beside_stray_annotations(tmp_path, decoded_ann):
    for ending in (".hea", ".dat"):
        decoded_ann.with_suffix(ending).unlink()
    assert_refused(tmp_path, "x.atr", decompress_to_wfdb, tmp_path / "bob.ecgz", decoded_ann)


def test_force_removes_the_other_records_files_and_no_others(tmp_path, decoded_ann):
    folder = decoded_ann.parent
    wfdb.wrann("x", "mine", np.array([5, 1900]), ["V", "+"], aux_note=["", "(AF"], write_dir=str(folder))
    (folder / "x.dat").rename(folder / "x_1.dat")
    (folder / "x.hea").write_text((folder / "x.hea").read_text().replace("x.dat", "x_1.dat"))
    (folder / "x.pdf").write_text("a letter")
    with zipfile.ZipFile(folder / "x.xlsx", "w") as spreadsheet:
        spreadsheet.writestr("sheet", "12")
    run("decompress", tmp_path / "bob.ecgz", "-o", decoded_ann, "--force")
    assert sorted(path.name for path in folder.iterdir()) == ["x.dat", "x.hea", "x.pdf", "x.xlsx"]


def rewritten(path, first_frames=(), **changes):
    """Changes the header of a file without annotations, and puts frames after it."""
    header = replace(read_header(path), **changes)
    with path.open("rb") as old:
        _, *blocks = container.read_frames(old)
    with path.open("wb") as new:
        frames = container.FrameWriter(new)
        for payload in [header.pack(), *first_frames, *blocks]:
            frames.write(payload)


@pytest.mark.parametrize(("count", "size"), [(70, 1 << 20), (1025, 2)], ids=["large", "many"])
def test_annotation_files_are_limited_together(tmp_path, bob, file, count, size):
    ecgdl.compress(bob, file, prdn=5)
    frame = lzma.compress(bytes(size), lzma.FORMAT_RAW, filters=archive._FILTERS)
    rewritten(file, [frame] * count, annotators=[f"a{k}" for k in range(count)])
    assert_refused(tmp_path, "unpack to more", decompress_to_wfdb, file, tmp_path / "out")
    assert ecgdl.read(file).leads == ["I", "II"]


def test_a_frame_that_no_memory_holds_is_refused(bob, file):
    ecgdl.compress(bob, file, prdn=5)
    rewritten(file, channels=[StoredChannel(f"c{k}", "NU", 1.0, 0.0, 16, 1 << 20) for k in range(500)])
    with pytest.raises(ecgdl.EcgdlError, match="channels do not fit"):
        read_header(file)


def test_a_signal_that_the_disk_cannot_hold_is_refused(tmp_path, bob, file, monkeypatch):
    ecgdl.compress(bob, file, prdn=5)
    nearly_full = shutil.disk_usage(tmp_path)._replace(free=7999)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: nearly_full)
    assert_refused(tmp_path, "more than is free", decompress_to_wfdb, file, tmp_path / "out")


def test_annotations_that_could_not_be_read_back_are_not_written(tmp_path, ann, file, monkeypatch):
    size = ann.with_suffix(".atr").stat().st_size
    monkeypatch.setattr(archive, "ALL_ANNOTATIONS", size - 1)
    assert_refused(tmp_path, "over the limit", ecgdl.compress, ann, file, prdn=5)
    monkeypatch.setattr(archive, "ALL_ANNOTATIONS", size)
    ecgdl.compress(ann, file, prdn=5)
    decompress_to_wfdb(file, tmp_path / "out")
    assert (tmp_path / "out.atr").stat().st_size == size


def test_comments_that_could_not_be_read_back_are_not_written(tmp_path, file, monkeypatch):
    monkeypatch.setattr("ecgdl.codec.format.header._LARGEST", 1000)
    source = patient(tmp_path / "wordy", 1, comments=["word " * 300])
    assert_refused(tmp_path, "comments", ecgdl.compress, source, file, prdn=5)
