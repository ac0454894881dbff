"""95% intervals over subjects that stay honest at the edges and with few subjects.

Windows of one person are not independent, so the subject is the unit. Each draw gives every subject a random weight
(Rubin, "The Bayesian Bootstrap"). A bootstrap alone cannot imagine an error that it has not seen, so 46 of 46 right
would give 100 to 100. Each draw therefore has one more subject: all wrong for the lower bound, and all right for the
upper. With one example a subject, that is exactly Clopper and Pearson's interval.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

DRAWS = 2000
FEWEST_SUBJECTS = 3  # with fewer, an interval would span nearly everything


@dataclass(frozen=True)
class Draws:
    """The draws of a bootstrap.

    Args:
        weights: `[draws, subjects]`.
        extra: The weight of the imagined subject in each draw.
    """

    weights: np.ndarray
    extra: np.ndarray

    @classmethod
    def fixed(cls, weights: np.ndarray) -> Self:
        """Draws with these weights, and no imagined subject."""
        return cls(weights, np.zeros(len(weights)))

    @classmethod
    def random(cls, n_subjects: int, seed: int) -> Self:
        """`DRAWS` random draws, after a first one that is the data as it is."""
        rng = np.random.default_rng(seed)
        weights = rng.standard_exponential((1 + DRAWS, n_subjects), np.float32)
        extra = -np.log((np.arange(-1, DRAWS) + 0.5).clip(0.5) / DRAWS)  # evenly spread quantiles, for less noise
        weights[0] = 1
        extra[0] = 0
        return cls(weights, extra)


@dataclass(frozen=True)
class Estimate:
    """A metric in each draw. The draws are the first axis, and classes or targets may be a second.

    Args:
        value: Without the imagined subject.
        low: With them pulling it down.
        high: With them pulling it up.
    """

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def __getitem__(self, columns: int | list[int]) -> "Estimate":
        return Estimate(self.value[:, columns], self.low[:, columns], self.high[:, columns])

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Estimate":
        """A rising function of the metric."""
        return Estimate(function(self.value), function(self.low), function(self.high))

    def where(self, defined: ArrayLike) -> "Estimate":
        """The metric with NaN in the columns that are not `defined`."""
        return self.map(lambda values: np.where(defined, values, np.nan))

    def beside(self, other: "Estimate") -> "Estimate":
        """The columns of both."""
        return Estimate(np.c_[self.value, other.value], np.c_[self.low, other.low], np.c_[self.high, other.high])

    def complement(self) -> "Estimate":
        """One minus the metric."""
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low)

    def minus(self, other: "Estimate") -> "Estimate":
        """The difference in the same draws. The imagined subject is wrong in one and right in the other."""
        return Estimate(self.value - other.value, self.low - other.high, self.high - other.low)

    def mean(self) -> "Estimate":
        """The mean over the columns that are defined, with the imagined subject in all of them."""
        return self.map(_defined_mean)

    def class_mean(self) -> "Estimate":
        """The mean of fractions over the classes that are defined.

        The imagined subject is one person: in the class where they count most, or shared among all, whichever is worse.
        """
        count = np.isfinite(self.value).sum(1, keepdims=True).clip(1)

        def shift(moved: np.ndarray, room: np.ndarray) -> np.ndarray:
            """How far the mean moves, if the whole subject moves each class by `moved`, of at most `room`."""
            in_one_class = np.nan_to_num(moved).max(1)
            shared = divide(room * moved, moved + count * (room - moved), empty=0.0)
            return np.maximum(in_one_class, np.nansum(shared, 1)) / count[:, 0]

        value = _defined_mean(self.value)
        down = shift(self.value - self.low, room=self.value)
        up = shift(self.high - self.value, room=1 - self.value)
        return Estimate(value, value - down, value + up)

    def summary(self) -> tuple[float, float, float]:
        """The metric, and the lower and upper end of its interval."""
        value = float(self.value[0])
        if not np.isfinite(value) or len(self.value) == 1:
            return value, np.nan, np.nan
        low = float(np.percentile(self.low[1:], 2.5))
        high = float(np.percentile(self.high[1:], 97.5))
        return value, min(low, value), max(high, value)


def divide(top: np.ndarray, bottom: np.ndarray, empty: float = np.nan) -> np.ndarray:
    """`top / bottom`, and `empty` where `bottom` is not positive."""
    result = np.full(np.broadcast(top, bottom).shape, empty)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def _defined_mean(values: np.ndarray) -> np.ndarray:
    return divide(np.nansum(values, 1), np.isfinite(values).sum(1))


def subject_numbers(subjects: np.ndarray) -> np.ndarray:
    """Each example's subject as a column of `Draws.weights`, in sorted order."""
    return np.unique(np.asarray(subjects, str), return_inverse=True)[1]


def by_subject(values: np.ndarray, subject: np.ndarray) -> np.ndarray:
    """Sums `[examples, columns]` to `[subjects, columns]`."""
    return np.column_stack([np.bincount(subject, column) for column in values.T.astype(float)])


def typical_size(counts: np.ndarray) -> np.ndarray:
    """The size of the subject whom a random example is from, so that a few large subjects count as few."""
    return divide((counts**2).sum(0), counts.sum(0), empty=1.0)


def ratio(top: np.ndarray, bottom: np.ndarray, draws: Draws, empty: float = np.nan, bounds: tuple = (0, 1)) -> Estimate:
    """Σ top / Σ bottom in each draw.

    Args:
        top: `[subjects, columns]`.
        bottom: Of the same shape.
        draws: The subjects' weights.
        empty: The ratio where the bottom is 0.
        bounds: The imagined subject's lowest and highest ratio.
    """
    tops = draws.weights @ top
    bottoms = draws.weights @ bottom
    extra = draws.extra[:, None] * typical_size(bottom)
    lowest, highest = bounds
    return Estimate(
        value=divide(tops, bottoms, empty),
        low=divide(tops + lowest * extra, bottoms + extra, empty),
        high=divide(tops + highest * extra, bottoms + extra, empty),
    )


def unbounded_mean(values: np.ndarray, subject: np.ndarray, draws: Draws, least: float | None = None) -> Estimate:
    """The mean of `[examples, columns]`. The imagined subject is a deviation beyond those seen, or down at `least`."""
    sums = by_subject(values, subject)
    counts = by_subject(np.ones_like(values), subject)
    subject_means = sums / counts
    deviation = subject_means.std(0)
    lowest = subject_means.min(0) - deviation if least is None else least
    highest = subject_means.max(0) + deviation
    return ratio(sums, counts, draws, bounds=(lowest, highest))


def with_intervals(estimates: dict[str, Estimate], without: set[str] | None = None) -> dict[str, float]:
    """Flat metrics, each with its `_low` and `_high`. Those are NaN for the names in `without`."""
    metrics: dict[str, float] = {}
    for name, estimate in estimates.items():
        value, low, high = estimate.summary()
        if without and name in without:
            low = np.nan
            high = np.nan
        metrics |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return metrics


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
