"""Runs the network of the shipped `qrs` over a recording, for its beats and what each second is."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ecgdl.code_digest import file_digest
from ecgdl.data.windows import Windows
from ecgdl.inference.assistant import Assistant, assistant
from ecgdl.inference.shipped import SHIPPED
from ecgdl.inference.stitching import stitched
from ecgdl.models.monitor import BEAT, NOISE, NONE, VF, Monitor
from ecgdl.records.record import RecordStream

_BATCH = 16  # its layers then stay in the processor's cache
_THRESHOLD = 0.35
_SMOOTHING_S = 0.055
_REACH_S = 0.07
_REFRACTORY_S = 0.19
_MARGIN_S = 2.0
_LEAST_READABLE = 0.5  # the chance of a beat is taken as if the lead were readable, down to this probability
_LEAST_DOUBT = 0.012
_NEARBY_S = 3.0  # a lead's weight follows from how clear its beats are over this time


@dataclass(frozen=True)
class Findings:
    """What the network has seen in some leads.

    Args:
        beats_s: The times of the beats, from all leads together.
        beat: `[leads, seconds]`: the highest probability of a beat in each second.
        vf: The mean probability of ventricular fibrillation in each.
        noise: That of noise.
    """

    beats_s: np.ndarray
    beat: np.ndarray
    vf: np.ndarray
    noise: np.ndarray


def monitor_digest() -> tuple[str, str]:
    """Changes when the findings may change."""
    return file_digest(SHIPPED / "qrs/model.safetensors"), file_digest(Path(__file__))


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
    """Finds the beats in the second row of `stitched` probabilities. A peak is given once all near it has been seen."""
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


def _joint_chance(probabilities: np.ndarray, fs: float) -> np.ndarray:
    """From `[windows, leads, 4, samples]` to the chance of a beat, `[windows, samples]`.

    A lead counts as far as it is readable, has beats nearby, and is sure of them. One that is very sure suffices.
    """
    readable = probabilities[:, :, NONE] + probabilities[:, :, BEAT]
    chances = probabilities[:, :, BEAT] / readable.clip(_LEAST_READABLE)
    if chances.shape[1] == 1:
        return chances[:, 0]
    width = round(_NEARBY_S * fs)
    has_beats = maximum_filter1d(chances, width)
    doubt = uniform_filter1d(chances * (1 - chances), width)
    weights = readable**4 * (has_beats**2 + 0.01) / (doubt + 0.003) ** 2 + 1e-6
    mean = (chances * weights).sum(1) / weights.sum(1)
    is_sure = (doubt < _LEAST_DOUBT) & (readable > 0.99)
    return np.maximum(mean, (chances * is_sure).max(1))


@torch.no_grad()
def _rows(detector: Assistant, windows: Windows) -> np.ndarray:
    """`[windows, rows, samples]`: the joint chances of no beat and of a beat, and then each lead's four classes."""
    fs = detector.blueprint.windowing.fs
    transform, model = detector.network
    assert isinstance(model, Monitor)
    n_windows, n_leads, n_samples = windows.signal.shape
    length = max(round(fs), int(np.isfinite(windows.signal[0, 0]).sum()))  # a short recording is padded with NaN
    leads = torch.from_numpy(windows.signal).reshape(-1, 1, n_samples)[..., :length]
    outputs = [model.by_sample(transform(batch.to(detector.device))).softmax(1) for batch in leads.split(_BATCH)]
    probabilities = torch.cat(outputs).cpu().numpy().reshape(n_windows, n_leads, -1, length)
    chance = _joint_chance(probabilities, fs)[:, None]
    rows = np.concatenate([1 - chance, chance, probabilities.reshape(n_windows, -1, length)], 1)
    return np.pad(rows, ((0, 0), (0, 0), (0, n_samples - length)), "edge")


def monitor(
    stream: RecordStream, channels: list[int], start_s: float, end_s: float, device: torch.device | str = "cpu"
) -> Findings:
    """Looks at those leads from `start_s` to `end_s`. A rest of under half a second belongs to the last second."""
    detector = assistant("qrs", torch.device(device))
    windowing = detector.blueprint.windowing
    fs = windowing.fs
    n_leads = len(channels)
    n_seconds = max(1, round(end_s - start_s))
    sums = np.zeros((n_leads, 4, n_seconds), np.float32)
    counts = np.zeros(n_seconds, np.float32)
    beat = np.zeros((n_leads, n_seconds), np.float32)

    def tallied(blocks: Iterable[tuple[int, np.ndarray]]) -> Iterator[tuple[int, np.ndarray]]:
        for first, shares in blocks:
            rows = shares * (1 + n_leads)  # stitching has made all rows together add up to 1
            by_lead = rows[2:].reshape(n_leads, 4, -1)
            seconds = ((first + np.arange(rows.shape[1])) / fs - start_s).astype(int).clip(0, n_seconds - 1)
            touched, starts, lengths = np.unique(seconds, return_index=True, return_counts=True)
            sums[:, :, touched] += np.add.reduceat(by_lead, starts, 2)
            counts[touched] += lengths
            beat[:, touched] = np.maximum(beat[:, touched], np.maximum.reduceat(by_lead[:, BEAT], starts, 1))
            yield first, rows

    rows_of = partial(_rows, detector)
    blocks = stitched(rows_of, stream, channels, windowing, start_s, end_s if end_s < stream.duration_s else None)
    beats_s = np.concatenate(list(peaks_of_blocks(tallied(blocks), fs))) / fs
    means = sums / counts.clip(1)
    return Findings(beats_s, beat, vf=means[:, VF], noise=means[:, NOISE])
