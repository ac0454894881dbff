"""Where the intervals of a long recording are measured."""

import numpy as np

from ecgdl.analysis.events import Event, is_during, of_kind
from ecgdl.analysis.reading import Reading
from ecgdl.inference.verdicts import READABLE

EXCERPT_S = 10
_FEWEST_BEATS = 4
_APART = 0.1  # of the recording: a bad electrode stays bad for a while


def _penalties(reading: Reading, events: list[Event], starts_s: np.ndarray) -> np.ndarray:
    """How far each excerpt is from a clean one of the usual rhythm, beats and rate; infinite if it cannot be used."""
    edges = np.searchsorted(reading.beats_s, [starts_s, starts_s + EXCERPT_S])
    counts = edges[1] - edges[0]

    def mean_of_beats(values: np.ndarray) -> np.ndarray:
        sums = np.r_[0, np.cumsum(values)]
        return (sums[edges[1]] - sums[edges[0]]) / counts.clip(1)

    def by_second(values: np.ndarray) -> np.ndarray:
        return values[:, : len(starts_s) * EXCERPT_S].reshape(len(values), len(starts_s), EXCERPT_S)

    names, totals = np.unique(reading.beat_classes, return_counts=True)
    is_odd = reading.beat_classes != names[totals.argmax()]
    is_odd |= is_during(reading.beats_s, of_kind(events, "VT", "SVT", "pause"))
    is_in_af = is_during(reading.beats_s, of_kind(events, "AF"))
    is_odd |= is_in_af != (is_in_af.mean() > 0.5)

    usual_s = np.nanmedian(reading.intervals_s)
    ratios = np.nan_to_num(np.r_[reading.intervals_s, usual_s] / usual_s, nan=1)
    is_refused = by_second(reading.screening.by_lead != READABLE)
    penalties = 3 * mean_of_beats(is_odd) + np.abs(mean_of_beats(ratios) - 1) + is_refused.mean((0, 2))
    if reading.screening.noise is not None:
        penalties += 3 * by_second(reading.screening.noise).mean((0, 2))
    is_readable = by_second(reading.screening.cells[None] == READABLE).all((0, 2))
    return np.where((counts >= _FEWEST_BEATS) & is_readable, penalties, np.inf)


def typical_starts_s(reading: Reading, events: list[Event], most: int = 3) -> list[float]:
    """The starts of a few clean and typical excerpts that lie apart, the best first."""
    if not reading.stream.has_signal or reading.mean_rate_bpm is None:
        return []
    starts_s = reading.span_s[0] + EXCERPT_S * np.arange(int(reading.duration_s // EXCERPT_S))
    penalties = _penalties(reading, events, starts_s)
    chosen: list[float] = []
    while len(chosen) < most and np.isfinite(penalties).any():
        chosen.append(float(starts_s[penalties.argmin()]))
        penalties[np.abs(starts_s - chosen[-1]) < _APART * reading.duration_s] = np.inf
    return chosen
