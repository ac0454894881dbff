"""What tests of several rooms share: small runs, commands, and drawn recordings."""

import copy
import json
import os
import re
import socket
import subprocess
import sys
from functools import cache
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from scipy.io import savemat
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ecgdl.cli.main import main
from ecgdl.data.database import Database, Segment
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from ecgdl.records.record import Record
from ecgdl.records.synthetic import dipole_heart
from ecgdl.runs.launch import quoted
from ecgdl.runs.provenance import CONF
from tests import warm

ROOT = Path(__file__).parents[1]
SMALL_MODEL = ["model=small_cnn", "model.width=4", "transform.size=32", "optimizer.lr=0.01", "trainer.max_epochs=2"]
TINY = [*SMALL_MODEL, "data.subjects_per_class=8", "report.figures=false"]


@cache
def _composed(*overrides):
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return OmegaConf.to_container(compose("config", list(overrides), return_hydra_config=True))


def composed(*overrides, with_hydra=False):
    """The configuration as a plain dict, with its interpolations unresolved. Each is composed once in a process."""
    config = copy.deepcopy(_composed(*overrides))
    if not with_hydra:
        del config["hydra"]
    return config


def train(folder, *overrides):
    """Runs `ecgdl train` in this process, and returns its metrics; None for a sweep."""
    main(["train", *overrides, f"hydra.run.dir={quoted(folder)}"])
    path = Path(folder) / "metrics.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None


def command(*arguments, cwd=None, env=None):
    """Runs `ecgdl` in a process of its own, as its script would: without the working directory on the path."""
    line = [warm.python(), "-P", "-m", "ecgdl", *map(str, arguments)]
    return subprocess.run(line, cwd=cwd, env=env, capture_output=True, encoding="utf-8", check=False)


def run_bash_blocks(page, cwd, python=None):
    """Runs the commands of a page of the manual, and returns their output. `python` is that of another environment."""
    if sys.platform == "win32":
        pytest.skip("the manual's commands are written for a POSIX shell")
    script = "\n".join(re.findall(r"```bash\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
    commands = Path(python or warm.python()).parent
    env = {**os.environ, "PATH": f"{commands}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-ec", script], cwd=cwd, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def hearts(gains, n_samples=256, leads=1):
    """`[subjects, leads, samples]` at 128 Hz, each with that gain of its T wave."""
    return np.stack([dipole_heart(i, n_samples, 128, gain).signal[:leads] for i, gain in enumerate(gains)])


def scalars(folder, tag):
    """The values of one of a run's TensorBoard curves."""
    events = EventAccumulator(str(Path(folder) / "tensorboard"), {"scalars": 0}).Reload()
    return [event.value for event in events.Scalars(tag)]


def table(path):
    """A run's CSV file, with names and labels kept as text."""
    return pd.read_csv(path, dtype={"subject": str, "record": str, "label": str, "predicted": str})


def write_wfdb(folder, name, signal, fs, leads=None, fmt="16", gain=200, **more):
    """Writes a WFDB record of `[leads, samples]` in mV, and returns the path of its header."""
    signal = np.atleast_2d(signal)
    n = len(signal)
    Path(folder).mkdir(parents=True, exist_ok=True)
    settings = {"units": ["mV"] * n, "fmt": [fmt] * n, "adc_gain": [gain] * n, "baseline": [0] * n, **more}
    leads = leads or [f"ECG{i + 1}" for i in range(n)]
    wfdb.wrsamp(name, fs, sig_name=leads, p_signal=signal.T, write_dir=str(folder), **settings)
    return Path(folder) / f"{name}.hea"


def noise_examples(subjects_per_class, windows=3, parts=None):
    """Examples of noise, with that many subjects in each class."""
    segments = []
    for c, count in enumerate(subjects_per_class):
        for s in range(count):
            record = Record(np.random.default_rng([c, s]).normal(size=20 * windows), 20)
            part = parts(s) if parts else ""
            segments.append(Segment(f"s{c}_{s}", f"r{c}_{s}", f"c{c}", lambda record=record: record, part=part))
    classes = [f"c{c}" for c in range(len(subjects_per_class))]
    return prepare(Database("noise", classes, segments, identity=windows), Windowing(20, 1.0))


def write_every_format(folder, signal, fs):
    """One lead, MLII, beside a respiration channel where the format can name one. Values are multiples of 5 µV."""
    folder.mkdir(exist_ok=True)
    breath = np.sin(np.arange(len(signal)) / fs).round(2)
    write_wfdb(folder, "wfdb", [breath, signal], fs, ["RESP", "MLII"])
    write_wfdb(folder, "flac", signal * 1000, fs, ["mlii"], fmt="516", gain=0.2, units=["uV"])
    ranges = {"physical_range": (-10000, 10000), "digital_range": (-2000, 2000), "physical_dimension": "uV"}
    channels = [
        edfio.EdfSignal(breath[::4], fs / 4, label="Resp chest", physical_dimension="mV"),
        edfio.EdfSignal(signal * 1000, fs, label="ECG MLII", **ranges),
    ]
    edfio.Edf(channels, annotations=[edfio.EdfAnnotation(1, None, "note")]).write(folder / "plus.edf")
    savemat(folder / "matlab.mat", {"ecg": signal[:, None] / 1000, "Fs": fs, "units": "V"})
    struct = {"data": [breath, signal], "fs": fs, "leads": np.array(["Resp", "MLII"], object)}
    savemat(folder / "struct.mat", {"rec": struct})
    np.save(folder / "array.npy", signal.astype(np.float32))
    np.savez_compressed(folder / "arrays.npz", signal=np.c_[breath, signal], fs=fs, leads=["resp", "MLII"])
    frame = pd.DataFrame({"time": np.arange(len(signal)) / fs, "Resp": breath, "MLII": signal})
    frame.to_csv(folder / "comma.csv", index=False)
    frame.to_csv(folder / "tabs.tsv", sep="\t", decimal=",", encoding="utf-16")
    np.savetxt(folder / "plain.TXT", signal)
    names = "wfdb wfdb.hea wfdb.dat flac.hea plus.edf matlab.mat struct.mat array.npy arrays.npz comma.csv tabs.tsv plain.TXT"
    return [folder / name for name in names.split()]


def closed_port_url():
    """A loopback address at which nothing listens."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{probe.getsockname()[1]}"


WAVE_SHAPES = {"P": (-0.16, 0.02, 0.15), "QRS": (0.0, 0.011, 1.1), "T": (0.27, 0.045, 0.3)}  # time, width and mV


def drawn_ecg(beats_s, fs, duration_s, waves=("P", "QRS", "T"), wide=(), seed=0):
    """Bumps about each beat, with a little noise. The beats numbered in `wide` are ventricular."""
    t = np.arange(round(duration_s * fs)) / fs
    signal = np.random.default_rng(seed).normal(0, 0.008, len(t))
    for number, beat_s in enumerate(beats_s):
        if number in wide:
            shapes = [(0, 0.035, -1.6), (0.26, 0.07, 0.7)]
        else:
            s_wave = (0.03, 0.009, -0.2)
            shapes = [*(WAVE_SHAPES[name] for name in waves), s_wave]
        near = slice(max(0, round((beat_s - 0.5) * fs)), round((beat_s + 0.7) * fs))
        for at, width, size in shapes:
            signal[near] += size * np.exp(-0.5 * ((t[near] - beat_s - at) / width) ** 2)
    return signal
