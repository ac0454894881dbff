import json
import subprocess
import sys

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from ecgdl import EcgdlError, read
from ecgdl.records.leads import find_leads
from ecgdl.records.reader import open_recording
from ecgdl.records.synthetic import dipole_heart
from tests.helpers import write_every_format, write_wfdb

SIGNAL = (dipole_heart(0, 3600, 360).signal[0] * 200).round() / 200


@pytest.fixture
def files(tmp_path):
    return write_every_format(tmp_path / "odd [name] é", SIGNAL, 360)


def test_every_format_gives_the_ecg_alone_in_millivolts(files):
    for path in files:
        stream = open_recording(path, 360 if path.stem in ("array", "plain") else None)
        assert stream.fs == 360, path
        np.testing.assert_allclose(stream.load().signal, SIGNAL[None], atol=1e-6, err_msg=str(path))
        np.testing.assert_allclose(stream.read(701, 1234), SIGNAL[None, 701:1234], atol=1e-6, err_msg=str(path))


@pytest.mark.parametrize(
    ("name", "fs", "leads"),
    [
        ("03700181", 500, ["MCL1"]),
        ("041s", 500, ["III", "I", "V"]),
        ("a103l", 250, ["II", "V"]),
        ("mixedsignals", 249.89, ["II", "III", "V"]),
        ("test01_00s_skew", 500, ["ECG_1", "ECG_2", "ECG_3", "ECG_4"]),
        ("v102s", 250, ["II", "V"]),
    ],
)
def test_awkward_real_records(reference, name, fs, leads):
    stream = open_recording(reference / "formats" / name)
    assert stream.fs == pytest.approx(fs)
    assert stream.leads == leads
    whole = np.stack(wfdb.rdrecord(str(reference / "formats" / name), smooth_frames=False).e_p_signal[: len(leads)])
    np.testing.assert_array_equal(stream.load().signal, whole)
    np.testing.assert_array_equal(stream.read(1001, 3999), whole[:, 1001:3999])


def test_an_edf_of_annotations_has_no_ecg(reference):
    with pytest.raises(EcgdlError, match="no ECG channel"):
        read(reference / "formats/test_edfann.edf")


def test_segments_with_changing_leads_and_a_pause(tmp_path):
    write_wfdb(tmp_path, "a", [SIGNAL[:100], -SIGNAL[:100]], 360, ["II", "V"])
    write_wfdb(tmp_path, "b", SIGNAL[150:300], 360, ["V"], gain=400)
    (tmp_path / "layout.hea").write_text("layout 2 360 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 V\n")
    (tmp_path / "all.hea").write_text("all/4 2 360 300\nlayout 0\na 100\n~ 50\nb 150\n")
    expected = np.full((2, 300), np.nan)
    expected[:, :100] = [SIGNAL[:100], -SIGNAL[:100]]
    expected[1, 150:] = SIGNAL[150:300]
    np.testing.assert_allclose(read(tmp_path / "all").signal, expected)


def test_a_header_with_a_micro_sign_and_no_rate(tmp_path):
    (tmp_path / "r.hea").write_text("r 1\nr.dat 16 1/µV 16 0 0 0 0 II\n", encoding="utf-8")
    (SIGNAL * 1000).round().astype("<i2").tofile(tmp_path / "r.dat")
    np.testing.assert_allclose(read(tmp_path / "r", fs=360).signal[0], SIGNAL)
    with pytest.raises(EcgdlError, match="--fs"):
        read(tmp_path / "r")


@pytest.mark.parametrize("damage", ["empty", "half", "junk"])
def test_damaged_files_get_one_line(files, damage):
    for path in [files[2], files[3].with_suffix(".dat"), *files[4:9]] + (files[9:] if damage != "half" else []):
        content = path.read_bytes()
        junk = np.random.default_rng(0).bytes(2000)
        path.write_bytes({"empty": b"", "half": content[: len(content) // 2], "junk": junk}[damage])
        with pytest.raises(EcgdlError) as caught:
            read(path, fs=360)
        assert "\n" not in str(caught.value)


def test_a_header_and_its_signal_need_each_other(files):
    files[2].rename(files[2].with_name("alone.dat"))
    with pytest.raises(EcgdlError, match=r"signal file wfdb\.dat is missing"):
        read(files[1])
    with pytest.raises(EcgdlError, match=r"header alone\.hea is missing"):
        read(files[2].with_name("alone.dat"))


def test_a_pickle_in_an_array_file_is_not_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "a.npz", signal=np.array([Trap()]))
    for name in "a.npy", "a.npz":
        with pytest.raises(EcgdlError):
            read(tmp_path / name, fs=100)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a sparse file")
def test_two_weeks_open_and_a_claim_beyond_the_limit_is_refused(tmp_path):
    with (tmp_path / "r.dat").open("wb") as file:
        file.truncate(14 * 86400 * 250 * 2)
    (tmp_path / "r.hea").write_text(f"r 1 250 {14 * 86400 * 250}\nr.dat 16 200 16 0 0 0 0 II\n")
    assert open_recording(tmp_path / "r").duration_s == 14 * 86400
    (tmp_path / "r.hea").write_text(f"r 1 250 {10**15}\nr.dat 16 200 16 0 0 0 0 II\n")
    with pytest.raises(EcgdlError, match="size limit"):
        read(tmp_path / "r")


def test_lead_names_match_in_any_case():
    assert find_leads(["ECG Lead I", "MLII", "avr"], ["aVR", "ii", "I"]) == [2, 1, 0]


def test_info_answers_without_torch(files):
    script = "import sys; from ecgdl.cli.main import main; main(sys.argv[1:]); assert 'torch' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", script, "info", files[0], "--json"], capture_output=True, check=True)
    about = json.loads(done.stdout)
    assert about["fs"] == 360
    assert about["leads"] == ["MLII"]
    assert about["duration_s"] == 10
    assert about["other_channels"] == ["RESP"]


def test_pydicom_is_imported_only_for_a_dicom_file(files, reference):
    others = [*files, *(path for path in (reference / "clinical").iterdir() if path.suffix in (".scp", ".xml"))]
    script = "import sys, ecgdl; [ecgdl.read(path, fs=360) for path in sys.argv[1:]]; print('pydicom' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, *others], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "False"


def test_variables_are_told_apart_by_name_and_shape(tmp_path):
    def saved(**variables):
        savemat(tmp_path / "r.mat", variables)
        return read(tmp_path / "r.mat")

    breath = np.sin(np.arange(3600) / 300)
    for record in (
        saved(x=np.arange(3600) / 360, ecg1=SIGNAL),
        saved(data=[breath, SIGNAL], fs=360, channel_names=["RESP", "II"]),
    ):
        assert record.fs == 360
        np.testing.assert_array_equal(record.signal, SIGNAL[None])
    with pytest.raises(EcgdlError, match="no ECG channel"):
        saved(resp=breath, fs=360)
    with pytest.raises(EcgdlError, match="several of fs"):
        saved(a={"ecg": SIGNAL, "fs": 360}, b={"data": breath, "fs": 25})
