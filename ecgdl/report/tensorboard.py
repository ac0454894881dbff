"""A run's figures and results in TensorBoard, and its curves read back from there."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

from ecgdl.report import figures
from ecgdl.report.page import Section


def curves_section(events: Path, objective: str, text: str = "") -> list[Section]:
    if not any(events.glob("events.*")):
        return []
    logged = EventAccumulator(str(events), {"scalars": 0}).Reload()
    series = {}
    for tag in logged.Tags()["scalars"]:
        by_step = {event.step: event.value for event in logged.Scalars(tag)}  # a resumed run may repeat an epoch
        series[tag] = dict(sorted(by_step.items()))
    if "train/loss" not in series:
        return []
    return [Section("Training", text, figures={"curves": figures.curves(series, objective)})]


def write_board(events: Path, pictures: dict[str, bytes], settings: dict[str, Any], results: dict[str, float]) -> None:
    """`pictures` are PNG files."""
    values = {name: value if isinstance(value, int | float) else str(value) for name, value in settings.items()}
    values |= {name: "null" for name, value in settings.items() if value is None}
    # add_hparams would also write a list of columns. TensorBoard takes any one run's list, and shows its first five
    # by the alphabet. Without a list it compares the runs, and puts the settings that differ first.
    _, start, end = hparams(values, {})
    with SummaryWriter(str(events)) as board:
        for name, png in pictures.items():
            board.add_image(name, np.asarray(Image.open(io.BytesIO(png)).convert("RGB")), dataformats="HWC")
        assert board.file_writer is not None
        board.file_writer.add_summary(start)
        board.file_writer.add_summary(end)
        for name, value in results.items():
            if math.isfinite(value):
                board.add_scalar(name, value)
