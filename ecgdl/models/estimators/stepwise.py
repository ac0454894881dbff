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
        self.deviations = z - means[y]  # of each example from the mean of its class
        self.means = means.copy()
        self.y = y
        self.members = members
        self.usable = (self.deviations[members] ** 2).sum(0) > _TINY
        # Per example and class, under the inverse scatter: deviation², deviation·offset and offset², where the offset
        # is from the mean of that class.
        self.forms = np.zeros((3, len(y), len(means), 1))
        self.log_determinant = 0.0

    def extended(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The forms `[3, examples, classes, columns]` and log-determinants if each column were added."""
        size = (self.deviations[self.members][:, columns] ** 2).sum(0).clip(_TINY)
        deviation = self.deviations[:, None, columns] / np.sqrt(size)
        means = self.means[:, columns] / np.sqrt(size)
        offset = deviation + means[self.y, None] - means
        terms = np.stack(np.broadcast_arrays(deviation**2, deviation * offset, offset**2))
        return self.forms + terms, self.log_determinant + np.log(size)

    def add(self, column: int) -> None:
        """Chooses a feature, and projects it out of all others."""
        self.forms, log_determinants = self.extended(np.array([column]))
        self.log_determinant = log_determinants[0]
        inside = self.deviations[self.members]
        slopes = inside[:, column] @ inside / (inside[:, column] ** 2).sum()
        self.deviations -= np.outer(self.deviations[:, column], slopes)
        self.means -= np.outer(self.means[:, column], slopes)
        self.usable &= (self.deviations[self.members] ** 2).sum(0) > 1e-6 * len(inside)


class Stepwise:
    """A search among the columns of z-scores `[examples, features]` for those that tell the classes `y`."""

    def __init__(self, z: np.ndarray, y: np.ndarray, n_classes: int, quadratic: bool) -> None:
        self.y = y
        self.quadratic = quadratic
        self.counts = np.bincount(y, minlength=n_classes)
        self.in_class = y[:, None] == np.arange(n_classes)
        means = self.in_class.T @ z / self.counts[:, None]
        groups = self.in_class.T if quadratic else [np.ones(len(y), bool)]
        self.scatters = [_Scatter(z, means, y, members) for members in groups]
        self.chosen: list[int] = []

    def logits(self, columns: np.ndarray) -> np.ndarray:
        """The leave-one-out log-likelihoods `[examples, classes, columns]` if each column were added."""
        pull = (self.counts / (self.counts - 1))[self.y, None, None]
        in_class = self.in_class[..., None]
        if not self.quadratic:
            forms, _ = self.scatters[0].extended(columns)
            deviation, cross, offset = forms
            rest = (1 - pull * deviation).clip(_TINY)
            distance = np.where(in_class, pull**2 * deviation / rest, offset + pull * cross**2 / rest)
            return -0.5 * (len(self.y) - 1 - len(self.counts)) * distance
        result = []
        for c, scatter in enumerate(self.scatters):
            forms, log_determinant = scatter.extended(columns)
            offset = forms[2, :, c]
            inside = in_class[:, c]
            rest = np.where(inside, (1 - pull[:, 0] * offset).clip(_TINY), 1)
            freedom = self.counts[c] - 1 - inside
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
        fewest = len(self.y) + 1
        best = 0
        best_logits = np.zeros(self.in_class.shape)
        while len(self.chosen) < min(most, room, best + patience) and fewest:
            columns = np.flatnonzero(np.all([scatter.usable for scatter in self.scatters], 0))
            if not len(columns):
                break
            logits = self.logits(columns)
            errors = (logits.argmax(1) != self.y[:, None]).sum(0)
            tied = np.flatnonzero(errors == errors.min())
            log_losses = (logsumexp(logits[..., tied], 1) - logits[self.in_class][:, tied]).sum(0)
            k = tied[log_losses.argmin()]
            self.add(int(columns[k]))
            if errors[k] < fewest:
                fewest = errors[k]
                best = len(self.chosen)
                best_logits = logits[..., k]
        return self.chosen[:best], best_logits
