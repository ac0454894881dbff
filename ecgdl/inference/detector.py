"""Finds beats with the shipped network `qrs`."""

from dataclasses import dataclass

import numpy as np
import torch

from ecgdl.data.windows import Detector, Windowing
from ecgdl.inference.monitor import monitor, monitor_digest
from ecgdl.records.beats import beat_times
from ecgdl.records.record import RecordStream


def detect_beats(
    stream: RecordStream,
    channel: int = 0,
    start_s: float = 0.0,
    end_s: float | None = None,
    device: torch.device | str = "cpu",
) -> np.ndarray:
    """Finds the beats in a lead of any size and either polarity.

    It tells beats from artefacts far better than `ecgdl.records.beats.r_peaks`, which is quicker and needs no torch.

    Args:
        stream: An opened file, or `record.stream()`.
        channel: The lead's number, from 0.
        start_s: Where to begin.
        end_s: Where to stop.
        device: Where the network runs.

    Returns:
        Their times in seconds.
    """
    return monitor(stream, [channel], start_s, min(end_s or np.inf, stream.duration_s), device).beats_s


@dataclass(frozen=True)
class _NetworkDetector:
    device: str
    made_of: tuple[str, ...]  # so that the cache of examples follows a change

    def __call__(self, stream: RecordStream, channel: int) -> np.ndarray:
        return detect_beats(stream, channel, device=self.device)


def detector_of(windowing: Windowing, device: torch.device | str = "cpu") -> Detector:
    """The detector that `windowing.detector` names."""
    if windowing.detector != "qrs":
        return beat_times
    return _NetworkDetector(str(device), monitor_digest())
