"""Start-up and long recordings: `python -m benchmarks.scale [start] [prepare] [predict] [shipped] [codec]`."""

import lzma
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import ecgdl
from benchmarks.codec_ratio import first_lead
from benchmarks.common import holter, measured, mitdb, seconds
from benchmarks.pages import publish
from ecgdl.data.databases import chapman

PREPARE = """
import sys, time
from pathlib import Path
from ecgdl.data.database import Database, Segment
from ecgdl.data.datamodule import EpochSampler
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
import numpy as np
segments = [Segment(str(day), str(day), "a", Path(sys.argv[1])) for day in range(int(sys.argv[2]))]
examples = prepare(Database("days", ["a"], segments), Windowing(128, 500 / 128, leads="first"))
for rows in EpochSampler(np.arange(len(examples)), 250, 0):
    examples.batch(rows)
"""
PEER = "import sys, ecgdl; from benchmarks import peers; x = ecgdl.read(sys.argv[1]).signal[0]; "


def prepare(folder: Path) -> None:
    day = holter(folder, 24)
    found = {days: measured("-c", PREPARE, day, days) for days in (1, 4)}
    rows = [[24 * days, took, round(private)] for days, (took, _, private) in found.items()]
    publish("long preparing", ["hours prepared and read once", "seconds", "private MB"], rows)


def start(folder: Path) -> None:
    run, file = folder / "tiny", folder / "short.npy"
    measured("train.py", "model=resnet1d_tiny", "trainer.max_epochs=1", "report.figures=false", f"hydra.run.dir={run}")
    np.save(file, ecgdl.read(mitdb("100")).signal[0, :3600])
    commands = {
        "`ecgdl predict`, a small network on 10 s": ("-m", "ecgdl", "predict", run, file, "--fs=360"),
        "`import torch`": ("-c", "import torch"),
        "`import pytorch_lightning, torchvision`": ("-c", "import pytorch_lightning, torchvision"),
    }
    times = {name: seconds(partial(measured, *command)) for name, command in commands.items()}
    ours = next(iter(times.values()))
    publish("start", ["", "seconds", "time against ecgdl"], [[name, took, took / ours] for name, took in times.items()])


def predict(folder: Path) -> None:
    run, rows = folder / "small", []
    settings = "model=small_cnn", "transform=cwt_small", "data.leads=first", "trainer.max_epochs=1"
    measured("train.py", *settings, "report.figures=false", f"hydra.run.dir={run}")
    for hours in 2.4, 24:
        took, peak, _ = measured("-m", "ecgdl", "predict", run, holter(folder, hours))
        rows.append(["`small_cnn` on scalograms", hours, took, round(peak)])
    publish("long predicting", ["`predict`", "hours", "seconds", "peak MB"], rows)


def shipped(folder: Path) -> None:
    """The peers get the first lead, which is read for them; openecg's network gets a hundredth of the time."""
    day, found = holter(folder, 24), {}
    for name, *options in ("af",), ("beats",), ("beats", "--report", "--annotations"), ("waves", "--lead=MLII"):
        targets = [f"{option}={folder}" if "=" not in option else option for option in options]
        found[f"`ecgdl predict {' '.join([name, *options])}`", 24] = measured(
            "-m", "ecgdl", "predict", name, day, *targets
        )
    found["`ecgdl predict beats`", 48] = measured("-m", "ecgdl", "predict", "beats", holter(folder, 48))
    for title, hours, work in [
        ("NeuroKit2: beats, without classes", 24, "peers.neurokit_beats(x, 360)"),
        ("openecg: AF by the minute", 24, "[peers.openecg_is_af(part, 360) for part in x.reshape(-1, 21600)]"),
        ("openecg: classes of beats", 0.24, "peers.openecg_classed_beats(x, 360)"),
    ]:
        found[title, hours] = measured("-c", PEER + work, holter(folder, hours))
    ours = found["`ecgdl predict beats`", 24][0] / 24
    rows = [[title, hours, took, round(peak), took / hours / ours] for (title, hours), (took, peak, _) in found.items()]
    publish("long shipped", ["", "hours", "seconds", "peak MB", "time an hour, against `beats`"], rows)


def codec(folder: Path) -> None:
    file, rows = folder / "x.ecgz", []
    short = [segment.open().load() for segment in chapman.database(max_records=20).segments]
    leads = [first_lead(mitdb(name)) for name in ("100", "105", "203")]
    for title, records, targets in [
        ("10 s of twelve leads", short, [{"prdn": 5}, {"lossless": True}]),
        ("30 minutes of one lead", leads, [{"prd": 0.53}, {"prdn": 5}, {"lossless": True}]),
    ]:
        raws = [(record.signal.T * record.digital[0].gain).round().astype("<i2").tobytes() for record in records]
        xz = np.mean([seconds(partial(lzma.compress, raw), 2) for raw in raws])
        for target in targets:
            times = [
                (seconds(partial(ecgdl.compress, r, file, **target), 1), seconds(partial(ecgdl.decompress, file), 1))
                for r in records
            ]
            encode, decode = np.mean(times, 0)
            rows.append([title, " ".join(f"{k}={v}" for k, v in target.items()), encode, decode, encode / xz])
    publish("codec speed", ["", "target", "compress (s)", "decompress (s)", "compress against xz"], rows)
    rows = []
    for hours in 2.4, 9.6:
        encode = measured("-m", "ecgdl", "compress", holter(folder, hours), "--lead=MLII", "--prdn=5", "-o", file)
        decode = measured("-m", "ecgdl", "decompress", file, "-o", folder / "out")
        rows.append([hours, encode[0], round(encode[1]), decode[0], round(decode[1])])
    publish("long compressing", ["hours, at PRDN 5", "compress (s)", "peak MB", "decompress (s)", "peak MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["ECGDL_CACHE"] = scratch
        for part in start, prepare, predict, shipped, codec:
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part(Path(scratch))
