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
    """Cutting one and four days into windows, and reading them once."""
    day = holter(folder, 24)
    rows = []
    for days in 1, 4:
        took, _, private_mb = measured("-c", PREPARE, day, days)
        rows.append([24 * days, took, round(private_mb)])
    publish("long preparing", ["hours prepared and read once", "seconds", "private MB"], rows)


def start(folder: Path) -> None:
    """The time of a short prediction, against that of importing the libraries."""
    run = folder / "tiny"
    file = folder / "short.npy"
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
    """A small network on long recordings."""
    run = folder / "small"
    settings = "model=small_cnn", "transform=cwt_small", "data.leads=first", "trainer.max_epochs=1"
    measured("train.py", *settings, "report.figures=false", f"hydra.run.dir={run}")
    rows = []
    for hours in 2.4, 24:
        took, peak, _ = measured("-m", "ecgdl", "predict", run, holter(folder, hours))
        rows.append(["`small_cnn` on scalograms", hours, took, round(peak)])
    publish("long predicting", ["`predict`", "hours", "seconds", "peak MB"], rows)


def shipped(folder: Path) -> None:
    """The shipped models on a day's recording, beside their peers.

    The peers get the first lead, which is read for them. openecg's network gets a hundredth of the time.
    """
    day = holter(folder, 24)
    found = {}
    for command in "af", "beats", "beats --report --annotations", "waves --lead=MLII":
        name, *options = command.split()
        options = [option if "=" in option else f"{option}={folder}" for option in options]
        found[f"`ecgdl predict {command}`", 24] = measured("-m", "ecgdl", "predict", name, day, *options)
    found["`ecgdl predict beats`", 48] = measured("-m", "ecgdl", "predict", "beats", holter(folder, 48))
    for title, hours, work in [
        ("NeuroKit2: beats, without classes", 24, "peers.neurokit_beats(x, 360)"),
        ("openecg: AF by the minute", 24, "[peers.openecg_is_af(part, 360) for part in x.reshape(-1, 21600)]"),
        ("openecg: classes of beats", 0.24, "peers.openecg_classed_beats(x, 360)"),
    ]:
        found[title, hours] = measured("-c", PEER + work, holter(folder, hours))
    beats_a_day, _, _ = found["`ecgdl predict beats`", 24]
    rows = []
    for (title, hours), (took, peak_mb, _) in found.items():
        rows.append([title, hours, took, round(peak_mb), took / hours / (beats_a_day / 24)])
    publish("long shipped", ["", "hours", "seconds", "peak MB", "time an hour, against `beats`"], rows)


def _codec_seconds(record: ecgdl.Record, file: Path, target: dict[str, object]) -> tuple[float, float]:
    """The time to compress a record, and to decompress it."""
    encode = seconds(lambda: ecgdl.compress(record, file, **target), repeats=1)
    decode = seconds(lambda: ecgdl.decompress(file), repeats=1)
    file.unlink()  # compress does not replace another recording's file
    return encode, decode


def codec(folder: Path) -> None:
    """The codec's speed on short records, and its time and memory on long ones."""
    file = folder / "x.ecgz"
    rows = []
    short = [segment.open().load() for segment in chapman.database(max_records=20).segments]
    leads = [first_lead(mitdb(name)) for name in ("100", "105", "203")]
    for title, records, targets in [
        ("10 s of twelve leads", short, [{"prdn": 5}, {"lossless": True}]),
        ("30 minutes of one lead", leads, [{"prd": 0.53}, {"prdn": 5}, {"lossless": True}]),
    ]:
        raws = [(record.signal.T * record.digital[0].gain).round().astype("<i2").tobytes() for record in records]
        xz = np.mean([seconds(partial(lzma.compress, raw), repeats=2) for raw in raws])
        for target in targets:
            encode, decode = np.mean([_codec_seconds(record, file, target) for record in records], 0)
            setting = " ".join(f"{key}={value}" for key, value in target.items())
            rows.append([title, setting, encode, decode, encode / xz])
    publish("codec speed", ["", "target", "compress (s)", "decompress (s)", "compress against xz"], rows)

    rows = []
    for hours in 2.4, 9.6:
        source = holter(folder, hours)
        file = source.with_suffix(".ecgz")
        encode, encode_mb, _ = measured("-m", "ecgdl", "compress", source, "--lead=MLII", "--prdn=5", "-o", file)
        decode, decode_mb, _ = measured("-m", "ecgdl", "decompress", file, "-o", folder / f"{source.stem}_decoded")
        rows.append([hours, encode, round(encode_mb), decode, round(decode_mb)])
    publish("long compressing", ["hours, at PRDN 5", "compress (s)", "peak MB", "decompress (s)", "peak MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["ECGDL_CACHE"] = scratch
        for part in start, prepare, predict, shipped, codec:
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part(Path(scratch))
