"""Finds beats with the shipped network `qrs`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from ecgdl.code_digest import file_digest
from ecgdl.data.windows import Detector, Windowing
from ecgdl.inference.assistant import assistant
from ecgdl.inference.shipped import SHIPPED
from ecgdl.inference.stitching import stitched
from ecgdl.records.beats import beat_times
from ecgdl.records.record import RecordStream

_THRESHOLD = 0.35
_SMOOTHING_S = 0.055
_REACH_S = 0.07
_REFRACTORY_S = 0.2
_MARGIN_S = 2.0


def _peaks(chance: np.ndarray, fs: float) -> np.ndarray:
    """Finds the beats, in samples and between them: each is the centre of gravity of its complex."""
    from scipy.signal import find_peaks  # it takes half a second to import

    width = round(_SMOOTHING_S * fs) | 1
    reach = round(_REACH_S * fs)
    padded = np.pad(chance, width + reach)
    smooth = np.convolve(padded, np.ones(width) / width, "same")
    peaks, _ = find_peaks(smooth, _THRESHOLD, distance=_REFRACTORY_S * fs)
    around = peaks[:, None] + np.arange(-reach, reach + 1)
    return (around * padded[around]).sum(1) / padded[around].sum(1) - (width + reach)


def peaks_of_blocks(blocks: Iterable[tuple[int, np.ndarray]], fs: float) -> Iterator[np.ndarray]:
    """Finds the beats in `stitched` probabilities. A peak is given once all that is near it has been seen."""
    margin = round(_MARGIN_S * fs)
    tail = np.empty(0)
    settled = -np.inf
    peaks = np.empty(0)
    for first, probabilities in blocks:
        chance = np.r_[tail, probabilities[1]]
        peaks = _peaks(chance, fs) + first - len(tail)
        limit = first + probabilities.shape[1] - margin
        yield peaks[(peaks >= settled) & (peaks < limit)]
        tail = chance[-2 * margin :]
        settled = max(settled, limit)
    yield peaks[peaks >= settled]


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
    network = assistant("qrs", torch.device(device))
    windowing = network.blueprint.windowing
    blocks = stitched(lambda windows: network(windows.signal), stream, [channel], windowing, start_s, end_s)
    return np.concatenate(list(peaks_of_blocks(blocks, windowing.fs))) / windowing.fs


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
    made_of = file_digest(SHIPPED / "qrs/model.safetensors"), file_digest(Path(__file__))
    return _NetworkDetector(str(device), made_of)
