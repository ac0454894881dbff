"""From labelled intervals to the labels of samples and of windows."""

from collections.abc import Sequence

import numpy as np

from ecgdl.records.annotations import Span

BACKGROUND = "none"
UNKNOWN = "?"  # like any label that is no class, it leaves its interval out of the loss and the score
MASKED = -1


def with_background(spans: Sequence[Span], longest_gap_s: float = np.inf) -> tuple[Span, ...]:
    """Fills the gaps between the intervals. A longer gap stays unknown, as does all that lies outside them."""
    gaps = []
    covered_s = np.inf
    for number, (start_s, end_s, _) in enumerate(sorted(spans)):
        if 0 < start_s - covered_s <= longest_gap_s:
            gaps.append((covered_s, start_s, BACKGROUND))
        covered_s = max(covered_s, end_s) if number else end_s
    return *gaps, *spans


def sample_labels(
    spans: Sequence[Span], classes: Sequence[str], fs: float, starts: np.ndarray, n_samples: int, end: int
) -> np.ndarray:
    """Each sample's class number: `[windows, samples]`, with `MASKED` where it has none or lies beyond `end`."""
    labels = np.full((len(starts), n_samples), MASKED, np.int8)
    edges = np.round(np.array([span[:2] for span in spans]).reshape(-1, 2) * fs).clip(0, end).astype(int)
    first_windows = np.searchsorted(starts + n_samples, edges[:, 0], "right")
    stop_windows = np.searchsorted(starts, edges[:, 1])
    for (*_, label), (first, last), begin, stop in zip(spans, edges.tolist(), first_windows, stop_windows, strict=True):
        number = classes.index(label) if label in classes else MASKED
        for window in range(begin, stop):
            labels[window, max(first - starts[window], 0) : last - starts[window]] = number
    return labels


def window_labels(
    spans: Sequence[Span], classes: Sequence[str], fs: float, starts: np.ndarray, n_samples: int, end: int
) -> list[int | None]:
    """The class of each window that lies wholly in one; None for the others."""
    found: list[int | None] = []
    for block in np.array_split(starts, 1 + len(starts) // 2000):
        rows = sample_labels(spans, classes, fs=fs, starts=block, n_samples=n_samples, end=end)
        for start, labels in zip(block, rows, strict=True):
            inside = labels[: end - start]
            found.append(int(inside[0]) if inside.min() == inside.max() != MASKED else None)
    return found
