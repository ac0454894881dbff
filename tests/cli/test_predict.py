import io
import json
import re
import shutil
import tracemalloc

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch
from PIL import Image

import ecgdl
from ecgdl.cli.main import main
from ecgdl.records.synthetic import dipole_heart
from tests.helpers import ROOT, SMALL_MODEL, run_bash_blocks, table, train, write_every_format, write_wfdb

LABELS = ["<script>alert(1)</script>", "=1+1", "$a_^$"]


@pytest.fixture(scope="module", params=["cwt", "pdf_cwt"])
def run(request, tmp_path_factory):
    """A run on own data, moved away from where it was made."""
    data = tmp_path_factory.mktemp("own")
    lines = ["path,label,subject"]
    for i in range(15):
        fs = (250, 360)[i % 2]
        write_wfdb(data, f"r{i}", dipole_heart(i, 13 * fs, fs, 1 + i % 3).signal[[1, 0]], fs, ["V5", "MLII"])
        lines.append(f"r{i},{LABELS[i % 3]},p{i}")
    (data / "labels.csv").write_text("\n".join(lines))
    train(
        data / "made",
        *SMALL_MODEL,
        "trainer.max_epochs=6",
        "data.batch_size=4",
        "data=manifest",
        f"data.path={data}/labels.csv",
        f"transform={request.param}",
    )
    return (data / "made").rename(data / "moved")


def predict(capsys, *arguments):
    capsys.readouterr()
    main(["predict", *map(str, arguments)])
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_a_test_example_gets_the_probabilities_of_its_run(run, capsys):
    stored = table(run / "predictions.csv")
    rows = predict(capsys, run, *(run.parent / name for name in stored["record"].unique()), "--windows")
    assert list(rows["start_s"]) == list(stored["start_s"])
    assert list(rows["predicted"]) == list(stored["predicted"])
    np.testing.assert_allclose(rows.filter(like="p_"), stored.filter(like="p_"), atol=1e-5)
    assert stored.filter(like="p_").std().min() > 1e-3


def test_onnxruntime_agrees(run, tmp_path):
    main(["export", str(run), "-o", str(tmp_path / "m.onnx")])
    signal = torch.tensor(np.stack([dipole_heart(i, 500, 128).signal[:1] for i in range(5)])).float()
    signal[3] = 1.5
    signal[4, 0, 50:90] = torch.nan
    batch = {"signal": signal, "moments": torch.tensor([0.1, 0.3]).expand(5, 1, 2)}
    session = onnxruntime.InferenceSession(tmp_path / "m.onnx")
    (got,) = session.run(None, {item.name: batch[item.name].numpy() for item in session.get_inputs()})
    np.testing.assert_allclose(got, ecgdl.load(run)(batch).detach(), atol=1e-3)
    assert str(ROOT).encode() not in (tmp_path / "m.onnx").read_bytes()


def test_a_real_recording_gets_one_result_from_every_format(run, physionet, tmp_path, capsys):
    files = write_every_format(tmp_path, ecgdl.read(physionet / "mitdb/100").signal[0, :7200], 360)
    rows = predict(capsys, run, *files, "--fs", 360)
    assert len(rows) == len(files)
    assert rows["predicted"].nunique() == 1
    assert rows.filter(like="p_").std().max() < 1e-4


def test_junk_is_marked_and_a_short_gap_is_not(run, tmp_path, capsys):
    signal = dipole_heart(0, 2000, 128).signal[0]
    signal[100:110] = np.nan
    signal[500:1000] = 0
    signal[1020:1450] = np.nan
    signal[1500:] = signal[1500:].clip(0, 0.2)
    np.save(tmp_path / "junk.npy", signal)
    np.save(tmp_path / "flat.npy", np.zeros(2000))
    rows = predict(capsys, run, tmp_path / "junk.npy", "--fs", 128, "--windows", "--plot", tmp_path / "junk.png")
    assert list(rows["fault"].fillna("")) == ["", "flat", "missing", "clipped"]
    assert list(rows["predicted"] == "unusable") == list(rows.filter(like="p_").isna().all(axis=1)) == [0, 1, 1, 1]
    assert len(Image.open(tmp_path / "junk.png").getcolors(1 << 20)) > 50
    assert predict(capsys, run, tmp_path / "flat.npy", "--fs", 128)["predicted"][0] == "unusable"


def test_bad_files_get_a_line_each_and_the_good_are_predicted(run, tmp_path, capsys):
    short = write_wfdb(tmp_path, "short", np.ones(100), 250, ["MLII"])
    other = write_wfdb(tmp_path, "other", dipole_heart(0, 2000, 250).signal[:2], 250, ["V1", "V2"])
    with pytest.raises(SystemExit, match="1"):
        predict(capsys, run, short, run.parent / "r0", other, tmp_path / "absent.csv")
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 2
    assert re.fullmatch(r".*short.*shorter than.*\n.*other.*no lead MLII.*--lead\n.*absent.*no such file.*\n", err)
    assert len(predict(capsys, run, other, "--lead", "v2")) == 1


def test_labels_stay_text(run, capsys):
    assert "<script>" not in (run / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in (run / "report.html").read_text(encoding="utf-8")
    assert set(table(run / "predictions.csv")["label"]) == {LABELS[0], "'=1+1", LABELS[2]}


def test_a_strangers_run_cannot_run_their_code(run, tmp_path):
    copy = shutil.copytree(run, tmp_path / "run")
    sprung = tmp_path / "sprung"
    trap = {"_target_": "os.mkdir", "path": str(sprung)}
    (copy / "config.yaml").write_text(json.dumps({"model": trap, "transform": trap}))
    assert ecgdl.load(copy).classes == sorted(LABELS)
    about = json.loads((copy / "model.json").read_text())
    for change in {"model": trap}, {"transform": trap}, {"model": {**about["model"], "width": trap}}:
        (copy / "model.json").write_text(json.dumps(about | change))
        with pytest.raises(ecgdl.EcgdlError, match="refusing"):
            ecgdl.load(copy)

    class Trap:
        def __reduce__(self):
            return open, (str(sprung), "w")

    (copy / "model.json").write_text(json.dumps(about))
    torch.save(Trap(), copy / "model.safetensors")
    with pytest.raises(ecgdl.EcgdlError, match="damaged"):
        ecgdl.load(copy)
    assert not sprung.exists()


def test_memory_does_not_grow_with_the_recording(run, tmp_path, monkeypatch):
    monkeypatch.setattr("ecgdl.data.windows._BLOCK_VALUES", 20_000)
    predictor = ecgdl.load(run)
    peaks = []
    for minutes in 10, 60:
        np.save(tmp_path / "long.npy", np.tile(dipole_heart(0, 7680, 128).signal[0], minutes))
        tracemalloc.start()
        assert len(predictor.predict(tmp_path / "long.npy", fs=128).faults) == minutes * 7680 // 500
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_commands_of_the_own_data_page_work(tmp_path):
    assert "next.csv,hyperacute," in run_bash_blocks(ROOT / "docs/own-data.md", tmp_path)
    assert (tmp_path / "next.png").is_file()
    assert (tmp_path / "my_run/model.onnx").is_file()
