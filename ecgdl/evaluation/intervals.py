"""95% intervals over subjects that stay honest at the edges and with few subjects.

Windows of one person are not independent, so the subject is the unit. Each draw gives every subject a random weight
(Rubin, "The Bayesian Bootstrap"). A bootstrap alone cannot imagine an error that it has not seen, so 46 of 46 right
would give 100 to 100. Each draw therefore has one more subject: all wrong for the lower bound, and all right for the
upper. With one example a subject, that is exactly Clopper and Pearson's interval.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

DRAWS = 2000
FEWEST_SUBJECTS = 3  # with fewer, an interval would span nearly everything
_CHUNK_VALUES = 4_000_000


@dataclass(frozen=True)
class Draws:
    """`weights` is `[draws, subjects]`, and `extra` the weight of the imagined subject in each draw."""

    weights: np.ndarray
    extra: np.ndarray

    @classmethod
    def fixed(cls, weights: np.ndarray) -> Self:
        return cls(weights, np.zeros(len(weights)))

    @classmethod
    def random(cls, n_subjects: int, seed: int) -> Self:
        """The first draw is the data as it is."""
        rng = np.random.default_rng(seed)
        weights = rng.standard_exponential((1 + DRAWS, n_subjects), np.float32)
        extra = -np.log((np.arange(-1, DRAWS) + 0.5).clip(0.5) / DRAWS)  # evenly spread quantiles, for less noise
        weights[0], extra[0] = 1, 0
        return cls(weights, extra)


@dataclass(frozen=True)
class Estimate:
    """A figure, with draws as the first axis: as it is, and with the imagined subject pulling it down and up."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def __getitem__(self, columns: int | list[int]) -> "Estimate":
        return Estimate(self.value[:, columns], self.low[:, columns], self.high[:, columns])

    def where(self, defined: ArrayLike) -> "Estimate":
        return Estimate(*(np.where(defined, part, np.nan) for part in (self.value, self.low, self.high)))

    def complement(self) -> "Estimate":
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low)

    def minus(self, other: "Estimate") -> "Estimate":
        """In the same draws. The imagined subject is wrong in one and right in the other."""
        return Estimate(self.value - other.value, self.low - other.high, self.high - other.low)

    def mean(self) -> "Estimate":
        """Over the columns that are defined, with the imagined subject in all of them."""
        return Estimate(*(_defined_mean(part) for part in (self.value, self.low, self.high)))

    def class_mean(self) -> "Estimate":
        """Of fractions, over the classes that are defined.

        The imagined subject is one person: in the class where they count most, or shared among all, whichever is worse.
        """
        count = np.isfinite(self.value).sum(1, keepdims=True).clip(1)

        def shift(moved: np.ndarray, room: np.ndarray) -> np.ndarray:
            """`moved` is what the whole subject does to each class, and `room` the most that anyone could do."""
            shared = divide(room * moved, moved + count * (room - moved), 0.0)
            return np.maximum(np.nan_to_num(moved).max(1), np.nansum(shared, 1)) / count[:, 0]

        value = _defined_mean(self.value)
        down, up = shift(self.value - self.low, self.value), shift(self.high - self.value, 1 - self.value)
        return Estimate(value, value - down, value + up)

    def summary(self) -> tuple[float, float, float]:
        """The figure and its interval."""
        value = float(self.value[0])
        if not np.isfinite(value) or len(self.value) == 1:
            return value, np.nan, np.nan
        low, high = np.percentile(self.low[1:], 2.5), np.percentile(self.high[1:], 97.5)
        return value, min(float(low), value), max(float(high), value)


def divide(top: np.ndarray, bottom: np.ndarray, empty: float = np.nan) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, empty), where=bottom > 0)


def _defined_mean(values: np.ndarray) -> np.ndarray:
    return divide(np.nansum(values, 1), np.isfinite(values).sum(1))


def subject_numbers(subjects: np.ndarray) -> np.ndarray:
    """Each example's subject as a column of `Draws.weights`, in sorted order."""
    return np.unique(np.asarray(subjects, str), return_inverse=True)[1]


def by_subject(values: np.ndarray, subject: np.ndarray) -> np.ndarray:
    """`[examples, columns]` → `[subjects, columns]`, summed."""
    return np.column_stack([np.bincount(subject, column) for column in values.T.astype(float)])


def _typical_size(counts: np.ndarray) -> np.ndarray:
    """The size of the subject whom a random example is from, so that a few large subjects count as few."""
    return divide((counts**2).sum(0), counts.sum(0), 1.0)


def ratio(top: np.ndarray, bottom: np.ndarray, draws: Draws, empty: float = np.nan, bounds: tuple = (0, 1)) -> Estimate:
    """Σ top / Σ bottom, of `[subjects, columns]`. `bounds` are the imagined subject's lowest and highest ratio."""
    tops, bottoms = draws.weights @ top, draws.weights @ bottom
    extra = draws.extra[:, None] * _typical_size(bottom)
    low, high = (divide(tops + bound * extra, bottoms + extra, empty) for bound in bounds)
    return Estimate(divide(tops, bottoms, empty), low, high)


def unbounded_mean(values: np.ndarray, subject: np.ndarray, draws: Draws, least: float | None = None) -> Estimate:
    """Of `[examples, columns]`. The imagined subject lies a deviation beyond those seen, or as low as `least`."""
    sums, counts = by_subject(values, subject), by_subject(np.ones_like(values), subject)
    own = sums / counts
    lowest, highest = own.min(0) - own.std(0), own.max(0) + own.std(0)
    return ratio(sums, counts, draws, bounds=(lowest if least is None else least, highest))


def _area(scores: np.ndarray, positive: np.ndarray, subject: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weight of the pairs of a positive and a negative example that are in the right order."""
    if 2 * positive.sum() > len(positive):
        scores, positive = -scores, ~positive
    order = np.argsort(scores, kind="stable")
    hits, misses = order[positive[order]], order[~positive[order]]
    below, not_above = (np.searchsorted(scores[misses], scores[hits], side) for side in ("left", "right"))
    # The negatives between two positives matter only through each subject's count of them.
    edges, place = np.unique(np.r_[0, below, not_above], return_inverse=True)
    stretch = np.searchsorted(edges, np.arange(len(misses)), "right")
    counts = coo_array((np.ones(len(misses)), (stretch, subject[misses])), (len(edges) + 1, weights.shape[1])).tocsr()
    first, second = np.split(place[1:], 2)
    won = []
    for chunk in np.array_split(weights, 1 + len(weights) * len(hits) // _CHUNK_VALUES):
        columns = np.ascontiguousarray(chunk.T, float)
        before = (counts @ columns).cumsum(0)
        won.append((columns[subject[hits]] * (before[first] + before[second])).sum(0) / 2)
    return np.concatenate(won)


def auroc(scores: np.ndarray, true: np.ndarray, subject: np.ndarray, draws: Draws) -> Estimate:
    """Of each column of `[examples, classes]`. The imagined subject loses, or wins, against all of the other side."""
    sides = by_subject(true, subject), by_subject(~true, subject)
    positives, negatives = (draws.weights @ counts for counts in sides)
    won = np.column_stack([_area(scores[:, c], true[:, c], subject, draws.weights) for c in range(true.shape[1])])
    value = divide(won, positives * negatives)
    kept = np.minimum(
        divide(positives, positives + draws.extra[:, None] * _typical_size(sides[0])),
        divide(negatives, negatives + draws.extra[:, None] * _typical_size(sides[1])),
    )
    return Estimate(value, value * kept, 1 - (1 - value) * kept)


def with_intervals(estimates: dict[str, Estimate], without: set[str] | None = None) -> dict[str, float]:
    """Flat figures, each with its `_low` and `_high`. Those are NaN for the names in `without`."""
    figures: dict[str, float] = {}
    for name, estimate in estimates.items():
        value, low, high = estimate.summary()
        if without and name in without:
            low = high = np.nan
        figures |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return figures


def named_ratios(fractions: dict[str, tuple[np.ndarray, np.ndarray]], seed: int) -> dict[str, float]:
    """Ratios of counts that are pooled over the subjects, each with its interval if enough subjects count in it.

    Args:
        fractions: For each metric, every subject's part of its numerator and of its denominator.
        seed: Of the bootstrap.
    """
    tops = np.column_stack([top for top, _ in fractions.values()]).astype(float)
    bottoms = np.column_stack([bottom for _, bottom in fractions.values()]).astype(float)
    ratios = ratio(tops, bottoms, Draws.random(len(tops), seed))
    estimates = {name: ratios[column] for column, name in enumerate(fractions)}
    without = {name for name, (_, bottom) in fractions.items() if (bottom > 0).sum() < FEWEST_SUBJECTS}
    return with_intervals(estimates, without)
