"""AlexNet on scalograms made on the fly, against the bare network and against the usual recipe.

`python -m benchmarks.training [small] [throughput]`; the second argument runs the first comparison alone.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pywt
import torch
import torchvision
import wfdb
from matplotlib import colormaps
from PIL import Image
from scipy.signal import resample_poly

from benchmarks.common import seconds
from benchmarks.pages import publish
from ecgdl.cli.main import main as ecgdl_command
from ecgdl.cli.train import keep_freed_memory
from ecgdl.data.databases.arr_chf_nsr import database
from ecgdl.data.datamodule import EcgDataModule
from ecgdl.data.prepare import prepare
from ecgdl.data.splits import random_windows
from ecgdl.data.windows import Windowing
from ecgdl.models import AlexNet
from ecgdl.training.settings import has_bf16
from ecgdl.transforms import CWT, Scalogram

EPOCHS = 5
# The paper's batch and optimizer; with the argument "small", those of experiment=cwt_alexnet.
BATCH = 32 if "small" in sys.argv else 250
OPTIMIZER = "adamw" if "small" in sys.argv else "sgd"


def optimizer_for(model: torch.nn.Module, fused: bool | None = None) -> torch.optim.Optimizer:
    """The same optimizer for each contender."""
    if OPTIMIZER == "sgd":
        return torch.optim.SGD(model.parameters(), lr=2e-4, momentum=0.9, fused=fused)
    return torch.optim.AdamW(model.parameters(), lr=2e-4, fused=fused)


def _write_images(folder: Path) -> None:
    """A JPEG file of each window's scalogram by PyWavelets, in a folder for each class."""
    scales = CWT(500).scales
    count = 0
    for segment in database(signals_per_class=30, windows_per_signal=10).segments:
        record = wfdb.rdrecord(str(segment.source.with_suffix("")), channels=list(segment.channels))
        signal = resample_poly(record.p_signal[: int(40 * record.fs), 0], 128, int(record.fs))
        n_windows = min(len(signal) // 500, 10)
        (folder / segment.label).mkdir(exist_ok=True)
        for window in signal[: n_windows * 500].reshape(-1, 500):
            coefficients, _ = pywt.cwt(window, scales, f"cmor2-{3 / np.pi}", method="fft")
            magnitude = np.abs(coefficients)
            image = Image.fromarray(colormaps["jet"](magnitude / magnitude.max(), bytes=True)[..., :3])
            count += 1
            image.resize((227, 227)).save(folder / segment.label / f"{count}.jpg")


def usual_recipe(folder: Path) -> None:
    """Trains as is usual: with PyWavelets, a JPEG file per window, ImageFolder, and in plain fp32."""
    _write_images(folder)
    images = torchvision.datasets.ImageFolder(folder, torchvision.transforms.ToTensor())
    train, test = torch.utils.data.random_split(images, [5 / 6, 1 / 6])
    model = torchvision.models.alexnet(num_classes=3)
    optimizer = optimizer_for(model)
    for _ in range(EPOCHS):
        for x, y in torch.utils.data.DataLoader(train, BATCH, shuffle=True):
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(model(x), y).backward()
            optimizer.step()
    with torch.no_grad():
        for x, _ in torch.utils.data.DataLoader(test, BATCH):
            model.eval()(x)
    torch.save(model.state_dict(), folder / "model.pth")


def throughput() -> None:
    """Images a second with scalograms made on the fly, against the bare network."""
    windowing = Windowing(128, 500 / 128, leads="first")
    examples = prepare(database(signals_per_class=30, windows_per_signal=10), windowing)
    fold = random_windows(examples, seed=0)[0]
    data = EcgDataModule(examples, fold, Scalogram(500), batch_size=BATCH, epoch_size=2000)
    model = AlexNet(3, 3)
    optimizer = optimizer_for(model, fused=True)
    ready = data.on_after_batch_transfer(next(iter(data.train_dataloader())), 0)

    def step(batch: dict[str, torch.Tensor]) -> None:
        with torch.autocast("cpu", enabled=has_bf16(torch.device("cpu"))):
            loss = torch.nn.functional.cross_entropy(model(batch["input"]), batch["label"])
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()

    # In turns, so that a busy moment hits both alike.
    loader = iter(data.train_dataloader())
    bare_times = []
    on_the_fly_times = []
    for _ in range(2000 // BATCH):
        bare_times.append(seconds(lambda: step(ready), repeats=1))
        on_the_fly_times.append(seconds(lambda: step(data.on_after_batch_transfer(next(loader), 0)), repeats=1))
    bare = BATCH / np.median(bare_times)
    on_the_fly = BATCH / np.median(on_the_fly_times)
    rows = [["bare network, ready tensors", bare, 1.0], ["scalograms on the fly", on_the_fly, on_the_fly / bare]]
    publish(f"throughput {BATCH}", ["", "images/s", "share"], rows)


def main(folder: Path) -> None:
    """The time from records to a saved model, against the usual recipe."""
    os.environ["ECGDL_CACHE"] = str(folder / "cache")
    (folder / "images").mkdir()
    # First, while the allocator is still the default one.
    usual = seconds(lambda: usual_recipe(folder / "images"), repeats=1)
    command = ["train", "experiment=cwt_alexnet", "split=paper", "model.weights=null", f"trainer.max_epochs={EPOCHS}"]
    command += [f"optimizer={OPTIMIZER}", f"data.batch_size={BATCH}"]
    start = time.perf_counter()
    ecgdl_command([*command, "report.figures=false", f"hydra.run.dir={folder / 'run'}"])
    ours = time.perf_counter() - start
    print(f"\nFrom records to a saved model, {EPOCHS} epochs; bf16 in hardware: {has_bf16(torch.device('cpu'))}\n")
    rows = [["ecgdl, with a checkpoint each epoch", ours, 1.0], ["usual recipe", usual, usual / ours]]
    publish(f"training {BATCH}", ["", "seconds", "time against ecgdl"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if "throughput" not in sys.argv:
            main(Path(scratch))
        keep_freed_memory()
        throughput()
