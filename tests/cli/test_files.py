"""No command replaces a file that it could not make again, and wildcards work without a shell."""

import numpy as np
import pytest
import wfdb

import ecgdl
from ecgdl.cli.main import main
from tests.helpers import ROOT, hearts

MODEL = str(ROOT / "tests/stored/v2_operating_point")
READ = ["a.npy", "--fs", "128"]
COMMANDS = {
    "x.png": ["predict", MODEL, *READ, "--plot", "x.png"],
    "x.jpg": ["predict", MODEL, *READ, "--plot", "x.jpg"],
    "x.svg": ["predict", MODEL, *READ, "--plot", "x.svg"],
    "x.pdf": ["predict", MODEL, *READ, "--plot", "x.pdf"],
    "x.html": ["predict", MODEL, *READ, "--report", "x.html"],
    "a.rhythm": ["predict", MODEL, *READ, "--annotations", "."],
    "x.csv": ["embed", MODEL, *READ, "-o", "x.csv"],
    "x.npy": ["embed", MODEL, *READ, "-o", "x.npy"],
    "x.npz": ["embed", MODEL, *READ, "--windows", "-o", "x.npz"],
}


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", hearts([1], 1000)[0])


@pytest.mark.parametrize("name", [*COMMANDS, "x.onnx"])
def test_a_users_file_is_not_replaced(name, tmp_path, capsys):
    (tmp_path / name).write_text("the only copy")
    with pytest.raises(SystemExit):
        main(COMMANDS.get(name, ["export", MODEL, "-o", name]))
    assert "pass --force" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "the only copy"


@pytest.mark.parametrize("name", COMMANDS)
def test_force_replaces_it_and_an_earlier_output_needs_none(name, tmp_path):
    path = tmp_path / name
    path.write_text("the only copy")
    main([*COMMANDS[name], "--force"])
    first = path.stat().st_ino
    assert path.read_bytes() != b"the only copy"
    main(COMMANDS[name])
    assert path.stat().st_ino != first


def test_an_npz_file_of_embeddings_names_the_file_of_each_row():
    main(COMMANDS["x.npz"])
    with np.load("x.npz") as arrays:
        assert set(arrays["file"]) == {"a.npy"}
        np.testing.assert_array_equal(arrays["embeddings"], ecgdl.load(MODEL).embed("a.npy", 128, windows=True))


def test_annotations_that_were_corrected_by_hand_are_not_replaced(tmp_path):
    main(COMMANDS["a.rhythm"])
    marks = wfdb.rdann("a", "rhythm")
    assert marks.symbol[0] == "+"  # the seal is no mark
    wfdb.wrann("a", "rhythm", marks.sample + 1, marks.symbol, aux_note=marks.aux_note, fs=marks.fs)
    corrected = (tmp_path / "a.rhythm").read_bytes()
    with pytest.raises(SystemExit):
        main(COMMANDS["a.rhythm"])
    assert (tmp_path / "a.rhythm").read_bytes() == corrected


def test_another_recording_is_not_taken_for_embeddings(tmp_path):
    np.save("x.npy", hearts([2], 1000)[0].astype(np.float32))
    with pytest.raises(SystemExit):
        main(COMMANDS["x.npy"])
    assert np.load("x.npy").shape == (1, 1000)


def test_wildcards_are_expanded_without_a_shell(tmp_path, capsys):
    (tmp_path / "ward [1]").mkdir()
    for name in "bc":
        np.save(f"ward [1]/{name}.npy", hearts([1], 1000)[0])
    main(["predict", MODEL, "ward [1]/*.npy", "--fs", "128"])
    files = [line.partition(",")[0] for line in capsys.readouterr().out.splitlines()[1:]]
    assert [file[-5:] for file in files] == ["b.npy", "c.npy"]
