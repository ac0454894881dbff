"""Asks the shipped `quality` about the stretches in which the detector has seen some noise.

The detector is trained to find beats under any noise, and so it finds some in electrode motion alone. `quality` sees
ten seconds as a whole, and knows what people call too noisy.
"""

import numpy as np
import torch

from ecgdl.data.windows import covering_starts, cut
from ecgdl.evaluation.label_runs import stretches
from ecgdl.inference.assistant import assistant
from ecgdl.progress import Progress
from ecgdl.records.record import RecordStream

_SUREST = 0.999
_SOME_NOISE = 0.01  # the detector's probability of noise, from which `quality` is asked
_DOUBTFUL_ODDS = -2.5  # the log odds of noise, from which a second belongs to a doubtful stretch
_NOISY = -2.0  # a stretch's mean log odds, plus the log of the detector's median probability
_SHORTEST_S = 6


def noise_odds(
    stream: RecordStream, channel: int, span_s: tuple[float, float], is_asked: np.ndarray, device: torch.device | str
) -> np.ndarray:
    """The log odds that each second is noise, in the mean of its windows; minus infinity where it is not asked."""
    quality = assistant("quality", torch.device(device))
    windowing = quality.blueprint.windowing
    start_s, end_s = span_s
    length = windowing.n_samples
    starts = covering_starts(round(start_s * windowing.fs), windowing.end(stream, end_s), length, length // 2)
    edges = np.round((starts[:, None] + [0, length]) / windowing.fs - start_s).astype(int).clip(0)
    edges[-1, 1] = len(is_asked)
    needed = [number for number, (first, end) in enumerate(edges) if is_asked[first:end].any()]

    chances: list[float] = []
    with Progress(f"Screening {stream.name}", len(needed)) as progress:
        for windows in cut(stream, [channel], windowing, starts[needed], end_s, find_faults=False):
            chances.extend(quality(windows.signal)[:, quality.blueprint.classes.index("noise")])
            progress.advance(len(windows.starts))

    sums = np.zeros(len(is_asked))
    counts = np.zeros(len(is_asked))
    for (first, end), chance in zip(edges[needed], np.clip(chances, 1 - _SUREST, _SUREST), strict=True):
        sums[first:end] += np.log(chance / (1 - chance))
        counts[first:end] += 1
    return np.where(is_asked, sums / counts.clip(1), -np.inf)


def refused_by_odds(odds: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """A doubtful stretch is judged as a whole: noise has its moments of looking like an ECG, and a poor ECG of not."""
    is_refused = np.zeros(len(odds), bool)
    for first, end in stretches(odds > _DOUBTFUL_ODDS):
        evidence = odds[first:end].mean() + np.log(np.median(noise[first:end]))
        if end - first >= min(_SHORTEST_S, len(odds)) and evidence > _NOISY:
            is_refused[first:end] = True
    return is_refused


def too_noisy(
    stream: RecordStream, channel: int, span_s: tuple[float, float], noise: np.ndarray, device: torch.device | str
) -> np.ndarray:
    """Whether `quality` refuses each second of a lead.

    Args:
        stream: The recording.
        channel: The lead's number.
        span_s: Where the first second starts, and where the last ends.
        noise: `[seconds]`: the detector's probability of noise; 0 where the lead is flat or missing.
        device: Where the network runs.
    """
    odds = noise_odds(stream, channel, span_s, noise > _SOME_NOISE, device)
    return refused_by_odds(odds, noise)
