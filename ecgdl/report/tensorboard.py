"""A run's plots and results in TensorBoard, and its curves read back from there."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

from ecgdl.report.figures import curves
from ecgdl.report.page import Section


def curves_section(events: Path, objective: str, text: str = "") -> list[Section]:
    """The plot of the training that was logged in the folder `events`. Nothing if no epoch was."""
    if not any(events.glob("events.*")):
        return []
    logged = EventAccumulator(str(events), {"scalars": 0}).Reload()
    series = {}
    for tag in logged.Tags()["scalars"]:
        by_step = {event.step: event.value for event in logged.Scalars(tag)}  # a resumed run may repeat an epoch
        series[tag] = dict(sorted(by_step.items()))
    if "train/loss" not in series:
        return []
    return [Section("Training", text, figures={"curves": curves(series, objective)})]


def _as_hparam(value: Any) -> int | float | str:
    if value is None:
        return "null"
    return value if isinstance(value, int | float) else str(value)


def write_board(events: Path, pictures: dict[str, bytes], settings: dict[str, Any], results: dict[str, float]) -> None:
    """Adds a finished run to TensorBoard.

    Args:
        events: The run's folder of event files.
        pictures: PNG files by name.
        settings: Flat, for the HPARAMS tab.
        results: The metrics to show beside them.
    """
    values = {name: _as_hparam(value) for name, value in settings.items()}
    # add_hparams would also write a list of columns. TensorBoard takes any one run's list, and shows its first five
    # by the alphabet. Without a list it compares the runs, and puts the settings that differ first.
    _, start, end = hparams(values, {})
    with SummaryWriter(str(events)) as board:
        for name, png in pictures.items():
            image = Image.open(io.BytesIO(png)).convert("RGB")
            board.add_image(name, np.asarray(image), dataformats="HWC")
        assert board.file_writer is not None
        board.file_writer.add_summary(start)
        board.file_writer.add_summary(end)
        for name, value in results.items():
            if math.isfinite(value):
                board.add_scalar(name, value)
