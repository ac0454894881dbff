"""What the page on a recording shows: its beats and rates, episodes, unusable stretches, and where to look."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from ecgdl.inference.measurements import heart_rate, rr_intervals
from ecgdl.inference.outputs.base import Output, Result, Summary
from ecgdl.inference.recording import find_beats
from ecgdl.inference.screening import VF
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import Span

RATE_BEATS = 8  # the lowest and highest rate are over so many intervals
PAUSE_S = 2.5


@dataclass(frozen=True, kw_only=True)
class Overview:
    """A result, with what follows from it and from the beats.

    Args:
        result: The model's.
        summary: The counts and measurements of its output.
        beats_s: The times of the beats.
        mean_rate_bpm: The mean heart rate.
        rates_bpm: The rate over the last few beats, by time; NaN where a refused stretch lies among them.
        episodes: The model's, the pauses, and what looks like ventricular fibrillation.
        unusable: The other stretches that were refused.
    """

    result: Result
    summary: Summary
    beats_s: np.ndarray
    mean_rate_bpm: float
    rates_bpm: pd.Series
    episodes: list[Span]
    unusable: list[Span]


def running_rate(beats_s: np.ndarray, intervals_s: np.ndarray) -> pd.Series:
    """The rate over `RATE_BEATS` intervals, by the time of the beat in their middle; NaN if one of them is."""
    count = max(1, min(RATE_BEATS, len(intervals_s)))
    return 60 / pd.Series(intervals_s, beats_s[1:]).rolling(count, center=True).mean()


def overview_of(windows: WindowedRecord, output: Output, result: Result, device: torch.device) -> Overview:
    """Sums up a result. Unless the model has found beats or needed them, the detector runs on `device`."""
    beats_s = output.beat_times_s(result)
    if beats_s is None:
        beats_s = find_beats(windows, device) if windows.beats_s is None else windows.beats_s
    first_s, last_s = result.span_s
    beats_s = beats_s[(beats_s >= first_s) & (beats_s <= last_s)]

    intervals_s = rr_intervals(beats_s, result.refused)
    pauses = [(beats_s[k], beats_s[k + 1], "no beat found") for k in np.flatnonzero(intervals_s >= PAUSE_S)]
    fibrillation = [span for span in result.refused if span[2] == VF]
    return Overview(
        result=result,
        summary=output.summary(result),
        beats_s=beats_s,
        mean_rate_bpm=heart_rate(beats_s, result.refused),
        rates_bpm=running_rate(beats_s, intervals_s),
        episodes=sorted([*result.episodes, *pauses, *fibrillation]),
        unusable=[span for span in result.refused if span[2] != VF],
    )
