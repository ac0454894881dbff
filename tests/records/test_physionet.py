import hashlib
import math
import shutil
import time
from email.utils import formatdate

import numpy as np
import pytest
import wfdb

from ecgdl import EcgdlError, read
from ecgdl.data.databases import chapman, mitdb, ptbdb
from ecgdl.records.physionet import PhysioNet
from tests.helpers import write_wfdb

FS = 250


@pytest.fixture
def signal(server):
    values = np.random.default_rng(0).integers(-2000, 2000, (2, 1000 * FS)) / 200
    write_wfdb(server.root / "chfdb/1.0.0", "chf01", values, FS, fmt="212")
    (server.root / "chfdb/1.0.0/RECORDS").write_text("chf01\n")
    return values


def fetch(root, **span):
    path, offset_s = PhysioNet(root, "chfdb").record("chf01", **span)
    return read(path).signal, round(offset_s * FS)


def test_only_the_needed_bytes_are_fetched_and_only_once(server, signal, tmp_path):
    got, _ = fetch(tmp_path, end_s=100)
    assert 100 * FS <= got.shape[1] < 105 * FS
    np.testing.assert_array_equal(got, signal[:, : got.shape[1]])
    assert server.sent < 105 * FS * 3
    np.testing.assert_array_equal(wfdb.rdrecord(str(tmp_path / "chfdb/chf01")).p_signal.T, got)
    before = len(server.requests)
    fetch(tmp_path, end_s=50)
    assert len(server.requests) == before


def test_an_excerpt_is_extended_when_more_is_needed(signal, tmp_path):
    fetch(tmp_path, end_s=10)
    np.testing.assert_array_equal(fetch(tmp_path)[0], signal)


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("cuts", [0, 2])
def test_a_stretch_arrives_whole_from_a_misbehaving_server(server, signal, tmp_path, ranges, cuts):
    server.ranges = ranges
    server.cuts = cuts
    got, first = fetch(tmp_path, start_s=301.3, end_s=700)
    assert first <= 301.3 * FS
    assert first + got.shape[1] >= 700 * FS
    np.testing.assert_array_equal(got, signal[:, first : first + got.shape[1]])


def test_a_retry_goes_on_where_the_cut_was(server, signal, tmp_path):
    server.cuts = 1
    fetch(tmp_path)
    assert server.sent < 1.1 * signal.size * 1.5


def test_a_download_that_keeps_breaking_leaves_no_record(server, signal, tmp_path):
    server.cuts = 99
    with pytest.raises(EcgdlError, match="keeps breaking"):
        fetch(tmp_path)
    assert [path.name for path in (tmp_path / "chfdb").iterdir()] == [".ecgdl"]
    server.cuts = 0
    np.testing.assert_array_equal(fetch(tmp_path)[0], signal)


def test_a_404_is_not_retried(server, tmp_path):
    with pytest.raises(EcgdlError, match=r"404.*data_root"):
        fetch(tmp_path)
    assert len(server.requests) == 1


def test_no_network_names_the_fix_and_the_fix_works(tmp_path):
    with pytest.raises(EcgdlError, match=r"no connection.*put a copy of chfdb"):
        fetch(tmp_path)
    write_wfdb(tmp_path / "chfdb", "chf01", np.ones((2, 100)), FS)
    assert PhysioNet(tmp_path, "chfdb").records() == ["chf01"]


def test_a_shorter_local_copy_never_touches_the_network(server, signal, tmp_path):
    write_wfdb(tmp_path / "chfdb", "chf01", signal[:, :1000], FS)
    assert fetch(tmp_path, end_s=512)[0].shape == (2, 1000)
    assert server.requests == []


def test_a_copy_laid_out_by_wget_is_found(server, signal, tmp_path):
    shutil.copytree(server.root / "chfdb", tmp_path / "chfdb")
    assert fetch(tmp_path)[0].shape == signal.shape
    assert server.requests == []


def test_a_server_cannot_name_a_file_outside_the_folder(server, tmp_path):
    with pytest.raises(EcgdlError, match="outside"):
        PhysioNet(tmp_path, "chfdb").record("../../x")


def publish(folder, names):
    for i, name in enumerate(names):
        write_wfdb(folder, name, np.full(300, float(i)), FS)
    (folder / "RECORDS").write_text("\n".join(names))
    sums = [f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.name}" for path in folder.iterdir()]
    (folder / "SHA256SUMS.txt").write_text("\n".join(sums))


def test_many_records_come_over_few_connections_and_later_runs_parse_nothing(server, tmp_path, monkeypatch):
    names = [f"r{i}" for i in range(60)]
    publish(server.root / "chfdb/1.0.0", names)
    server.delay_s = 0.02
    PhysioNet(tmp_path, "chfdb").fetch_records(names)
    assert len(server.requests) == 2 * 60 + 1
    assert 3 < server.most_at_once <= len(server.connections) <= 12
    assert [read(tmp_path / "chfdb" / name).signal[0, 0] for name in names] == list(range(60))

    monkeypatch.setattr("ecgdl.records.physionet.read_header", None)
    again = PhysioNet(tmp_path, "chfdb")
    again.fetch_records(names)
    assert again.record("r7") == (tmp_path / "chfdb/r7.hea", 0)
    assert len(server.requests) == 2 * 60 + 1


def test_a_file_that_differs_from_its_published_sum_is_not_kept(server, tmp_path):
    publish(server.root / "chfdb/1.0.0", ["good", "bad"])
    (server.root / "chfdb/1.0.0/bad.dat").write_bytes(bytes(600))
    with pytest.raises(EcgdlError, match=r"bad\.dat.*SHA-256"):
        PhysioNet(tmp_path, "chfdb").fetch_records(["good", "bad"])
    assert not list((tmp_path / "chfdb").glob("bad*"))


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_kept_to(server, signal, tmp_path, as_date):
    due = math.ceil(time.time()) + 1
    server.refusals = [(429, {"Retry-After": formatdate(due, usegmt=True) if as_date else "2"}), (503, {})]
    assert PhysioNet(tmp_path, "chfdb").records() == ["chf01"]
    assert time.time() > due - 0.05


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("where", ["mitdb/ZIP", "ZIP", "ZIP/ZIP", "mitdb/ZIP/ZIP", "physionet.org/files/mitdb/1.0.0"])
def test_physionets_zip_is_found_wherever_it_was_unpacked(server, tmp_path, where, listed):
    folder = tmp_path / where.replace("ZIP", "mit-bih-arrhythmia-database-1.0.0")
    for name in "201", "202":
        write_wfdb(folder, name, np.ones(300), FS)
    write_wfdb(folder / "x_mitdb", "x_108", np.ones(300), FS)
    if listed:
        (folder / "RECORDS").write_text("201\n202\n")
    assert [(s.record, s.subject) for s in mitdb.recordings(tmp_path).segments] == [("201", "201"), ("202", "201")]
    assert server.requests == []


IN_FILES = {"afdb": {"04015": 250, "08455": 250}, "ltafdb": {"00": 128, "100": 128}, "chfdb": {"chf01": 250}}


def unpack(folder, rates):
    for name, fs in rates.items():
        write_wfdb(folder, name, np.ones(300), fs)
    (folder / "RECORDS").write_text("\n".join(rates))


@pytest.mark.parametrize("where", ["files", "ltafdb/files", "ZIP/files", "ltafdb/ZIP/files"])
def test_a_zip_that_unpacks_to_files_is_found(server, tmp_path, where):
    folder = tmp_path / where.replace("ZIP", "long-term-af-database-1.0.0")
    unpack(folder, IN_FILES["ltafdb"])
    source = PhysioNet(tmp_path, "ltafdb")
    assert source.records() == ["00", "100"]
    assert source.file("100.dat") == folder / "100.dat"
    assert server.requests == []


@pytest.mark.parametrize("root", [".", "files"])
def test_databases_that_were_unpacked_into_one_files_stay_apart(server, tmp_path, root):
    for rates in IN_FILES.values():
        unpack(tmp_path / "files", rates)
    for name, rates in IN_FILES.items():
        assert PhysioNet(tmp_path / root, name).records() == list(rates)


@pytest.mark.parametrize("name", ["afdb", "ltafdb", "chfdb"])
def test_the_records_of_other_databases_in_files_are_not_taken(tmp_path, name):
    unpack(tmp_path / "files", {"100": 360, "201": 360, "800": 128, "16265": 128, "418": 250})
    assert PhysioNet(tmp_path, name).folder == tmp_path / name


@pytest.mark.parametrize(
    ("name", "span"), [("chf01.dat", {}), ("chf01.dat", {"end_s": 10}), ("chf01_from2000.dat", {"start_s": 10})]
)
def test_a_download_never_replaces_a_users_signal_file(signal, tmp_path, name, span):
    mine = tmp_path / "chfdb" / name
    mine.parent.mkdir()
    mine.write_bytes(b"my own samples")
    with pytest.raises(EcgdlError, match=f"{name} differs.*move it away"):
        fetch(tmp_path, **span)
    assert mine.read_bytes() == b"my own samples"
    assert {path.name for path in mine.parent.iterdir()} == {".ecgdl", name}


@pytest.mark.parametrize("name", ["chf01.hea", "chf01.dat"])
def test_an_excerpt_that_the_user_has_edited_is_not_replaced(signal, tmp_path, name):
    fetch(tmp_path, end_s=10)
    path = tmp_path / "chfdb" / name
    edited = path.read_bytes() + b"# checked by me\n"
    path.write_bytes(edited)
    with pytest.raises(EcgdlError, match=f"{name} differs"):
        fetch(tmp_path)
    assert path.read_bytes() == edited


def test_an_excerpt_never_shortens_a_whole_signal_file(server, signal, tmp_path):
    whole = server.root / "chfdb/1.0.0/chf01.dat"
    (tmp_path / "chfdb").mkdir()
    shutil.copy(whole, tmp_path / "chfdb")
    got, _ = fetch(tmp_path, end_s=10)
    np.testing.assert_array_equal(got, signal[:, : 12 * FS])
    assert (tmp_path / "chfdb/chf01.dat").read_bytes() == whole.read_bytes()


def test_an_excerpt_from_the_middle_is_extended_too(signal, tmp_path):
    fetch(tmp_path, start_s=10, end_s=20)
    got, first = fetch(tmp_path, start_s=10)
    np.testing.assert_array_equal(got, signal[:, first:])


def test_ptbdbs_patients_stay_apart_in_its_zip(tmp_path):
    for patient in "patient001", "patient002":
        folder = tmp_path / "ptbdb/ptb-diagnostic-ecg-database-1.0.0" / patient
        write_wfdb(folder, "s0010_re", np.ones(300), FS, comments=["Reason for admission: Healthy control"])
    assert [segment.subject for segment in ptbdb.database(tmp_path).segments] == ["patient001", "patient002"]


def test_chapmans_nested_lists_are_followed_and_a_malformed_header_is_left_out(server, tmp_path):
    top = server.root / "ecg-arrhythmia/1.0.0"
    folder = top / "WFDBRecords/01/010"
    for name in "JS1", "JS2":
        write_wfdb(folder, name, np.ones(300), FS, comments=["Age: 85", "Sex: Male", "Dx: 164889003,59118001,999"])
    (folder / "JS2.hea").write_text((folder / "JS2.hea").read_text().replace("\n", " ", 1))
    (top / "RECORDS").write_text("WFDBRecords/01/010/\n")
    (folder / "RECORDS").write_text("JS1\nJS2\n")
    database = chapman.database(tmp_path)
    (segment,) = database.segments
    assert segment.label == ("AFIB", "CRBBB", "999")
    assert segment.attributes == {"age": "85", "sex": "male", "hospital": "shaoxing"}
    assert segment.open().n_samples == 300
    assert "1 record(s) with a malformed header: JS2" in " ".join(database.notes)
