"""The manual's recipe for someone else's checkpoint, run as it stands there, on a stand-in."""

import io
import re
import runpy
import shlex
import sys

import pandas as pd
import pytest
import torch
from scipy.stats import zscore

import ecgdl
from ecgdl.cli.main import main
from ecgdl.records.synthetic import dipole_heart
from tests.helpers import ROOT, write_wfdb

THEIR_CODE = """
from torch import nn

class Encoder(nn.Sequential):
    def __init__(self):
        layers = nn.Conv1d(3, 32, 41, 8), nn.BatchNorm1d(32), nn.ReLU(), nn.AdaptiveAvgPool1d(1), nn.Flatten()
        super().__init__(*layers)
"""
STORED_LEADS = ["V1", "I", "II"]


@pytest.fixture
def their_encoder(tmp_path, monkeypatch):
    """The checkpoint's network. Its code, the checkpoint and some recordings are in the working directory."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "their_code.py").write_text(THEIR_CODE)
    torch.manual_seed(0)
    encoder = runpy.run_path("their_code.py")["Encoder"]().eval()
    state = encoder.state_dict(prefix="encoder.") | {"decoder.weight": torch.ones(7, 32)}
    torch.save({"state_dict": state, "epoch": 99}, "theirs.ckpt")
    for k in range(12):
        write_wfdb(f"recordings/{'ab'[k % 2]}", f"r{k}", heart(k, gain=1 + 3 * (k % 2)), 250, STORED_LEADS)
    yield encoder
    sys.modules.pop("their_code", None)
    sys.modules.pop("borrowed", None)


def heart(seed, gain):
    return dipole_heart(seed, 1250, 250, gain).signal[:3].round(2)


def test_the_saved_model_is_their_network_on_their_input(their_encoder, tmp_path, capsys):
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    section = page.split("## Someone else's checkpoint")[1].split("\n## ")[0].replace("\\\n", "")
    (tmp_path / "borrowed.py").write_text(re.search(r"(?s)```python\n(.*?)```", section)[1])
    training, prediction = map(shlex.split, re.findall(r"(?m)^    ecgdl (.*)", section))
    main([*training, "linear_probe=true", "trainer.max_epochs=2", "report.figures=false"])
    assert "At random: last." in capsys.readouterr().out

    (tmp_path / "theirs.ckpt").unlink()
    signal = heart(99, gain=4)
    write_wfdb(tmp_path, "next", signal, 250, STORED_LEADS)
    main(prediction)
    answer = pd.read_csv(io.StringIO(capsys.readouterr().out))
    last = ecgdl.load("tuned", trust=["borrowed.Classifier", "borrowed.Preprocessing"]).model.last
    their_input = torch.tensor(zscore(signal[[1, 2, 0]], axis=1, ddof=1)).float()
    expected = last(their_encoder(their_input[None])).softmax(1)[0]
    assert [answer["p_a"].item(), answer["p_b"].item()] == pytest.approx(expected.tolist(), abs=2e-4)
