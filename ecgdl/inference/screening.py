"""Which stretches of a recording are no readable ECG, by the shipped network `quality`."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import logit

from ecgdl.data.windows import covering_starts, cut
from ecgdl.evaluation.events import runs
from ecgdl.inference.assistant import Assistant, assistant
from ecgdl.progress import Progress
from ecgdl.records.annotations import Span
from ecgdl.records.record import RecordStream

VF = "VF"  # ventricular fibrillation, flutter or very fast tachycardia: no beats stand out, and yet it is no noise
VERDICTS = ("", VF, "noise", "flat", "missing")
_DOUBTFUL, _REFUSED, _HOPELESS = 0.9, 0.2, 0.02  # probabilities that it is the heart's signal
_SURE_VF = 0.8  # such a stretch is told of, whatever noise lies around it
_CELL_S = 1.0


@dataclass(frozen=True)
class Screening:
    """`cells` has the number in `VERDICTS` of each second from `start_s` to `end_s`."""

    start_s: float
    end_s: float
    cells: np.ndarray

    def _cell(self, times_s: np.ndarray) -> np.ndarray:
        return ((times_s - self.start_s) // _CELL_S).astype(int).clip(0, len(self.cells) - 1)

    def is_readable(self, times_s: np.ndarray) -> np.ndarray:
        return self.cells[self._cell(times_s)] == 0

    def fault(self, start_s: float, end_s: float) -> str:
        """The commonest verdict of a window that is refused for half or more; else ''."""
        first, last = self._cell(np.array([start_s, end_s - 1e-6]))
        counts = np.bincount(self.cells[first : last + 1], minlength=2)
        return "" if 2 * counts[0] > counts.sum() else VERDICTS[1 + counts[1:].argmax()]

    @property
    def refused(self) -> list[Span]:
        starts, kinds = runs(self.cells)
        edges_s = np.r_[self.start_s + starts * _CELL_S, self.end_s].tolist()
        return [(edges_s[k], edges_s[k + 1], VERDICTS[kind]) for k, kind in enumerate(kinds) if kind]


def _is_refused(chance: np.ndarray) -> np.ndarray:
    """A doubtful stretch is judged as a whole: noise has its moments of looking like an ECG, and a poor ECG of not."""
    starts, is_doubtful = runs(chance < _DOUBTFUL)
    lengths, odds = np.diff(starts, append=len(chance)), logit(chance.clip(0.001, 0.999))
    is_poor = np.add.reduceat(odds, starts) / lengths < logit(_REFUSED)
    return np.repeat(is_doubtful & is_poor, lengths) | (chance < _HOPELESS)


def _verdicts(
    network: Assistant, stream: RecordStream, channel: int, middles_s: np.ndarray, end_s: float
) -> np.ndarray:
    """At those times, from the windows on both sides of each."""
    windowing = network.blueprint.windowing
    n, fs = windowing.n_samples, windowing.fs
    first = max(0, round((middles_s[0] - _CELL_S / 2) * fs))
    starts = covering_starts(first, windowing.end(stream, end_s), n, n // 2)
    found = []
    with Progress(f"Screening {stream.name}", len(starts)) as progress:
        for windows in cut(stream, [channel], windowing, starts, end_s):
            is_dead = np.array(windows.faults)[:, None] == np.array(VERDICTS[3:])
            found.append(np.c_[network(windows.signal) * ~is_dead.any(1, keepdims=True), is_dead])
            progress.advance(len(is_dead))
    chances = np.array([np.interp(middles_s, (starts + n / 2) / fs, column) for column in np.concatenate(found).T])
    ecg, vf, _, flat, missing = chances
    causes = {
        "flat": (flat + missing > 0.5) & (flat >= missing),
        "missing": flat + missing > 0.5,
        "noise": _is_refused(ecg + vf) & (vf < _SURE_VF),
        VF: vf > ecg,
    }
    return np.select(list(causes.values()), [VERDICTS.index(name) for name in causes], 0).astype(np.int8)


def screen(
    stream: RecordStream,
    channels: list[int],
    start_s: float = 0.0,
    end_s: float | None = None,
    device: torch.device | str = "cpu",
) -> Screening:
    """A stretch is refused if none of the channels is readable in it.

    Args:
        stream: An opened file, or `record.stream()`.
        channels: Lead numbers from 0. A later one is looked at only if the earlier ones leave a doubt.
        start_s: Where to begin.
        end_s: Where to stop.
        device: Where the network runs.
    """
    network, end_s = assistant("quality", torch.device(device)), min(end_s or np.inf, stream.duration_s)
    middles_s = np.arange(start_s, end_s, _CELL_S) + _CELL_S / 2
    cells = np.full(len(middles_s), len(VERDICTS) - 1, np.int8)
    for channel in channels:
        cells = np.minimum(cells, _verdicts(network, stream, channel, middles_s, end_s))
        if not cells.any():
            break
    return Screening(start_s, end_s, cells)
