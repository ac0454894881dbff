"""Forward selection by the leave-one-out error of a Gaussian discriminant with equal priors, without any refit.

Two identities do the work. Adding a feature adds one term to each Mahalanobis form: the square of the part of it that
the chosen features do not explain. And leaving an example out is a rank-one change of a scatter matrix, which the
Sherman-Morrison formula undoes. One step so scores every candidate on every left-out example in O(examples × features).
"""

import numpy as np
from scipy.special import logsumexp

_TINY = 1e-9


class _Scatter:
    """The scatter matrix of the `members`' deviations, through vectors from which the chosen features are projected."""

    def __init__(self, z: np.ndarray, means: np.ndarray, y: np.ndarray, members: np.ndarray) -> None:
        self.own, self.means, self.y, self.members = z - means[y], means.copy(), y, members
        self.usable = (self.own[members] ** 2).sum(0) > _TINY
        # Per example and class: own·own, own·(example − mean) and (example − mean)², under the inverse scatter.
        self.forms = np.zeros((3, len(y), len(means), 1))
        self.log_determinant = 0.0

    def extended(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The forms `[3, examples, classes, columns]` and log-determinants if each column were added."""
        size = (self.own[self.members][:, columns] ** 2).sum(0).clip(_TINY)
        own, means = self.own[:, None, columns] / np.sqrt(size), self.means[:, columns] / np.sqrt(size)
        offset = own + means[self.y, None] - means
        return self.forms + np.stack(
            np.broadcast_arrays(own**2, own * offset, offset**2)
        ), self.log_determinant + np.log(size)

    def add(self, column: int) -> None:
        self.forms, (self.log_determinant,) = self.extended(np.array([column]))
        inside = self.own[self.members]
        slopes = inside[:, column] @ inside / (inside[:, column] ** 2).sum()
        self.own -= np.outer(self.own[:, column], slopes)
        self.means -= np.outer(self.means[:, column], slopes)
        self.usable &= (self.own[self.members] ** 2).sum(0) > 1e-6 * len(inside)


class Stepwise:
    def __init__(self, z: np.ndarray, y: np.ndarray, n_classes: int, quadratic: bool) -> None:
        self.y, self.quadratic = y, quadratic
        self.counts, self.is_own = np.bincount(y, minlength=n_classes), y[:, None] == np.arange(n_classes)
        means = self.is_own.T @ z / self.counts[:, None]
        groups = self.is_own.T if quadratic else [np.ones(len(y), bool)]
        self.scatters = [_Scatter(z, means, y, members) for members in groups]
        self.chosen: list[int] = []

    def logits(self, columns: np.ndarray) -> np.ndarray:
        """`[examples, classes, columns]`: leave-one-out log-likelihoods if each column were added."""
        pull, is_own = (self.counts / (self.counts - 1))[self.y, None, None], self.is_own[..., None]
        if not self.quadratic:
            (own, cross, offset), _ = self.scatters[0].extended(columns)
            rest = (1 - pull * own).clip(_TINY)
            distance = np.where(is_own, pull**2 * own / rest, offset + pull * cross**2 / rest)
            return -0.5 * (len(self.y) - 1 - len(self.counts)) * distance
        result = []
        for c, scatter in enumerate(self.scatters):
            forms, log_determinant = scatter.extended(columns)
            offset, inside = forms[2, :, c], is_own[:, c]
            rest, freedom = np.where(inside, (1 - pull[:, 0] * offset).clip(_TINY), 1), self.counts[c] - 1 - inside
            distance = freedom * np.where(inside, pull[:, 0] ** 2, 1) * offset / rest
            result.append(distance + log_determinant + np.log(rest) - (len(self.chosen) + 1) * np.log(freedom))
        return -0.5 * np.stack(result, 1)

    def add(self, column: int) -> None:
        self.chosen.append(column)
        for scatter in self.scatters:
            scatter.add(column)

    def select(self, most: int, patience: int) -> tuple[list[int], np.ndarray]:
        """The shortest list with the fewest errors, and its logits. Among equal candidates the lowest log-loss wins.

        It stops after `patience` steps without fewer errors.
        """
        room = self.counts.min() - 2 if self.quadratic else len(self.y) - 1 - len(self.counts)
        fewest, best, best_logits = len(self.y) + 1, 0, np.zeros(self.is_own.shape)
        while len(self.chosen) < min(most, room, best + patience) and fewest:
            columns = np.flatnonzero(np.all([scatter.usable for scatter in self.scatters], 0))
            if not len(columns):
                break
            logits = self.logits(columns)
            errors = (logits.argmax(1) != self.y[:, None]).sum(0)
            tied = np.flatnonzero(errors == errors.min())
            k = tied[(logsumexp(logits[..., tied], 1) - logits[self.is_own][:, tied]).sum(0).argmin()]
            self.add(int(columns[k]))
            if errors[k] < fewest:
                fewest, best, best_logits = errors[k], len(self.chosen), logits[..., k]
        return self.chosen[:best], best_logits
